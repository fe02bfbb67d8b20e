"""An adaptive Gauss-Legendre grid of ages that resolves given lifetime distributions.

See docs/methods/replacement.md.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from relopt.structures.arrays import Bools, Floats
from relopt.structures.errors import LimitError
from relopt.structures.lifetimes.system_lifetime import Lifetime
from relopt.structures.quadrature import bisect_panels, gauss_legendre

_PROBES = 2.0 ** np.arange(-1000, 1001, 2)  # ages on every scale that floats can hold
_TINY = 1e-250  # a tail is left here, before it underflows
_MAX_PANELS = 100_000  # smooth distributions need a few hundred

# An age that is reached with a smaller probability than this counts as never reached.
NEVER = 1e-100


class Grid(NamedTuple):
    """`edges` start at 0. Probabilities below `noise` are too inexact to divide by."""

    edges: Floats
    noise: float


def mass(sf: Floats, cdf: Floats) -> Floats:
    """The probability mass of each panel, from the smaller tail. Rows are its start and end."""
    probabilities: Floats = np.where(cdf[1] < sf[0], cdf[1] - cdf[0], sf[0] - sf[1])
    return probabilities


def resolve_ages(lifetimes: Sequence[Lifetime], negligible: float) -> Grid:
    """Panels on each of which every lifetime is smooth. An atom gets a panel one float wide.

    A panel is split until the integral of each density matches the exact change in probability,
    so that no spike or jump can hide between nodes. Probabilities of failing below `negligible` are
    left unresolved. Only the first lifetime is followed to its end.
    """
    edges = _first_edges(lifetimes, negligible)
    # The second try is for SciPy distributions that get one tail by subtraction or quadrature.
    for relative, absolute, noise in ((1e-11, 0.0, NEVER), (1e-9, 1e-14, 1e-7)):
        estimate = partial(_density_errors, lifetimes, relative, absolute, negligible)
        with suppress(LimitError):
            panels = bisect_panels(edges[1:-1], edges[2:], estimate, _MAX_PANELS - len(edges))
            refined = np.union1d(edges, panels[0])
            quarters = refined[:-1, None] + np.diff(refined)[:, None] * np.arange(4) / 4
            return Grid(np.union1d(quarters, refined), noise)
    raise LimitError(
        f"the lifetime distributions cannot be integrated with {_MAX_PANELS:,} panels. Use ones "
        "with fewer jumps, whose densities match their probabilities."
    )


def _first_edges(lifetimes: Sequence[Lifetime], negligible: float) -> Floats:
    states = [lifetime.at(np.append(0.0, _PROBES)) for lifetime in lifetimes]
    begun = np.any([state.cdf[1:] - state.cdf[0] > negligible for state in states], axis=0)
    sf, _, pdf = (values[1:-1] for values in states[0])
    # A heavy tail is followed until its density is about to underflow.
    over = np.append((sf < _TINY) | ((pdf < _TINY) & (_PROBES[:-1] > 1e100) & (sf < 1e-6)), True)
    last = max(int(over.argmax()), 1)
    first = min(max(int(begun.argmax()) - 1, 0), last - 1)
    support_ends = np.concatenate([lifetime.support_ends() for lifetime in lifetimes])
    support_ends = support_ends[support_ends <= _PROBES[last]]
    beside = (support_ends.view(np.int64)[:, None] + np.arange(-1, 3)).view(np.float64)
    return np.unique(np.concatenate([[0.0], _PROBES[first : last + 1], beside.ravel()]))


def _density_errors(
    lifetimes: Sequence[Lifetime],
    relative: float,
    absolute: float,
    negligible: float,
    starts: Floats,
    ends: Floats,
) -> tuple[Floats, Bools]:
    """By how much the worst density's integral misses its tolerance on each panel, and if so."""
    nodes, weights = gauss_legendre(starts, ends)
    excess = np.zeros(starts.size)
    for lifetime in lifetimes:
        sf, cdf, pdf = lifetime.at(np.vstack([starts, ends, nodes.T]))
        error = np.abs((pdf[2:].T * weights).sum(axis=1) - mass(sf, cdf))
        size = np.minimum(np.maximum(cdf[1], negligible), np.maximum(sf[0], NEVER))
        rounding = 2e-15 * ends * pdf[2:].max(axis=0)  # of the nodes' positions
        excess = np.fmax(excess, error - (relative * size + absolute + rounding))
    return excess, excess > 0


def tail_area(lifetimes: Sequence[Lifetime], start: float) -> float:
    """The mean time past the end of a grid for which all survive, as a power law continues."""
    ages = np.array([start / 4, start])
    before, at_start = np.prod([lifetime.at(ages).sf for lifetime in lifetimes], axis=0).tolist()
    if at_start == 0:
        return 0.0
    power = math.log(before / at_start, 4)
    return float(start * at_start / (power - 1)) if power > 1 + 1e-9 else math.inf


def mean_life(lifetime: Lifetime) -> float:
    """The mean time to failure, which may be infinite."""
    if lifetime.system is None and lifetime.distributions[0].mean >= 0:
        return lifetime.distributions[0].mean
    edges = resolve_ages([lifetime], negligible=1e-15).edges
    nodes, weights = gauss_legendre(edges[:-1], edges[1:])
    return float((lifetime.at(nodes).sf * weights).sum()) + tail_area([lifetime], edges[-1])
