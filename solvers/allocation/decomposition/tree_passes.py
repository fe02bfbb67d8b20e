"""The two passes of the dynamic program: up to build every curve, and down to recover a design.

See "Decomposition" in docs/methods/allocation.md.
"""

from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.decomposition import merge_plan
from relopt.solvers.allocation.decomposition.convex_hulls import convex_envelope, cut_at, drop_flats
from relopt.solvers.allocation.decomposition.coordinate_change import (
    COARSEN_ABOVE,
    coarsen,
    into_w,
    into_x,
)
from relopt.solvers.allocation.decomposition.infimal_convolution import convolve, optimal_split
from relopt.solvers.allocation.decomposition.merge_plan import MERGE, SOURCE, Steps
from relopt.solvers.allocation.piecewise_linear import (
    RTOL,
    T,
    copy_rows,
    locate,
    value_at,
    w_of,
    x_of,
)
from relopt.solvers.log_probability import NEGLIGIBLE
from relopt.structures.arrays import Bools, Floats, Ints
from relopt.structures.jit import kernel


class Pool(NamedTuple):
    """Curve i is `rows[start[i] : end[i]]`."""

    start: Ints
    end: Ints
    rows: Floats


class Trace(NamedTuple):
    """For each step: its share of the target, and its curve's value and error there."""

    t: Floats
    value: Floats
    error: Floats
    left_end: Floats
    right_end: Floats


@kernel
def build_curves(
    steps: Steps,
    sources: Pool,
    breakpoint_start: Ints,
    breakpoints: Floats,
    old: Pool,
    stale: Bools,
    rows: Floats,
) -> Pool:
    """Every step's curve. Those that are not `stale`, nor above one that is, come from `old`.

    They are written into `rows`, or into a longer array if that fills up.
    """
    count = len(steps.kind)
    start, end, size = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64), 0
    for step in range(count):
        kind, a, b = steps.kind[step], steps.first[step], steps.second[step]
        mine = breakpoints[breakpoint_start[step] : breakpoint_start[step + 1]]
        if kind == SOURCE:
            curve = sources.rows[sources.start[a] : sources.end[a]]
        else:
            stale[step] |= stale[a] or stale[b]
            curve = rows[start[a] : end[a]]
        if kind == merge_plan.COARSEN and len(curve) <= COARSEN_ABOVE:
            start[step], end[step] = start[a], end[a]
            continue
        if not stale[step]:
            curve = old.rows[old.start[step] : old.end[step]]
        elif kind in (SOURCE, merge_plan.EXACT):
            curve = drop_flats(curve)
        elif kind in (merge_plan.HULL, MERGE):
            if kind == MERGE:
                curve = convolve(curve, rows[start[b] : end[b]])
            curve = convex_envelope(cut_at(curve, mine) if len(mine) else curve, mine)
        elif kind == merge_plan.INTO_X:
            curve = into_x(curve, mine)
        elif kind == merge_plan.INTO_W:
            curve = into_w(curve, mine)
        elif kind == merge_plan.COARSEN:
            curve = coarsen(curve, mine)
        start[step], end[step], size = size, size + len(curve), size + len(curve)
        if size > len(rows):
            grown = np.empty((2 * size, 3))
            copy_rows(rows[: start[step]], grown)
            rows = grown
        copy_rows(curve, rows[start[step] :])
    return Pool(start, end, rows)


@kernel
def backtrack(steps: Steps, pool: Pool, tops: Ints, targets: Floats, trace: Trace) -> None:
    """Fill in `trace` from each of the steps `tops`, at its target, down to the sources."""
    start, end, rows = pool
    pending = np.empty(len(steps.kind), dtype=np.int64)
    size = len(tops)
    for i in range(size):
        pending[i], trace.t[tops[i]] = tops[i], targets[i]
    while size:
        size -= 1
        step = pending[size]
        kind, a, b = steps.kind[step], steps.first[step], steps.second[step]
        curve = rows[start[step] : end[step]]
        t = trace.t[step] = max(trace.t[step], curve[0, T])
        row = locate(curve, t + RTOL * abs(t))
        trace.left_end[step] = curve[row, T]
        trace.right_end[step] = curve[min(row + 1, len(curve) - 1), T]
        trace.value[step] = value_at(curve, t)
        if kind == SOURCE:
            continue
        below = rows[start[a] : end[a]]
        finer = 0.0
        if kind == MERGE:
            other = rows[start[b] : end[b]]
            t, trace.t[b] = optimal_split(below, other, t)
            finer = value_at(other, trace.t[b])
            pending[size], size = b, size + 1
        elif kind == merge_plan.INTO_X:
            # No one w stands for p = 0: in series, each part that is at 0 adds its own.
            t = w_of(t) if t < -NEGLIGIBLE else below[-1, T]
        elif kind == merge_plan.INTO_W:
            t = x_of(t)
        trace.t[a] = t
        trace.error[step] = finer + value_at(below, t) - trace.value[step]
        pending[size], size = a, size + 1


@kernel
def total_below(steps: Steps, values: Floats) -> Floats:
    """For each step, its own value plus those of all that it is built from, down to the sources."""
    total = values.copy()
    for step in range(len(total)):
        if steps.kind[step] != SOURCE:
            total[step] += total[steps.first[step]]
        if steps.kind[step] == MERGE:
            total[step] += total[steps.second[step]]
    return total
