"""The answer to the replacement question for one system."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from relopt.design.results.base import Result, Summary
from relopt.design.results.simulation import Simulation, agreement, simulation_table
from relopt.design.results.tables import Cell, Table, show
from relopt.design.results.views import Basis, Headline, pick, yes_or_no
from relopt.design.tolerances import SEARCH_NOISE
from relopt.solvers.replacement.problem import POLICIES

_NO_SAVING = 1e-13  # rounding in the two cost rates
_SMALL_SAVING = 1e-3  # it would print as 0.0% or 0.1%
NO_LIMIT = "no age limit"
COLUMNS = ("Replace at age", "Cost rate", "Saving %", "Ends in failure", "Cycle length")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A replacement policy at its best age.

    Attributes
    ----------
    time : float
        The best replacement age, or infinity for no age limit.
    cost_rate : float
        The long-run cost per unit of time.
    saving : float
        The share of the cost rate of running to failure that is saved. It can be negative.
    failure_probability : float
        The share of replacements that follow a failure.
    cycle_length : float
        The mean time between replacements.
    """

    time: float
    cost_rate: float
    saving: float
    failure_probability: float
    cycle_length: float


@dataclass(frozen=True, kw_only=True)
class PolicyPlan(Plan):
    """One replacement policy at its best age.

    Attributes
    ----------
    time : float
        The best replacement age, or infinity for no age limit.
    cost_rate : float
        The long-run cost per unit of time.
    saving : float
        The share of the cost rate of running to failure that is saved. It can be negative.
    failure_probability : float
        The share of replacements that follow a failure.
    cycle_length : float
        The mean time between replacements.
    simulation : Simulation or None
        The check by simulation, if one was made.
    """

    simulation: Simulation | None = None
    # Pairs of age and cost rate, to draw.
    _curve: tuple[tuple[float, float], ...] = field(default=(), repr=False, compare=False)


def saving(cost_rate: float, run_to_failure: float) -> float:
    if math.isclose(cost_rate, run_to_failure, rel_tol=_NO_SAVING):
        return 0.0
    return 1 - cost_rate / run_to_failure if run_to_failure else -math.inf


def show_cost(cost_rate: float, saving: float) -> str:
    change = f"{abs(saving):.1%} {'less' if saving >= 0 else 'more'}"
    return f"{show(cost_rate)} per unit of time, {change} than running to failure"


def cells(plan: Plan) -> tuple[Cell, ...]:
    time = NO_LIMIT if plan.time == math.inf else plan.time
    percent = round(100 * plan.saving, 2)
    return time, plan.cost_rate, percent, plan.failure_probability, plan.cycle_length


@dataclass(frozen=True, kw_only=True)
class Replacement(Result):
    """What `plan_replacement` found.

    Attributes
    ----------
    best : str
        The policy to use. If both kinds of planned replacement cost the same, nothing beats "age",
        and this is the best of those that respect the jobs, if any was compared.
    run_to_failure : float
        The cost rate with no planned replacement.
    mttf : float
        The mean time to failure.
    policies : mapping of str to PolicyPlan
        The plans, by policy.
    """

    best: str
    run_to_failure: float
    mttf: float
    policies: Mapping[str, PolicyPlan]
    _simulated: bool = field(default=False, repr=False)

    _heading = "Replacement"

    def summary(self) -> Summary:
        plans = self.policies.items()
        table = Table("Policies", ("Policy", *COLUMNS), tuple((n, *cells(p)) for n, p in plans))
        checks = simulation_table("cost rates", {name: plan.simulation for name, plan in plans})
        return Summary(self._verdict(), tuple(self._notes()), (table, checks))

    def _verdict(self) -> str:
        plan, rule = self.policies[self.best], POLICIES[self.best]
        rate, age = f"{show(plan.cost_rate)} per unit of time", f"at age {show(plan.time)}"
        jobs = "when the first job ends" if rule.jobs == "any" else "when all jobs have ended"
        if plan.time == math.inf and (rule.waits or not rule.jobs):
            return f"Set {NO_LIMIT}: replace only at failure, which costs {rate}."
        if not rule.jobs:
            when = age
        elif plan.time == math.inf or (rule.waits and plan.time == 0):
            when = f"{jobs}, with {NO_LIMIT} ({self.best})"
        else:
            order = "later" if rule.waits else "sooner"
            when = f"{age} or {jobs}, whichever is {order} ({self.best})"
        return f"Replace {when}: it costs {show_cost(plan.cost_rate, plan.saving)}."

    def _notes(self) -> Iterator[str]:
        plan, age = self.policies[self.best], self.policies.get("age")
        yield f"Running to failure costs {show(self.run_to_failure)}; MTTF is {show(self.mttf)}."
        if age and 0 < age.cost_rate < plan.cost_rate * (1 - SEARCH_NOISE):
            extra = plan.cost_rate / age.cost_rate - 1
            yield f"Respecting the jobs costs {extra:.1%} more than replacing by age alone."
        if plan.time < math.inf and 0 <= plan.saving < _SMALL_SAVING:
            yield "The saving is so small that running to failure is as good in practice."
        if plan.cycle_length == 0:
            yield "Prevention is free, so earlier is always better: the figures are limits at 0."
        for name, each in self.policies.items():
            if self._simulated and not each.simulation:
                yield f"Cannot simulate {name}: its mean cycle length is {show(each.cycle_length)}."

    def _basis(self) -> Basis:
        return replacement_basis(agreement(each.simulation for each in self.policies.values()))

    def _headline(self) -> Headline:
        plan = self.policies[self.best]
        figures = {"best": self.best} | pick(plan, "time cost_rate saving")
        choice = {"best": self.best, "age_limit": yes_or_no(plan.time < math.inf)}
        return Headline(figures, choice, ("time", "cost_rate"))


def replacement_basis(remark: str) -> Basis:
    assumed = (
        "A replacement takes no time and makes the whole system, or asset, as good as new. A "
        "failure is noticed at once. Costs are long-run averages, with no discounting."
    )
    return Basis(
        "The renewal-reward cost rate, by numerical integration.",
        f"A numerical optimum over all ages, for the policies listed; it has no proof gap.{remark}",
        [assumed],
    )
