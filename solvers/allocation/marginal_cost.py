"""The marginal cost of reliability: the goal's multiplier in the KKT conditions.

See "The marginal cost" in docs/methods/allocation.md.
"""

import math
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.control import Control
from relopt.solvers.incumbent import GOAL_TOLERANCE
from relopt.solvers.log_probability import probabilities, true_x
from relopt.structures.arrays import Floats
from relopt.structures.evaluate import gradient

_MAX_STEPS, _MAX_MISSES = 150, 12  # in all, and in a row with no feasible move
_FIRST_MOVE, _LONGEST_MOVE, _GROWTH, _SHRINK = 0.003, 2.0, 1.4, 0.5  # move limits, in ln q
_STATIONARY, _TIGHT = 1e-3, 1e-5  # the relative error left in the KKT conditions
# Aiming past the goal picks the slope to the right of a kink. HiGHS needs more, to see it.
_PAST_GOAL, _PAST_GOAL_WITH_SIDES = 2 * GOAL_TOLERANCE, 1e-8
_AMPLE = 1000  # times the move that would meet each row alone
_NUDGE = 1e-9  # a slope that halves over this much ln q is an infinite one, rounded


class _Program(NamedTuple):
    """Minimise `rows[0] @ z` with `rows[1:] @ z <= slack` and `0 <= z <= room`.

    z is each variable's fall in ln q, and then each one's rise. Row 1 is the goal.
    """

    rows: Floats
    slack: Floats
    room: Floats


def marginal_cost(incumbent: AllocationIncumbent, x: Floats) -> float | None:
    """d least cost / d system reliability, upwards from the optimum near x. None if there is none.

    A design within the gap need not be near a KKT point, so sequential linear programming first
    takes a copy of it there.
    """
    count, has_target = len(x), incumbent.problem.target is not None
    move, last, misses = np.full(count, _FIRST_MOVE), np.zeros(count), 0
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            program, (low, high) = _linearised(incumbent, x, last)
            z, multipliers = _solve(program, np.minimum(program.room, np.tile(move, 2)))
            if multipliers is not None and (rate := _at_kkt_point(program, z, multipliers)) >= 0:
                return rate if has_target else 1 / rate if rate > 1e-300 else None
            step = z[count:] - z[:count]
            misses = misses + 1 if multipliers is None else 0
            if misses == _MAX_MISSES or not (step.any() and incumbent.control.has_time()):
                break
            move *= np.where(step * last < 0, _SHRINK, np.where(abs(step) >= move, _GROWTH, 1.0))
            move, last = np.minimum(move, _LONGEST_MOVE), np.where(step == 0, last, step)
            x = np.where(step <= low - x, low, np.where(step >= high - x, high, x + step))
    return None


def _linearised(
    incumbent: AllocationIncumbent, x: Floats, last: Floats
) -> tuple[_Program, tuple[Floats, Floats]]:
    """The problem to first order at x, and the ends of the stretch on which each cost is smooth."""
    problem, variables = incumbent.problem, incumbent.variables
    spread, costs = variables.by_component(x), incumbent.component_costs(x)
    p, q = probabilities(true_x(spread))
    works, fails, birnbaum = gradient(problem.tree, p, q)
    gain = variables.by_variable(birnbaum * q)
    slopes = [incumbent.components.slope(np.arange(len(q)), spread, side) for side in (True, False)]

    def cost_row(weights: Floats) -> Floats:
        better, worse = (variables.by_variable(weights * slope) for slope in slopes)
        return np.concatenate([-better, worse])

    price, risk = cost_row(np.ones(len(q))), np.concatenate([-gain, gain])
    past = _PAST_GOAL_WITH_SIDES if problem.side_constraints else _PAST_GOAL
    if target := problem.target:
        spare = target.q - fails if target.q <= 0.5 else works - target.p
        rows, slack = [price, risk], [spare - past * max(min(target), 1e-280)]
    else:
        spare = incumbent.cost_cutoff - costs.sum()
        rows, slack = [risk, price], [spare + past * max(np.abs(costs).sum(), 1e-280)]
    for side in problem.side_constraints:
        weights = np.zeros(len(q))
        weights[list(side.weights)] = list(side.weights.values())
        used, is_met = float(weights @ costs), side.slack(costs) >= -GOAL_TOLERANCE
        for sign, limit in ((1, side.high), (-1, side.low)):
            if math.isfinite(limit):
                rows.append(sign * cost_row(weights))
                slack.append(np.maximum(sign * (limit - used), 0.0 if is_met else -math.inf))
    low, high = _smooth_stretch(incumbent, x, np.abs(price), last)
    usable = np.asarray(np.isfinite(rows).all(axis=0))
    room = np.where(usable, np.concatenate([x - low, high - x]), 0.0)
    ends = np.where(usable[: len(x)], low, x), np.where(usable[len(x) :], high, x)
    return _Program(np.where(usable, rows, 0.0), np.array(slack), room), ends


def _smooth_stretch(
    incumbent: AllocationIncumbent, x: Floats, prices: Floats, last: Floats
) -> tuple[Floats, Floats]:
    """How far each variable may go: over no step or concave kink, and only half way to a pole."""
    variables, indices = incumbent.variables, np.arange(len(x))
    low, high = variables.breakpoints_around(x)
    up, down = prices[: len(x)], prices[len(x) :]
    three, points = np.tile(indices, 3), np.concatenate([low, x, high])
    cost, above = (variables.cost(three, points, side).reshape(3, -1) for side in (False, True))
    is_step = above - cost > 1e-12 * np.abs(cost)
    is_step |= variables.can_fall & ~np.array([variables.is_smooth(at) for at in (low, x, high)])
    nearby = -variables.slope(indices, np.maximum(x - _NUDGE, (low + x) / 2), better=True)
    blocked = is_step[1] | ((up > 2 * nearby) & (x == variables.x_worst))
    concave = (down > up * (1 + 1e-9)) & (low < x) & (x < high) & ~blocked
    low = np.where(np.isfinite(cost[0]), low, (low + x) / 2)
    high = np.where(is_step[2], np.maximum(np.nextafter(high, -np.inf), x), high)
    return (
        np.where(blocked | (concave & (last < 0)), x, low),
        np.where(concave & (last >= 0), x, high),
    )


def _solve(program: _Program, most: Floats) -> tuple[Floats, Floats | None]:
    """The best move within `most`, and the multipliers. With none, a move towards feasibility."""
    rows, slack, _ = program
    z, rate = _knapsack(rows[0], rows[1], slack[0], most)
    if (rows[2:] @ z <= slack[1:]).all():
        return z, None if rate is None else np.append(rate, np.zeros(len(slack) - 1))
    from relopt.solvers.allocation.linear_program import minimise_elastic

    return minimise_elastic(rows[0], rows[1:], slack, most, Control())


def _knapsack(cost: Floats, row: Floats, slack: float, most: Floats) -> tuple[Floats, float | None]:
    """The program with the goal's row alone: make the cheapest changes until that row is met."""
    z = np.where(cost < 0, most, 0.0)
    change = np.where(cost < 0, -most, most)
    helpful = np.flatnonzero(row * change < 0)
    rates = np.abs(cost[helpful] / row[helpful])
    order = helpful[np.argsort(rates, kind="stable")]
    # Summed without cancellation, since `slack` can be far smaller than any one move.
    relief = -(row * change)[order]
    undone = np.append(np.cumsum(np.where(cost[order] < 0, relief, 0.0)[::-1])[::-1], 0.0)
    done = np.append(0.0, np.cumsum(np.where(cost[order] < 0, 0.0, relief)))
    others = np.ones(len(z), dtype=bool)
    others[order] = False
    excess = undone - done + (row[others] @ z[others] - slack)  # after each number of changes
    whole = int(np.count_nonzero(excess[1:] > 0))
    if excess[0] <= 0:
        return z, 0.0
    z[order[:whole]] += change[order[:whole]]
    if whole == len(order):
        return z, None
    k = order[whole]
    z[k] = (-excess[whole + 1] if cost[k] < 0 else excess[whole]) / abs(row[k])
    return z, float(abs(cost[k] / row[k]))


def _at_kkt_point(program: _Program, z: Floats, multipliers: Floats) -> float:
    """The goal's multiplier, or NaN if the KKT conditions do not hold yet."""
    rows, slack, room = program
    reduced = rows[0] + multipliers @ rows[1:]
    free = (room > 0) & (reduced <= 1e-9 * np.abs(rows[0])) | (z > 0)
    sizes = np.abs(rows[:, free]).sum(axis=1)
    scale = multipliers[0] * sizes[1] or sizes[0]
    missed = np.where(multipliers > 0, np.abs(slack), -slack)
    if -reduced[free].sum() > _STATIONARY * scale or (missed > _TIGHT * sizes[1:]).any():
        return math.nan
    if (slack[1:] < _TIGHT * sizes[2:]).any():
        # Over a long move, the error in the slopes can open a way that the constraints close.
        needed = np.nan_to_num(-slack / sizes[1:]).max()
        if needed > 0 and _solve(program, np.minimum(room, _AMPLE * needed))[1] is None:
            return math.nan
    if not multipliers[0] or multipliers[1:].any():
        return float(multipliers[0])
    # The mean over the free variables has less error than the one that the program picked.
    free = free.reshape(2, -1)
    free[1] &= ~free[0]
    objective, goal = np.abs(rows[:2, free.ravel()]).sum(axis=1)
    return float(objective / goal)
