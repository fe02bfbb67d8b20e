"""Gauss-Legendre panels, and adaptive quadrature by bisection with the caller's error test."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from relopt.structures.arrays import Bools, Floats, Ints
from relopt.structures.errors import LimitError

_legendre_rule = cache(np.polynomial.legendre.leggauss)

VALUES_AT_ONCE = 500_000  # which bounds the memory of a batch
_ORDERS = (5, 8)  # the second rule counts, and is far better than the first, which tests it
POINTS_A_PANEL = sum(_ORDERS)
_TOLERANCE = 1e-11
_UNDERFLOW = 1e-290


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


def integrate_columns(
    integrand: Callable[[Ints, Floats], Floats], widths: Floats, rows: int, *, pooled: bool = False
) -> Floats:
    """The integrals of many functions, over pieces that each run from 0 to their width.

    `integrand` takes about `rows` pieces and places in them, and gives a column for each function.
    Each integral is accurate relative to itself or, if they are `pooled`, to the largest.
    """
    total = size = np.zeros(1)
    pending = [(np.arange(len(widths)), np.zeros(len(widths)), widths)]
    batch = rows // POINTS_A_PANEL + 1
    while pending:
        pieces, starts, ends = pending.pop()
        if len(pieces) > batch:
            pending.append((pieces[batch:], starts[batch:], ends[batch:]))
            pieces, starts, ends = pieces[:batch], starts[:batch], ends[:batch]
        rules = [gauss_legendre(starts, ends, order) for order in _ORDERS]
        nodes, weights = (np.hstack(each) for each in zip(*rules, strict=True))
        values = integrand(np.repeat(pieces, nodes.shape[1]), nodes.ravel())
        terms = values.reshape(*nodes.shape, -1) * weights[..., None]
        coarse, fine = terms[:, : _ORDERS[0]].sum(axis=1), terms[:, _ORDERS[0] :].sum(axis=1)
        own = np.abs(terms[:, _ORDERS[0] :]).sum(axis=1)
        # The second term ends the halving at a cusp, where no panel is accurate relative to itself.
        scale = own + (size + own.sum(axis=0)) / (100 * len(widths)) + _UNDERFLOW
        scale = scale.max(axis=1, keepdims=True) if pooled else scale
        middles = starts + (ends - starts) / 2
        split = (np.abs(fine - coarse) > _TOLERANCE * scale).any(axis=1)
        split &= (starts < middles) & (middles < ends)
        total, size = total + fine[~split].sum(axis=0), size + own[~split].sum(axis=0)
        if split.any():
            halves = (
                np.append(starts[split], middles[split]),
                np.append(middles[split], ends[split]),
            )
            pending.append((np.tile(pieces[split], 2), *halves))
    return total
