"""A curve redrawn, never higher: in the other coordinate, or with fewer points."""

import math

import numpy as np

from relopt.solvers.allocation.decomposition.convex_hulls import cut_at, hulls, strictly_convex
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

_THIN_ABOVE, _THIN_TO = 512, 96  # segments; without a limit, curves double at each merge


@kernel
def _put_bend(out: Floats, size: int, slope0: float, t1: float, cost1: float, slope1: float) -> int:
    """Add the point where the line out of the last row meets the line into (t1, cost1)."""
    t0, cost0 = out[size - 1, T], out[size - 1, COST]
    width = t1 - t0
    if not slope1 > -np.inf:
        slope1 = 0.0
    reach = (cost0 - cost1 + slope1 * width) / (slope1 - slope0)
    reach = min(reach, width) if reach > 0 else 0.0
    return put(out, size, min(t0 + reach, t1), min(cost1 - slope1 * (width - reach), cost0), False)


@kernel
def into_x(curve: Floats, splits: Floats) -> Floats:
    """A series group as its parallel parent sees it.

    A segment straight in w bulges upwards in x, so its chord lies below it.
    """
    knots = np.empty(len(splits))
    for i in range(len(splits)):
        knots[i] = w_of(splits[i])
    chains = cut_at(curve, knots)
    knot = 0
    for i in range(len(chains)):
        while knot < len(knots) and knots[knot] < chains[i, T]:
            knot += 1
        x = x_of(chains[i, T])
        if knot < len(knots) and (knots[knot] == chains[i, T] or x > splits[knot]):
            x = splits[knot]  # the round trip through w must not move a row across a split
        chains[i, T] = max(x, chains[i - 1, T]) if i else x
    return hulls(cut_at(chains, splits), splits)


@kernel
def into_w(curve: Floats, visits: Floats) -> Floats:
    """A parallel group as its series parent sees it.

    A segment straight in x sags in w, so the tangents at its ends lie below it.
    """
    knots = np.empty(len(visits))
    for i in range(len(visits)):
        knots[i] = x_of(visits[i])
    points = cut_at(curve, knots)
    out = np.empty((2 * len(points), 3))
    size = 0
    for i in range(len(points)):
        x, cost, opens = points[i, T], points[i, COST], points[i, OPENS] > 0
        w = w_of(x)
        if not opens:
            before, fall = points[i - 1, T], points[i - 1, COST] - cost
            sag = fall * (x - before) / -math.expm1(min(x, X_WORST))
            if sag > 1e-14 * abs(cost) and w > out[size - 1, T]:
                slope = -fall / (x - before)
                steep, gentle = slope * math.expm1(-before), slope * math.expm1(-x)
                size = _put_bend(out, size, steep, w, cost, gentle)
        size = put(out, size, w, cost, opens)
    return strictly_convex(out[:size])


@kernel
def thinned(curve: Floats, visits: Floats) -> Floats:
    """A long curve with fewer segments: all that are near a visit, and ever fewer further off.

    The neighbours of a dropped segment are extended to meet, below it.
    """
    count = len(curve)
    if count <= _THIN_ABOVE:
        return curve
    keep = np.zeros(count, dtype=np.bool_)  # of the segment that starts at each row
    for i in range(count - 1):
        at_an_end = curve[i, OPENS] or i + 2 == count or curve[i + 2, OPENS]
        keep[i] = at_an_end or i % (count // _THIN_TO) == 0
    for visit in visits:
        centre, distance = locate(curve, visit), 0
        while distance < 4 * count // _THIN_TO + 8:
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
                size = _put_bend(
                    out, size, slope_after(curve, last - 1), t, cost, slope_after(curve, i)
                )
            size, last = put(out, size, t, cost, False), i
    return strictly_convex(out[:size])
