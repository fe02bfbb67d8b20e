"""Lifetime distributions derived from one unit's: rescaled in time, and for units in series."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import (
    Deterministic,
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
)
from relopt.structures.lifetimes.mixture import Mixture
from relopt.structures.lifetimes.normal import Normal
from relopt.structures.lifetimes.standby import BankLife
from relopt.structures.probability import log_probability


def time_scaled(life: Distribution, factor: float) -> Distribution:
    """The distribution of `factor` times the lifetime."""
    if factor == 1:
        return life
    match life:
        case Exponential():
            return Exponential(rate=life.rate / factor)
        case Weibull():
            return Weibull(life.shape, life.scale * factor, life.location * factor)
        case Gamma():
            return Gamma(life.shape, life.scale * factor)
        case Normal():
            return Normal(life.mode * factor, life.sd * factor)
        case Lognormal():
            return Lognormal(life.mu + math.log(factor), life.sigma)
        case Uniform():
            return Uniform(life.low * factor, life.high * factor)
        case Deterministic():
            return Deterministic(life.value * factor)
        case Mixture():
            return Mixture(life.weights, [time_scaled(part, factor) for part in life.parts])
        case BankLife():
            return replace(life, unit=time_scaled(life.unit, factor))
    return _TimeScaled(life, factor)


def first_failure(life: Distribution, count: int) -> Distribution:
    """The least of `count` independent lifetimes."""
    if count == 1 or isinstance(life, Deterministic):
        return life
    if isinstance(life, Exponential):
        return Exponential(rate=life.rate * count)
    if isinstance(life, Weibull):
        return Weibull(life.shape, life.scale * count ** (-1 / life.shape), life.location)
    return _FirstFailure(life, count)


@dataclass(frozen=True)
class _TimeScaled(Distribution):
    life: Distribution
    factor: float

    def __post_init__(self) -> None:
        self._set(mean=self.life.mean * self.factor)

    def _sf(self, t: Floats) -> Any:
        return self.life.sf(t / self.factor)

    def _cdf(self, t: Floats) -> Any:
        return self.life.cdf(t / self.factor)

    def _pdf(self, t: Floats) -> Any:
        return self.life.pdf(t / self.factor) / self.factor

    def _ppf(self, probability: Floats) -> Any:
        return self.life.ppf(probability) * self.factor

    def _isf(self, probability: Floats) -> Any:
        return self.life.isf(probability) * self.factor


@dataclass(frozen=True)
class _FirstFailure(Distribution):
    life: Distribution
    count: int

    def __post_init__(self) -> None:
        self._set(mean=math.nan)  # it has no closed form, so `mean_life` integrates

    def _log_sf(self, t: Floats) -> Any:
        return self.count * log_probability(self.life.sf(t), self.life.cdf(t))

    def _sf(self, t: Floats) -> Any:
        return np.exp(self._log_sf(t))

    def _cdf(self, t: Floats) -> Any:
        return np.abs(np.expm1(self._log_sf(t)))

    def _pdf(self, t: Floats) -> Any:
        others = np.exp(self._log_sf(t) * (1 - 1 / self.count))
        return np.where(others > 0, self.count * others * self.life.pdf(t), 0.0)

    def _support_ends(self) -> list[float]:
        return self.life._support_ends()

    def _at_log_sf(self, log_sf: Floats) -> Any:
        each = log_sf / self.count
        early, late = self.life.ppf(np.abs(np.expm1(each))), self.life.isf(np.exp(each))
        return np.where(each > -math.log(2), early, late)

    def _ppf(self, probability: Floats) -> Any:
        return self._at_log_sf(np.log1p(-probability))

    def _isf(self, probability: Floats) -> Any:
        return self._at_log_sf(np.log(probability))
