"""Distributions of lifetimes and repair times, each function accurate in its own tail."""

from __future__ import annotations  # so that help() shows ArrayLike, and not its expansion

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError
from relopt.structures.validation import check_number, check_positive

_NARROW = 1e4  # a gamma shape above which the usual formulas lose their digits


class Distribution(ABC):
    """The distribution of a lifetime or a repair time, which is never negative.

    This is the base of `Exponential`, `Weibull`, `Gamma`, `Lognormal`, `Normal`, `Uniform`,
    `Deterministic` and `Mixture`. A frozen SciPy distribution is accepted wherever one of these is.
    The methods are named as in SciPy, and each keeps its relative accuracy in its own tail.

    Attributes
    ----------
    mean : float
        The expected time, which may be infinite.
    """

    mean: float
    _time_unit: str | None = None  # of its times, if that is known
    _fit: Any = None  # the `Fit` that gave it, if any
    _fitted_to: str = ""  # the name of those records in their sheet

    def sf(self, t: ArrayLike) -> Floats:
        """The survival function, or reliability function.

        Parameters
        ----------
        t : array_like
            Times.

        Returns
        -------
        numpy.ndarray or float
            The probability of lasting beyond each time.
        """
        return _apply(self._sf, t, before_zero=1.0)

    def cdf(self, t: ArrayLike) -> Floats:
        """The cumulative distribution function.

        Parameters
        ----------
        t : array_like
            Times.

        Returns
        -------
        numpy.ndarray or float
            The probability of having ended by each time.
        """
        return _apply(self._cdf, t, before_zero=0.0)

    def pdf(self, t: ArrayLike) -> Floats:
        """The probability density function.

        Parameters
        ----------
        t : array_like
            Times.

        Returns
        -------
        numpy.ndarray or float
            The density at each time. It is infinite at an atom.
        """
        return _apply(lambda t: np.where(t == np.inf, 0.0, self._pdf(t)), t, before_zero=0.0)

    def ppf(self, chance: ArrayLike) -> Floats:
        """The quantile function, which is the inverse of `cdf`.

        Parameters
        ----------
        chance : array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        numpy.ndarray or float
            The time at which `cdf` reaches each probability.
        """
        return _apply(self._ppf, _probabilities(chance))

    def isf(self, chance: ArrayLike) -> Floats:
        """The inverse of the survival function `sf`.

        Parameters
        ----------
        chance : array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        numpy.ndarray or float
            The time at which `sf` falls to each probability.
        """
        return _apply(self._isf, _probabilities(chance))

    @abstractmethod
    def _sf(self, t: Floats) -> Any: ...
    @abstractmethod
    def _cdf(self, t: Floats) -> Any: ...
    @abstractmethod
    def _pdf(self, t: Floats) -> Any: ...
    @abstractmethod
    def _ppf(self, probability: Floats) -> Any: ...
    @abstractmethod
    def _isf(self, probability: Floats) -> Any: ...

    def _support_ends(self) -> list[float]:
        """Where its range starts and ends, or those of its parts."""
        return [float(self.ppf(0.0)), float(self.isf(0.0))]

    def _set(self, **values: float) -> None:
        vars(self).update(values)  # past the frozen dataclass's guard


@dataclass(frozen=True, init=False)
class Exponential(Distribution):
    """A constant failure rate. Give `mean` or `rate`.

    Parameters
    ----------
    mean : float, optional
        The mean time, above 0.
    rate : float, optional
        Events per unit of time, above 0: the reciprocal of `mean`.

    Raises
    ------
    InputError
        Unless exactly one of the two is given.

    Examples
    --------
    >>> Exponential(rate=0.25).mean
    4.0
    """

    rate: float

    def __init__(self, *, mean: float | None = None, rate: float | None = None) -> None:
        if (mean is None) == (rate is None):
            raise InputError("an exponential distribution takes exactly one of mean and rate.")
        if rate is None:
            mean = check_positive("mean", mean)
            self._set(mean=mean, rate=check_positive("1 / mean", 1 / mean))
        else:
            rate = check_positive("rate", rate)
            self._set(mean=1 / rate, rate=rate)

    def _sf(self, t: Floats) -> Any:
        return np.exp(-self.rate * t)

    def _cdf(self, t: Floats) -> Any:
        return -np.expm1(-self.rate * t)

    def _pdf(self, t: Floats) -> Any:
        return self.rate * self._sf(t)

    def _ppf(self, probability: Floats) -> Any:
        return -np.log1p(-probability) / self.rate

    def _isf(self, probability: Floats) -> Any:
        return np.abs(np.log(probability)) / self.rate


@dataclass(frozen=True)
class Weibull(Distribution):
    """Survival exp(-((t - location) / scale) ** shape): wear-out for a shape above 1.

    Parameters
    ----------
    shape : float
        Above 0. The hazard rate falls with age below 1, is constant at 1, and rises above it.
    scale : float
        The characteristic life, by which 63.2% have failed, counted from `location`. Above 0.
    location : float, default 0
        The age before which none fail, 0 or more.

    Examples
    --------
    >>> round(float(Weibull(shape=2, scale=1000).sf(500)), 4)
    0.7788
    """

    shape: float
    scale: float
    location: float = 0.0

    def __post_init__(self) -> None:
        self._set(
            shape=check_positive("shape", self.shape), scale=check_positive("scale", self.scale)
        )
        self._set(location=check_positive("location", self.location, or_zero=True))
        self._set(mean=self.location + self.scale * _exp(math.lgamma(1 + 1 / self.shape)))

    def __repr__(self) -> str:
        location = f", location={self.location!r}" if self.location else ""
        return f"Weibull(shape={self.shape!r}, scale={self.scale!r}{location})"

    def _wear(self, t: Floats) -> Any:
        return (np.maximum(t - self.location, 0.0) if self.location else t) / self.scale

    def _sf(self, t: Floats) -> Any:
        return np.exp(-(self._wear(t) ** self.shape))

    def _cdf(self, t: Floats) -> Any:
        return -np.expm1(-(self._wear(t) ** self.shape))

    def _pdf(self, t: Floats) -> Any:
        hazard = self.shape / self.scale * self._wear(t) ** (self.shape - 1)
        survival = self._sf(t)
        return np.where((survival == 0) | (t < self.location), 0.0, hazard * survival)

    def _ppf(self, probability: Floats) -> Any:
        return self.location + self.scale * (-np.log1p(-probability)) ** (1 / self.shape)

    def _isf(self, probability: Floats) -> Any:
        return self.location + self.scale * np.abs(np.log(probability)) ** (1 / self.shape)


@dataclass(frozen=True, init=False)
class Gamma(Distribution):
    """For a whole `shape`, the sum of that many exponential stages. Give `scale` or `mean`.

    Parameters
    ----------
    shape : float
        Above 0. A whole number gives an Erlang distribution.
    scale : float, optional
        The mean of one stage, above 0.
    mean : float, optional
        The mean time, above 0: `shape` times `scale`.

    Raises
    ------
    InputError
        Unless exactly one of `scale` and `mean` is given.

    Examples
    --------
    >>> Gamma(2, mean=9).scale
    4.5
    """

    shape: float
    scale: float

    def __init__(
        self, shape: float, scale: float | None = None, *, mean: float | None = None
    ) -> None:
        if (scale is None) == (mean is None):
            raise InputError("a gamma distribution takes exactly one of scale and mean.")
        shape = check_positive("shape", shape)
        if scale is None:
            mean = check_positive("mean", mean)
            self._set(shape=shape, scale=check_positive("mean / shape", mean / shape), mean=mean)
        else:
            scale = check_positive("scale", scale)
            self._set(shape=shape, scale=scale, mean=shape * scale)

    def _sf(self, t: Floats) -> Any:
        x = t / self.scale
        sf = _special().gammaincc(self.shape, x)
        return np.where(self._is_early(x), 1 - self._cdf(t), sf) if self.shape > _NARROW else sf

    def _cdf(self, t: Floats) -> Any:
        x, shape = t / self.scale, self.shape
        cdf = _special().gammainc(shape, x)
        if shape <= _NARROW:
            return cdf
        # SciPy's series stops short in the lower tail. This is Temme's expansion, DLMF 8.12.
        u = (x - shape) / shape
        eta = -np.sqrt(2 * (u - np.log1p(u)))
        terms = 1 / u - 1 / eta + (1 / eta**3 - 1 / u**3 - 1 / u**2 - 1 / (12 * u)) / shape
        rest = terms * np.exp(-shape * eta**2 / 2) / math.sqrt(2 * math.pi * shape)
        return np.where(self._is_early(x), _special().ndtr(eta * math.sqrt(shape)) - rest, cdf)

    def _is_early(self, x: Floats) -> Any:
        return x < self.shape - 4 * math.sqrt(self.shape)

    def _pdf(self, t: Floats) -> Any:
        x = t / self.scale
        if self.shape > _NARROW:  # about the mode, by Stirling's series, as the terms below cancel
            mode = self.shape - 1
            u = (x - mode) / mode
            height = np.where(u < np.inf, np.exp(mode * (np.log1p(u) - u) - 1 / (12 * mode)), 0.0)
            return height / math.sqrt(2 * math.pi * mode) / self.scale
        log_density = _special().xlogy(self.shape - 1, x) - x - math.lgamma(self.shape)
        return np.exp(log_density) / self.scale

    def _ppf(self, probability: Floats) -> Any:
        return self.scale * _special().gammaincinv(self.shape, probability)

    def _isf(self, probability: Floats) -> Any:
        return self.scale * _special().gammainccinv(self.shape, probability)


@dataclass(frozen=True, init=False)
class Lognormal(Distribution):
    """A time whose logarithm is normal, with mean `mu` and standard deviation `sigma`.

    Give `mu` and `sigma`, or the time's own `mean` with its `sd` or with `sigma`.

    Parameters
    ----------
    mu : float, optional
        The mean of the natural logarithm, so that the median time is ``exp(mu)``.
    sigma : float, optional
        The standard deviation of the natural logarithm, above 0.
    mean : float, optional
        The mean of the time itself, above 0.
    sd : float, optional
        The standard deviation of the time itself, above 0.

    Examples
    --------
    >>> float(Lognormal(mu=0, sigma=0.8).cdf(1))
    0.5
    """

    mu: float
    sigma: float

    def __init__(
        self,
        mu: float | None = None,
        sigma: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        if (
            (mu is None) == (mean is None)
            or (sigma is None) == (sd is None)
            or None not in (mu, sd)
        ):
            raise InputError(
                "a lognormal distribution takes mu and sigma, which are of the time's logarithm, "
                "or mean and sd, which are of the time itself."
            )
        if sd is not None:
            variation = check_positive("sd", sd) / check_positive("mean", mean)
            sigma = check_positive("sd / mean", math.sqrt(math.log1p(variation * variation)))
        sigma = check_positive("sigma", sigma)
        if mean is None:
            mu = check_number("mu", mu)
            self._set(mu=mu, sigma=sigma, mean=_exp(mu + sigma * sigma / 2))
        else:
            mean = check_positive("mean", mean)
            mu = check_number("mu", math.log(mean) - sigma * sigma / 2)
            self._set(mu=mu, sigma=sigma, mean=mean)

    def _score(self, t: Floats) -> Any:
        return (np.log(t) - self.mu) / self.sigma

    def _sf(self, t: Floats) -> Any:
        return _special().ndtr(-self._score(t))

    def _cdf(self, t: Floats) -> Any:
        return _special().ndtr(self._score(t))

    def _pdf(self, t: Floats) -> Any:
        density = np.exp(-(self._score(t) ** 2) / 2 - np.log(t))
        return np.where(t == 0, 0.0, density / (self.sigma * math.sqrt(2 * math.pi)))

    def _ppf(self, probability: Floats) -> Any:
        return np.exp(self.mu + self.sigma * _special().ndtri(probability))

    def _isf(self, probability: Floats) -> Any:
        return np.exp(self.mu - self.sigma * _special().ndtri(probability))


@dataclass(frozen=True)
class Uniform(Distribution):
    """Any time from `low` to `high`, all equally likely.

    Parameters
    ----------
    low : float
        The shortest time, 0 or more.
    high : float
        The longest time, above `low`.

    Examples
    --------
    >>> Uniform(2, 6).mean
    4.0
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low, high = check_number("low", self.low), check_number("high", self.high)
        if not 0 <= low < high:
            raise InputError(f"a uniform time needs 0 <= low < high, not {low} and {high}.")
        self._set(low=low, high=high, mean=low / 2 + high / 2)

    def _sf(self, t: Floats) -> Any:
        return np.clip((self.high - t) / (self.high - self.low), 0.0, 1.0)

    def _cdf(self, t: Floats) -> Any:
        return np.clip((t - self.low) / (self.high - self.low), 0.0, 1.0)

    def _pdf(self, t: Floats) -> Any:
        return ((self.low <= t) & (t <= self.high)) / (self.high - self.low)

    def _ppf(self, probability: Floats) -> Any:
        return self.low + probability * (self.high - self.low)

    def _isf(self, probability: Floats) -> Any:
        return self.high - probability * (self.high - self.low)


@dataclass(frozen=True)
class Deterministic(Distribution):
    """Always exactly `value`. It has no density: `pdf` is infinite there and 0 elsewhere.

    Parameters
    ----------
    value : float
        The time, 0 or more.

    Examples
    --------
    >>> Deterministic(6).sf([5, 6]).tolist()
    [1.0, 0.0]
    """

    value: float

    def __post_init__(self) -> None:
        value = check_positive("value", self.value, or_zero=True)
        self._set(value=value, mean=value)

    def _sf(self, t: Floats) -> Any:
        return t < self.value

    def _cdf(self, t: Floats) -> Any:
        return t >= self.value

    def _pdf(self, t: Floats) -> Any:
        return np.where(t == self.value, np.inf, 0.0)

    def _ppf(self, probability: Floats) -> Any:
        return np.full_like(probability, self.value)

    def _isf(self, probability: Floats) -> Any:
        return self._ppf(probability)


@dataclass(frozen=True)
class _FromSciPy(Distribution):
    frozen: Any

    def __post_init__(self) -> None:
        try:
            negative = np.asarray(self.frozen.cdf(-math.ulp(0.0)))
        except TypeError:
            raise InputError(
                "give the SciPy distribution its parameters, as in weibull_min(2, scale=1000)."
            ) from None
        if negative.ndim or np.isnan(negative):
            raise InputError("the SciPy distribution needs one valid number for each parameter.")
        # A normal lifetime many deviations above 0 is common practice, and harmless.
        if negative > 1e-6:
            raise InputError(
                f"the SciPy distribution gives a negative time with probability {negative:.3g}. "
                "Use one that starts at 0 or later, such as truncnorm."
            )
        self._set(mean=float(self.frozen.mean()))

    def _sf(self, t: Floats) -> Any:
        return self.frozen.sf(t)

    def _cdf(self, t: Floats) -> Any:
        return self.frozen.cdf(t)

    def _pdf(self, t: Floats) -> Any:
        if hasattr(self.frozen, "pdf"):
            return self.frozen.pdf(t)
        return np.where(self.frozen.pmf(t) > 0, np.inf, 0.0)

    def _ppf(self, probability: Floats) -> Any:
        return np.maximum(self.frozen.ppf(probability), 0.0)

    def _isf(self, probability: Floats) -> Any:
        return np.maximum(self.frozen.isf(probability), 0.0)


def as_distribution(obj: object) -> Distribution:
    """`obj` if it is a `Distribution`, or a frozen SciPy distribution dressed as one."""
    if isinstance(obj, Distribution):
        return obj
    if all(callable(getattr(obj, name, None)) for name in ("sf", "cdf", "ppf", "isf", "mean")):
        return _FromSciPy(obj)
    raise InputError(
        f"{obj!r} is not a distribution. Use one such as Weibull(shape=2, scale=1000), "
        "or a frozen SciPy distribution."
    )


def _apply(function: Any, values: ArrayLike, before_zero: float = 0.0) -> Floats:
    x = np.asarray(values, dtype=np.float64)
    with np.errstate(all="ignore"):  # 0 and infinity are ordinary arguments here
        result = np.where(x < 0, before_zero, function(np.abs(x)))
    return np.where(np.isnan(x), np.nan, result)[()]


def _probabilities(values: ArrayLike) -> Floats:
    probability = np.asarray(values, dtype=np.float64)
    if not ((probability >= 0) & (probability <= 1)).all():
        raise InputError("a probability must be from 0 to 1.")
    return probability


def _special() -> Any:
    import scipy.special

    return scipy.special


def _exp(x: float) -> float:
    return math.exp(x) if x < 709 else math.inf
