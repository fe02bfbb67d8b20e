"""Underestimators of a curve: in the other coordinate, by chords or tangents, or with fewer points.

See "Decomposition" in docs/methods/allocation.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.decomposition.convex_hulls import convex_envelope, convexify, cut_at
from relopt.solvers.allocation.piecewise_linear import (
    COST,
    OPENS,
    T,
    locate,
    put,
    slope_after,
    w_of,
    x_of,
)
from relopt.solvers.log_probability import X_WORST
from relopt.structures.arrays import Floats
from relopt.structures.jit import kernel

COARSEN_ABOVE, _COARSEN_TO = 512, 96  # segments; without a limit, curves double at each merge


@kernel
def _put_kink(out: Floats, size: int, slope0: float, t1: float, cost1: float, slope1: float) -> int:
    """Add the point where the line out of the last row meets the line into (t1, cost1)."""
    t0, cost0 = out[size - 1, T], out[size - 1, COST]
    width = t1 - t0
    if not slope1 > -np.inf:
        slope1 = 0.0
    offset = (cost0 - cost1 + slope1 * width) / (slope1 - slope0)
    offset = min(offset, width) if offset > 0 else 0.0
    cost = min(cost1 - slope1 * (width - offset), cost0)
    return put(out, size, min(t0 + offset, t1), cost, False)


@kernel
def into_x(curve: Floats, splits: Floats) -> Floats:
    """A series group as its parallel parent sees it.

    A segment that is linear in w is concave in x, so its chord lies below it.
    """
    breakpoints = np.empty(len(splits))
    for i in range(len(splits)):
        breakpoints[i] = w_of(splits[i])
    chains = cut_at(curve, breakpoints)
    k = 0
    for i in range(len(chains)):
        while k < len(breakpoints) and breakpoints[k] < chains[i, T]:
            k += 1
        x = x_of(chains[i, T])
        if k < len(breakpoints) and (breakpoints[k] == chains[i, T] or x > splits[k]):
            x = splits[k]  # the round trip through w must not move a row across a split
        chains[i, T] = max(x, chains[i - 1, T]) if i else x
    return convex_envelope(cut_at(chains, splits), splits)


@kernel
def into_w(curve: Floats, targets: Floats) -> Floats:
    """A parallel group as its series parent sees it.

    A segment that is linear in x is convex in w, so the tangents at its ends lie below it.
    """
    breakpoints = np.empty(len(targets))
    for i in range(len(targets)):
        breakpoints[i] = x_of(targets[i])
    points = cut_at(curve, breakpoints)
    out = np.empty((2 * len(points), 3))
    size = 0
    for i in range(len(points)):
        x, cost, opens = points[i, T], points[i, COST], points[i, OPENS] > 0
        w = w_of(x)
        if not opens:
            before, fall = points[i - 1, T], points[i - 1, COST] - cost
            error = fall * (x - before) / -math.expm1(min(x, X_WORST))
            if error > 1e-14 * abs(cost) and w > out[size - 1, T]:
                slope = -fall / (x - before)
                steep, gentle = slope * math.expm1(-before), slope * math.expm1(-x)
                size = _put_kink(out, size, steep, w, cost, gentle)
        size = put(out, size, w, cost, opens)
    return convexify(out[:size])


@kernel
def coarsen(curve: Floats, targets: Floats) -> Floats:
    """A long curve with fewer segments: all near one of `targets`, and ever fewer further off.

    The neighbours of a dropped segment are extended to meet, below it.
    """
    count = len(curve)
    keep = np.zeros(count, dtype=np.bool_)  # of the segment that starts at each row
    for i in range(count - 1):
        at_an_end = curve[i, OPENS] or i + 2 == count or curve[i + 2, OPENS]
        keep[i] = at_an_end or i % (count // _COARSEN_TO) == 0
    for target in targets:
        centre, distance = locate(curve, target), 0
        while distance < 4 * count // _COARSEN_TO + 8:
            keep[max(centre - distance, 0)] = keep[min(centre + distance, count - 1)] = True
            distance += 1 + distance // 4
    out = np.empty((count, 3))
    size = last = 0
    for i in range(count):
        t, cost = curve[i, T], curve[i, COST]
        if curve[i, OPENS] or keep[i - 1]:
            size, last = put(out, size, t, cost, curve[i, OPENS] > 0), i
        elif keep[i]:
            if i > last + 1:
                steep, gentle = slope_after(curve, last - 1), slope_after(curve, i)
                size = _put_kink(out, size, steep, t, cost, gentle)
            size, last = put(out, size, t, cost, False), i
    return convexify(out[:size])
