"""Lower convex envelopes between split points, by the monotone chain method (Andrew, 1979).

See "Decomposition" in docs/methods/allocation.md.
"""

import numpy as np

from relopt.solvers.allocation.piecewise_linear import COST, OPENS, T, interpolate, put, run_end
from relopt.structures.arrays import Floats
from relopt.structures.jit import kernel


@kernel
def drop_flats(chain: Floats) -> Floats:
    """The falling segments of a piecewise-linear function. They need not be convex."""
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
def cut_at(chains: Floats, breakpoints: Floats) -> Floats:
    """The same chains, with a row at each breakpoint that a segment crosses."""
    runs = 0
    for i in range(len(chains)):
        runs += chains[i, OPENS] > 0
    out = np.empty((len(chains) + runs * len(breakpoints), 3))
    size = k = 0
    for i in range(len(chains)):
        t, cost, opens = chains[i, T], chains[i, COST], chains[i, OPENS] > 0
        if opens:
            k = 0
        while k < len(breakpoints) and breakpoints[k] < t:
            if not opens and breakpoints[k] > chains[i - 1, T]:
                level = interpolate(chains[i - 1, T], chains[i - 1, COST], t, cost, breakpoints[k])
                size = put(out, size, breakpoints[k], level, False)
            k += 1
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
def convexify(curve: Floats) -> Floats:
    """Remove, in place, the nonconvexities that rounding leaves. One would derail a merge."""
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
    t = max(t0, t1 - (t1 - t0) * ((level - cost1) / (cost0 - cost1)))
    row = put(out, first, t, level, True)
    for i in range(below, size):
        row = put(out, row, out[i, T], out[i, COST], False)
    return row


@kernel
def convex_envelope(chains: Floats, splits: Floats) -> Floats:
    """The lower convex envelope of the chains, taken separately between one split and the next.

    The chains have a row at each split that they cross. A split belongs to the cell on its right,
    so one that stands on a step leaves the step exact.
    """
    if len(splits) == 0 and run_end(chains, 0) == len(chains) - 1:
        return convexify(chains.copy())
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
