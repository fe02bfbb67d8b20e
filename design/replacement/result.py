"""The answer to the replacement question for one system."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from relopt.design.fitting.result import LifeFit, fits_table
from relopt.design.replacement.from_records import (
    distinct,
    fit_notes,
    wear_out_warning,
    with_fits,
)
from relopt.design.replacement.wording import NO_LIMIT, Wording, against_failure, show_range
from relopt.design.results.base import Result, Summary
from relopt.design.results.simulation import Simulation, agreement, simulation_table
from relopt.design.results.tables import Cell, Table, filled_table, probability_cell, show
from relopt.design.results.views import Basis, Headline, pick, yes_or_no
from relopt.design.tolerances import SEARCH_NOISE
from relopt.solvers.replacement.problem import MINIMAL_REPAIR, POLICIES
from relopt.solvers.replacement.search import NEAR

_NO_SAVING = 1e-13  # rounding in the two cost rates
_SMALL_SAVING = 1e-3  # it would print as 0.0% or 0.1%
IDLE = "is down most of the time, as that costs less than running. Raise the downtime_cost."
_STEEP = 20  # discount rate times MTTF, past which a replacement is worth next to nothing


@dataclass(frozen=True)
class AgeRange:
    """The unbroken range of ages whose cost rates are within 1% of the best.

    Attributes
    ----------
    low, high : float
        Its ends. `high` is infinity if no later age is worse.
    round : float
        The roundest age in it, or infinity if the best plan has no age limit.
    """

    low: float
    high: float
    round: float


@dataclass(frozen=True, kw_only=True)
class PricedAge:
    """A replacement policy at one age.

    Attributes
    ----------
    time : float
        The replacement age, or infinity for no age limit.
    cost_rate : float
        The long-run cost per unit of time. With no costs, the unavailability.
    saving : float or None
        The share of the cost rate of running to failure that is saved. It can be negative.
    failure_probability : float
        The share of replacements that follow a failure.
    cycle_length : float
        The mean time between replacements.
    availability, unavailability : float or None
        The long-run shares of time up and down, if replacements take time.
    repairs : float or None
        Under minimal repair, the mean number between two replacements.
    """

    time: float
    cost_rate: float
    saving: float | None
    failure_probability: float
    cycle_length: float
    availability: float | None = None
    unavailability: float | None = None
    repairs: float | None = None


@dataclass(frozen=True, kw_only=True)
class Plan(PricedAge):
    """A replacement policy at its best age.

    Attributes
    ----------
    time : float
        The replacement age, or infinity for no age limit.
    cost_rate : float
        The long-run cost per unit of time. With no costs, the unavailability.
    saving : float or None
        The share of the cost rate of running to failure that is saved. It can be negative.
    failure_probability : float
        The share of replacements that follow a failure.
    cycle_length : float
        The mean time between replacements.
    availability, unavailability : float or None
        The long-run shares of time up and down, if replacements take time.
    repairs : float or None
        Under minimal repair, the mean number between two replacements.
    near_best : AgeRange
        The ages that are within 1% of the best.
    """

    near_best: AgeRange


@dataclass(frozen=True, kw_only=True)
class PolicyPlan(Plan):
    """One replacement policy at its best age.

    Attributes
    ----------
    time : float
        The replacement age, or infinity for no age limit.
    cost_rate : float
        The long-run cost per unit of time. With no costs, the unavailability.
    saving : float or None
        The share of the cost rate of running to failure that is saved. It can be negative.
    failure_probability : float
        The share of replacements that follow a failure.
    cycle_length : float
        The mean time between replacements.
    availability, unavailability : float or None
        The long-run shares of time up and down, if replacements take time.
    repairs : float or None
        Under minimal repair, the mean number between two replacements.
    near_best : AgeRange
        The ages that are within 1% of the best.
    at_ages : tuple of PricedAge or None
        The same policy at each of the stated `ages`.
    simulation : Simulation or None
        The check by simulation, if one was made.
    """

    at_ages: tuple[PricedAge, ...] | None = None
    simulation: Simulation | None = None
    # Pairs of age and cost rate, to draw.
    _curve: tuple[tuple[float, float], ...] = field(default=(), repr=False, compare=False)


def saving(cost_rate: float, run_to_failure: float | None) -> float | None:
    return None if run_to_failure is None else 0.0 - excess(cost_rate, run_to_failure)


def excess(cost_rate: float, least: float) -> float:
    """The share by which a cost rate is above the least."""
    if math.isclose(cost_rate, least, rel_tol=_NO_SAVING):
        return 0.0
    return cost_rate / least - 1 if least else math.inf


def stands_idle(plan: PricedAge) -> bool:
    return plan.time < math.inf and (plan.unavailability or 0) > 0.5


def near_range(low: float, high: float, best: float) -> AgeRange:
    if 1e-290 < best < math.inf:
        for power in range(top := math.floor(math.log10(best)), top - 12, -1):
            for digit in (10, 5):
                step = digit * 10.0 ** (power - 1)
                below = math.floor(best / step)
                ages = [float(f"{n * digit}e{power - 1}") for n in (below, below + 1)]
                if inside := [age for age in ages if low <= age <= high and age > 0]:
                    return AgeRange(low, high, min(inside, key=lambda age: abs(age - best)))
    return AgeRange(low, high, best)


def plan_columns(plans: Sequence[PricedAge], words: Wording) -> dict[str, list[Cell]]:
    return {
        "Replace at age": [NO_LIMIT if plan.time == math.inf else plan.time for plan in plans],
        words.measure: [plan.cost_rate for plan in plans],
        "Saving %": [plan.saving and round(100 * plan.saving, 2) for plan in plans],
        "Ends in failure": [plan.failure_probability for plan in plans],
        "Cycle length": [plan.cycle_length for plan in plans],
        "Availability": [probability_cell(x.availability, x.unavailability) for x in plans],
        "Repairs a cycle": [plan.repairs for plan in plans],
    }


@dataclass(frozen=True, kw_only=True)
class Replacement(Result):
    """What `plan_replacement` found.

    Attributes
    ----------
    best : str
        The policy to use. If both kinds of planned replacement cost the same, nothing beats "age",
        and this is the best of those that respect the jobs, if any was compared.
    objective : str
        "cost", or "availability" if no costs were given. Each cost rate is then an unavailability.
    run_to_failure : float or None
        The cost rate with no planned replacement. None, like each `saving`, if minimal repair is
        planned with no `failure_cost`.
    mttf : float
        The mean time to failure.
    policies : mapping of str to PolicyPlan
        The plans, by policy.
    fits : mapping of str to LifeFit or None
        The lives that were fitted to records, by component. A single life is called "life".
    """

    best: str
    objective: str = "cost"
    run_to_failure: float | None
    mttf: float
    policies: Mapping[str, PolicyPlan]
    fits: Mapping[str, LifeFit] | None = None
    _simulated: bool = field(default=False, repr=False)
    _words: Wording = field(default=Wording(), repr=False, compare=False)

    _heading = "Replacement"

    def summary(self) -> Summary:
        plans, words = self.policies, self._words
        columns = plan_columns(list(plans.values()), words)
        table = filled_table("Policies", {"Policy": list(plans), **columns})
        simulations = {name: plan.simulation for name, plan in plans.items()}
        checks = simulation_table("cost rates" if words.is_cost else "downtime", simulations)
        verdict = " ".join([*self._on_today(), self._verdict(), *wear_out_warning(self.fits)])
        notes = (*self._notes(), *fit_notes(self.fits, words))
        fits = [fits_table(distinct(self.fits))] if self.fits else []
        return Summary(verdict, notes, (table, self._stated_ages(), checks, *fits))

    def _today(self) -> tuple[str, PricedAge | None]:
        """The first stated age, under the first policy."""
        name, plan = next(iter(self.policies.items()))
        return name, plan.at_ages[0] if plan.at_ages else None

    def _on_today(self) -> Iterator[str]:
        (name, today), best, words = self._today(), self.policies[self.best], self._words
        if today is None:
            return
        subject = f"Today's age of {words.age(today.time)}" + f" ({name})" * (
            len(self.policies) > 1
        )
        extra, loses = excess(today.cost_rate, best.cost_rate), words.loses(today.cost_rate)
        if extra < 0:
            yield f"{subject} {loses}, {-extra:.1%} less than any plan that respects the jobs."
        elif extra <= NEAR:
            yield f"{subject} can stay: it {loses}, within {NEAR:.0%} of the best."
        else:
            way = "too early" if today.time < best.time else "too late"
            fault = f"is {way}" if name == self.best else "is not the best plan"
            share = f"{extra:.1%} " if extra < math.inf else ""
            gain = words.amount(today.cost_rate - best.cost_rate)
            yield f"{subject} {fault}: it {loses}, {share}more than the best."
            yield f"Changing saves {gain}."

    def _stated_ages(self) -> Table:
        least = self.policies[self.best].cost_rate
        rows = [(name, x) for name, plan in self.policies.items() for x in plan.at_ages or ()]
        columns = plan_columns([each for _, each in rows], self._words)
        above: list[Cell] = [round(100 * excess(each.cost_rate, least), 2) for _, each in rows]
        names: list[Cell] = [name for name, _ in rows]
        return filled_table("Stated ages", {"Policy": names, **columns, "Above best %": above})

    def _verdict(self) -> str:
        plan, rule, words = self.policies[self.best], POLICIES[self.best], self._words
        loses, age = words.loses(plan.cost_rate), f"at age {words.age(plan.time)}"
        jobs = "when the first job ends" if rule.jobs == "any" else "when all jobs have ended"
        if self.best == MINIMAL_REPAIR:
            if plan.time == math.inf:
                return f"Never replace, and patch each failure: in the long run it {loses}."
            when = f"every {words.age(plan.time)}, and patch failures in between"
        elif plan.time == math.inf and (rule.waits or not rule.jobs):
            return f"Set {NO_LIMIT}: replace only at failure, which {loses}."
        elif not rule.jobs:
            when = age
        elif plan.time == math.inf or (rule.waits and plan.time == 0):
            when = f"{jobs}, with {NO_LIMIT} ({self.best})"
        else:
            order = "later" if rule.waits else "sooner"
            when = f"{age} or {jobs}, whichever is {order} ({self.best})"
        return f"Replace {when}: it {loses}{against_failure(plan.saving)}."

    def _notes(self) -> Iterator[str]:
        plan, age, words = self.policies[self.best], self.policies.get("age"), self._words
        if 0 < plan.time < math.inf:
            near = plan.near_best
            yield (
                f"Any age from {show_range(near.low, near.high)} is within {NEAR:.0%} of the best: "
                f"{words.age(near.round)} is a round one."
            )
        if self.run_to_failure is None:
            unplanned = "With no failure_cost, running to failure is not compared"
        elif words.is_cost:
            unplanned = f"Running to failure costs {show(self.run_to_failure)}"
        else:
            unplanned = f"Run to failure, it {words.loses(self.run_to_failure)}"
        yield f"{unplanned}; MTTF is {show(self.mttf)}."
        if words.is_cost and words.year not in (None, 1):
            yield f"The best plan costs {words.amount(plan.cost_rate)}."
        if plan.unavailability is not None:
            yield words.uptime(plan.unavailability)
        yield from words.discounting()
        if _STEEP < words.discount_rate * self.mttf < math.inf:
            yield 'That rate makes a whole life worth next to nothing. Is it "per year"? Say so.'
        if age and 0 < age.cost_rate < plan.cost_rate * (1 - SEARCH_NOISE):
            extra = plan.cost_rate / age.cost_rate - 1
            yield f"Respecting the jobs costs {extra:.1%} more than replacing by age alone."
        if plan.time < math.inf and plan.saving is not None and 0 <= plan.saving < _SMALL_SAVING:
            yield "The saving is so small that running to failure is as good in practice."
        if plan.cycle_length == 0:
            yield "Prevention is free, so earlier is always better: the figures are limits at 0."
        if words.is_cost and stands_idle(plan):
            yield f"The best plan {IDLE}"
        for name, each in self.policies.items():
            if self._simulated and not each.simulation:
                why = f"its mean cycle length is {show(each.cycle_length)}"
                why = f"a cycle has {show(each.repairs)} repairs" if each.repairs else why
                yield f"Cannot simulate {name}: {why}."

    def _basis(self) -> Basis:
        remark = agreement(each.simulation for each in self.policies.values())
        return with_fits(self._words.basis(remark, MINIMAL_REPAIR in self.policies), self.fits)

    def _headline(self) -> Headline:
        plan = self.policies[self.best]
        rate = "cost_rate" if self._words.is_cost else "unavailability"
        figures = {"best": self.best} | pick(plan, f"time {rate} saving")
        figures |= pick(plan, "availability") if self._words.takes_time else {}
        choice = {"best": self.best, "age_limit": yes_or_no(plan.time < math.inf)}
        return Headline(figures, choice, ("time", rate))
