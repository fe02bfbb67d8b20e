"""Piecewise-linear underestimators of the costs, from tangents, chords and interval slopes.

See "Decomposition" in docs/methods/allocation.md.
"""

from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.breakpoints import Breakpoints
from relopt.solvers.allocation.variables import Variables
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Bools, Floats, Ints

# A cost above this counts as this, which keeps the arithmetic finite and a bound valid.
COST_CEILING = 1e100

# First breakpoints, as distances in ln q from the lower limit: close where designs usually lie.
_USUAL_SPAN, _GRADING = 16.0, 1.5
_FAR = np.array([24.0, 40.0, 80.0, 200.0])
# Refinement points, in widths of the present cell: densest at the design.
_AROUND = np.array([-1, -0.7, -0.45, -0.25, -0.1, 0, 0.1, 0.25, 0.45, 0.7, 1])
_NARROWEST = 1e-13  # a relatively narrower cell is lost in rounding


class PiecewiseLinear(NamedTuple):
    """Function i runs through the points from `start[i]` up to `start[i + 1]`, in order of t."""

    start: Ints
    t: Floats
    cost: Floats


class Underestimators:
    """One underestimator for each variable, in w = -ln p where `in_w`, and else in x = ln q.

    It touches the cost at each breakpoint, so its error falls with the square of their spacing.
    It begins at `x_best` if that is given, and otherwise at the variable's own limit.
    """

    def __init__(
        self, variables: Variables, in_w: Bools, cells: int = 16, x_best: Floats | None = None
    ) -> None:
        self.variables = variables
        self.in_w = in_w
        self.x_best = variables.x_best if x_best is None else x_best
        best, worst = self.x_best[:, None], variables.x_worst[:, None]
        near = np.minimum(worst - best, _USUAL_SPAN) * np.linspace(0, 1, cells + 1)[:-1] ** _GRADING
        x = np.maximum(np.hstack([best, worst - _FAR, worst - near[:, ::-1]]), best)
        self.breakpoints = Breakpoints(len(variables))
        self.breakpoints.add(np.repeat(np.arange(len(variables)), x.shape[1]), x.ravel())
        variable, x_break = variables.cost_breakpoints()
        self.breakpoints.add(variable, np.maximum(x_break, self.x_best[variable]))

    def refine(self, variable: Ints, x: Floats) -> bool:
        """Add breakpoints at and around each x. Returns whether any was new."""
        best, worst = self.x_best[variable], self.variables.x_worst[variable]
        width = self.breakpoints.spacing(variable, x)
        width[width < _NARROWEST * np.abs(x)] = 0.0
        around = np.clip(x + _AROUND[:, None] * width, best, worst)
        return self.breakpoints.add(np.tile(variable, len(_AROUND)), around.ravel(), _NARROWEST)

    def piecewise_linear(self, wanted: Bools | None = None) -> PiecewiseLinear:
        """The underestimators. Those that are not `wanted` are left with no points."""
        variable, x = self.breakpoints.variables(), self.breakpoints.values
        counts = np.diff(self.breakpoints.start)
        if wanted is not None:
            x, variable, counts = x[wanted[variable]], variable[wanted[variable]], counts * wanted
        in_w = self.in_w[variable]
        t = np.where(in_w, -log_complement(x), x)
        cost = self.variables.cost(variable, x)
        above_step = self.variables.cost(variable, x, better=True)

        left = np.flatnonzero(variable[:-1] == variable[1:])
        right = left + 1
        steep, gentle = self.variables.end_slopes(variable[left], x[left], x[right], in_w[left])
        kink_t, kink_cost = _intersection(
            t[left], cost[left], steep, t[right], above_step[right], gentle
        )

        # Each breakpoint has three places: the top of a step, itself, and the kink after it.
        points_t, points_cost = np.empty((2, len(x), 3))
        used = np.zeros((len(x), 3), dtype=bool)
        points_t[:, 0], points_cost[:, 0] = t, above_step
        points_t[:, 1], points_cost[:, 1] = t, cost
        points_t[left, 2], points_cost[left, 2] = kink_t, kink_cost
        used[right, 0] = above_step[right] > cost[right]
        used[:, 1] = True
        used[left, 2] = (kink_t > t[left]) | (kink_cost < cost[left])
        start = np.append(0, np.cumsum(used.sum(axis=1)))[np.append(0, np.cumsum(counts))]
        return PiecewiseLinear(start, points_t[used], np.fmin(points_cost[used], COST_CEILING))


def _intersection(
    t0: Floats, cost0: Floats, slope0: Floats, t1: Floats, cost1: Floats, slope1: Floats
) -> tuple[Floats, Floats]:
    """Where the line through a cell's left end drops below the one through its right end."""
    with np.errstate(all="ignore"):
        slope1 = np.where(np.isfinite(slope1), slope1, 0.0)
        width = t1 - t0
        offset = (cost0 - cost1 + slope1 * width) / (slope1 - slope0)
        offset = np.clip(np.where(np.isfinite(offset), offset, 0.0), 0.0, width)
        return np.minimum(t0 + offset, t1), np.fmin(cost1 - slope1 * (width - offset), cost0)
