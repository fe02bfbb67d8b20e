"""Tail survival by Gauss-Laguerre quadrature, for distributions that lose it in 1 - F."""

from collections.abc import Callable
from functools import partial

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import Distribution

_POINTS, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
_FAR = 1e-4  # below this, 1 - F has lost four digits
_STEP = 1e-3  # in ln t, for the density's rate of decay


def exact_survival(life: Distribution) -> Callable[[Floats], Floats]:
    """`life.sf`, or a repaired one if it vanishes where the density has not."""
    if life.isf(0.0) < np.inf:
        return life.sf
    with np.errstate(all="ignore"):
        ages = life.isf(1e-6) * 1.5 ** np.arange(400.0)
        tail = ages * life.pdf(ages)
    lost = ~(life.sf(ages) > 0) & (tail > 1e-200) & np.isfinite(tail)
    return partial(_from_density, life) if lost.any() else life.sf


def _from_density(life: Distribution, ages: Floats) -> Floats:
    """Gauss-Laguerre quadrature in the logarithm of age, scaled to the density's own decay."""
    sf = life.sf(ages)
    far = ~(sf > _FAR)
    start = ages[far, None]
    with np.errstate(all="ignore"):
        decay = np.log(life.pdf(start) / life.pdf(start * np.exp(_STEP))) / _STEP - 1
        nodes = start * np.exp(_POINTS / decay)
        terms = np.nan_to_num(nodes * life.pdf(nodes) / decay, posinf=0.0)
    area = terms @ (_WEIGHTS * np.exp(_POINTS))
    sf[far] = np.where(decay[:, 0] > 0, area, np.maximum(np.nan_to_num(sf[far]), 0))
    return sf
