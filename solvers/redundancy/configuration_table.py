"""A configuration of a slot or a module as a row: ln q, ln p, q, p, then each counted resource."""

from typing import Any

import numpy as np

from relopt.solvers.log_probability import TINY, X_BEST, log_complement
from relopt.solvers.redundancy.pareto import undominated
from relopt.solvers.redundancy.standby import hazard
from relopt.structures.arrays import Floats, Ints

X, Y, Q, P, USE = range(5)
# Stands for an infinite use, so that sums and differences stay finite.
USE_CEILING = 1e90


def make_points(p: Any, q: Any, use: Floats) -> Floats:
    points = np.empty((len(use), USE + use.shape[1]))
    points[:, Q], points[:, P], points[:, USE:] = q, p, np.minimum(use, USE_CEILING)
    points[:, :Q] = -hazard(points[:, Q:USE], points[:, P:Y:-1])
    return points


def points_at(log: Floats, use: Floats, column: int) -> Floats:
    """The points whose `column`, which is X or Y, is `log`."""
    log = np.clip(log, X_BEST, -TINY)
    other = np.clip(log_complement(log), X_BEST, -TINY)
    x, y = (log, other) if column == X else (other, log)
    return np.column_stack([x, y, np.exp(x), np.exp(y), use])


def efficient(points: Floats) -> Ints:
    """The Pareto points, the most reliable first."""
    return undominated(np.column_stack([points[:, X], points[:, USE:]]))


def best_of(points: Floats) -> Floats:
    """One point that is as good as the best of these in every respect."""
    least = points[:, USE:].min(axis=0, keepdims=True)
    return make_points(points[:, P].max(), points[:, Q].min(), least)


def sums(points: Floats) -> Floats:
    """The points in the coordinates that add up in series: -ln p, then the resources."""
    return np.column_stack([-points[:, Y], points[:, USE:]])
