"""Tangent cuts under convex curves, as broken lines made of bounded steps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Floats, Ints

# A rising convex function: its value and its slope.
Curve = Callable[[Floats], tuple[Floats, Floats]]


def softplus(t: Floats) -> tuple[Floats, Floats]:
    """ln(1 + exp(t))."""
    value = np.logaddexp(0.0, t)
    return value, np.exp(t - value)


def hazard(x: Floats) -> tuple[Floats, Floats]:
    """w = -ln p, at x = ln q."""
    return -log_complement(x), np.exp(x) / -np.expm1(x)


class Steps(NamedTuple):
    """Curve i starts from (`centre[i]`, `value[i]`); step k moves curve `owner[k]` along a tangent.

    For every t in a curve's range, some steps between `low` and `high` add up to t - centre and
    leave the value at or below the curve's.
    """

    centre: Floats
    value: Floats
    owner: Ints
    slope: Floats
    low: Floats
    high: Floats


def tangent_steps(curve: Curve, centre: Floats, others: Floats, low: Floats, high: Floats) -> Steps:
    """The tangents at each `centre` and its row of `others`, all between `low` and `high`."""
    points = np.sort(np.c_[centre, others])
    value, slope = curve(points)
    width = np.diff(points)
    with np.errstate(all="ignore"):
        reach = (slope[:, 1:] * width - np.diff(value)) / np.diff(slope)
    bends = points[:, :-1] + np.clip(np.nan_to_num(reach), 0.0, width)
    edges = np.c_[low, bends, high] - centre[:, None]
    # Each step covers the part of its tangent's stretch that lies on either side of the centre.
    back, forth = -np.diff(np.minimum(edges, 0.0)), np.diff(np.maximum(edges, 0.0))
    used = forth > back
    owner = np.nonzero(used)[0]
    return Steps(centre, curve(centre)[0], owner, slope[used], back[used], forth[used])
