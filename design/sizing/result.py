"""The answer to `size`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from relopt.design.repair.names import label, plain_name
from relopt.design.repair.result import repair_assumptions
from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import Cell, Table, filled_table, show
from relopt.design.results.views import Basis, Headline, pick
from relopt.solvers.repair.sizing import Candidate, beats, rank
from relopt.structures.probability import Probability
from relopt.structures.repairable.systems import Bank

_MAX_SIZES_SHOWN = 20


def crews_text(crews: int | str | None) -> str:
    return "one crew" if crews == 1 else f"{show(crews or 'unlimited')} crews"


def design_text(bank: Bank, design: Candidate, *, with_crews: bool = False) -> str:
    crews = f" with {crews_text(design.crews)}" * (with_crews or design.crews != 1)
    policy = label(replace(bank, n=design.n), design.policy or "", design.level)
    return f"n = {design.n:,}{crews} under {policy}"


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
    crews : int or "unlimited" or None
        The number of repair crews.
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
    mtsf : float or None
        The mean time to the first outage, if `min_mtsf` was given.
    cost_rate : float or None
        The cost per unit of time, if costs were given.
    cost_by_item : mapping of str to float or None
        Its parts, which are "units", "crews", "downtime", "repair", "labour" and "callout".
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
    crews: int | str | None = None
    policy: str | None = None
    level: int | None = None
    unavailability: float | None = None
    unreliability: float | None = None
    downtime_hours_per_year: float | None = None
    mtsf: float | None = None
    cost_rate: float | None = None
    cost_by_item: Mapping[str, float] | None = None
    stopped: str | None = None
    reason: str
    notes: tuple[str, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    _bank: Bank | None = field(default=None, repr=False, compare=False)
    _flags: int = field(default=0, repr=False, compare=False)  # notes that belong in the verdict
    _time_unit: str | None = field(default=None, repr=False, compare=False)

    _heading = "Sizing"

    def summary(self) -> Summary:
        flags, notes = self.notes[: self._flags], self.notes[self._flags :]
        if self.n is None:
            return Summary(" ".join([f"Infeasible: {self.reason}", *flags]), notes, self._tables())
        verdict = f"{self.status.capitalize()}: n = {self.n:,}"
        if self._bank and self.policy:
            chosen = Candidate(self.n, self.policy, self.level, crews=self.crews)
            design = design_text(self._bank, chosen, with_crews=self._has_crews)
            verdict = f"{self.status.capitalize()}: {design}"
        if self.unavailability is not None:
            verdict += f" gives availability {show(Probability.of_failing(self.unavailability))}"
        if self.unreliability is not None:
            verdict += f" gives reliability {show(Probability.of_failing(self.unreliability))}"
        if self.downtime_hours_per_year is not None:
            verdict += f", down {show(self.downtime_hours_per_year)} hours a year"
        if self.mtsf is not None:
            unit = f" {self._time_unit}s" if self._time_unit else ""
            verdict += f", with a mean of {show(self.mtsf)}{unit} to the first outage"
        if self.cost_rate is not None:
            verdict += f", costing {show(self.cost_rate)} per {self._time_unit or 'unit of time'}"
        return Summary(" ".join([f"{verdict}.", *flags]), (self.reason, *notes), self._tables())

    @property
    def _has_crews(self) -> bool:
        """Whether there is anything to say about them."""
        return any(each.crews not in (None, 1) for each in self.candidates)

    def _tables(self) -> tuple[Table, ...]:
        costs = tuple((key, cost) for key, cost in (self.cost_by_item or {}).items() if cost)
        title = f"Cost per {self._time_unit or 'unit of time'}"
        return self._sizes(), *([Table(title, ("Item", "Cost"), costs)] if costs else [])

    def _sizes(self) -> Table:
        def standing(each: Candidate) -> tuple[float, ...]:
            missed = each.meets_target is False
            return missed, missed * (each.unavailability or 0.0), *rank(each)

        by_size: dict[int, Candidate] = {}
        for each in self.candidates:
            if beats(standing(each), standing(by_size.setdefault(each.n, each))):
                by_size[each.n] = each
        # Past the last size tried for the winner, only worse policies and crews were left.
        own = [e.n for e in self.candidates if (e.crews, e.policy) == (self.crews, self.policy)]
        by_size = {n: each for n, each in by_size.items() if not own or n <= own[-1]}
        near = sorted(by_size, key=lambda n: abs(n - (self.n or 0)))[:_MAX_SIZES_SHOWN]
        rows = [by_size[n] for n in sorted(near)]
        columns: dict[str, list[Cell]] = {
            "n": [each.n for each in rows],
            "Crews": [each.crews if self._has_crews else None for each in rows],
            "Policy": [
                plain_name(replace(self._bank, n=each.n), each.policy, each.level)
                if self._bank and each.policy
                else None
                for each in rows
            ],
            "Key": [each.policy for each in rows],
            "Level": [each.level for each in rows],
            "Unavailability": [each.unavailability for each in rows],
            "Unreliability": [each.unreliability for each in rows],
            f"MTSF ({self._time_unit}s)" if self._time_unit else "MTSF": [e.mtsf for e in rows],
            "Cost rate": [each.cost_rate for each in rows],
            "Target": [{True: "met", False: "missed", None: None}[e.meets_target] for e in rows],
        }
        part = f" ({len(rows)} of {len(by_size):,} sizes)" if len(rows) < len(by_size) else ""
        return filled_table(f"The best design tried at each size{part}", columns)

    def _basis(self) -> Basis:
        no_repair = "The units of the bank are identical, fail independently and are not repaired."
        return Basis(
            "Sizes are evaluated exactly until a bound rules out the rest.",
            self.reason[0].upper() + self.reason[1:],
            [*repair_assumptions(self._bank)] if self._bank else [no_repair],
        )

    def _headline(self) -> Headline:
        choice = pick(self, "n crews policy level" if self._has_crews else "n policy level")
        figures = choice | pick(self, "unavailability unreliability mtsf cost_rate")
        return Headline(figures, choice, ("n", "unavailability", "unreliability", "cost_rate"))
