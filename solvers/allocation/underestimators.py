"""Broken lines that lie below the variables' costs, and tighten wherever knots are added."""

from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.breakpoints import Knots
from relopt.solvers.allocation.variables import Variables
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Bools, Floats, Ints

# Dearer than this counts as this, which keeps the arithmetic finite and a bound valid.
COST_CEILING = 1e100

# First knots, as distances in ln q from the lower limit: close where designs usually lie.
_USUAL_SPAN = 16.0
_FAR = np.array([24.0, 40.0, 80.0, 200.0])
# Refinement points, in widths of the present cell: densest at the design.
_AROUND = np.array([-1, -0.7, -0.45, -0.25, -0.1, 0, 0.1, 0.25, 0.45, 0.7, 1])
_NARROWEST = 1e-13  # a relatively narrower cell is lost in rounding


class Polylines(NamedTuple):
    """Line i runs through the points from `start[i]` up to `start[i + 1]`, in order of t."""

    start: Ints
    t: Floats
    cost: Floats


class Underestimates:
    """One broken line for each variable, in w = -ln p where `in_w`, and otherwise in x = ln q.

    It touches the cost at each knot, so its error falls with the square of their spacing. It
    begins at `x_best` if that is given, and otherwise at the variable's own limit.
    """

    def __init__(
        self, variables: Variables, in_w: Bools, cells: int = 16, x_best: Floats | None = None
    ) -> None:
        self.variables = variables
        self.in_w = in_w
        self.x_best = variables.x_best if x_best is None else x_best
        best, worst = self.x_best[:, None], variables.x_worst[:, None]
        near = np.minimum(worst - best, _USUAL_SPAN) * np.linspace(0, 1, cells + 1)[:-1] ** 1.5
        x = np.maximum(np.hstack([best, worst - _FAR, worst - near[:, ::-1]]), best)
        self.knots = Knots(len(variables))
        self.knots.add(np.repeat(np.arange(len(variables)), x.shape[1]), x.ravel())
        owner, corner = variables.corners()
        self.knots.add(owner, np.maximum(corner, self.x_best[owner]))

    def refine(self, owner: Ints, x: Floats) -> bool:
        """Add knots at and around each x. Returns whether any was new."""
        best, worst = self.x_best[owner], self.variables.x_worst[owner]
        width = self.knots.spacing(owner, x)
        width[width < _NARROWEST * np.abs(x)] = 0.0
        around = np.clip(x + _AROUND[:, None] * width, best, worst)
        return self.knots.add(np.tile(owner, len(_AROUND)), around.ravel(), _NARROWEST)

    def polylines(self) -> Polylines:
        owner, x = self.knots.owners(), self.knots.values
        in_w = self.in_w[owner]
        t = np.where(in_w, -log_complement(x), x)
        cost = self.variables.cost(owner, x)
        above_step = self.variables.cost(owner, x, better=True)

        left = np.flatnonzero(owner[:-1] == owner[1:])
        right = left + 1
        steep, gentle = self.variables.end_slopes(owner[left], x[left], x[right], in_w[left])
        bend_t, bend_cost = _crossing(
            t[left], cost[left], steep, t[right], above_step[right], gentle
        )

        # Each knot has three places: the top of a step, the knot, and the bend after it.
        points_t, points_cost = np.empty((2, len(x), 3))
        used = np.zeros((len(x), 3), dtype=bool)
        points_t[:, 0], points_cost[:, 0] = t, above_step
        points_t[:, 1], points_cost[:, 1] = t, cost
        points_t[left, 2], points_cost[left, 2] = bend_t, bend_cost
        used[right, 0] = above_step[right] > cost[right]
        used[:, 1] = True
        used[left, 2] = (bend_t > t[left]) | (bend_cost < cost[left])
        start = np.concatenate([[0], np.cumsum(used.sum(axis=1))])[self.knots.start]
        return Polylines(start, points_t[used], np.fmin(points_cost[used], COST_CEILING))


def _crossing(
    t0: Floats, cost0: Floats, slope0: Floats, t1: Floats, cost1: Floats, slope1: Floats
) -> tuple[Floats, Floats]:
    """Where the line through a cell's left end drops below the one through its right end."""
    with np.errstate(all="ignore"):
        slope1 = np.where(np.isfinite(slope1), slope1, 0.0)
        width = t1 - t0
        reach = (cost0 - cost1 + slope1 * width) / (slope1 - slope0)
        reach = np.clip(np.where(np.isfinite(reach), reach, 0.0), 0.0, width)
        return np.minimum(t0 + reach, t1), np.fmin(cost1 - slope1 * (width - reach), cost0)
