"""The result of an allocation, and how it explains itself."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from relopt.design.allocation.constraints import ConstraintUse
from relopt.design.allocation.cost_frontier import COST_ASSUMPTION, FrontierPoint, frontier_table
from relopt.design.allocation.module_tables import module_table, stage_table
from relopt.design.allocation.modules import AllocatedModule
from relopt.design.allocation.parts_problem import PartsProblem
from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import (
    Cell,
    Table,
    filled_table,
    mtbf_columns,
    probability_cell,
    show,
    show_probability,
)
from relopt.design.results.verdicts import Status, gap_verdict, proof_of_gap, stop_notes
from relopt.design.results.views import Basis, Headline, Markup, Tone, Values, pick, yes_or_no
from relopt.design.tolerances import SEARCH_NOISE
from relopt.solvers.incumbent import GOAL_TOLERANCE
from relopt.structures.probability import Probability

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


@dataclass(frozen=True)
class AllocatedComponent:
    """One component in the design, beside where it started.

    Reliabilities and costs are for all of its units together, unless they say otherwise.

    Attributes
    ----------
    reliability : float
        The reliability chosen.
    unreliability : float
        1 - `reliability`, with all its digits.
    cost : float
        Its cost at that reliability.
    initial_reliability : float
        Its reliability today.
    initial_unreliability : float
        1 - `initial_reliability`.
    added_cost : float
        The rise from its cost today, or from its cost at `min` if it starts below that.
    limit : {"min", "max", "fixed"} or None
        The limit that it is at, if any.
    mtbf : float or None
        The MTBF required of one unit, in running time. It takes a mission time, and an exponential
        `life`, a `DoublingCost` or a `max_mtbf`.
    failure_rate : float or None
        1 / `mtbf`.
    initial_mtbf : float or None
        The MTBF of one unit today.
    quantity : int or None
        The number of its units, if above 1.
    unit_reliability : float or None
        Of one unit, if there are several.
    unit_unreliability : float or None
        1 - `unit_reliability`.
    part_number : str or None
        As it was given.
    quote : str or None
        If it has quotes, the name of the one to buy, or "as today".
    supplier : str or None
        Of that quote.
    unit_price : float or None
        Of that quote.
    """

    reliability: float
    unreliability: float
    cost: float
    initial_reliability: float
    initial_unreliability: float
    added_cost: float
    limit: Literal["min", "max", "fixed"] | None
    mtbf: float | None = None
    failure_rate: float | None = None
    initial_mtbf: float | None = None
    quantity: int | None = None
    unit_reliability: float | None = None
    unit_unreliability: float | None = None
    part_number: str | None = None
    quote: str | None = None
    supplier: str | None = None
    unit_price: float | None = None


@dataclass(frozen=True)
class Bottleneck:
    """A limit that holds back the most reliable design.

    Attributes
    ----------
    component : str
        The component's name.
    limit : {"max", "fixed"}
        Whether it is at its `max`, or has no cost and so stays as it is.
    reliability : float
        Its reliability at that limit.
    unreliability : float
        1 - `reliability`, with all its digits.
    share : float
        The share of that design's unreliability that would go if this component were perfect.
    """

    component: str
    limit: Literal["max", "fixed"]
    reliability: float
    unreliability: float
    share: float


@dataclass(frozen=True, kw_only=True)
class Allocation(Result):
    """What `allocate` found.

    Fields that do not apply are None. `print` it for the verdict and the tables.

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible"}
        "optimal" is proved to within the gap that was asked for, and "feasible" meets the goal with
        a larger gap. If "infeasible", no design meets it.
    target : float or None
        The system reliability that was asked for.
    max_unreliability : float or None
        1 - `target`.
    budget : float or None
        The budget that was given.
    initial_reliability : float
        Of the system today.
    initial_unreliability : float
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
        What no design can beat: a cost or, under a budget, an unreliability.
    gap : float or None
        The relative distance from the design to `lower_bound`.
    marginal_cost : float or None
        d cost / d system reliability at the design, where that is defined.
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
    target: float | None = None
    max_unreliability: float | None = None
    budget: float | None = None
    initial_reliability: float
    initial_unreliability: float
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
            and `side_constraints`; and `objective`.

        Examples
        --------
        >>> import relopt as ro
        >>> pump = ro.Component(min=0.5, cost=ro.PowerCost(1, 1))
        >>> model = ro.allocate(ro.parallel("a", "b"), defaults=pump, target=0.99).to_pyomo()
        >>> round(model.total_cost())
        20
        """
        from relopt.solvers.allocation.pyomo_export import allocation_model

        design = [part.unreliability for part in self.components.values()]
        problem = self._problem
        return allocation_model(problem, design or None, problem.slice_counts(), self._taken)

    _heading = "Allocation"

    def summary(self) -> Summary:
        stopped = stop_notes(self.stopped)
        others = (_constraint_table(self), frontier_table(self.frontier or ()))
        if self.status == "infeasible":
            tables = (_bottleneck_table(self), *others)
            fixed = any(each.limit == "fixed" for each in self.held_back_by)
            hint = ("A fixed component can be improved once it has a cost.",) if fixed else ()
            return Summary(f"Infeasible: {_why_infeasible(self)}.", (*stopped, *hint), tables)
        design = (
            _purchase_table(self),
            _design_table(self),
            stage_table(self.modules, self.components),
        )
        return Summary(_verdict(self), (*stopped, *_notes(self)), (*design, *others))

    def _details(self) -> tuple[Table, ...]:
        return (module_table(self.modules),) if len(self.modules) > 1 else ()

    def _basis(self) -> Basis:
        bounded = "cost" if self.budget is None else "unreliability"
        proof = proof_of_gap(self.status, self.gap, self.lower_bound, bounded)
        if self.status != "infeasible":
            proof += f" The goal is met within a relative {GOAL_TOLERANCE:g}."
        assumed = [COST_ASSUMPTION]
        if ties := self._problem.ties:
            shared = "are the same part" if self._problem.of_slices else "share one reliability"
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
        figures = pick(self, "cost reliability unreliability")
        figures["binding"] = ", ".join(binding) or None
        return Headline(figures, choice, ("cost", "unreliability"))

    def _markup(self) -> Markup | None:
        if self.components:
            caption = "Orange blocks change, from their present reliability to the chosen one."
            return Markup(caption, lambda name: _block(self.components[name]))
        if not self.held_back_by:
            return None
        most = max(each.share for each in self.held_back_by)
        held = {each.component for each in self.held_back_by if each.share >= _MARKED * most}
        caption = "The system as it stands. Red blocks do most to hold it back from the target."
        return Markup(caption, lambda name: (None, "limiting" if name in held else "plain"))


def _block(part: AllocatedComponent) -> tuple[list[str], Tone]:
    before = Probability(part.initial_reliability, part.initial_unreliability)
    after = Probability(part.reliability, part.unreliability)
    if math.isclose(before.q, after.q, rel_tol=SEARCH_NOISE) or show(before) == show(after):
        return [show(after)], "plain"
    return [f"{show(before)} \u2192 {show(after)}"], "changed"


def _verdict(result: Allocation) -> str:
    reached = show_probability(result.reliability, result.unreliability)
    design, better = f"reliability {reached} costs {show(result.cost)}", "cheaper"
    if result.budget is not None:
        design = f"a budget of {show(result.budget)} buys reliability {reached}"
        better = "less likely to fail"
    return gap_verdict(result.status, result.gap, design, better)


def _notes(result: Allocation) -> Iterator[str]:
    start = show_probability(result.initial_reliability, result.initial_unreliability)
    added = result.added_cost or 0.0
    change = f"{'adds' if added >= 0 else 'saves'} {show(abs(added))}"
    yield f"The system starts at reliability {start}; this design {change}."
    if any(map(_made_worse, result.components.values())):
        yield (
            "Some components go below today's reliability, as their min allows. "
            "Leave min out to keep a component at least as it is."
        )
    if any(_raised_for_nothing(part) for part in result.components.values()):
        yield "For a component that starts below its min, only the cost above min counts as added."
    if any(part.quantity for part in result.components.values()):
        yield "From, To and the costs are for all of a component's units; MTBF and rate for one."
    slack = any(not use.binding for use in result.constraints.values())
    if slack and any(part.quote for part in result.components.values()):
        yield "Quotes come in steps, so a constraint with room left may still rule out a design."
    if result.marginal_cost and result.unreliability:
        step = result.marginal_cost * result.unreliability / 100
        yield (
            f"Marginal cost: {show(result.marginal_cost)} per unit of reliability, "
            f"or about {show(float(f'{step:.3g}'))} for 1% fewer failures."
        )
    bounded = "cost" if result.budget is None else "unreliability"
    yield f"Lower bound on {bounded}: {show(result.lower_bound)} (method: {result.method})."


def _made_worse(part: AllocatedComponent) -> bool:
    """A quote can be both cheaper and better than today's part."""
    return part.added_cost < 0 and part.unreliability > part.initial_unreliability


def _raised_for_nothing(part: AllocatedComponent) -> bool:
    at_floor = part.limit in ("min", "fixed") and not part.quote
    return at_floor and part.unreliability < part.initial_unreliability


def _why_infeasible(result: Allocation) -> str:
    if result.reason == "budget":
        return (
            f"the cheapest design costs {show(result.least_cost)}, which is over the budget of "
            f"{show(result.budget)}; a budget covers all costs, not only what is added"
        )
    target = show_probability(result.target, result.max_unreliability)
    best = show_probability(result.best_reliability, result.best_unreliability)
    if not best:
        goal = f"reaches {target}" if target else f"fits the budget of {show(result.budget)}"
        return f"no design that {goal} meets the constraints"
    if result.constraints:
        return f"the target is {target}, but the limits and the constraints allow only about {best}"
    if result.reason == "infinite cost":
        return f"the target is {target}, but cost grows without bound as reliability nears {best}"
    return f"the target is {target}, but the components' limits allow at most {best}"


def _purchase_table(result: Allocation) -> Table:
    """A row for each quote that is taken, as on an order."""
    lines: dict[tuple[Cell, ...], list[AllocatedComponent]] = {}
    for name, part in result.components.items():
        if part.quote:
            key = part.part_number or name, part.quote, part.supplier, part.mtbf, part.unit_price
            lines.setdefault(key, []).append(part)
    unit = f" ({result._time_unit}s)" if result._time_unit else ""
    headings = ("Part", "Quote", "Supplier", f"MTBF{unit}", "Unit price")
    columns = {heading: [key[i] for key in lines] for i, heading in enumerate(headings)}
    columns["Units"] = [sum(part.quantity or 1 for part in parts) for parts in lines.values()]
    columns["Cost"] = [math.fsum(part.cost for part in parts) for parts in lines.values()]
    return filled_table("What to buy", columns)


def _design_table(result: Allocation) -> Table:
    parts = result.components.values()
    columns: dict[str, list[Cell]] = {
        "Component": list(result.components),
        "Part": [part.part_number for part in parts],
        "Qty": [part.quantity for part in parts],
        "From": [Probability(p.initial_reliability, p.initial_unreliability) for p in parts],
        "To": [Probability(part.reliability, part.unreliability) for part in parts],
        "Each unit": [probability_cell(p.unit_reliability, p.unit_unreliability) for p in parts],
        **mtbf_columns(parts, result._time_unit),
        "Quote": [part.quote for part in parts],
        "Cost": [part.cost for part in parts],
        "Added": [part.added_cost for part in parts],
    }
    if all(part.quote or part.limit == "fixed" for part in parts) and result._problem.offers:
        # The order has a unit's figures, and the row is long enough without them.
        columns = {k: v for k, v in columns.items() if not k.startswith(("Each", "Rate", "Requ"))}
    table = filled_table("Design", columns)
    rows = tuple((*row, part.limit) for row, part in zip(table.rows, parts, strict=True))
    return Table(table.title, (*table.columns, "At limit"), rows)


def _constraint_table(result: Allocation) -> Table:
    rows = tuple(
        (name, use.used, use.min, use.max, yes_or_no(use.binding))
        for name, use in result.constraints.items()
    )
    return Table("Constraints", ("Constraint", "Used", "Min", "Max", "Binds"), rows)


def _bottleneck_table(result: Allocation) -> Table:
    rows = tuple(
        (each.component, each.limit, Probability(each.reliability, each.unreliability), each.share)
        for each in result.held_back_by
    )
    columns = ("Component", "Limit", "Reliability", "Share of failures removed if perfect")
    return Table("What holds it back", columns, rows)
