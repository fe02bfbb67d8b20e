"""A valid lower bound on a box, from a tangent plane of the relaxation.

At any state, ln Q >= ln Q0 + sum(a (x - x0) + b (y - y0)) for every design, where a and b are the
slopes of ln Q in x = ln q and y = ln p. With a multiplier on that plane the problem splits by
input. Each input's term is concave between the corners of its curve, so the corners decide.
"""

import math

import numpy as np

from relopt.solvers.allocation.piecewise_linear import COST, OPENS, T, w_of
from relopt.solvers.allocation.spatial_bnb.boxes import HIGH, LOW, settle
from relopt.solvers.allocation.spatial_bnb.prime_module import (
    BY_P,
    BY_Q,
    POINT_Y,
    P,
    Price,
    Q,
    X,
    Y,
    charge,
    rounding,
)
from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel

# Rows of a plane: its slopes, the point at which it touches, and each input's least term.
A, B, X0, Y0, LEAST = range(5)
PLANE_ROWS = 5

_FIRST_FACTOR, _MAX_FACTOR = 1.02, 1e4  # bracketing steps: the given multiplier is usually close
_DUAL_TOLERANCE = 0.05  # a further gain below this share of the way to the cutoff is not sought
_EXPLAINED = 0.2  # of the node's gap: if the inputs' errors add up to less, they guide badly
_MARGIN, _MAX_MARGIN = 0.15, 0.5  # a branching point keeps off the ends, so that both sides shrink


@kernel
def touch(state: Floats, unreliability: float, plane: Floats) -> None:
    for i in range(state.shape[1]):
        plane[A, i] = state[BY_Q, i] * state[Q, i] / unreliability
        plane[B, i] = state[BY_P, i] * state[P, i] / unreliability
        plane[X0, i], plane[Y0, i] = state[X, i], state[Y, i]


@kernel
def bound_at(
    points: Floats, start: Ints, plane: Floats, height: float, price: Price, multiplier: float
) -> tuple[float, float]:
    """The bound for one multiplier, and its derivative. The plane touches at ln Q0 = `height`."""
    credited = price.high if multiplier > price.slope else price.low
    if price.in_w and multiplier > 0:
        credited = min(max(-math.log1p(price.slope / multiplier), price.low), price.high)
    excess = height - credited - rounding(height)
    total = charge(price, credited) + multiplier * excess
    for i in range(plane.shape[1]):
        a, b, x0, y0 = plane[A, i], plane[B, i], plane[X0, i], plane[Y0, i]
        least, least_rise = np.inf, 0.0
        for row in range(start[i], start[i + 1]):
            rise = a * (points[row, T] - x0) + b * (points[row, POINT_Y] - y0)
            term = points[row, COST] + multiplier * rise
            if term < least:
                least, least_rise = term, rise
        plane[LEAST, i] = least
        total += least
        excess += least_rise
    return total, excess


@kernel
def best_bound(
    points: Floats,
    start: Ints,
    plane: Floats,
    height: float,
    price: Price,
    multiplier: float,
    enough: float,
    trials: int,
) -> tuple[float, float]:
    """The best bound found over multipliers near the one given, and its multiplier."""
    best, best_multiplier, factor = -np.inf, multiplier, _FIRST_FACTOR
    left = right = -1.0
    left_value = left_slope = right_value = right_slope = 0.0
    for _ in range(trials):
        value, slope = bound_at(points, start, plane, height, price, multiplier)
        if value > best:
            best, best_multiplier = value, multiplier
        if best >= enough:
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
        ceiling = left_value + left_slope * step
        if not ceiling - best > _DUAL_TOLERANCE * min(enough - ceiling, abs(ceiling)):
            break
        multiplier = left + step
    return best, best_multiplier


@kernel
def _term(points: Floats, row: int, plane: Floats, i: int, multiplier: float) -> float:
    rise = plane[A, i] * (points[row, T] - plane[X0, i])
    rise += plane[B, i] * (points[row, POINT_Y] - plane[Y0, i])
    return float(points[row, COST] + multiplier * rise - plane[LEAST, i])


@kernel
def shrink(
    points: Floats, start: Ints, plane: Floats, multiplier: float, room: float, box: Floats
) -> float:
    """Cut off the ends of each range that add more than `room` to the bound.

    Returns the largest share of a range that went.
    """
    most = 0.0
    for i in range(plane.shape[1]):
        width = box[HIGH, i] - box[LOW, i]
        for side in (LOW, HIGH):
            row, inward = (start[i], 1) if side == LOW else (start[i + 1] - 1, -1)
            outer = term = _term(points, row, plane, i, multiplier)
            if term <= room:
                continue
            while term > room and start[i] <= row + inward < start[i + 1]:
                row += inward
                outer, term = term, _term(points, row, plane, i, multiplier)
            x = points[row, T]
            if term <= room and not points[max(row, row - inward), OPENS]:
                x += (points[row - inward, T] - x) * ((room - term) / (outer - term))
            box[side, i] = x
        if width > 0:
            most = max(most, 1 - (box[HIGH, i] - box[LOW, i]) / width)
    return most


@kernel
def choose_split(
    points: Floats, start: Ints, plane: Floats, multiplier: float, room: float, box: Floats
) -> tuple[int, float]:
    """The input whose real term is furthest above its least, and where its upper half begins.

    If those losses explain little of the `room` left, it is the input with the most reach instead.
    """
    chosen, worst, total, widest, most_reach = -1, -np.inf, 0.0, -1, -np.inf
    for i in range(plane.shape[1]):
        low, high = box[LOW, i], box[HIGH, i]
        if high - low > 1e-13 * abs(low):
            x = min(max(plane[X0, i], low), high)
            cost, _ = settle(points[start[i] : start[i + 1]], x)
            rise = plane[A, i] * (x - plane[X0, i]) + plane[B, i] * (-w_of(x) - plane[Y0, i])
            loss = cost + multiplier * rise - plane[LEAST, i]
            reach = (plane[A, i] + 1e-6) * (high - low)
            total += loss
            if loss > worst:
                chosen, worst = i, loss
            if reach > most_reach:
                widest, most_reach = i, reach
    if not total > _EXPLAINED * room:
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
