"""Allocation: how reliable to make each component."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from relopt.design.allocation.constraints import ConstraintLike, use_of
from relopt.design.allocation.cost_frontier import Frontier, Targets, design_figures, trace_frontier
from relopt.design.allocation.infeasibility import explain_infeasible
from relopt.design.allocation.modules import allocated_modules
from relopt.design.allocation.parts_problem import solve_allocation
from relopt.design.allocation.problem import AllocationSetup, set_up
from relopt.design.allocation.quotes import Quote, QuotesLike
from relopt.design.allocation.result import AllocatedComponent, Allocation
from relopt.design.allocation.ties import Tied
from relopt.design.argument_types import ProgressCallback, TimeLike
from relopt.design.checks import check_target
from relopt.design.components.component import (
    Component,
    ComponentLike,
    ComponentsLike,
    as_arrays,
    unit_probability,
)
from relopt.design.components.rates import has_varying_rate, mission_rate, mtbf_of
from relopt.design.notes import note, some_of
from relopt.design.reading import reads_input
from relopt.design.tolerances import SEARCH_NOISE
from relopt.design.units import time_unit_in_force
from relopt.solvers.allocation.problem import Infeasible, Solution
from relopt.solvers.allocation.quantity import one_unit
from relopt.solvers.allocation.variables import ComponentRange, cost_at
from relopt.solvers.control import Control, search_control
from relopt.solvers.costs.models import DoublingCost
from relopt.solvers.log_probability import log_q
from relopt.structures.arrays import Floats
from relopt.structures.errors import at
from relopt.structures.evaluate import evaluate
from relopt.structures.lifetimes.distributions import Exponential
from relopt.structures.probability import Probability
from relopt.structures.system import System
from relopt.structures.validation import check_known, check_number, check_one_of

METHODS = ("auto", "kkt", "pyomo", "global")


@reads_input("allocate")
def allocate(
    system: System,
    components: ComponentsLike | None = None,
    *,
    target: float | None = None,
    max_unreliability: float | None = None,
    budget: float | None = None,
    defaults: ComponentLike | None = None,
    time: TimeLike | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    constraints: Sequence[ConstraintLike] = (),
    tied: Tied = (),
    quotes: QuotesLike | None = None,
    method: str = "auto",
    gap: float = Control.gap,
    time_limit: float = Control.time_limit,
    on_progress: ProgressCallback | None = None,
) -> Allocation:
    """The cheapest design that meets a target, or the most reliable one within a budget.

    Give one of `target`, `max_unreliability` and `budget`. A component with a `cost` may go
    anywhere from its `min` to its `max`, and any other stays as it is. Costs need not be convex.

    Parameters
    ----------
    system : System
        A coherent system.
    components : dict or DataFrame, optional
        By name, a `Component`, a dict of its arguments or a reliability. A DataFrame has a row for
        each component.
    target : float, optional
        The system reliability to reach.
    max_unreliability : float, optional
        The same goal as 1 - reliability, which keeps the digits of one such as 1e-12.
    budget : float, optional
        The most that the components may cost in all, including what they cost today.
    defaults : Component or dict or float, optional
        Fills in what `components` leaves out.
    time : float or str, optional
        The mission time, which a component with a `life` needs.
    time_unit : str, optional
        The unit of bare numbers and of the answer, such as "hour". Text such as "10 years" is
        converted to it. By default, the unit that the data state.
    columns : dict of str to str, optional
        What a DataFrame's headings mean, as a study's `[columns]` says.
    constraints : list of CostConstraint or dict, optional
        Linear limits on what chosen components cost.
    tied : "part_number" or list of list of str, optional
        Groups of components that must be the same part: those that share a `part_number`, or these.
    quotes : list of dict or DataFrame, optional
        Parts on offer. Each has a `part_number` (or a component's name there), a `price`, and an
        `mtbf`, `failure_rate` or `reliability`, and may have a `name` and a `supplier`. A component
        with quotes is one of them or stays as it is, whatever its `cost`.
    method : {"auto", "kkt", "pyomo", "global"}, default "auto"
        "kkt" is for series-parallel structures, "pyomo" takes side constraints, and "global" is for
        any other structure and for ties. "auto" picks among them.
    gap : float, default 1e-4
        The relative gap to prove, 1e-9 or more.
    time_limit : float, default 60
        Seconds for the search. Then, or on Ctrl-C, the best design so far is returned with its gap.
    on_progress : callable, optional
        Called with a `Progress` as the search runs.

    Returns
    -------
    Allocation
        The design and its proof, or why the goal is out of reach.

    Raises
    ------
    InputError
        If an argument is not valid, or the system is not coherent.
    LimitError
        If the search stops with neither a design nor proof that there is none.

    Examples
    --------
    >>> import relopt as ro
    >>> parts = {"valve": 0.95, "pump": ro.Component(min=0.5, cost=ro.PowerCost(1, 1))}
    >>> result = ro.allocate(ro.series("valve", "pump"), parts, target=0.9)
    >>> result.status, round(result.cost, 2), round(result.components["pump"].reliability, 4)
    ('optimal', 19.0, 0.9474)
    """
    check_known("method", [method], METHODS)
    check_one_of({"target": target, "max_unreliability": max_unreliability, "budget": budget})
    goal = check_target(target, max_unreliability) if budget is None else None
    budget = None if budget is None else check_number("budget", budget)
    setup = set_up(system, components, defaults, time, constraints, tied, quotes)
    problem, sides = replace(setup.problem, target=goal, budget=budget), setup.sides
    start = Probability(*map(float, evaluate(problem.tree, *as_arrays(setup.present))))
    question = Allocation(
        status="infeasible",
        target=goal.p if goal else None,
        max_unreliability=goal.q if goal else None,
        budget=budget,
        initial_reliability=start.p,
        initial_unreliability=start.q,
        _problem=problem,
        _time_unit=time_unit_in_force(),
    )
    control = search_control(gap, time_limit, on_progress)
    outcome = solve_allocation(problem, control, method)
    if isinstance(outcome, Infeasible) and _only_rounding_away(target, outcome):
        outcome = solve_allocation(replace(problem, target=outcome.best), control, method)
    if isinstance(outcome, Infeasible):
        return explain_infeasible(question, outcome, sides, control)
    added = outcome.costs - _costs_today(setup)
    return replace(
        question,
        **design_figures(problem, outcome, control),
        added_cost=float(added.sum()),
        method=outcome.method,
        _taken=outcome.taken,
        components=_allocated(setup, outcome, added),
        modules=allocated_modules(problem.tree, outcome.p, outcome.q, outcome.costs, added),
        constraints={name: use_of(side, outcome) for name, side in sides.items()},
    )


@reads_input("allocate")
def frontier(
    system: System,
    components: ComponentsLike | None = None,
    *,
    targets: Targets | None = None,
    defaults: ComponentLike | None = None,
    time: TimeLike | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    constraints: Sequence[ConstraintLike] = (),
    tied: Tied = (),
    quotes: QuotesLike | None = None,
    method: str = "auto",
    gap: float = Control.gap,
    time_limit: float = Control.time_limit,
    on_progress: ProgressCallback | None = None,
) -> Frontier:
    """The least cost at each of a range of targets, each with its proof.

    Parameters
    ----------
    system : System
        A coherent system.
    components : dict or DataFrame, optional
        By name, a `Component`, a dict of its arguments or a reliability. A DataFrame has a row for
        each component.
    targets : list of float or dict, optional
        The reliabilities to reach, or a range with the keys "from", "to" and "points", evenly
        spaced in log-odds. Any key may be left out. By default, 15 targets from the cheapest design
        to a clearly expensive one.
    defaults : Component or dict or float, optional
        Fills in what `components` leaves out.
    time : float or str, optional
        The mission time, which a component with a `life` needs.
    time_unit : str, optional
        The unit of bare numbers and of the answer, such as "hour". Text such as "10 years" is
        converted to it. By default, the unit that the data state.
    columns : dict of str to str, optional
        What a DataFrame's headings mean, as a study's `[columns]` says.
    constraints : list of CostConstraint or dict, optional
        Linear limits on what chosen components cost.
    tied : "part_number" or list of list of str, optional
        Groups of components that must be the same part: those that share a `part_number`, or these.
    quotes : list of dict or DataFrame, optional
        Parts on offer. Each has a `part_number` (or a component's name there), a `price`, and an
        `mtbf`, `failure_rate` or `reliability`, and may have a `name` and a `supplier`. A component
        with quotes is one of them or stays as it is, whatever its `cost`.
    method : {"auto", "kkt", "pyomo", "global"}, default "auto"
        As in `allocate`.
    gap : float, default 1e-4
        The relative gap to prove at each target, 1e-9 or more.
    time_limit : float, default 60
        Seconds for all targets together.
    on_progress : callable, optional
        Called with a `Progress` as the search runs.

    Returns
    -------
    Frontier
        A point for each target. One that is out of reach, or slow, spoils no other.

    Examples
    --------
    >>> import relopt as ro
    >>> pump = ro.Component(min=0.5, cost=ro.PowerCost(1, 1))
    >>> curve = ro.frontier(ro.parallel("a", "b"), defaults=pump, targets=[0.99, 0.9999])
    >>> [round(point.cost) for point in curve.frontier]
    [20, 200]
    """
    check_known("method", [method], METHODS)
    problem = set_up(system, components, defaults, time, constraints, tied, quotes).problem
    control = search_control(gap, time_limit, on_progress)
    with at("frontier"):
        return trace_frontier(problem, targets, control, method)


def _only_rounding_away(target: float | None, outcome: Infeasible) -> bool:
    """Near 1, the best reliability given back as a target can ask for a hair more than the best."""
    best = outcome.best
    return outcome.reason == "limits" and best is not None and best.p == target and best.p < 1


def _costs_today(setup: AllocationSetup) -> Floats:
    costs = cost_at(setup.problem.ranges, *as_arrays(setup.present))
    for i, (name, part) in enumerate(setup.parts.items()):
        if name in setup.choices:
            costs[i] = (part.quantity or 1) * setup.choices[name].today.price
    return costs


def _allocated(
    setup: AllocationSetup, solution: Solution, added: Floats
) -> dict[str, AllocatedComponent]:
    problem, present = setup.problem, setup.present
    components = {}
    for i, (name, part) in enumerate(setup.parts.items()):
        allowed, chosen = problem.ranges[i], Probability(solution.p.item(i), solution.q.item(i))
        figures = _of_one_unit(part, allowed, chosen, setup.time)
        if name in setup.choices:
            quote = setup.choices[name].offers[solution.taken[i]]
            figures |= _of_quote(part, quote, setup.time)
        components[name] = AllocatedComponent(
            reliability=chosen.p,
            unreliability=chosen.q,
            cost=solution.costs.item(i),
            initial_reliability=present[i].p,
            initial_unreliability=present[i].q,
            added_cost=added.item(i),
            limit=_limit_reached(allowed, chosen),
            part_number=part.part_number,
            **figures,
        )
    by_mtbf = {name: part for name, part in setup.parts.items() if _is_stated_by_mtbf(part)}
    if ageing := [name for name, part in by_mtbf.items() if has_varying_rate(part)]:
        note(
            "these have no constant failure rate, so their MTBF is that of the constant rate with "
            f"the same reliability over the mission, and not their mean life: {some_of(ageing)}."
        )
    return components


def _is_stated_by_mtbf(part: Component) -> bool:
    return isinstance(part.cost, DoublingCost) or part.max_mtbf is not None


def _of_one_unit(
    part: Component, allowed: ComponentRange, chosen: Probability, time: float | None
) -> dict[str, Any]:
    """What to ask of the supplier of one unit."""
    figures: dict[str, Any] = {}
    constant = part.life if isinstance(part.life, Exponential) else None
    has_rate = time and (constant or _is_stated_by_mtbf(part))
    if not (has_rate or part.quantity):
        return figures
    count, now = part.quantity or 1, unit_probability(part, time)
    # Present values and limits come back exactly as they were given.
    stated = [now, *reversed(one_unit(allowed).breakpoints() if allowed.cost else ())]
    unit = {each.in_series(count): each for each in stated}.get(chosen, chosen.in_series(1 / count))
    if count > 1:
        figures |= {"quantity": count, "unit_reliability": unit.p, "unit_unreliability": unit.q}
    if time and has_rate:
        today = constant.rate if constant else mission_rate(part, now, time)
        rate = today if unit == now else mission_rate(part, unit, time)
        figures |= {"mtbf": mtbf_of(rate), "failure_rate": rate, "initial_mtbf": mtbf_of(today)}
    return figures


def _of_quote(part: Component, quote: Quote, time: float | None) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "quote": quote.name,
        "supplier": quote.supplier or part.group,
        "unit_price": quote.price,
    }
    if time and isinstance(life := quote.figures.life, Exponential):
        figures |= {"mtbf": life.mean, "failure_rate": life.rate}
    return figures


def _limit_reached(
    allowed: ComponentRange, chosen: Probability
) -> Literal["min", "max", "fixed"] | None:
    if math.isclose(log_q(chosen), log_q(allowed.worst), rel_tol=SEARCH_NOISE):
        return "fixed" if allowed.worst == allowed.best else "min"
    at_max = math.isclose(log_q(chosen), log_q(allowed.best), rel_tol=SEARCH_NOISE)
    return "max" if at_max else None
