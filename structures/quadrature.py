"""Gauss-Legendre panels, and adaptive quadrature by bisection with the caller's error test."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from relopt.structures.arrays import Bools, Floats
from relopt.structures.errors import LimitError

_legendre_rule = cache(np.polynomial.legendre.leggauss)


def gauss_legendre(starts: Floats, ends: Floats, order: int = 8) -> tuple[Floats, Floats]:
    """The nodes and weights of the rule with `order` points, a row for each panel."""
    points, weights = _legendre_rule(order)
    half = (ends - starts)[:, None] / 2
    return starts[:, None] + half * (1 + points), half * weights


def bisect_panels(
    starts: Floats,
    ends: Floats,
    estimate: Callable[[Floats, Floats], tuple[Floats, Bools]],
    max_splits: float = math.inf,
) -> Floats:
    """Halve panels until `estimate` accepts them, or they are one float wide.

    `estimate` gives a value for each panel, and which of them to split. The result has a column
    for each accepted panel, in no order: its start, its end and its value.
    """
    accepted = [np.empty((3, 0))]
    while starts.size:
        values, split = estimate(starts, ends)
        middles = starts + (ends - starts) / 2
        split &= (starts < middles) & (middles < ends)
        accepted.append(np.array([starts, ends, values])[:, ~split])
        if (max_splits := max_splits - np.count_nonzero(split)) < 0:
            raise LimitError("the integral needs too many panels.")
        starts, middles, ends = starts[split], middles[split], ends[split]
        starts, ends = np.append(starts, middles), np.append(middles, ends)
    return np.hstack(accepted)
