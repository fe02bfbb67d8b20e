"""The atoms of a discrete lifetime: the times at which it may end, and their probabilities."""

import math
from typing import Any, NamedTuple

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import Deterministic, Distribution, _FromSciPy
from relopt.structures.lifetimes.mixture import Mixture, weighted_parts
from relopt.structures.lifetimes.service_life import _TimeScaled

_MAX_LISTED = 2_000_000  # for memory


class Atoms(NamedTuple):
    """`times` rise."""

    times: Floats
    masses: Floats


def _discrete_source(life: Distribution) -> tuple[Any, float]:
    """The discrete SciPy distribution behind `life`, or None, and the factor on its times."""
    factor = 1.0
    while isinstance(life, _TimeScaled):
        factor, life = factor * life.factor, life.life
    if isinstance(life, _FromSciPy) and not hasattr(life.frozen, "pdf"):
        return life.frozen, factor
    return None, factor


def is_discrete(life: Distribution) -> bool:
    """Whether it is a discrete SciPy distribution in any unit of time, or a mixture with atoms."""
    if isinstance(life, Mixture):
        return any(isinstance(part, Deterministic) or is_discrete(part) for part in life.parts)
    return _discrete_source(life)[0] is not None


def _mixed_atoms(life: Mixture, end: float) -> Atoms | None:
    listed = []
    for weight, part in weighted_parts(life):
        fixed = isinstance(part, Deterministic)
        atoms = Atoms(np.array([part.mean]), np.ones(1)) if fixed else atoms_until(part, end)
        if atoms is None:
            return None
        listed.append([atoms.times, weight * atoms.masses])
    times, masses = np.hstack(listed)
    times, place = np.unique(times, return_inverse=True)
    return Atoms(times[times <= end], np.bincount(place, masses).astype(np.float64)[times <= end])


def atoms_until(life: Distribution, end: float) -> Atoms | None:
    """Those of a life that `is_discrete`, up to `end`. None if they cannot be listed."""
    from scipy.stats import rv_discrete

    if isinstance(life, Mixture):
        return _mixed_atoms(life, end)
    frozen, factor = _discrete_source(life)
    family = getattr(frozen, "dist", frozen)
    if not isinstance(family, rv_discrete):
        return None
    # The shift is kept apart, since pmf is 0 at a time that rounding has moved off its atom.
    args, shapes = getattr(frozen, "args", ()), dict(getattr(frozen, "kwds", {}))
    shift = args[family.numargs] if len(args) > family.numargs else shapes.pop("loc", 0)
    unshifted = family(*args[: family.numargs], **shapes)
    if (values := getattr(family, "xk", None)) is None:
        low, high = unshifted.support()
        first, last = max(low, math.floor(-shift)), min(high, end / factor - shift)
        if last - first > _MAX_LISTED:
            return None
        values = np.arange(first, math.floor(last) + 1)
    times = np.maximum(values + shift, 0.0) * factor
    return Atoms(times[times <= end], unshifted.pmf(values[times <= end]))
