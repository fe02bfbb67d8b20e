"""Tangent cuts under convex functions, in the incremental form of a piecewise-linear function.

See "One round" in docs/methods/pyomo.md.
"""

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


class Segments(NamedTuple):
    """Curve i starts from (`centre[i]`, `value[i]`); segment k is a tangent of `function[k]`.

    For every t in a curve's range, some steps between `low` and `high` add up to t - centre and
    leave the value at or below the curve's.
    """

    centre: Floats
    value: Floats
    function: Ints
    slope: Floats
    low: Floats
    high: Floats


def tangent_segments(
    curve: Curve, centre: Floats, others: Floats, low: Floats, high: Floats
) -> Segments:
    """The tangents at each `centre` and its row of `others`, all between `low` and `high`."""
    points = np.sort(np.c_[centre, others])
    value, slope = curve(points)
    width = np.diff(points)
    with np.errstate(all="ignore"):
        offset = (slope[:, 1:] * width - np.diff(value)) / np.diff(slope)
    kinks = points[:, :-1] + np.clip(np.nan_to_num(offset), 0.0, width)
    edges = np.c_[low, kinks, high] - centre[:, None]
    # Each step covers the part of its tangent's stretch that lies on either side of the centre.
    back, forth = -np.diff(np.minimum(edges, 0.0)), np.diff(np.maximum(edges, 0.0))
    used = forth > back
    function = np.nonzero(used)[0]
    return Segments(centre, curve(centre)[0], function, slope[used], back[used], forth[used])
