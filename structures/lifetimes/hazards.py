"""The cumulative hazard and the hazard, also at ages where survival underflows."""

import math
from typing import Any

import numpy as np
from scipy import special

from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import (
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Weibull,
)

_FAINT = 1e-200  # a survival below this is about to lose its digits
_TERMS = 60  # of the gamma's continued fraction, which needs few that far out


def hazards(life: Distribution, ages: Floats) -> tuple[Floats, Floats]:
    """H and h. Both are infinite past the end of life, and NaN where they are out of reach."""
    with np.errstate(all="ignore"):
        match life:
            case Exponential():
                return life.rate * ages, np.full_like(ages, life.rate)
            case Weibull():
                worn = (ages - life.ppf(0.0)) / life.scale
                hazard = life.shape / life.scale * worn ** (life.shape - 1)
                return np.maximum(worn, 0) ** life.shape, np.where(worn < 0, 0.0, hazard)
            case Lognormal():
                score = (np.log(ages) - life.mu) / life.sigma
                hazard = normal_hazard(score) / (life.sigma * ages)
                return -special.log_ndtr(-score), np.where((ages > 0) & (hazard > 0), hazard, 0.0)
        sf = life.sf(ages)
        total = np.where(sf < 0.5, -np.log(sf), -np.log1p(-life.cdf(ages)))
        if isinstance(life, Gamma):
            far = _gamma_tail(life, ages)
        else:
            end = life.isf(0.0)
            far = (np.where((ages >= end) & (end < np.inf), np.inf, np.nan),) * 2
        return np.where(sf > _FAINT, total, far[0]), np.where(
            sf > _FAINT, life.pdf(ages) / sf, far[1]
        )


def normal_hazard(score: Floats) -> Any:
    return np.sqrt(2 / np.pi) / special.erfcx(score / np.sqrt(2))


def _gamma_tail(life: Gamma, ages: Floats) -> tuple[Any, Any]:
    """By Legendre's continued fraction for the upper incomplete gamma function."""
    x, shape = ages / life.scale, life.shape
    fraction = x + 2 * _TERMS + 1 - shape
    for k in range(_TERMS, 0, -1):
        fraction = x + 2 * k - 1 - shape - k * (k - shape) / fraction
    total = x - shape * np.log(x) + math.lgamma(shape) + np.log(fraction)
    return total, np.where(x < np.inf, fraction / x, 1.0) / life.scale
