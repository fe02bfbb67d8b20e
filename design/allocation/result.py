"""The result of an allocation, and how it explains itself."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from relopt.design.allocation.constraints import ConstraintUse
from relopt.design.allocation.cost_frontier import COST_ASSUMPTION, FrontierPoint, frontier_table
from relopt.design.allocation.design_tables import design_table, purchase_table
from relopt.design.allocation.measure_terms import in_words, losses, target_of, value_of
from relopt.design.allocation.module_tables import module_table, stage_table
from relopt.design.allocation.modules import AllocatedModule
from relopt.design.allocation.parts_problem import PartsProblem
from relopt.design.allocation.records import AllocatedComponent, Bottleneck
from relopt.design.components.measure import MeasureName, from_keys
from relopt.design.results.base import Result, Summary
from relopt.design.results.outages import outage_notes
from relopt.design.results.tables import (
    Table,
    show,
)
from relopt.design.results.verdicts import Status, gap_verdict, proof_of_gap, stop_notes
from relopt.design.results.views import Basis, Headline, Markup, Tone, Values, pick, yes_or_no
from relopt.design.tolerances import SEARCH_NOISE
from relopt.solvers.incumbent import GOAL_TOLERANCE

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_MARKED = 0.25  # of the largest bottleneck's share: smaller ones would hide it in a diagram
_METHODS = {
    "kkt": "Cost curves merged up the series and parallel groups, without assuming convexity.",
    "global": "Cost curves merged up the modules, with branch and bound where they are not series "
    "or parallel.",
    "pyomo": "Master programs over the subproblems, and linear relaxations, built with Pyomo.",
    None: "The goal is compared with the limits.",
}


@dataclass(frozen=True, kw_only=True)
class Allocation(Result):
    """What `allocate` found.

    Fields that do not apply are None. `print` it for the verdict and the tables.

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible"}
        "optimal" is proved to within the gap that was asked for, and "feasible" meets the goal with
        a larger gap. If "infeasible", no design meets it.
    measure : {"reliability", "availability"}
        What the goal and the figures are of. The fields of the other measure are None.
    target : float or None
        The system reliability or availability that was asked for.
    max_unreliability : float or None
        1 - `target`.
    budget : float or None
        The budget that was given.
    initial_reliability : float or None
        Of the system today.
    initial_unreliability : float or None
        1 - `initial_reliability`.
    reliability : float or None
        Of the system as designed.
    unreliability : float or None
        1 - `reliability`, with all its digits.
    cost : float or None
        The sum over all components.
    added_cost : float or None
        The rise in that sum from today.
    lower_bound : float or None
        What no design can beat: a cost or, under a budget, an unreliability or unavailability.
    gap : float or None
        The relative distance from the design to `lower_bound`.
    marginal_cost : float or None
        d cost / d system reliability or availability at the design, where that is defined.
    method : str or None
        The method that was used: "kkt", "pyomo" or "global".
    stopped : str or None
        What ended the search early, such as "time limit" or "interrupted".
    reason : str or None
        Why there is no design: "limits", "infinite cost", "budget" or "side constraints".
    best_reliability : float or None
        The best that can be had, if the target is out of reach.
    best_unreliability : float or None
        1 - `best_reliability`.
    least_cost : float or None
        If infeasible, the cost with every component at its `min`.
    max_unavailability : float or None
        Under that measure, 1 - `target`.
    max_downtime : float or None
        The same in hours a year.
    initial_availability : float or None
        Under that measure, in place of `initial_reliability`.
    initial_unavailability : float or None
        1 - `initial_availability`, with all its digits.
    initial_downtime_hours_per_year : float or None
        Of the system today.
    availability : float or None
        Under that measure, in place of `reliability`.
    unavailability : float or None
        1 - `availability`, with all its digits.
    downtime_hours_per_year : float or None
        `unavailability` times 8,760.
    failure_frequency : float or None
        Outages of the system as designed, per unit of time, where the data give that.
    mean_up_time : float or None
        From the end of one outage to the next.
    mean_down_time : float or None
        The mean length of an outage.
    marginal_cost_per_downtime_hour : float or None
        `marginal_cost` for an hour a year less downtime.
    best_availability : float or None
        Under that measure, in place of `best_reliability`.
    best_unavailability : float or None
        1 - `best_availability`, with all its digits.
    best_downtime_hours_per_year : float or None
        The least that can be had, if the target is out of reach.
    held_back_by : tuple of Bottleneck
        The limits that hold back the best design, the most harmful first.
    components : mapping of str to AllocatedComponent
        The design, by name.
    modules : mapping of str to AllocatedModule
        Its subproblems: the whole system first, and each module before those in it.
    constraints : mapping of str to ConstraintUse
        The side constraints, by name.
    frontier : tuple of FrontierPoint or None
        The least cost at other targets, if a study asked for it.
    """

    status: Status
    measure: MeasureName = "reliability"
    target: float | None = None
    max_unreliability: float | None = None
    budget: float | None = None
    initial_reliability: float | None
    initial_unreliability: float | None
    # The design and its proof.
    reliability: float | None = None
    unreliability: float | None = None
    cost: float | None = None
    added_cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    marginal_cost: float | None = None
    method: str | None = None
    stopped: str | None = None
    # Why there is no design.
    reason: str | None = None
    best_reliability: float | None = None
    best_unreliability: float | None = None
    least_cost: float | None = None
    # In the long run.
    max_unavailability: float | None = None
    max_downtime: float | None = None
    initial_availability: float | None = None
    initial_unavailability: float | None = None
    initial_downtime_hours_per_year: float | None = None
    availability: float | None = None
    unavailability: float | None = None
    downtime_hours_per_year: float | None = None
    failure_frequency: float | None = None
    mean_up_time: float | None = None
    mean_down_time: float | None = None
    marginal_cost_per_downtime_hour: float | None = None
    best_availability: float | None = None
    best_unavailability: float | None = None
    best_downtime_hours_per_year: float | None = None
    held_back_by: tuple[Bottleneck, ...] = field(default=(), repr=False)
    components: Mapping[str, AllocatedComponent] = field(default_factory=dict, repr=False)
    modules: Mapping[str, AllocatedModule] = field(default_factory=dict, repr=False)
    constraints: Mapping[str, ConstraintUse] = field(default_factory=dict, repr=False)
    frontier: tuple[FrontierPoint, ...] | None = field(default=None, repr=False)
    _problem: PartsProblem = field(repr=False, compare=False)
    _time_unit: str | None = field(default=None, repr=False, compare=False)
    _taken: Mapping[int, int] = field(default_factory=dict, repr=False, compare=False)

    def to_pyomo(self) -> ConcreteModel:
        """The problem as a Pyomo model that starts at this design, to add constraints to.

        It is not convex, so it needs a global solver such as SCIP.

        Returns
        -------
        pyomo.environ.ConcreteModel
            It has the variables `unreliability[name]`; the expressions `reliability[name]`,
            `cost[name]`, `total_cost` and `system_unreliability`; the constraints `goal`, `ties`
            and `side_constraints`; and `objective`. Under availability they keep these names.

        Examples
        --------
        >>> import relopt as ro
        >>> pump = ro.Component(min=0.5, cost=ro.PowerCost(1, 1))
        >>> model = ro.allocate(ro.parallel("a", "b"), defaults=pump, target=0.99).to_pyomo()
        >>> round(model.total_cost())
        20
        """
        from relopt.solvers.allocation.pyomo_export import allocation_model

        design = [value_of(part).q for part in self.components.values()]
        problem = self._problem
        slices = {i: (each.number, each.odds) for i, each in problem.slices.items()}
        return allocation_model(problem, design or None, slices, self._taken)

    _heading = "Allocation"

    def summary(self) -> Summary:
        stopped = stop_notes(self.stopped)
        others = (_constraint_table(self), frontier_table(self.frontier or (), self.measure))
        if self.status == "infeasible":
            tables = (_bottleneck_table(self), *others)
            fixed = any(each.limit == "fixed" for each in self.held_back_by)
            hint = ("A fixed component can be improved once it has a cost.",) if fixed else ()
            return Summary(f"Infeasible: {_why_infeasible(self)}.", (*stopped, *hint), tables)
        design = (
            purchase_table(self.components, self._time_unit),
            design_table(self.components, self.measure, self._time_unit),
            stage_table(self.modules, self.components, self.measure),
        )
        return Summary(_verdict(self), (*stopped, *_notes(self)), (*design, *others))

    def _details(self) -> tuple[Table, ...]:
        return (module_table(self.modules, self.measure),) if len(self.modules) > 1 else ()

    def _basis(self) -> Basis:
        bounded = "cost" if self.budget is None else f"un{self.measure}"
        proof = proof_of_gap(self.status, self.gap, self.lower_bound, bounded)
        if self.status != "infeasible":
            proof += f" The goal is met within a relative {GOAL_TOLERANCE:g}."
        assumed = [COST_ASSUMPTION.format(measure=self.measure)]
        if ties := self._problem.ties:
            differ = self._problem.of_slices or self._problem.uneven_ties
            shared = "are the same part" if differ else f"share one {self.measure}"
            assumed.append(f"Tied components {shared} (groups: {len(ties):,}).")
        return Basis(_METHODS[self.method], proof, assumed)

    def _headline(self) -> Headline:
        parts = self.components.items()
        limits = {name: p.limit for name, p in parts if p.limit != "fixed" and not p.quote}
        binding = [f"{name} at {limit}" for name, limit in limits.items() if limit]
        binding += [name for name, use in self.constraints.items() if use.binding]
        choice: Values = {f"components.{name}.limit": at or "free" for name, at in limits.items()}
        choice |= {f"components.{name}.quote": p.quote for name, p in parts if p.quote}
        for name, use in self.constraints.items():
            choice[f"constraints.{name}.binding"] = yes_or_no(use.binding)
        figures = pick(self, f"cost {self.measure} un{self.measure}")
        plotted = "downtime_hours_per_year" if self.measure == "availability" else "unreliability"
        figures |= pick(self, plotted)
        figures["binding"] = ", ".join(binding) or None
        return Headline(figures, choice, ("cost", plotted))

    def _markup(self) -> Markup | None:
        if self.components:
            caption = f"Orange blocks change, from their present {self.measure} to the chosen one."
            return Markup(caption, lambda name: _block(self.components[name]))
        if not self.held_back_by:
            return None
        most = max(each.share for each in self.held_back_by)
        held = {each.component for each in self.held_back_by if each.share >= _MARKED * most}
        caption = "The system as it stands. Red blocks do most to hold it back from the target."
        return Markup(caption, lambda name: (None, "limiting" if name in held else "plain"))


def _block(part: AllocatedComponent) -> tuple[list[str], Tone]:
    before, after = value_of(part, "initial_"), value_of(part)
    if math.isclose(before.q, after.q, rel_tol=SEARCH_NOISE) or show(before) == show(after):
        return [show(after)], "plain"
    return [f"{show(before)} \u2192 {show(after)}"], "changed"


def _verdict(result: Allocation) -> str:
    reached = f"{result.measure} {in_words(result.measure, value_of(result))}"
    design, better = f"{reached} costs {show(result.cost)}", "cheaper"
    if result.budget is not None:
        design = f"a budget of {show(result.budget)} buys {reached}"
        better = "less likely to fail" if result.measure == "reliability" else "lower in downtime"
    return gap_verdict(result.status, result.gap, design, better)


def _notes(result: Allocation) -> Iterator[str]:
    measure = result.measure
    start = in_words(measure, value_of(result, "initial_"))
    added = result.added_cost or 0.0
    change = f"{'adds' if added >= 0 else 'saves'} {show(abs(added))}"
    yield f"The system starts at {measure} {start}; this design {change}."
    yield from outage_notes(result, result._time_unit)
    if any(map(_made_worse, result.components.values())):
        yield (
            f"Some components go below today's {measure}, as their min allows. "
            "Leave min out to keep a component at least as it is."
        )
    if any(_raised_for_nothing(part) for part in result.components.values()):
        yield "For a component that starts below its min, only the cost above min counts as added."
    if any(part.quantity for part in result.components.values()):
        each = "rate" if measure == "reliability" else "MTTR"
        yield f"From, To and the costs are for all of a component's units; MTBF and {each} for one."
    slack = any(not use.binding for use in result.constraints.values())
    if slack and any(part.quote for part in result.components.values()):
        yield "Quotes come in steps, so a constraint with room left may still rule out a design."
    if result.marginal_cost and (q := value_of(result).q):
        rate, less = f"{show(result.marginal_cost)} per unit of reliability", "fewer failures"
        if measure == "availability":
            rate = f"{show(result.marginal_cost_per_downtime_hour)} per hour of downtime a year"
            less = "less downtime"
        step = float(f"{result.marginal_cost * q / 100:.3g}")
        yield f"Marginal cost: {rate}, or about {show(step)} for 1% {less}."
    bounded = "cost" if result.budget is None else f"un{measure}"
    yield f"Lower bound on {bounded}: {show(result.lower_bound)} (method: {result.method})."


def _made_worse(part: AllocatedComponent) -> bool:
    """A quote can be both cheaper and better than today's part."""
    return part.added_cost < 0 and value_of(part).q > value_of(part, "initial_").q


def _raised_for_nothing(part: AllocatedComponent) -> bool:
    at_floor = part.limit in ("min", "fixed") and not part.quote
    return at_floor and value_of(part).q < value_of(part, "initial_").q


def _why_infeasible(result: Allocation) -> str:
    if result.reason == "budget":
        return (
            f"the cheapest design costs {show(result.least_cost)}, which is over the budget of "
            f"{show(result.budget)}; a budget covers all costs, not only what is added"
        )
    target = in_words(result.measure, target_of(result))
    best = in_words(result.measure, from_keys(result, "best_"))
    if not best:
        goal = f"reaches {target}" if target else f"fits the budget of {show(result.budget)}"
        return f"no design that {goal} meets the constraints"
    if result.constraints:
        return f"the target is {target}, but the limits and the constraints allow only about {best}"
    if result.reason == "infinite cost":
        return (
            f"the target is {target}, but cost grows without bound as {result.measure} nears {best}"
        )
    return f"the target is {target}, but the components' limits allow at most {best}"


def _constraint_table(result: Allocation) -> Table:
    rows = tuple(
        (name, use.used, use.min, use.max, yes_or_no(use.binding))
        for name, use in result.constraints.items()
    )
    return Table("Constraints", ("Constraint", "Used", "Min", "Max", "Binds"), rows)


def _bottleneck_table(result: Allocation) -> Table:
    rows = tuple(
        (each.component, each.limit, value_of(each), each.share) for each in result.held_back_by
    )
    columns = (
        "Component",
        "Limit",
        result.measure.title(),
        f"Share of {losses(result.measure)} removed if perfect",
    )
    return Table("What holds it back", columns, rows)
