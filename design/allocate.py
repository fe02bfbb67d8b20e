"""Allocation: how reliable to make each component."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from relopt.design.allocation import AllocatedComponent, Allocation
from relopt.design.checks import (
    check_known,
    check_number,
    check_one_of,
    check_probability,
    check_system,
)
from relopt.design.components import (
    Component,
    ComponentLike,
    as_arrays,
    check_time,
    present_chances,
    resolve,
)
from relopt.design.constraints import ConstraintLike, side_constraints, use_of
from relopt.design.infeasibility import explain_infeasible
from relopt.design.searching import search_control
from relopt.solvers.allocation import solve_allocation
from relopt.solvers.control import Control, Progress
from relopt.solvers.logs import log_q
from relopt.solvers.problem import (
    AllocationProblem,
    Choice,
    Infeasible,
    Solution,
    cost_at,
    make_choice,
)
from relopt.structures.errors import InputError, at
from relopt.structures.evaluate import evaluate
from relopt.structures.probability import Probability
from relopt.structures.system import System

METHODS = ("auto", "kkt", "pyomo", "global")


def allocate(
    system: System,
    components: Mapping[str, ComponentLike] | None = None,
    *,
    target: float | None = None,
    max_unreliability: float | None = None,
    budget: float | None = None,
    defaults: ComponentLike | None = None,
    time: float | None = None,
    constraints: Sequence[ConstraintLike] = (),
    method: str = "auto",
    gap: float = Control.gap,
    time_limit: float = Control.time_limit,
    on_progress: Callable[[Progress], None] | None = None,
) -> Allocation:
    """The cheapest design that meets a target, or the most reliable one within a budget.

    Give one of `target`, `max_unreliability` and `budget`. `components` maps each name to a
    `Component`, a dict spelled as in a study, or a fixed reliability; `defaults` fills in what they
    leave out, and `time` is the mission time for lives. The search ends when it has proved the
    relative `gap`, after `time_limit` seconds, or on Ctrl-C.

    >>> import relopt as ro
    >>> parts = {"valve": 0.95, "pump": ro.Component(min=0.5, cost=ro.PowerCost(1, 1))}
    >>> result = ro.allocate(ro.series("valve", "pump"), parts, target=0.9)
    >>> result.status, round(result.cost, 2), round(result.components["pump"].reliability, 4)
    ('optimal', 19.0, 0.9474)
    """
    check_system(system)
    check_known("method", [method], METHODS)
    goal, budget = _goal(target, max_unreliability, budget)
    parts = resolve(system.components, components, defaults)
    present = present_chances(parts, check_time(time))
    choices = _choices(parts, present)
    sides = side_constraints(constraints, parts)
    problem = AllocationProblem(
        system.modules, choices, goal, budget, side_constraints=tuple(sides.values())
    )
    start = Probability(*map(float, evaluate(problem.tree, *as_arrays(present))))
    question = Allocation(
        status="infeasible",
        target=goal.p if goal else None,
        max_unreliability=goal.q if goal else None,
        budget=budget,
        initial_reliability=start.p,
        initial_unreliability=start.q,
    )
    with search_control(gap, time_limit, on_progress) as control:
        outcome = solve_allocation(problem, control, method)
        if isinstance(outcome, Infeasible):
            return explain_infeasible(question, problem, outcome, sides, control)
    return replace(
        _with_design(question, problem, outcome, present),
        status="optimal" if outcome.gap <= gap else "feasible",
        constraints={name: use_of(side, outcome.costs) for name, side in sides.items()},
    )


def _goal(
    target: float | None, max_unreliability: float | None, budget: float | None
) -> tuple[Probability | None, float | None]:
    check_one_of({"target": target, "max_unreliability": max_unreliability, "budget": budget})
    if target is not None:
        return Probability.of_working(check_probability("target", target)), None
    if budget is not None:
        return None, check_number("budget", budget)
    return Probability.of_failing(check_probability("max_unreliability", max_unreliability)), None


def _choices(parts: Mapping[str, Component], present: Sequence[Probability]) -> tuple[Choice, ...]:
    choices = []
    for (name, part), now in zip(parts.items(), present, strict=True):
        with at(f"component {name!r}"):
            choices.append(_choice(part, now))
    cheapest = cost_at(choices, *as_arrays([choice.worst for choice in choices]))
    for name, cost in zip(parts, cheapest.tolist(), strict=True):
        if not math.isfinite(cost):
            raise InputError(
                f"component {name!r}: its cost is infinite even at its lowest reliability. "
                "Give it a lower min, or take its cost away."
            )
    return tuple(choices)


def _choice(part: Component, now: Probability) -> Choice:
    if part.cost is None:
        return Choice(now, now)
    best = Probability.of_working(1.0 if part.max is None else part.max)
    if log_q(now) < log_q(best):
        raise InputError(
            f"its present reliability {now.p} is above its max {best.p}. Raise max, or take its "
            "cost away to keep it as it is."
        )
    worst = now if part.min is None else Probability.of_working(part.min)
    return make_choice(worst, best, part.cost)


def _with_design(
    question: Allocation,
    problem: AllocationProblem,
    solution: Solution,
    present: Sequence[Probability],
) -> Allocation:
    added = solution.costs - cost_at(problem.choices, *as_arrays(present))
    design = map(Probability, solution.p.tolist(), solution.q.tolist())
    rows = zip(
        problem.choices, present, design, solution.costs.tolist(), added.tolist(), strict=True
    )
    parts = [
        AllocatedComponent(*chosen, cost, *now, extra, _limit_reached(choice, chosen))
        for choice, now, chosen, cost, extra in rows
    ]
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


def _limit_reached(choice: Choice, chosen: Probability) -> Literal["min", "max", "fixed"] | None:
    if choice.worst == choice.best:
        return "fixed"
    if math.isclose(log_q(chosen), log_q(choice.worst), rel_tol=1e-9):
        return "min"
    return "max" if math.isclose(log_q(chosen), log_q(choice.best), rel_tol=1e-9) else None
