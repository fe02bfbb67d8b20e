"""The boxes of the spatial branch and bound, and the breakpoints of the inputs' curves in one.

See "Prime modules" in docs/methods/allocation.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.piecewise_linear import COST, OPENS, T, interpolate, locate, w_of
from relopt.solvers.allocation.spatial_bnb.prime_module import POINT_P, POINT_Q, POINT_Y, Module
from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel

# Rows of a box: each input's range, and the q and p from which its relaxation starts.
LOW, HIGH, START_Q, START_P = range(4)


def whole_box(module: Module, x: Floats) -> Floats:
    """The box that holds every design, to be relaxed from the design x."""
    box = np.empty((START_P + 1, len(x)))
    box[LOW] = module.points[module.start[:-1], T]
    box[HIGH] = module.points[module.start[1:] - 1, T]
    box[START_Q], box[START_P] = np.exp(x), -np.expm1(x)
    return box


@kernel
def _put_between(curve: Floats, row: int, x: float, points: Floats, size: int) -> None:
    cost = interpolate(curve[row, T], curve[row, COST], curve[row + 1, T], curve[row + 1, COST], x)
    points[size, T], points[size, COST], points[size, OPENS] = x, cost, 0.0
    points[size, POINT_Y], points[size, POINT_Q] = -w_of(x), math.exp(x)
    points[size, POINT_P] = -math.expm1(x)


@kernel
def clip_curves(module: Module, box: Floats, points: Floats, start: Ints) -> bool:
    """Fill `points[start[i] : start[i + 1]]` for each input, and shrink the box onto them.

    Level stretches are left out, since their left ends are as cheap and more reliable. Returns
    False if that leaves some input nothing.
    """
    size = 0
    for i in range(box.shape[1]):
        start[i] = size
        curve = module.points[module.start[i] : module.start[i + 1]]
        low, high = box[LOW, i], box[HIGH, i]
        if low > high:
            return False
        row = locate(curve, low)
        if curve[row, T] < low:
            row += 1
            if row < len(curve) and not curve[row, OPENS]:
                _put_between(curve, row - 1, low, points, size)
                size += 1
        while row < len(curve) and curve[row, T] <= high:
            for column in range(6):
                points[size, column] = curve[row, column]
            size, row = size + 1, row + 1
        if size == start[i]:
            return False
        if row < len(curve) and not curve[row, OPENS] and points[size - 1, T] < high:
            _put_between(curve, row - 1, high, points, size)
            size += 1
        box[LOW, i], box[HIGH, i] = points[start[i], T], points[size - 1, T]
    start[box.shape[1]] = size
    return True


@kernel
def curve_cost(curve: Floats, x: float) -> tuple[float, float]:
    """The cost of being at least as reliable as x, and the most reliable x that this buys."""
    row = locate(curve, x)
    if row + 1 == len(curve) or curve[row + 1, OPENS] or x <= curve[row, T]:
        return curve[row, COST], curve[row, T]
    cost = interpolate(curve[row, T], curve[row, COST], curve[row + 1, T], curve[row + 1, COST], x)
    return cost, x
