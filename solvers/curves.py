"""Operations on curves that lie below a module's least cost.

A curve is an array of rows (t, cost, opens), where t is ln q or -ln p. Cost falls as t rises. The
rows form convex runs, and `opens` is 1 on the first row of each. After a run the cost stays level
until the next begins, since a module may always be better than it has to be.
"""

import math

import numpy as np

from relopt.solvers.logs import X_BEST, X_WORST
from relopt.structures.arrays import Floats
from relopt.structures.jit import kernel

T, COST, OPENS = 0, 1, 2

# A t this little short of a step, relatively, has reached it: the difference is rounding.
SLACK = 1e-13
_THIN_ABOVE = 512
_THIN_TO = 96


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
def between(t0: float, cost0: float, t1: float, cost1: float, t: float) -> float:
    """Interpolate from the cheap end, so that a huge `cost0` spoils nothing."""
    return cost0 if t <= t0 else cost1 + (cost0 - cost1) * ((t1 - t) / (t1 - t0))


@kernel
def value_at(curve: Floats, t: float) -> float:
    i = locate(curve, t + SLACK * abs(t))
    if i + 1 == len(curve) or curve[i + 1, OPENS]:
        return float(curve[i, COST])
    return between(curve[i, T], curve[i, COST], curve[i + 1, T], curve[i + 1, COST], t)


@kernel
def put(curve: Floats, row: int, t: float, cost: float, opens: bool) -> int:
    curve[row, T], curve[row, COST], curve[row, OPENS] = t, cost, 1.0 if opens else 0.0
    return row + 1


@kernel
def without_levels(chain: Floats) -> Floats:
    """The falling stretches of a broken line. They need not be convex."""
    out = np.empty((2 * len(chain), 3))
    size = put(out, 0, chain[0, T], chain[0, COST], True)
    for i in range(1, len(chain)):
        t, cost = chain[i, T], chain[i, COST]
        if cost >= out[size - 1, COST]:
            continue
        jumps = chain[i, OPENS] > 0 or t <= chain[i - 1, T]
        if not jumps and chain[i - 1, T] > out[size - 1, T]:
            size = put(out, size, chain[i - 1, T], out[size - 1, COST], True)
        size = put(out, size, t, cost, jumps)
    return out[:size]


@kernel
def cut_at(chains: Floats, knots: Floats) -> Floats:
    """The same chains, with a row at each knot that a segment crosses."""
    runs = 0
    for i in range(len(chains)):
        runs += chains[i, OPENS] > 0
    out = np.empty((len(chains) + runs * len(knots), 3))
    size = knot = 0
    for i in range(len(chains)):
        t, cost, opens = chains[i, T], chains[i, COST], chains[i, OPENS] > 0
        if opens:
            knot = 0
        while knot < len(knots) and knots[knot] < t:
            if not opens and knots[knot] > chains[i - 1, T]:
                level = between(chains[i - 1, T], chains[i - 1, COST], t, cost, knots[knot])
                size = put(out, size, knots[knot], level, False)
            knot += 1
        size = put(out, size, t, cost, opens)
    return out[:size]


@kernel
def _sorted_by_t(chains: Floats) -> Floats:
    """A natural merge sort: each chain is in order already."""
    size = len(chains)
    source, target = chains.copy(), np.empty((size, 3))
    while True:
        start = 0
        while start < size:
            middle = start + 1
            while middle < size and source[middle, T] >= source[middle - 1, T]:
                middle += 1
            if middle - start == size:
                return source
            end = min(middle + 1, size)
            while end < size and source[end, T] >= source[end - 1, T]:
                end += 1
            i, j = start, middle
            for row in range(start, end):
                if j == end or (i < middle and source[i, T] <= source[j, T]):
                    take, i = i, i + 1
                else:
                    take, j = j, j + 1
                target[row, T], target[row, COST] = source[take, T], source[take, COST]
            start = end
        source, target = target, source


@kernel
def _extend_hull(out: Floats, first: int, size: int, t: float, cost: float) -> int:
    """Add a point to the lower convex hull that is growing in `out[first:size]`."""
    if size > first and cost >= out[size - 1, COST]:
        return size
    while size > first and t <= out[size - 1, T]:
        size -= 1
    while size - first >= 2:
        t0, t1 = out[size - 2, T], out[size - 1, T]
        cost0, cost1 = out[size - 2, COST], out[size - 1, COST]
        if (cost0 - cost1) * (t - t1) > (cost1 - cost) * (t1 - t0):
            break
        size -= 1
    return put(out, size, t, cost, size == first)


@kernel
def _strictly_convex(curve: Floats) -> Floats:
    """Iron out, in place, the dents that rounding leaves. One would derail a merge by slope."""
    first = size = 0
    for i in range(len(curve)):
        if curve[i, OPENS]:
            first = size
        size = _extend_hull(curve, first, size, curve[i, T], curve[i, COST])
    return curve[:size]


@kernel
def _drop_dominated(out: Floats, first: int, size: int) -> int:
    """Cut from the run `out[first:size]` whatever is no cheaper than the run before it."""
    if first == 0 or size == first:
        return size
    level = out[first - 1, COST]
    if out[size - 1, COST] >= level:
        return first
    below = first
    while out[below, COST] >= level:
        below += 1
    if below == first:
        return size
    t0, cost0, t1, cost1 = out[below - 1, T], out[below - 1, COST], out[below, T], out[below, COST]
    row = put(
        out, first, max(t0, t1 - (t1 - t0) * ((level - cost1) / (cost0 - cost1))), level, True
    )
    for i in range(below, size):
        row = put(out, row, out[i, T], out[i, COST], False)
    return row


@kernel
def hulls(chains: Floats, splits: Floats) -> Floats:
    """The convex hull of the chains' lower edge, taken apart between one split and the next.

    The chains have a row at each split that they cross. A split belongs to the cell on its right,
    so one that stands on a step leaves the step exact.
    """
    if len(splits) == 0 and _run_end(chains, 0) == len(chains) - 1:
        return _strictly_convex(chains.copy())
    arriving = np.full(len(splits), np.inf)
    split = 0
    for i in range(len(chains) if len(splits) else 0):
        if chains[i, OPENS]:
            split = 0
            continue
        while split < len(splits) and splits[split] < chains[i, T]:
            split += 1
        if split < len(splits) and splits[split] == chains[i, T] > chains[i - 1, T]:
            arriving[split] = min(arriving[split], chains[i, COST])
    points = _sorted_by_t(chains)
    out = np.empty((len(points) + len(splits), 3))
    size = i = 0
    for cell in range(len(splits) + 1):
        first = size
        end = splits[cell] if cell < len(splits) else np.inf
        while i < len(points) and points[i, T] < end:
            size = _extend_hull(out, first, size, points[i, T], points[i, COST])
            i += 1
        if cell < len(splits) and arriving[cell] < np.inf:
            size = _extend_hull(out, first, size, end, arriving[cell])
        size = _drop_dominated(out, first, size)
    return out[:size]


@kernel
def _run_end(curve: Floats, first: int) -> int:
    """The last row of the run that opens at `first`."""
    while first + 1 < len(curve) and not curve[first + 1, OPENS]:
        first += 1
    return first


@kernel
def _steeper(a: Floats, i: int, b: Floats, j: int) -> bool:
    fall_a, fall_b = a[i, COST] - a[i + 1, COST], b[j, COST] - b[j + 1, COST]
    return bool(fall_a * (b[j + 1, T] - b[j, T]) >= fall_b * (a[i + 1, T] - a[i, T]))


@kernel
def merged(a: Floats, b: Floats) -> Floats:
    """For each pair of runs, the least total cost at each total t.

    Taking segments in order of slope is the KKT condition: both parts share one marginal cost.
    """
    runs_a = runs_b = 0
    for i in range(len(a)):
        runs_a += a[i, OPENS] > 0
    for j in range(len(b)):
        runs_b += b[j, OPENS] > 0
    out = np.empty((runs_b * len(a) + runs_a * len(b), 3))
    size = first_a = 0
    while first_a < len(a):
        last_a, first_b = _run_end(a, first_a), 0
        while first_b < len(b):
            last_b = _run_end(b, first_b)
            i, j = first_a, first_b
            size = put(out, size, a[i, T] + b[j, T], a[i, COST] + b[j, COST], True)
            while i < last_a or j < last_b:
                if j == last_b or (i < last_a and _steeper(a, i, b, j)):
                    i += 1
                else:
                    j += 1
                size = put(out, size, a[i, T] + b[j, T], a[i, COST] + b[j, COST], False)
            first_b = last_b + 1
        first_a = last_a + 1
    return out[:size]


@kernel
def best_shares(a: Floats, b: Floats, t: float) -> tuple[float, float]:
    """The cheapest way to share t between two curves."""
    least, best_a, best_b = np.inf, a[0, T], b[0, T]
    reach = t + SLACK * abs(t)
    first_a = 0
    while first_a < len(a):
        last_a, first_b = _run_end(a, first_a), 0
        while first_b < len(b) and a[first_a, T] + b[first_b, T] <= reach:
            last_b = _run_end(b, first_b)
            i, j = first_a, first_b
            t_a, t_b, cost = a[i, T], b[j, T], a[i, COST] + b[j, COST]
            while i < last_a or j < last_b:
                left = t - (t_a + t_b)
                if j == last_b or (i < last_a and _steeper(a, i, b, j)):
                    if a[i + 1, T] + t_b > reach:
                        t_a += max(left, 0.0)
                        cost = value_at(a[i : i + 2], t_a) + b[j, COST]
                        break
                    i += 1
                else:
                    if t_a + b[j + 1, T] > reach:
                        t_b += max(left, 0.0)
                        cost = a[i, COST] + value_at(b[j : j + 2], t_b)
                        break
                    j += 1
                t_a, t_b, cost = a[i, T], b[j, T], a[i, COST] + b[j, COST]
            if cost < least:
                least, best_a, best_b = cost, t_a, t_b
            first_b = last_b + 1
        first_a = last_a + 1
    return best_a, best_b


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
    return _strictly_convex(out[:size])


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
    return _strictly_convex(out[:size])


@kernel
def slope_after(curve: Floats, i: int) -> float:
    width = curve[i + 1, T] - curve[i, T]
    return float((curve[i + 1, COST] - curve[i, COST]) / width) if width > 0 else -np.inf
