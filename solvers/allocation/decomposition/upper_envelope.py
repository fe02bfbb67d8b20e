"""The upper envelope of linear cuts that each hold on part of the range.

See "Prime modules" in docs/methods/allocation.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.piecewise_linear import RTOL, put
from relopt.solvers.allocation.underestimators import COST_CEILING
from relopt.structures.arrays import Floats
from relopt.structures.jit import kernel


class Cut(NamedTuple):
    """Up to t = `high`, the cost is at least `intercept - slope * max(t, low)`."""

    intercept: float
    slope: float
    low: float
    high: float


def upper_envelope(cuts: Sequence[Cut], least_t: float, least_cost: float) -> Floats:
    """The highest of the cuts and `least_cost` at each t from `least_t` on, as a curve."""
    table = np.array([*cuts, Cut(least_cost, 0.0, least_t, np.inf)])
    # A steep cut's value is a difference of large terms.
    table[:, 0] -= 1e-14 * np.abs(table[:, 0])
    # A cut holds at its own end too, so the drop to the next comes just after.
    table[:, 3] += 3 * RTOL * np.abs(table[:, 3])
    ends = np.unique(np.maximum(table[:, 2:].ravel(), least_t))
    envelope = _trace(table, ends)
    envelope[:, 1] = np.minimum(envelope[:, 1], COST_CEILING)
    return envelope


@kernel
def _trace(cuts: Floats, ends: Floats) -> Floats:
    out = np.empty((len(ends) * (len(cuts) + 2), 3))
    size = 0
    for cell in range(len(ends) - 1):
        t, end = ends[cell], ends[cell + 1]
        top, top_value, top_slope = -1, -np.inf, 0.0
        for i in range(len(cuts)):
            value = cuts[i, 0] - cuts[i, 1] * max(t, cuts[i, 2])
            if cuts[i, 3] >= end and value > top_value:
                top, top_value, top_slope = i, value, cuts[i, 1] * (t >= cuts[i, 2])
        size = put(out, size, t, top_value, size == 0)
        while top_slope > 0:
            # Walk along the top cut until a gentler one passes it.
            next_top, next_t, next_slope = top, end, 0.0
            for i in range(len(cuts)):
                slope = cuts[i, 1] * (t >= cuts[i, 2])
                if cuts[i, 3] >= end and slope < top_slope:
                    below = top_value - (cuts[i, 0] - cuts[i, 1] * max(t, cuts[i, 2]))
                    crossing = t + max(below, 0.0) / (top_slope - slope)
                    if crossing < next_t:
                        next_top, next_t, next_slope = i, crossing, slope
            top, t, top_slope = next_top, next_t, next_slope
            top_value = cuts[top, 0] - cuts[top, 1] * max(t, cuts[top, 2])
            size = put(out, size, t, top_value, False)
        if t < end < np.inf:
            size = put(out, size, end, top_value, False)
    return out[:size]
