"""Age replacement of many single units at once, by safeguarded Newton steps on closed forms.

In each family, the hazard h rises up to some age and never after it. The one local minimum of the
cost rate is then the root of equation (2) in docs/methods/replacement.md before that age. Ages are
in units of scale.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.quadrature import NEVER

_BISECTIONS = 40  # the hazard's peak only brackets the root, so about 1e-10 will do
_NEWTON_STEPS, _TOLERANCE = 100, 1e-11  # a row that needs more goes to the general method


class _Family(NamedTuple):
    mean: Callable[[Floats], Any]
    # The logarithm of the age up to which the hazard rises; NaN if it never does.
    peak: Callable[[Floats], Any]
    # At a logarithm of age: the hazard, its elasticity, F, and the mean time in service L.
    state: Callable[[Floats, Floats], tuple[Any, Any, Any, Any]]


def _weibull(shape: Floats, log_age: Floats) -> tuple[Any, Any, Any, Any]:
    cumulative_hazard = np.exp(shape * log_age)
    in_service = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, cumulative_hazard)
    hazard = shape * np.exp((shape - 1) * log_age)
    return hazard, shape - 1, -np.expm1(-cumulative_hazard), in_service


def _gamma(shape: Floats, log_age: Floats) -> tuple[Any, Any, Any, Any]:
    age = np.exp(log_age)
    sf = special.gammaincc(shape, age)
    hazard = np.exp((shape - 1) * log_age - age - special.gammaln(shape)) / sf
    in_service = age * sf + shape * special.gammainc(shape + 1, age)
    return hazard, shape - 1 - age + age * hazard, special.gammainc(shape, age), in_service


def _normal_hazard(score: Floats) -> Any:
    return np.sqrt(2 / np.pi) / special.erfcx(score / np.sqrt(2))


def _lognormal(sigma: Floats, log_age: Floats) -> tuple[Any, Any, Any, Any]:
    age, score = np.exp(log_age), log_age / sigma
    normal = _normal_hazard(score)
    in_service = age * special.ndtr(-score) + np.exp(sigma**2 / 2) * special.ndtr(score - sigma)
    return normal / (sigma * age), (normal - score) / sigma - 1, special.ndtr(score), in_service


def _lognormal_peak(sigma: Floats) -> Any:
    low, high = -sigma - 1, np.full_like(sigma, -special.ndtri(NEVER))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rising = _normal_hazard(middle) > middle + sigma
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return sigma * low


FAMILIES = {
    "weibull": _Family(
        lambda shape: special.gamma(1 + 1 / shape),
        lambda shape: np.where(shape > 1, np.log(-np.log(NEVER)) / shape, np.nan),
        _weibull,
    ),
    "gamma": _Family(
        lambda shape: shape,
        lambda shape: np.where(shape > 1, np.log(special.gammainccinv(shape, NEVER)), np.nan),
        _gamma,
    ),
    "lognormal": _Family(lambda sigma: np.exp(sigma**2 / 2), _lognormal_peak, _lognormal),
}


def best_ages(
    kind: str, shape: Floats, scale: Floats, preventive: Floats, failure: Floats
) -> Floats:
    """Rows of time, cost rate, failure probability, cycle length, and cost rate with no limit.

    Costs are above 0. An asset whose root did not settle has NaN as its time.
    """
    family = FAMILIES[kind]
    with np.errstate(all="ignore"):
        mean, peak = family.mean(shape), family.peak(shape)
        ratio = preventive / (failure - preventive)
        hazard, _, cdf, in_service = family.state(shape, peak)
        rows = np.flatnonzero((preventive < failure) & (hazard * in_service - cdf > ratio))
        log_age = _root(family, shape[rows], ratio[rows], peak[rows], np.log(mean[rows]))
        hazard, _, cdf, in_service = family.state(shape[rows], log_age)
        rate = (preventive[rows] + (failure - preventive)[rows] * cdf) / in_service
        unlimited = failure / mean
        best = np.array([np.full_like(mean, np.inf), unlimited, np.ones_like(mean), mean])
        # Only the lognormal's hazard falls again, so that its minimum can lose to no limit.
        loses = (rate >= unlimited[rows]) & (kind == "lognormal")
        best[:, rows[~loses]] = np.array([np.exp(log_age), rate, cdf, in_service])[:, ~loses]
        return np.array(
            [best[0] * scale, best[1] / scale, best[2], best[3] * scale, unlimited / scale]
        )


def _root(family: _Family, shape: Floats, ratio: Floats, high: Floats, start: Floats) -> Floats:
    """Newton's method on logarithms of both sides, kept within a shrinking bracket."""
    root, rows = np.full_like(shape, np.nan), np.arange(shape.size)
    low, guess = np.full_like(shape, -700.0), np.minimum(start, high - 1e-3 * np.abs(high))
    for _ in range(_NEWTON_STEPS):
        if not rows.size:
            break
        hazard, elasticity, cdf, in_service = family.state(shape[rows], guess)
        excess = hazard * in_service - cdf
        above = excess > ratio[rows]
        low, high = np.where(above, low, guess), np.where(above, guess, high)
        step = np.log(ratio[rows] / excess) * excess / (elasticity * hazard * in_service)
        settled = np.abs(step) < _TOLERANCE
        guess = guess + step
        root[rows[settled]] = guess[settled]
        guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
        rows, guess, low, high = rows[~settled], guess[~settled], low[~settled], high[~settled]
    return root
