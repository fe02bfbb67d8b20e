"""The result of an apportionment, and how it explains itself."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from relopt.design.apportionment.weights import METHODS
from relopt.design.components.measure import MeasureName, from_keys
from relopt.design.notes import some_of
from relopt.design.results.base import Result, Summary
from relopt.design.results.outages import outage_notes, show_downtime
from relopt.design.results.tables import (
    Cell,
    Table,
    filled_table,
    mtbf_columns,
    probability_cell,
    show,
    show_probability,
)
from relopt.design.results.views import Basis, Headline, Markup, Tone, Values, pick
from relopt.design.tolerances import SEARCH_NOISE
from relopt.structures.probability import Probability


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """What one component must achieve. Fields that do not apply are None.

    Attributes
    ----------
    role : {"free", "fixed", "irrelevant"}
        A "fixed" component has its present figures. An "irrelevant" one never affects the system,
        and has no requirement.
    group : str or None
        Its group, such as its supplier.
    quantity : int or None
        The number of its units, if above 1.
    n : int or None
        If it is a bank, its units.
    k : int or None
        How many of them must work.
    initial_mtbf : float or None
        The MTBF of one unit today.
    mtbf : float or None
        The MTBF required of one unit, in running time.
    failure_rate : float or None
        1 / `mtbf`.
    failure_rate_in : mapping of str to float or None
        That rate in each other unit that the data stated, such as "FIT".
    ratio : float or None
        The required failure rate over the present one. Below 1, it must improve.
    reliability : float or None
        Of all its units over the mission.
    unreliability : float or None
        1 - `reliability`, with all its digits.
    unit_reliability : float or None
        Of one of its `quantity`, if there are several.
    unit_unreliability : float or None
        1 - `unit_reliability`.
    mttr : float or None
        Under availability, the present repair time at which `mtbf` is required.
    availability : float or None
        Of all its units in the long run.
    unavailability : float or None
        1 - `availability`, with all its digits.
    unit_availability : float or None
        Of one of its `quantity`, if there are several.
    unit_unavailability : float or None
        1 - `unit_availability`.
    """

    role: Literal["free", "fixed", "irrelevant"]
    group: str | None = None
    quantity: int | None = None
    n: int | None = None
    k: int | None = None
    initial_mtbf: float | None = None
    mtbf: float | None = None
    failure_rate: float | None = None
    failure_rate_in: Mapping[str, float] | None = None
    ratio: float | None = None
    reliability: float | None = None
    unreliability: float | None = None
    unit_reliability: float | None = None
    unit_unreliability: float | None = None
    mttr: float | None = None
    availability: float | None = None
    unavailability: float | None = None
    unit_availability: float | None = None
    unit_unavailability: float | None = None

    @property
    def _must_improve(self) -> bool:
        return self.ratio is not None and self.ratio < 1 - SEARCH_NOISE


@dataclass(frozen=True, kw_only=True)
class Apportionment(Result):
    """What `apportion` found.

    Fields that do not apply are None. `print` it for the verdict and the tables.

    Attributes
    ----------
    status : {"apportioned", "unconstrained", "infeasible"}
        If "unconstrained", the goal holds even when all free components fail. If "infeasible", no
        rates meet it.
    measure : {"reliability", "availability"}
        What the goal is about.
    method : str
        The method that was asked for.
    target : float or None
        The system reliability or availability that was asked for.
    max_unreliability : float or None
        1 - `target`.
    max_unavailability : float or None
        The same under availability.
    max_downtime : float or None
        That in hours a year.
    min_mttf : float or None
        The mean time to failure that was asked for.
    margin : float
        The share that was held back of the allowed unreliability, unavailability or 1 / MTTF.
    initial_reliability : float or None
        Of the system today.
    initial_unreliability : float or None
        1 - `initial_reliability`.
    initial_mttf : float or None
        The system's mean time to failure today, under `min_mttf`.
    reliability : float or None
        Of the exact system, with each component just at its requirement.
    unreliability : float or None
        1 - `reliability`, with all its digits.
    mttf : float or None
        That system's mean time to failure, under `min_mttf`.
    essential_reliability : float or None
        Under "agree", the reliability if a failure counts only with probability `essentiality`.
    essential_unreliability : float or None
        1 - `essential_reliability`.
    reason : {"fixed components", "perfect components"} or None
        If infeasible, whether the fixed components use up the goal, or it needs perfect ones.
    best_reliability : float or None
        If infeasible, what perfect free components would give.
    best_unreliability : float or None
        1 - `best_reliability`.
    best_mttf : float or None
        The same as a mean time to failure.
    initial_availability : float or None
        Of the system today, in the long run.
    initial_unavailability : float or None
        1 - `initial_availability`.
    initial_downtime_hours_per_year : float or None
        That in hours a year.
    availability : float or None
        Of the exact system, with each component just at its requirement.
    unavailability : float or None
        1 - `availability`, with all its digits.
    downtime_hours_per_year : float or None
        That in hours a year.
    failure_frequency : float or None
        That system's outages per unit of time.
    mean_up_time : float or None
        The mean time from the end of one outage to the next.
    mean_down_time : float or None
        The mean length of an outage.
    best_availability : float or None
        If infeasible, what perfect free components would give.
    best_unavailability : float or None
        1 - `best_availability`.
    best_downtime_hours_per_year : float or None
        That in hours a year.
    components : mapping of str to Requirement
        The requirements, by name.
    """

    status: Literal["apportioned", "unconstrained", "infeasible"]
    measure: MeasureName = "reliability"
    method: str
    target: float | None = None
    max_unreliability: float | None = None
    max_unavailability: float | None = None
    max_downtime: float | None = None
    min_mttf: float | None = None
    margin: float
    initial_reliability: float | None = None
    initial_unreliability: float | None = None
    initial_mttf: float | None = None
    reliability: float | None = None
    unreliability: float | None = None
    mttf: float | None = None
    essential_reliability: float | None = None
    essential_unreliability: float | None = None
    # Why there are no requirements, and what perfect free components would give.
    reason: Literal["fixed components", "perfect components"] | None = None
    best_reliability: float | None = None
    best_unreliability: float | None = None
    best_mttf: float | None = None
    initial_availability: float | None = None
    initial_unavailability: float | None = None
    initial_downtime_hours_per_year: float | None = None
    availability: float | None = None
    unavailability: float | None = None
    downtime_hours_per_year: float | None = None
    failure_frequency: float | None = None
    mean_up_time: float | None = None
    mean_down_time: float | None = None
    best_availability: float | None = None
    best_unavailability: float | None = None
    best_downtime_hours_per_year: float | None = None
    components: Mapping[str, Requirement] = field(repr=False)
    _time_unit: str | None = field(repr=False, compare=False)

    _heading = "Apportionment"

    def summary(self) -> Summary:
        return Summary(_verdict(self), tuple(_notes(self)), (_table(self),))

    def _time(self, value: float | None) -> str:
        return f"{show(value)} {self._time_unit}s" if self._time_unit else show(value)

    def _words(self, value: Probability | None, mttf: float | None) -> str:
        """How good a system is, in the terms of the goal."""
        if self.min_mttf is not None or value is None:
            return f"an MTTF of {self._time(mttf)}"
        downtime = f" (down {show_downtime(value.q)})" * (self.measure == "availability")
        return f"{self.measure} {show_probability(*value)}{downtime}"

    def _level(self, prefix: str = "") -> str:
        return self._words(from_keys(self, prefix), getattr(self, f"{prefix}mttf", None))

    def _basis(self) -> Basis:
        method = (
            f"Weights by the {self.method} method, scaled by root finding on the exact structure."
        )
        proof = "The goal is just met, up to rounding. The shares are a convention, not an optimum."
        if self.status != "apportioned":
            method = "The goal is compared with what the fixed components allow."
            proof = f"{'No' if self.status == 'infeasible' else 'Any'} rates meet the goal."
        elif self.method == "agree":
            method = "The AGREE formula, checked on the exact series system."
            proof = "The goal is met if a failure fails the system only with its essentiality."
        assumed = (
            "Each apportioned component fails at a constant rate while it runs, and a fixed one "
            "stays as it is. The method's weights share out the goal: nothing is said about what "
            "a requirement costs, or whether it can be met."
        )
        repaired = "Each component keeps its present repair time, and is repaired on its own."
        return Basis(method, proof, [assumed, *[repaired] * (self.measure == "availability")])

    def _headline(self) -> Headline:
        free = [part for part in self.components.values() if part.role == "free"]
        mtbfs, ratios = [p.mtbf for p in free if p.mtbf], [p.ratio for p in free if p.ratio]
        choice = {"to_improve": sum(part._must_improve for part in free) if ratios else None}
        figures: Values = {
            "shortest_mtbf": min(mtbfs, default=None),
            "longest_mtbf": max(mtbfs, default=None),
            "least_ratio": min(ratios, default=None),
        }
        if self.measure == "availability":
            figures |= choice | pick(self, "availability unavailability downtime_hours_per_year")
            return Headline(figures, choice, ("longest_mtbf", "downtime_hours_per_year"))
        figures |= choice | pick(self, "reliability unreliability mttf")
        return Headline(figures, choice, ("longest_mtbf", "unreliability", "mttf"))

    def _markup(self) -> Markup | None:
        caption = "Each block has its requirement. Orange blocks must improve on today."
        markup = Markup(caption, lambda name: _block(self.components[name]))
        return markup if self.status == "apportioned" else None


def _block(part: Requirement) -> tuple[list[str], Tone]:
    lines = [f"{part.quantity:,} units"] if part.quantity else []
    if part.mtbf is not None:
        lines.append(f"MTBF {show(part.mtbf)}")
    elif value := from_keys(part):
        lines.append(show_probability(*value))
    return lines, "changed" if part._must_improve else "plain"


def _verdict(result: Apportionment) -> str:
    allowed = getattr(result, f"max_un{result.measure}")
    asked = None if result.target is None else Probability(result.target, allowed)
    goal = result._words(asked, result.min_mttf)
    goal += f" with a margin of {show(100 * result.margin)}%" * bool(result.margin)
    if result.reason == "perfect components":
        return f"Infeasible: {goal} needs components that never fail."
    if result.status == "infeasible":
        best = result._level("best_")
        return f"Infeasible: the goal is {goal}, but the fixed components alone allow only {best}."
    if result.status == "unconstrained":
        return f"Nothing to require: {goal} holds even if every component that is not fixed fails."
    free = [part for part in result.components.values() if part.role == "free"]
    if mtbfs := [part.mtbf for part in free if part.mtbf]:
        what, low, high = "MTBF", result._time(min(mtbfs)), result._time(max(mtbfs))
    else:
        free.sort(key=lambda part: -(part.unreliability or 0))
        low, high = (show_probability(p.reliability, p.unreliability) for p in (free[0], free[-1]))
        what = "reliability"
    amount = f"is {low}" if low == high else f"ranges from {low} to {high}"
    return f"For {goal}, the required {what} {amount}."


def _notes(result: Apportionment) -> Iterator[str]:
    parts = result.components
    if result.status == "apportioned":
        yield from _against_today(parts)
        yield f"Each failure rate is {METHODS[result.method]} (method: {result.method})."
        yield _achieved(result)
        yield from outage_notes(result, result._time_unit)
    elif result.reason == "fixed components":
        fixed = [
            name for name, part in parts.items() if part.role == "fixed" and part.mtbf != math.inf
        ]
        yield f"Ease the goal, or take some of these out of fixed: {some_of(fixed)}."
    if from_keys(result, "initial_") or result.initial_mttf is not None:
        yield f"Today the system has {result._level('initial_')}."
    if any(part.mtbf is not None for part in parts.values()):
        whole = "An availability" if result.measure == "availability" else "A reliability"
        yield f"An MTBF or a rate is for one unit, in running time. {whole} is for all units."


def _against_today(parts: Mapping[str, Requirement]) -> Iterator[str]:
    ratios = {name: p.ratio for name, p in parts.items() if p.role == "free" and p.ratio}
    short = {name: ratio for name, ratio in ratios.items() if parts[name]._must_improve}
    if short:
        worst = min(short, key=short.__getitem__)
        who = (
            "each"
            if max(short.values()) < short[worst] * (1 + SEARCH_NOISE)
            else f"{worst!r} most,"
        )
        yield (
            f"{len(short):,} of {len(parts):,} components must improve on today: {who} to "
            f"{show(short[worst])} times its present failure rate."
        )
    elif ratios:
        yield "Every component with a present failure rate already meets its requirement."


def _achieved(result: Apportionment) -> str:
    reached = result._level()
    essential = result._level("essential_")
    if result.essential_reliability is None or essential == reached:
        return f"The exact system then has {reached}."
    return (
        f"The exact system then has {essential} if a failure counts only with its essentiality, "
        f"and {reached} if every failure counts."
    )


def _table(result: Apportionment) -> Table:
    parts = result.components.values()
    stated = dict.fromkeys(name for part in parts for name in part.failure_rate_in or ())
    columns: dict[str, list[Cell]] = {
        "Component": list(result.components),
        "Group": [part.group for part in parts],
        "Qty": [part.quantity for part in parts],
        "Bank": [part.n and f"{part.k:,} of {part.n:,}" for part in parts],
        **mtbf_columns(parts, result._time_unit),
        **{f"Rate ({s})": [(p.failure_rate_in or {}).get(s) for p in parts] for s in stated},
        "Rate ratio": [part.ratio for part in parts],
        "MTTR" + f" ({result._time_unit}s)" * bool(result._time_unit): [p.mttr for p in parts],
        "Reliability": [probability_cell(part.reliability, part.unreliability) for part in parts],
        "Availability": [probability_cell(p.availability, p.unavailability) for p in parts],
        "Role": [None if part.role == "free" else part.role for part in parts],
    }
    return filled_table("Requirements", columns)
