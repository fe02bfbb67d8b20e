"""The answer to `compare_repair`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from relopt.design.repair.names import plain_name
from relopt.design.results.base import Result, Summary
from relopt.design.results.simulation import Simulation, agreement, simulation_table
from relopt.design.results.tables import Cell, Table, filled_table, show
from relopt.design.results.views import Basis, Headline, pick
from relopt.solvers.repair.restore_level import Levels
from relopt.structures.confidence_intervals import CONFIDENCE, Estimate
from relopt.structures.probability import Probability
from relopt.structures.repairable.systems import Bank, Pair

_MAX_LEVELS_SHOWN = 25
_NOTABLE_ERROR = 1e-6  # a smaller one hardly reaches the digits that are shown


@dataclass(frozen=True)
class Instant:
    """A repairable system at one time, from a start with every unit working.

    Attributes
    ----------
    time : float
        The time since the start.
    availability : float
        The probability that the system is up.
    reliability : float
        The probability that it has never been down.
    error : float
        The estimated absolute error of both.
    """

    time: float
    availability: float
    reliability: float
    error: float


@dataclass(frozen=True)
class PolicyResult:
    """The measures of one repair policy.

    Attributes
    ----------
    availability : float
        The long-run share of time up.
    unavailability : float
        1 - `availability`, with all its digits.
    downtime_hours_per_year : float or None
        The unavailability in hours a year, if the unit of time is known.
    down_by_cause : mapping of str to float
        The unavailability, by the failure that stopped the system.
    failure_frequency : float
        Outages per unit of time.
    mtsf : float or None
        The mean time to the first system failure. None if it is neither exact nor estimated.
    level : int or None
        The restore level, for "restore_to".
    cost_rate : float or None
        The long-run cost per unit of time, if costs were given.
    cost_by_item : mapping of str to float or None
        Its parts, which are "downtime", "repair", "labour" and "callout".
    states : mapping of str to float
        The long-run share of time in each state. Empty if the long run is simulated.
    transient : tuple of Instant or None
        The values at each of the `times` that were given.
    simulation : Simulation or None
        The check by simulation, if one was made.
    intervals : mapping of str to Estimate or None
        The figures that are simulated for want of an exact method, each with its interval.
    """

    availability: float
    unavailability: float
    downtime_hours_per_year: float | None
    down_by_cause: Mapping[str, float]
    failure_frequency: float
    mtsf: float | None
    level: int | None
    cost_rate: float | None
    cost_by_item: Mapping[str, float] | None
    states: Mapping[str, float]
    transient: tuple[Instant, ...] | None
    simulation: Simulation | None = None
    intervals: Mapping[str, Estimate] | None = None


@dataclass(frozen=True)
class RepairComparison(Result):
    """What `compare_repair` found.

    Attributes
    ----------
    best : str
        The winning policy.
    objective : str
        What policies are ranked by, "availability" or "cost_rate".
    ranking : tuple of str
        All policies, from best to worst.
    ties : tuple of str
        The other policies within a relative 1e-11 of the winner.
    reason : str
        Why it wins.
    notes : tuple of str
        What qualifies the comparison.
    m_star : int or None
        For a bank with one crew, the best level for "restore_to", or the lowest of several.
    time_unit : str or None
        The unit of the times and rates, if it is known.
    policies : mapping of str to PolicyResult
        The measures, by policy.
    levels : Levels or None
        For a bank with one crew, the measures of "restore_to" at every level.
    """

    best: str
    objective: str
    ranking: tuple[str, ...]
    ties: tuple[str, ...]
    reason: str
    notes: tuple[str, ...]
    m_star: int | None
    time_unit: str | None
    policies: Mapping[str, PolicyResult]
    levels: Levels | None
    _system: Bank | Pair = field(repr=False, compare=False)
    # The label of each policy that people see, from best to worst. The others coincide with one.
    _shown: Mapping[str, str] = field(repr=False, compare=False)
    _flags: int = field(repr=False, compare=False)  # so many of the notes belong in the verdict

    _heading = "Repair"

    def summary(self) -> Summary:
        winner = self.policies[self.best]
        verdict = f"availability {show(Probability(winner.availability, winner.unavailability))}"
        if "unavailability" in self._intervals:
            verdict = f"simulated {verdict}"
        if winner.downtime_hours_per_year is not None:
            verdict += f", down {show(winner.downtime_hours_per_year)} hours a year"
        if winner.cost_rate is not None:
            verdict += f", costing {show(winner.cost_rate)} per {self.time_unit or 'unit of time'}"
        name = self._shown[self.best]
        lead = f"Best policy: {name}, with" if len(self._shown) > 1 else f"Policy: {name}, with"
        verdict = " ".join([f"{lead} {verdict}.", *self.notes[: self._flags]])
        notes = [self.reason] * (len(self._shown) > 1) + list(self.notes[self._flags :])
        errors = [at.error for each in self.policies.values() for at in each.transient or ()]
        if max(errors, default=0) > _NOTABLE_ERROR:
            notes.append(
                f"Values over time are within about {max(errors):.1g}. Each row has its own error, "
                "which is largest where a fixed time puts a kink in the curve."
            )
        checks = {label: self.policies[name].simulation for name, label in self._shown.items()}
        simulated = simulation_table("unavailability", checks)
        tables = (self._ranking(), self._causes(), *self._levels(), self._over_time(), simulated)
        return Summary(verdict, tuple(notes), (*tables, *self._estimates()))

    @property
    def _intervals(self) -> Mapping[str, Estimate]:
        return self.policies[self.best].intervals or {}

    def _name(self, policy: str) -> str:
        return plain_name(self._system, policy, self.policies[policy].level)

    def _estimates(self) -> tuple[Table, ...]:
        rows = tuple((key, e.estimate, e.low, e.high) for key, e in self._intervals.items())
        title = f"Simulated figures, with {CONFIDENCE:.1%} confidence intervals"
        return (Table(title, ("Figure", "Estimate", "Low", "High"), rows),) if rows else ()

    def _ranking(self) -> Table:
        ranked = [self.policies[name] for name in self._shown]
        unit = self.time_unit
        frequency = f"Failures per {unit}" if unit else "Failure frequency"
        columns: dict[str, list[Cell]] = {
            "Policy": [self._name(name) for name in self._shown],
            "Key": list(self._shown),
            "Level": [each.level for each in ranked],
            "Cost rate": [each.cost_rate for each in ranked],
            "Availability": [Probability(e.availability, e.unavailability) for e in ranked],
            "Hours down a year": [each.downtime_hours_per_year for each in ranked],
            frequency: [each.failure_frequency for each in ranked],
            f"MTSF ({unit}s)" if unit else "MTSF": [each.mtsf for each in ranked],
        }
        return filled_table("Policies", columns)

    def _causes(self) -> Table:
        causes = tuple(self.policies[self.best].down_by_cause)
        rows: tuple[tuple[Cell, ...], ...] = tuple(
            (self._name(name), *(self.policies[name].down_by_cause[cause] for cause in causes))
            for name in self._shown
        )
        return Table("Unavailability by cause", ("Policy", *causes), rows if causes[1:] else ())

    def _levels(self) -> tuple[Table, ...]:
        levels = self.levels
        if levels is None or "restore_to" not in self.policies or len(levels.level) == 1:
            return ()
        count, title = (
            len(levels.level),
            "Levels to which a failed bank can be repaired (restore_to)",
        )
        shown = list(range(count))
        if count > _MAX_LEVELS_SHOWN:
            best = levels.best[0] - int(levels.level[0])
            shown = sorted({0, *shown[max(best - 5, 0) : best + 6], count - 1})
            title += f": the ends, and those near m*, of {count:,}"
        costs = levels.cost_rate
        columns: dict[str, list[Cell]] = {
            "Level": [int(levels.level[i]) for i in shown],
            "Cost rate": [None if costs is None else float(costs[i]) for i in shown],
            "Availability": [
                Probability(levels.availability[i], levels.unavailability[i]) for i in shown
            ],
            "Best": ["m*" if levels.level[i] in levels.best else None for i in shown],
        }
        return (filled_table(title, columns),)

    def _over_time(self) -> Table:
        def cell(p: float, error: float) -> Cell:
            """With no digit that the error would make false."""
            if 1 - p < 10 * error < _NOTABLE_ERROR:
                return Probability(1.0, 0.0)
            return Probability(p if p > error else 0.0, 1 - p)

        rows = tuple(
            (
                self._name(name),
                t.time,
                cell(t.availability, t.error),
                cell(t.reliability, t.error),
                t.error,
            )
            for name in self._shown
            for t in self.policies[name].transient or ()
        )
        return Table("Over time", ("Policy", "Time", "Availability", "Reliability", "Error"), rows)

    def _basis(self) -> Basis:
        checks = agreement(each.simulation for each in self.policies.values())
        if "unavailability" in self._intervals:
            return Basis(
                "Discrete-event simulation, with batch means.",
                "Nothing is exact: the figures are estimates, with confidence intervals.",
                [*repair_assumptions(self._system)],
            )
        checks += " The MTSF is simulated." * bool(self._intervals)
        return Basis(
            "Renewal equations for each policy; values over time by numerical Laplace inversion.",
            "Long-run figures are exact up to quadrature, and the best is best among the policies "
            f"listed. Values over time have an estimated error.{checks}",
            [*repair_assumptions(self._system)],
        )

    def _headline(self) -> Headline:
        choice = pick(self, "best m_star")
        figures = choice | pick(self.policies[self.best], "availability unavailability cost_rate")
        if simulated := self._intervals.get("unavailability"):
            figures |= {"simulated_low": simulated.low, "simulated_high": simulated.high}
        return Headline(figures, choice, ("m_star", "unavailability", "cost_rate"))


def about_crews(bank: Bank) -> str:
    if bank.crews is None:
        return "No repair waits for a crew"
    return "There is one repairer" if bank.crews == 1 else f"There are {bank.crews:,} crews"


def repair_assumptions(system: Bank | Pair) -> Iterator[str]:
    crews = about_crews(system) if isinstance(system, Bank) else "There is one repairer"
    yield (
        "Repairable units fail independently at constant rates, and none fails while the system "
        f"is down. {crews}, and a repaired unit is as good as new."
    )
    if isinstance(system, Pair):
        yield "A cold spare does not fail while it waits, and switching to it never fails."
    else:
        if system.standby != 1:
            yield f"An idle unit fails at {show(system.standby)} times the rate of a running one."
        if system.start_failure:
            yield (
                f"An idle unit fails to start with probability {show(system.start_failure)}, and "
                "then needs repair. A unit that ends an outage always starts."
            )
        if system.travel:
            yield f"An idle crew takes a mean of {show(system.travel.mean)} to arrive."
    if system.setup:
        yield (
            f"A set-up with mean {show(system.setup.mean)} comes before a job that starts at a "
            "system failure, under the policies that pay it."
        )
