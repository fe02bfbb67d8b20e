"""The normal distribution, cut off at 0."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import Distribution, _special
from relopt.structures.validation import check_positive

_NEWTON_STEPS = 3  # from a start that is right to about eight digits


@dataclass(frozen=True, init=False, repr=False)
class Normal(Distribution):
    """A normal time, given that it is above 0.

    The attribute `mean` is the mean after the cut. It is 0.15% above the `mean` that was given if
    that is 3 times `sd`, and 2.8% above if it is twice `sd`.

    Parameters
    ----------
    mean : float
        The mean before the cut, above 0.
    sd : float
        The standard deviation before the cut, above 0.

    Attributes
    ----------
    mode : float
        The `mean` that was given, at which the density peaks.

    Examples
    --------
    >>> round(float(Normal(mean=1000, sd=100).cdf(900)), 4)
    0.1587
    """

    mode: float
    sd: float

    def __init__(self, mean: float, sd: float) -> None:
        self._set(mode=check_positive("mean", mean), sd=check_positive("sd", sd))
        check_positive("mean / sd", self.mode / self.sd)
        self._set(mean=self.mode + self.sd * (self.sd * float(self.pdf(0.0))))

    def __repr__(self) -> str:
        return f"Normal(mean={self.mode!r}, sd={self.sd!r})"

    @property
    def _kept(self) -> float:
        return math.erfc(-self.mode / self.sd / math.sqrt(2)) / 2

    @property
    def _cut(self) -> float:
        return math.erfc(self.mode / self.sd / math.sqrt(2)) / 2

    def _sf(self, t: Floats) -> Any:
        ndtr = _special().ndtr
        return ndtr((self.mode - t) / self.sd) / ndtr(self.mode / self.sd)

    def _is_early(self, t: Floats) -> Any:
        """Whether a difference of two normal probabilities would lose its digits."""
        return t / self.sd * (1 + self.mode / self.sd) < 0.1

    def _cdf(self, t: Floats) -> Any:
        ndtr, roots = _special().ndtr, _special().roots_legendre
        late = (ndtr((t - self.mode) / self.sd) - self._cut) / self._kept
        result = np.where(t > self.mode + self.sd, 1 - self._sf(t), late)
        if (early := np.asarray(self._is_early(t))).any():
            (nodes, weights), half = roots(5), np.asarray(t)[early] / 2
            result[early] = half * (self._pdf(half[:, None] * (1 + nodes)) @ weights)
        return result

    def _pdf(self, t: Floats) -> Any:
        height = self.sd * math.sqrt(2 * math.pi) * self._kept
        return np.exp(-(((t - self.mode) / self.sd) ** 2) / 2) / height

    def _quantile(self, before: Floats, after: Floats) -> Any:
        ndtri = _special().ndtri
        score = np.where(
            before < 0.5, ndtri(self._cut + before * self._kept), -ndtri(after * self._kept)
        )
        t = np.where(before > 0, np.maximum(self.mode + self.sd * score, 0.0), 0.0)
        if (early := self._is_early(t) & (self._cut > 0)).any():
            t = np.where(before < 1e-8 * self._cut, before / self._pdf(np.zeros(())), t)
            for _ in range(_NEWTON_STEPS):
                t = np.where(early, t - (self._cdf(t) - before) / self._pdf(t), t)
        return t

    def _ppf(self, probability: Floats) -> Any:
        return self._quantile(probability, 1 - probability)

    def _isf(self, probability: Floats) -> Any:
        return self._quantile(1 - probability, probability)
