"""The convex relaxation of a box, solved by coordinate descent.

With x = ln q and y = ln p taken as independent, the module's ln q is convex in them. Each input
may take any mixture of the points (x, y, cost) on its curve. Nothing here needs to be exact: it
only finds a good place for the tangent plane from which `bound.py` gets a valid bound.
"""

import math

from relopt.solvers.allocation.piecewise_linear import COST, T, w_of
from relopt.solvers.allocation.spatial_bnb.prime_module import (
    BY_P,
    BY_Q,
    POINT_P,
    POINT_Q,
    POINT_Y,
    SPENT,
    Module,
    P,
    Price,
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
        x, height = points[row, T], points[row, COST] + per_y * points[row, POINT_Y]
        while size:
            b = hull[size - 1]
            x_b, height_b = points[b, T], points[b, COST] + per_y * points[b, POINT_Y]
            if x > x_b:
                if size == 1:
                    break
                a = hull[size - 2]
                fall = points[a, COST] + per_y * points[a, POINT_Y] - height_b
                if fall * (x - x_b) > (height_b - height) * (x_b - points[a, T]):
                    break
            size -= 1
        hull[size] = row
        size += 1
    return size


@kernel
def _move(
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
            share = _share_of_segment(dc, per_q * q * dx, per_p * p * dy, uses * dx, uses * dy)
            break
        row = after
    state[X, i], state[Y, i] = points[row, T] + share * dx, points[row, POINT_Y] + share * dy
    state[SPENT, i] = points[row, COST] + share * dc
    state[Q, i] = math.exp(state[X, i]) if share else points[row, POINT_Q]
    state[P, i] = math.exp(state[Y, i]) if share else points[row, POINT_P]


@kernel
def _share_of_segment(dc: float, rise: float, fall: float, dx: float, dy: float) -> float:
    """The s in [0, 1] at which dc + rise * exp((s - 1) dx) + fall * exp((s - 1) dy) is 0."""
    back = 0.0
    for _ in range(_LINE_STEPS):
        pull = -fall * math.exp(-back * dy)
        step = (math.log(rise / (pull - dc)) - back * dx) / (dx - dy * pull / (pull - dc))
        back += step
        if not back < 1.0:
            return 0.0
        if abs(step) * dx < _LINE_TOLERANCE:
            break
    return min(1.0 - back, 1.0)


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
            _move(points, start[i], start[i + 1], hull, state, i, weight * by_q, weight * by_p, 1)
        q, p = state[Q, i], state[P, i]
        for node in range(level_end[level + 1], level_end[level]):
            reach[low[node]] += reach[node] * q
            reach[high[node]] += reach[node] * p
    for i in range(len(module.uses)):
        if module.uses[i] > 1:
            pass_up(module, state, fails)
            pass_down(module, state, fails, reach)
            per_q, per_p = weight * state[BY_Q, i], weight * state[BY_P, i]
            _move(points, start[i], start[i + 1], hull, state, i, per_q, per_p, module.uses[i])
    return pass_up(module, state, fails)


@kernel
def aim(price: Price, log_multiplier: float, x: float, stiffness: float) -> tuple[float, float]:
    """The ln q at which the inputs' marginal cost should meet the price, and its logarithm there.

    The marginal cost is modelled as falling like exp(-stiffness * ln q) from its value at x.
    """
    goal = price.high
    if price.slope > 0:
        excess = log_multiplier + stiffness * x - math.log(price.slope)
        goal = min(excess / (stiffness + price.in_w), price.high)
        for _ in range(_TARGET_STEPS if price.in_w else 0):
            miss = goal * (1 + stiffness) + w_of(goal) - excess
            if miss < 1e-9:
                break
            goal -= miss / (stiffness - 1 / math.expm1(goal))
    goal = max(goal, price.low)
    return goal, min(max(log_multiplier + stiffness * (x - goal), -300.0), 300.0)
