"""Piecewise-linear, piecewise-convex curves that lie below a module's least cost.

A curve is an array of rows (t, cost, opens), where t is ln q or -ln p. Cost falls as t rises. The
rows form convex runs, and `opens` is 1 on the first row of each. After a run the cost stays level
until the next begins, since a module may always be better than it has to be.

See "Decomposition" in docs/methods/allocation.md.
"""

import math

import numpy as np

from relopt.solvers.log_probability import X_BEST, X_WORST
from relopt.structures.arrays import Floats
from relopt.structures.jit import kernel

T, COST, OPENS = 0, 1, 2

# A t this little short of a step, relatively, has reached it: the difference is rounding.
RTOL = 1e-13


@kernel
def w_of(x: float) -> float:
    x = min(x, X_WORST)
    return -math.log1p(-math.exp(x)) if x < -0.7 else -math.log(-math.expm1(x))


@kernel
def x_of(w: float) -> float:
    return max(-w_of(-w), X_BEST)


@kernel
def locate(curve: Floats, t: float) -> int:
    """The last row at or before t, or the first row."""
    low, high = 0, len(curve)
    while high - low > 1:
        middle = (low + high) // 2
        if curve[middle, T] <= t:
            low = middle
        else:
            high = middle
    return low


@kernel
def interpolate(t0: float, cost0: float, t1: float, cost1: float, t: float) -> float:
    """Interpolate from the cheap end, so that a huge `cost0` spoils nothing."""
    return cost0 if t <= t0 else cost1 + (cost0 - cost1) * ((t1 - t) / (t1 - t0))


@kernel
def value_at(curve: Floats, t: float) -> float:
    i = locate(curve, t + RTOL * abs(t))
    if i + 1 == len(curve) or curve[i + 1, OPENS]:
        return float(curve[i, COST])
    return interpolate(curve[i, T], curve[i, COST], curve[i + 1, T], curve[i + 1, COST], t)


@kernel
def put(curve: Floats, row: int, t: float, cost: float, opens: bool) -> int:
    curve[row, T], curve[row, COST], curve[row, OPENS] = t, cost, 1.0 if opens else 0.0
    return row + 1


@kernel
def copy_rows(source: Floats, target: Floats) -> None:
    """`target[: len(source)] = source`, as a loop, which compiles far more quickly."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@kernel
def run_end(curve: Floats, first: int) -> int:
    """The last row of the run that opens at `first`."""
    while first + 1 < len(curve) and not curve[first + 1, OPENS]:
        first += 1
    return first


@kernel
def slope_after(curve: Floats, i: int) -> float:
    width = curve[i + 1, T] - curve[i, T]
    return float((curve[i + 1, COST] - curve[i, COST]) / width) if width > 0 else -np.inf
