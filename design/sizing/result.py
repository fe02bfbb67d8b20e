"""The answer to `size`."""

from __future__ import annotations

from dataclasses import dataclass, field

from relopt.design.repair.result import repair_assumptions
from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import Cell, Table, filled_table, show
from relopt.design.results.views import Basis, Headline, pick
from relopt.design.tolerances import TIE
from relopt.solvers.repair.sizing import Candidate
from relopt.structures.probability import Probability
from relopt.structures.repairable.systems import Bank

_MAX_SIZES_SHOWN = 20


@dataclass(frozen=True, kw_only=True)
class Sizing(Result):
    """What `size` found.

    Fields that do not apply are None. `print` it for the verdict and the tables.

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible"}
        "feasible" is the best up to `max_n`, where a larger bank might cost less.
    n : int or None
        The number of units to install.
    policy : str or None
        The repair policy that goes with it.
    level : int or None
        The restore level, for "restore_to".
    unavailability : float or None
        The long-run share of time down, with repair.
    unreliability : float or None
        The probability of failure, without repair.
    downtime_hours_per_year : float or None
        The unavailability in hours a year, if the unit of time is known.
    cost_rate : float or None
        The cost per unit of time, if costs were given.
    stopped : str or None
        "max_n" if a larger bank was not ruled out.
    reason : str
        What was proved.
    notes : tuple of str
        What qualifies it.
    candidates : tuple of Candidate
        The designs that were compared.
    """

    status: str
    n: int | None = None
    policy: str | None = None
    level: int | None = None
    unavailability: float | None = None
    unreliability: float | None = None
    downtime_hours_per_year: float | None = None
    cost_rate: float | None = None
    stopped: str | None = None
    reason: str
    notes: tuple[str, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    _bank: Bank | None = field(default=None, repr=False, compare=False)

    _heading = "Sizing"

    def summary(self) -> Summary:
        if self.n is None:
            return Summary(f"Infeasible: {self.reason}", self.notes, (self._table(),))
        verdict = f"{self.status.capitalize()}: n = {self.n:,}"
        if self.policy:
            verdict += f" under {self.policy}" + (f" at level {self.level:,}" if self.level else "")
        if self.unavailability is not None:
            verdict += f" gives availability {show(Probability.of_failing(self.unavailability))}"
        if self.unreliability is not None:
            verdict += f" gives reliability {show(Probability.of_failing(self.unreliability))}"
        if self.downtime_hours_per_year is not None:
            verdict += f", down {show(self.downtime_hours_per_year)} hours a year"
        if self.cost_rate is not None:
            verdict += f", at a cost rate of {show(self.cost_rate)}"
        return Summary(f"{verdict}.", (self.reason, *self.notes), (self._table(),))

    def _table(self) -> Table:
        by_size: dict[int, Candidate] = {}
        for each in self.candidates:
            rival = by_size.setdefault(each.n, each)
            chosen = (each.n, each.policy) == (self.n, self.policy)
            if chosen or (each.unavailability or 0) < (rival.unavailability or 0) * (1 - TIE):
                by_size[each.n] = each
        near = sorted(by_size, key=lambda n: abs(n - (self.n or 0)))[:_MAX_SIZES_SHOWN]
        rows = [by_size[n] for n in sorted(near)]
        columns: dict[str, list[Cell]] = {
            "n": [each.n for each in rows],
            "Policy": [each.policy for each in rows],
            "Level": [each.level for each in rows],
            "Unavailability": [each.unavailability for each in rows],
            "Unreliability": [each.unreliability for each in rows],
            "Cost rate": [each.cost_rate for each in rows],
            "Target": [{True: "met", False: "missed", None: None}[e.meets_target] for e in rows],
        }
        part = f" ({len(rows)} of {len(by_size):,} sizes)" if len(rows) < len(by_size) else ""
        return filled_table(f"The best design at each size{part}", columns)

    def _basis(self) -> Basis:
        no_repair = "The units of the bank are identical, fail independently and are not repaired."
        return Basis(
            "Sizes are evaluated exactly until a bound rules out the rest.",
            self.reason[0].upper() + self.reason[1:],
            [*repair_assumptions(self._bank)] if self._bank else [no_repair],
        )

    def _headline(self) -> Headline:
        choice = pick(self, "n policy level")
        figures = choice | pick(self, "unavailability unreliability cost_rate")
        return Headline(figures, choice, ("n", "unavailability", "unreliability", "cost_rate"))
