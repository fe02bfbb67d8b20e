"""When no design meets the goal: the best that can be had, and what holds it back."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from relopt.design.allocation.constraints import use_of
from relopt.design.allocation.measure_terms import under
from relopt.design.allocation.parts_problem import PartsProblem, solve_allocation
from relopt.design.allocation.records import Bottleneck
from relopt.design.allocation.result import Allocation
from relopt.design.components.mission import as_arrays
from relopt.solvers.allocation.problem import Infeasible, SideConstraint
from relopt.solvers.control import Control
from relopt.solvers.log_probability import log_q
from relopt.structures.errors import LimitError
from relopt.structures.evaluate import evaluate, gradient

_AMPLE_BUDGET = 1e30  # never binds, yet is finite, as the solvers need


def explain_infeasible(
    question: Allocation, outcome: Infeasible, sides: Mapping[str, SideConstraint], control: Control
) -> Allocation:
    problem = question._problem
    result = replace(question, reason=outcome.reason, least_cost=float(outcome.least_cost))
    if outcome.best:
        result = replace(
            result,
            best_reliability=float(outcome.best.p),
            best_unreliability=float(outcome.best.q),
            held_back_by=tuple(under(problem.measure, each) for each in _bottlenecks(problem)),
        )
    if sides and problem.target:
        return _with_best_under_constraints(result, sides, control)
    return result


def _bottlenecks(problem: PartsProblem) -> tuple[Bottleneck, ...]:
    """The upper limits that cost the most reliable design something, the most harmful first."""
    best = [each.best for each in problem.ranges]
    shared, followers = problem.for_solvers().ranges, set()
    for tie in problem.ties:
        lowest = max((shared[i].best for i in tie), key=log_q)
        for i in tie:
            if shared[i].best != lowest:
                best[i] = problem.whole(i, lowest)
                followers.add(i)
    p, q = as_arrays(best)
    _, unreliability, birnbaum = gradient(problem.tree, p, q)
    gains = birnbaum * q
    return tuple(
        Bottleneck(
            problem.tree.names[i],
            "max" if problem.ranges[i].cost else "fixed",
            reliability=float(p[i]),
            unreliability=float(q[i]),
            share=min(float(gains[i] / unreliability), 1.0),
        )
        for i in np.argsort(-gains, kind="stable").tolist()
        if gains[i] > 0 and i not in followers
    )


def _with_best_under_constraints(
    result: Allocation, sides: Mapping[str, SideConstraint], control: Control
) -> Allocation:
    """Search for the most reliable design that the constraints allow, whatever it costs."""
    problem = result._problem
    no_best = replace(result, best_reliability=None, best_unreliability=None)
    try:
        best = solve_allocation(replace(problem, target=None, budget=_AMPLE_BUDGET), control)
    except LimitError:  # out of time: the target is still proved to be out of reach
        return no_best
    if isinstance(best, Infeasible):
        return replace(no_best, reason=best.reason)
    reliability, unreliability = evaluate(problem.tree, best.p, best.q)
    return replace(
        result,
        best_reliability=float(reliability),
        best_unreliability=float(unreliability),
        stopped=best.stopped,
        constraints={name: use_of(side, best) for name, side in sides.items()},
    )
