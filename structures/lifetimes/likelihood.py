"""Lives fitted by maximum likelihood with right censoring, and their likelihood-ratio regions.

A life is a point (u, v): the logarithms of its steepness k and of its size. Ages are taken relative
to the failures' geometric mean, so nothing depends on their unit. See docs/methods/replacement.md.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import (
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Weibull,
)
from relopt.structures.lifetimes.records import Records

CONFIDENCE = 0.95
MIN_FAILURES = 3  # for two parameters
_PLACES, _STRIDE = 64, 4  # round the boundary, and between those that are tried first
_STEEPNESS = (math.log(0.01), math.log(1e7))
_SIZE = (-200.0, 200.0)
_MAX_GAMMA_SHAPE = 1000  # far past it, the density is too inexact to integrate
_MAX_EXPONENT = 500.0
_STEP = 1e-3  # of a fourth-order difference, whose error is then about 1e-12

# Of log ages d relative to the size: log-likelihoods up to a constant, and their slopes in v.
Terms = Callable[[float, Floats], tuple[Any, Any]]


def _weibull_survival(k: float, d: Floats) -> tuple[Any, Any]:
    hazard = np.exp(np.minimum(k * d, _MAX_EXPONENT))
    return -hazard, k * hazard


def _weibull_failure(k: float, d: Floats) -> tuple[Any, Any]:
    log, slope = _weibull_survival(k, d)
    return log + math.log(k) + k * d, slope - k


def _lognormal_survival(k: float, d: Floats) -> tuple[Any, Any]:
    hazard = math.sqrt(2 / math.pi) / special.erfcx(k * d / math.sqrt(2))
    return special.log_ndtr(-k * d), k * hazard


def _lognormal_failure(k: float, d: Floats) -> tuple[Any, Any]:
    return math.log(k) - (k * d) ** 2 / 2, k * k * d


def _gamma_survival(k: float, d: Floats) -> tuple[Any, Any]:
    x, density = k * np.exp(d), _gamma_failure(k, d)[0]
    survival = special.gammaincc(k, x)
    with np.errstate(all="ignore"):  # where it underflows, the hazard has a simple limit
        hazard = np.where(survival > 1e-300, np.exp(density) / survival, x - k + 1)
        return np.where(survival > 1e-300, np.log(survival), density - np.log(hazard)), hazard


def _gamma_failure(k: float, d: Floats) -> tuple[Any, Any]:
    if k < 100:
        height = k * math.log(k) - k - math.lgamma(k)
    else:  # Stirling's series, as that difference loses its digits
        height = math.log(k / (2 * math.pi)) / 2 - 1 / (12 * k) + 1 / (360 * k**3)
    return k * (d - np.expm1(d)) + height, k * np.expm1(d)


class _Family(NamedTuple):
    failure: Terms
    survival: Terms
    life: Callable[[float, float], Distribution]


FAMILIES = {
    "weibull": _Family(_weibull_failure, _weibull_survival, Weibull),
    "lognormal": _Family(
        _lognormal_failure, _lognormal_survival, lambda k, size: Lognormal(math.log(size), 1 / k)
    ),
    "gamma": _Family(_gamma_failure, _gamma_survival, lambda k, size: Gamma(k, mean=size)),
    "exponential": _Family(
        _weibull_failure, _weibull_survival, lambda _, size: Exponential(mean=size)
    ),
}


def _root(
    falling: Callable[[float], float], start: float, step: float, limits: tuple[float, float]
) -> float:
    """Where a function falls through 0, or the limit that it does not do so before."""
    side = 1 if falling(start) > 0 else -1
    tolerance, limit = 1e-13 * step, limits[side > 0]
    while start != limit:
        end = min(max(start + side * step, limits[0]), limits[1])
        if side * falling(end) <= 0:
            return float(optimize.brentq(falling, start, end, xtol=tolerance, maxiter=2000))
        start, step = end, 2 * step
    return limit


def why_no_fit(kind: str, records: Records) -> str | None:
    count, least = records.counts[0], 1 if kind == "exponential" else MIN_FAILURES
    if not count:
        return (
            "no unit has failed, and suspensions alone do not give a life. Add the records of "
            "like units, or state the life's parameters."
        )
    if count < least:
        return (
            f"too few failures to fit a {kind} life: it needs at least {least}, not {count}. Pool "
            'the records of like units, state its parameters, or fit dist = "exponential".'
        )
    if least > 1 and records.failures[-1][0] < records.failures[0][0] * (1 + 1e-3):
        return (
            f"all failures are at one age, {records.failures[0][0]:.6g}, so they do not show how "
            "lives spread. If they were planned removals, list them as suspensions."
        )
    return None


class Fit:
    """The likeliest `life` of a `kind` for some `records`, and the others that they allow."""

    def __init__(self, kind: str, records: Records) -> None:
        if reason := why_no_fit(kind, records):
            raise InputError(reason)
        self.kind, self.records = kind, records
        self._found: dict[int, Distribution] = {}
        failed, suspended = (
            np.reshape([each for each in tally if each[0] > 0], (-1, 2)).T
            for tally in (records.failures, records.suspensions)
        )
        self._unit = math.exp(np.average(np.log(failed[0]), weights=failed[1]))
        self._data = [(np.log(ages / self._unit), n) for ages, n in (failed, suspended)]
        self._u = 0.0 if kind == "exponential" else _root(self._slope_in_u, 0.0, 1.0, _STEEPNESS)
        self._v = self._best_size(self._u)
        is_spike = kind == "gamma" and self._u > math.log(_MAX_GAMMA_SHAPE)
        if is_spike or self._u in _STEEPNESS or self._v in _SIZE:
            raise InputError(
                f"no {kind} life fits: the ages are too close together or too far apart. Check "
                "them and their units, or choose another dist."
            )
        self.life = self._life(self._u, self._v)
        vars(self.life)["_fit"] = self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fit) and (self.kind, self.records) == (other.kind, other.records)

    def __hash__(self) -> int:
        return hash(self.records)

    def scaled(self, factor: float) -> "Fit":
        return fit_of(self.kind, self.records.scaled(factor))

    def _life(self, u: float, v: float) -> Distribution:
        return FAMILIES[self.kind].life(math.exp(u), self._unit * math.exp(v))

    def _sum(self, u: float, v: float, *, slope: bool = False) -> float:
        """The log-likelihood, or its slope in v."""
        family, k = FAMILIES[self.kind], math.exp(u)
        pairs = zip((family.failure, family.survival), self._data, strict=True)
        return float(sum(terms(k, y - v)[slope] @ n for terms, (y, n) in pairs))

    def _width(self, u: float) -> float:
        return math.exp(-u / 2 if self.kind == "gamma" else -u)

    def _best_size(self, u: float) -> float:
        """Each family is log-concave in v, so there is one."""
        if FAMILIES[self.kind].failure is _weibull_failure:
            (y, n), k = np.hstack(self._data), math.exp(u)
            exposure = n @ np.exp(k * (y - y.max())) / self.records.counts[0]
            return min(float(y.max()) + math.log(exposure) / k, _SIZE[1])
        return _root(lambda v: self._sum(u, v, slope=True), 0.0, self._width(u), _SIZE)

    def _slope_in_u(self, u: float) -> float:
        v = self._best_size(u)
        near, far = (self._sum(u + h, v) - self._sum(u - h, v) for h in (_STEP, 2 * _STEP))
        return (8 * near - far) / (12 * _STEP)

    @cached_property
    def _floor(self) -> float:
        """The least log-likelihood in the region.

        The usual chi-square cut covers too little with few failures. This one tends to it, and is
        exact for the mean of a complete normal sample.
        """
        count, tail = self.records.counts[0], (1 + CONFIDENCE) / 2
        if self.kind == "exponential":
            cut = special.ndtri(tail) ** 2 * (1 + 1 / (6 * count))  # Bartlett's correction
        else:
            cut = count * math.log1p(special.stdtrit(count - 1, tail) ** 2 / (count - 1))
        return self._sum(self._u, self._v) - float(cut) / 2

    @cached_property
    def steepness(self) -> tuple[float, float]:
        """The profile-likelihood interval of the shape, or of 1 / sigma."""

        def height(u: float) -> float:
            return self._sum(u, self._best_size(u)) - self._floor

        if self.kind == "exponential":
            return 1.0, 1.0
        low = _root(lambda u: -height(u), self._u, 0.5, _STEEPNESS)
        return math.exp(low), math.exp(_root(height, self._u, 0.5, _STEEPNESS))

    def _on_boundary(self, place: int) -> Distribution:
        if (place := place % _PLACES) not in self._found:
            low, high = map(math.log, self.steepness)
            u = (low + high) / 2 + (high - low) / 2 * math.cos(2 * math.pi * place / _PLACES)
            v, side = self._best_size(u), 1 if 2 * place < _PLACES else -1
            if self._sum(u, v) > self._floor:
                v = _root(
                    lambda v: side * (self._sum(u, v) - self._floor), v, self._width(u), _SIZE
                )
            self._found[place] = self._life(u, v)
        return self._found[place]

    @property
    def boundary(self) -> list[Distribution]:
        """Lives all round the region, in order. A figure's extremes on it are its interval."""
        stride = _PLACES // 2 if self.kind == "exponential" else _STRIDE
        return [self._on_boundary(place) for place in range(0, _PLACES, stride)]

    def _near(self, index: int) -> list[Distribution]:
        """Closer together, about one life of the `boundary`."""
        if self.kind == "exponential":
            return [self.boundary[index]]
        return [self._on_boundary(index * _STRIDE + i) for i in range(1 - _STRIDE, _STRIDE)]

    def interval(self, figure: Callable[[Any], float]) -> tuple[float, float]:
        """The profile-likelihood interval of a positive figure of the life."""
        return intervals([self], lambda lives: [figure(life) for _, life in lives])[0]


def intervals(
    fits: Sequence[Fit], figures: Callable[[list[tuple[int, Distribution]]], Sequence[float]]
) -> list[tuple[float, float]]:
    """Of a figure for each fit, found many at once: each life comes with the index of its fit.

    Both ends are NaN if some figure is.
    """

    def evaluate(lists: list[tuple[int, list[Distribution]]]) -> list[list[float]]:
        values = iter(figures([(i, life) for i, lives in lists for life in lives]))
        return [[next(values) for _ in lives] for _, lives in lists]

    rough = evaluate([(i, fit.boundary) for i, fit in enumerate(fits)])
    sides = [(i, side) for i in range(len(fits)) for side in (np.argmin, np.argmax)]
    fine = evaluate([(i, fits[i]._near(int(side(rough[i])))) for i, side in sides])
    ends = [_vertex(each, int(side(each))) for each, (_, side) in zip(fine, sides, strict=True)]
    return list(zip(ends[::2], ends[1::2], strict=True))


def _vertex(values: list[float], i: int) -> float:
    """The extreme near the i-th value, of a parabola through the logarithms."""
    near = values[max(i - 1, 0) : i + 2]
    if len(near) == 3 and all(0 < each < 1e300 for each in near):
        before, at, after = map(math.log, near)
        if bend := before - 2 * at + after:
            return math.exp(at - (after - before) ** 2 / (8 * bend))
    return float(values[i])


@lru_cache(maxsize=64)
def fit_of(kind: str, records: Records) -> Fit:
    return Fit(kind, records)
