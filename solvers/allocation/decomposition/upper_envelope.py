"""The curve made by lines that each hold on part of the range."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.piecewise_linear import SLACK, put
from relopt.solvers.allocation.underestimators import COST_CEILING
from relopt.structures.arrays import Floats
from relopt.structures.jit import kernel


class Line(NamedTuple):
    """Up to t = `high`, the cost is at least `height - slope * max(t, low)`."""

    height: float
    slope: float
    low: float
    high: float


def upper_edge(lines: Sequence[Line], least_t: float, least_cost: float) -> Floats:
    """The highest of the lines and `least_cost` at each t from `least_t` on, as a broken line."""
    table = np.array([*lines, Line(least_cost, 0.0, least_t, np.inf)])
    # A steep line's value is a difference of large terms.
    table[:, 0] -= 1e-14 * np.abs(table[:, 0])
    # A line holds at its own end too, so the drop to the next comes just after.
    table[:, 3] += 3 * SLACK * np.abs(table[:, 3])
    ends = np.unique(np.maximum(table[:, 2:].ravel(), least_t))
    edge = _trace(table, ends)
    edge[:, 1] = np.minimum(edge[:, 1], COST_CEILING)
    return edge


@kernel
def _trace(lines: Floats, ends: Floats) -> Floats:
    out = np.empty((len(ends) * (len(lines) + 2), 3))
    size = 0
    for cell in range(len(ends) - 1):
        t, end = ends[cell], ends[cell + 1]
        top, top_value, top_slope = -1, -np.inf, 0.0
        for i in range(len(lines)):
            value = lines[i, 0] - lines[i, 1] * max(t, lines[i, 2])
            if lines[i, 3] >= end and value > top_value:
                top, top_value, top_slope = i, value, lines[i, 1] * (t >= lines[i, 2])
        size = put(out, size, t, top_value, size == 0)
        while top_slope > 0:
            # Walk along the top line until a gentler one passes it.
            next_top, next_t, next_slope = top, end, 0.0
            for i in range(len(lines)):
                slope = lines[i, 1] * (t >= lines[i, 2])
                if lines[i, 3] >= end and slope < top_slope:
                    below = top_value - (lines[i, 0] - lines[i, 1] * max(t, lines[i, 2]))
                    crossing = t + max(below, 0.0) / (top_slope - slope)
                    if crossing < next_t:
                        next_top, next_t, next_slope = i, crossing, slope
            top, t, top_slope = next_top, next_t, next_slope
            top_value = lines[top, 0] - lines[top, 1] * max(t, lines[top, 2])
            size = put(out, size, t, top_value, False)
        if t < end < np.inf:
            size = put(out, size, end, top_value, False)
    return out[:size]
