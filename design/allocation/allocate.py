"""Allocation: how reliable to make each component."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from relopt.design.allocation.constraints import ConstraintLike, use_of
from relopt.design.allocation.cost_frontier import Frontier, Targets, trace_frontier
from relopt.design.allocation.infeasibility import explain_infeasible
from relopt.design.allocation.problem import AllocationSetup, pose
from relopt.design.allocation.result import AllocatedComponent, Allocation
from relopt.design.checks import check_target
from relopt.design.components.component import Component, ComponentLike, as_arrays, unit_probability
from relopt.design.components.rates import has_varying_rate, mission_rate, mtbf_of
from relopt.design.notes import note, some_of
from relopt.design.reading import reads_input
from relopt.design.units import time_unit_in_force
from relopt.solvers.allocation.problem import Infeasible, Solution
from relopt.solvers.allocation.quantity import one_unit
from relopt.solvers.allocation.solve import solve_allocation
from relopt.solvers.allocation.variables import ComponentRange, cost_at
from relopt.solvers.control import Control, Progress, search_control
from relopt.solvers.costs.models import DoublingCost
from relopt.solvers.log_probability import log_q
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
    components: Mapping[str, ComponentLike] | None = None,
    *,
    target: float | None = None,
    max_unreliability: float | None = None,
    budget: float | None = None,
    defaults: ComponentLike | None = None,
    time: float | str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    constraints: Sequence[ConstraintLike] = (),
    tied: Sequence[Sequence[str]] = (),
    method: str = "auto",
    gap: float = Control.gap,
    time_limit: float = Control.time_limit,
    on_progress: Callable[[Progress], None] | None = None,
) -> Allocation:
    """The cheapest design that meets a target, or the most reliable one within a budget.

    Give one of `target`, `max_unreliability` and `budget`. `components` maps each name to a
    `Component`, a dict spelled as in a study, or a fixed reliability; `defaults` fills in what they
    leave out, and `time` is the mission time for lives. `components` may also be a DataFrame with
    a row for each, and `columns` maps its headings to ours. Times with a unit, such as "10 years",
    are converted to `time_unit`. The components in each list of `tied` share one value. The search
    ends when it has proved the relative `gap`, after `time_limit` seconds, or on Ctrl-C.

    >>> import relopt as ro
    >>> parts = {"valve": 0.95, "pump": ro.Component(min=0.5, cost=ro.PowerCost(1, 1))}
    >>> result = ro.allocate(ro.series("valve", "pump"), parts, target=0.9)
    >>> result.status, round(result.cost, 2), round(result.components["pump"].reliability, 4)
    ('optimal', 19.0, 0.9474)
    """
    check_known("method", [method], METHODS)
    goal, budget = _goal(target, max_unreliability, budget)
    posed = pose(system, components, defaults, time, constraints, tied)
    problem, sides = replace(posed.problem, target=goal, budget=budget), posed.sides
    start = Probability(*map(float, evaluate(problem.tree, *as_arrays(posed.present))))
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
        return explain_infeasible(question, problem, outcome, sides, control)
    return replace(
        _with_design(question, posed, outcome),
        status="optimal" if outcome.gap <= gap else "feasible",
        constraints={name: use_of(side, outcome.costs) for name, side in sides.items()},
    )


@reads_input("allocate")
def frontier(
    system: System,
    components: Mapping[str, ComponentLike] | None = None,
    *,
    targets: Targets = None,
    defaults: ComponentLike | None = None,
    time: float | str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    constraints: Sequence[ConstraintLike] = (),
    tied: Sequence[Sequence[str]] = (),
    method: str = "auto",
    gap: float = Control.gap,
    time_limit: float = Control.time_limit,
    on_progress: Callable[[Progress], None] | None = None,
) -> Frontier:
    """The least cost at each of a range of targets, each with its proof.

    `targets` is a list, or a range such as `{"from": 0.9, "to": 0.999, "points": 10}` from which
    any key may be left out. The rest is as for `allocate`, but `time_limit` is for all points.

    >>> import relopt as ro
    >>> pump = ro.Component(min=0.5, cost=ro.PowerCost(1, 1))
    >>> curve = ro.frontier(ro.parallel("a", "b"), defaults=pump, targets=[0.99, 0.9999])
    >>> [round(point.cost) for point in curve.frontier]
    [20, 200]
    """
    check_known("method", [method], METHODS)
    problem = pose(system, components, defaults, time, constraints, tied).problem
    control = search_control(gap, time_limit, on_progress)
    with at("frontier"):
        return trace_frontier(problem, targets, control, method)


def _goal(
    target: float | None, max_unreliability: float | None, budget: float | None
) -> tuple[Probability | None, float | None]:
    check_one_of({"target": target, "max_unreliability": max_unreliability, "budget": budget})
    if budget is not None:
        return None, check_number("budget", budget)
    return check_target(target, max_unreliability), None


def _only_rounding_away(target: float | None, outcome: Infeasible) -> bool:
    """Near 1, the best reliability given back as a target can ask for a hair more than the best."""
    best = outcome.best
    return outcome.reason == "limits" and best is not None and best.p == target and best.p < 1


def _with_design(question: Allocation, posed: AllocationSetup, solution: Solution) -> Allocation:
    problem, present = posed.problem, posed.present
    added = solution.costs - cost_at(problem.ranges, *as_arrays(present))
    design = map(Probability, solution.p.tolist(), solution.q.tolist())
    rows = zip(
        posed.parts.values(),
        problem.ranges,
        present,
        design,
        solution.costs.tolist(),
        added.tolist(),
        strict=True,
    )
    parts = [
        AllocatedComponent(
            chosen.p,
            chosen.q,
            cost,
            now.p,
            now.q,
            extra,
            _limit_reached(choice, chosen),
            **_of_one_unit(part, choice, chosen, posed.time),
        )
        for part, choice, now, chosen, cost, extra in rows
    ]
    if ageing := [
        name
        for name, part in posed.parts.items()
        if _is_stated_by_mtbf(part) and has_varying_rate(part)
    ]:
        note(
            "these have no constant failure rate, so their MTBF is that of the constant rate with "
            f"the same reliability over the mission, and not their mean life: {some_of(ageing)}."
        )
    reliability, unreliability = evaluate(problem.tree, solution.p, solution.q)
    return replace(
        question,
        reliability=float(reliability),
        unreliability=float(unreliability),
        cost=float(solution.costs.sum()),
        added_cost=float(added.sum()),
        lower_bound=float(solution.bound),
        gap=float(solution.gap),
        marginal_cost=solution.marginal_cost,
        method=solution.method,
        stopped=solution.stopped,
        components=dict(zip(problem.tree.names, parts, strict=True)),
    )


def _is_stated_by_mtbf(part: Component) -> bool:
    return isinstance(part.cost, DoublingCost) or part.max_mtbf is not None


def _of_one_unit(
    part: Component, choice: ComponentRange, chosen: Probability, time: float | None
) -> dict[str, Any]:
    """What to ask of the supplier of one unit."""
    figures: dict[str, Any] = {}
    constant = part.life if isinstance(part.life, Exponential) else None
    has_rate = time and (constant or _is_stated_by_mtbf(part))
    if not (has_rate or part.quantity):
        return figures
    count, now = part.quantity or 1, unit_probability(part, time)
    # Present values and limits come back exactly as they were given.
    marks = [now, *reversed(one_unit(choice).breakpoints() if choice.cost else ())]
    unit = {each.in_series(count): each for each in marks}.get(chosen, chosen.in_series(1 / count))
    if count > 1:
        figures |= {"quantity": count, "unit_reliability": unit.p, "unit_unreliability": unit.q}
    if time and has_rate:
        today = constant.rate if constant else mission_rate(part, now, time)
        rate = today if unit == now else mission_rate(part, unit, time)
        figures |= {"mtbf": mtbf_of(rate), "failure_rate": rate, "initial_mtbf": mtbf_of(today)}
    return figures


def _limit_reached(
    choice: ComponentRange, chosen: Probability
) -> Literal["min", "max", "fixed"] | None:
    if choice.worst == choice.best:
        return "fixed"
    if math.isclose(log_q(chosen), log_q(choice.worst), rel_tol=1e-9):
        return "min"
    return "max" if math.isclose(log_q(chosen), log_q(choice.best), rel_tol=1e-9) else None
