"""The Lagrangian bound on a box, with the bound tightening and branching rule that follow from it.

The tangent plane of ln Q in x = ln q and y = ln p, equation (2) in docs/methods/allocation.md,
holds for every design. With a multiplier on it the problem separates by input, as in equation (3).
Each input's term is concave between the breakpoints of its curve, so the breakpoints decide.
"""

import math

import numpy as np

from relopt.solvers.allocation.piecewise_linear import COST, OPENS, T, w_of
from relopt.solvers.allocation.spatial_bnb.boxes import HIGH, LOW, curve_cost
from relopt.solvers.allocation.spatial_bnb.prime_module import (
    BY_P,
    BY_Q,
    POINT_Y,
    P,
    Penalty,
    Q,
    X,
    Y,
    penalty_at,
    rounding_error,
)
from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel

# Rows of a plane: its slopes, the point at which it touches, and each input's least term.
A, B, X0, Y0, LEAST = range(5)
PLANE_ROWS = 5

_FIRST_FACTOR, _MAX_FACTOR, _TRIALS = 1.02, 1e4, 8  # the given multiplier is usually close
_DUAL_TOLERANCE = 0.05  # a further gain below this share of the way to the cutoff is not sought
_EXPLAINED = 0.2  # of the node's gap: if the inputs' errors add up to less, they guide badly
_MARGIN, _MAX_MARGIN = 0.15, 0.5  # a branching point keeps off the ends, so that both sides shrink


@kernel
def linearize(state: Floats, unreliability: float, plane: Floats) -> None:
    """The tangent plane at `state`: equation (2)."""
    for i in range(state.shape[1]):
        plane[A, i] = state[BY_Q, i] * state[Q, i] / unreliability
        plane[B, i] = state[BY_P, i] * state[P, i] / unreliability
        plane[X0, i], plane[Y0, i] = state[X, i], state[Y, i]


@kernel
def dual_function(
    points: Floats, start: Ints, plane: Floats, log_q0: float, penalty: Penalty, multiplier: float
) -> tuple[float, float]:
    """Equation (3) at one multiplier, and a subgradient. The plane is tangent at `log_q0`."""
    x = penalty.high if multiplier > penalty.slope else penalty.low
    if penalty.in_w and multiplier > 0:
        x = min(max(-math.log1p(penalty.slope / multiplier), penalty.low), penalty.high)
    subgradient = log_q0 - x - rounding_error(log_q0)
    total = penalty_at(penalty, x) + multiplier * subgradient
    for i in range(plane.shape[1]):
        a, b, x0, y0 = plane[A, i], plane[B, i], plane[X0, i], plane[Y0, i]
        least, least_linear = np.inf, 0.0
        for row in range(start[i], start[i + 1]):
            linear = a * (points[row, T] - x0) + b * (points[row, POINT_Y] - y0)
            term = points[row, COST] + multiplier * linear
            if term < least:
                least, least_linear = term, linear
        plane[LEAST, i] = least
        total += least
        subgradient += least_linear
    return total, subgradient


@kernel
def maximize_dual(
    points: Floats,
    start: Ints,
    plane: Floats,
    log_q0: float,
    penalty: Penalty,
    multiplier: float,
    cutoff: float,
) -> tuple[float, float]:
    """The best bound and its multiplier, by bracketing and intersecting the dual's tangents."""
    best, best_multiplier, factor = -np.inf, multiplier, _FIRST_FACTOR
    left = right = -1.0
    left_value = left_slope = right_value = right_slope = 0.0
    for _ in range(_TRIALS):
        value, slope = dual_function(points, start, plane, log_q0, penalty, multiplier)
        if value > best:
            best, best_multiplier = value, multiplier
        if best >= cutoff:
            break
        if slope > 0:
            left, left_value, left_slope = multiplier, value, slope
        else:
            right, right_value, right_slope = multiplier, value, slope
        if left < 0 or right < 0:
            multiplier = multiplier * factor if slope > 0 else multiplier / factor
            factor = min(factor**4, _MAX_FACTOR)
            continue
        step = right_value - left_value - right_slope * (right - left)
        step /= left_slope - right_slope  # to where the two tangents meet
        upper = left_value + left_slope * step
        if not upper - best > _DUAL_TOLERANCE * min(cutoff - upper, abs(upper)):
            break
        multiplier = left + step
    return best, best_multiplier


@kernel
def _term(points: Floats, row: int, plane: Floats, i: int, multiplier: float) -> float:
    linear = plane[A, i] * (points[row, T] - plane[X0, i])
    linear += plane[B, i] * (points[row, POINT_Y] - plane[Y0, i])
    return float(points[row, COST] + multiplier * linear - plane[LEAST, i])


@kernel
def tighten_bounds(
    points: Floats, start: Ints, plane: Floats, multiplier: float, allowance: float, box: Floats
) -> float:
    """Reduced-cost tightening: cut off the ends of each range that add over `allowance`.

    Returns the largest share of a range that went.
    """
    most = 0.0
    for i in range(plane.shape[1]):
        width = box[HIGH, i] - box[LOW, i]
        for side in (LOW, HIGH):
            row, inward = (start[i], 1) if side == LOW else (start[i + 1] - 1, -1)
            outer = term = _term(points, row, plane, i, multiplier)
            if term <= allowance:
                continue
            while term > allowance and start[i] <= row + inward < start[i + 1]:
                row += inward
                outer, term = term, _term(points, row, plane, i, multiplier)
            x = points[row, T]
            if term <= allowance and not points[max(row, row - inward), OPENS]:
                x += (points[row - inward, T] - x) * ((allowance - term) / (outer - term))
            box[side, i] = x
        if width > 0:
            most = max(most, 1 - (box[HIGH, i] - box[LOW, i]) / width)
    return most


@kernel
def choose_branch(
    points: Floats, start: Ints, plane: Floats, multiplier: float, allowance: float, box: Floats
) -> tuple[int, float]:
    """The input whose real term is furthest above its least, and where its upper half begins.

    If those errors explain little of `allowance`, it is the input with the widest weighted range.
    """
    chosen, worst, total, widest, max_width = -1, -np.inf, 0.0, -1, -np.inf
    for i in range(plane.shape[1]):
        low, high = box[LOW, i], box[HIGH, i]
        if high - low > 1e-13 * abs(low):
            x = min(max(plane[X0, i], low), high)
            cost, _ = curve_cost(points[start[i] : start[i + 1]], x)
            linear = plane[A, i] * (x - plane[X0, i]) + plane[B, i] * (-w_of(x) - plane[Y0, i])
            error = cost + multiplier * linear - plane[LEAST, i]
            width = (plane[A, i] + 1e-6) * (high - low)
            total += error
            if error > worst:
                chosen, worst = i, error
            if width > max_width:
                widest, max_width = i, width
    if not total > _EXPLAINED * allowance:
        chosen = widest
    if chosen < 0:
        return chosen, 0.0
    low, high, x = box[LOW, chosen], box[HIGH, chosen], plane[X0, chosen]
    margin = min(_MARGIN * (high - low), _MAX_MARGIN)
    split, nearest = min(max(x, low + margin), high - margin), np.inf
    for row in range(start[chosen] + 1, start[chosen + 1]):
        if points[row, OPENS] and low < points[row, T] and abs(points[row, T] - x) < nearest:
            split, nearest = points[row, T], abs(points[row, T] - x)
    return chosen, split
