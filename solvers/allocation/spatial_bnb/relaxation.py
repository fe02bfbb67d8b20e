"""The convex relaxation of a box, solved by coordinate descent.

With x = ln q and y = ln p taken as independent, the module's ln q is convex in them. Each input may
take any convex combination of the points (x, y, cost) on its curve. Nothing here needs to be exact:
it only chooses the point of the tangent plane, equation (2) in docs/methods/allocation.md.
"""

import math

from relopt.solvers.allocation.piecewise_linear import COST, T, w_of
from relopt.solvers.allocation.spatial_bnb.prime_module import (
    BY_P,
    BY_Q,
    INPUT_COST,
    POINT_P,
    POINT_Q,
    POINT_Y,
    Module,
    P,
    Penalty,
    Q,
    X,
    Y,
    pass_down,
    pass_up,
)
from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel

_LINE_STEPS, _LINE_TOLERANCE, _TARGET_STEPS = 6, 1e-5, 12  # Newton's method; no bound rests on it


@kernel
def _lower_hull(points: Floats, first: int, end: int, per_y: float, hull: Ints) -> int:
    """The rows on the lower hull of cost + per_y * y, against x."""
    size = 0
    for row in range(first, end):
        x, value = points[row, T], points[row, COST] + per_y * points[row, POINT_Y]
        while size:
            b = hull[size - 1]
            x_b, value_b = points[b, T], points[b, COST] + per_y * points[b, POINT_Y]
            if x > x_b:
                if size == 1:
                    break
                a = hull[size - 2]
                fall = points[a, COST] + per_y * points[a, POINT_Y] - value_b
                if fall * (x - x_b) > (value_b - value) * (x_b - points[a, T]):
                    break
            size -= 1
        hull[size] = row
        size += 1
    return size


@kernel
def _minimize(
    points: Floats,
    first: int,
    end: int,
    hull: Ints,
    state: Floats,
    i: int,
    per_q: float,
    per_p: float,
    uses: int,
) -> None:
    """Move input i to the least of cost + per_q * q + per_p * p along its hull.

    An input used at several levels takes powers of q and p instead, which overstate the change.
    """
    q0, p0 = state[Q, i], state[P, i]
    size = _lower_hull(points, first, end, per_p * p0, hull)
    row, share, dx, dy, dc = hull[0], 0.0, 0.0, 0.0, 0.0
    for k in range(1, size):
        after = hull[k]
        dx, dy = points[after, T] - points[row, T], points[after, POINT_Y] - points[row, POINT_Y]
        dc = points[after, COST] - points[row, COST]
        q, p = points[after, POINT_Q], points[after, POINT_P]
        if uses > 1:
            q, p = q0 * (q / q0) ** uses, p0 * (p / p0) ** uses
        if dc + per_q * q * dx + per_p * p * dy > 0:
            share = _line_search(dc, per_q * q * dx, per_p * p * dy, uses * dx, uses * dy)
            break
        row = after
    state[X, i], state[Y, i] = points[row, T] + share * dx, points[row, POINT_Y] + share * dy
    state[INPUT_COST, i] = points[row, COST] + share * dc
    state[Q, i] = math.exp(state[X, i]) if share else points[row, POINT_Q]
    state[P, i] = math.exp(state[Y, i]) if share else points[row, POINT_P]


@kernel
def _line_search(dc: float, rise: float, fall: float, dx: float, dy: float) -> float:
    """The s in [0, 1] at which dc + rise * exp((s - 1) dx) + fall * exp((s - 1) dy) is 0."""
    backstep = 0.0
    for _ in range(_LINE_STEPS):
        p_term = -fall * math.exp(-backstep * dy)
        step = (math.log(rise / (p_term - dc)) - backstep * dx) / (dx - dy * p_term / (p_term - dc))
        backstep += step
        if not backstep < 1.0:
            return 0.0
        if abs(step) * dx < _LINE_TOLERANCE:
            break
    return min(1.0 - backstep, 1.0)


@kernel
def sweep(
    module: Module,
    points: Floats,
    start: Ints,
    state: Floats,
    weight: float,
    fails: Floats,
    reach: Floats,
    hull: Ints,
) -> float:
    """Lower cost + weight * unreliability in each input in turn, for about the cost of one pass.

    `fails` must be up to date, and is left so. Returns the new ln q.
    """
    low, high, level_end = module.low, module.high, module.level_end
    for node in range(len(reach)):
        reach[node] = 0.0
    reach[-1] = 1.0
    for level in range(len(module.input_of)):
        i = module.input_of[level]
        if module.uses[i] == 1:
            by_q = by_p = 0.0
            for node in range(level_end[level + 1], level_end[level]):
                by_q += reach[node] * fails[low[node]]
                by_p += reach[node] * fails[high[node]]
            _minimize(
                points, start[i], start[i + 1], hull, state, i, weight * by_q, weight * by_p, 1
            )
        q, p = state[Q, i], state[P, i]
        for node in range(level_end[level + 1], level_end[level]):
            reach[low[node]] += reach[node] * q
            reach[high[node]] += reach[node] * p
    for i in range(len(module.uses)):
        if module.uses[i] > 1:
            pass_up(module, state, fails)
            pass_down(module, state, fails, reach)
            per_q, per_p = weight * state[BY_Q, i], weight * state[BY_P, i]
            _minimize(points, start[i], start[i + 1], hull, state, i, per_q, per_p, module.uses[i])
    return pass_up(module, state, fails)


@kernel
def predict_target(
    penalty: Penalty, log_multiplier: float, x: float, elasticity: float
) -> tuple[float, float]:
    """The ln q at which the inputs' marginal cost meets the penalty's slope, and its log there.

    The marginal cost is modelled as falling like exp(-elasticity * ln q) from its value at x.
    """
    goal = penalty.high
    if penalty.slope > 0:
        excess = log_multiplier + elasticity * x - math.log(penalty.slope)
        goal = min(excess / (elasticity + penalty.in_w), penalty.high)
        for _ in range(_TARGET_STEPS if penalty.in_w else 0):
            residual = goal * (1 + elasticity) + w_of(goal) - excess
            if residual < 1e-9:
                break
            goal -= residual / (elasticity - 1 / math.expm1(goal))
    goal = max(goal, penalty.low)
    return goal, min(max(log_multiplier + elasticity * (x - goal), -300.0), 300.0)
