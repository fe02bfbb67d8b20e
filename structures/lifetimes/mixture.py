"""A time that is drawn from one of several distributions, chosen at random."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.structures.arrays import Bools, Floats
from relopt.structures.errors import InputError, at
from relopt.structures.lifetimes.distributions import Distribution, as_distribution
from relopt.structures.validation import check_list, check_positive

MAX_PARTS = 100


class InvertedByBisection(Distribution):
    """Has no formula for its quantiles, and so must say where its support ends."""

    def _ppf(self, probability: Floats) -> Any:
        return self._quantile(probability, 1 - probability)

    def _isf(self, probability: Floats) -> Any:
        return self._quantile(1 - probability, probability)

    def _quantile(self, before: Floats, after: Floats) -> Any:
        def reached(t: Floats) -> Any:
            return np.where(before <= 0.5, self._cdf(t) >= before, self._sf(t) <= after)

        ends = self._support_ends()
        inside = np.clip(_first_time(reached, before.shape), min(ends), max(ends))
        return np.where(after == 0, max(ends), inside)


@dataclass(frozen=True)
class Mixture(InvertedByBisection):
    """One of the times in `parts`, chosen with a probability in proportion to its weight.

    Parameters
    ----------
    weights : sequence of float
        One for each part, 0 or more. They are scaled to add up to 1, so the failure rates of the
        causes of a repair will do.
    parts : sequence of Distribution or frozen SciPy distribution
        Up to 100 distributions.

    Examples
    --------
    >>> import relopt as ro
    >>> Mixture([3, 1], [ro.Deterministic(2), ro.Exponential(mean=10)]).mean
    4.0
    """

    weights: Sequence[float]
    parts: Sequence[Any]

    def __post_init__(self) -> None:
        weights = check_list("weights", self.weights, MAX_PARTS)
        parts = check_list("parts", self.parts, MAX_PARTS)
        if len(weights) != len(parts):
            raise InputError(f"give one weight for each part, not {len(weights)} for {len(parts)}.")
        weights = [check_positive("each of weights", each, or_zero=True) for each in weights]
        if not (largest := max(weights, default=0)):
            raise InputError("a mixture needs a part with a weight above 0.")
        shares, units = [], set()
        for i, (weight, given) in enumerate(zip(weights, parts, strict=True), 1):
            with at(f"parts, item {i}"):
                part = as_distribution(given)
            units.add(part._time_unit)
            shares += [(weight / largest * share, each) for share, each in weighted_parts(part)]
        if len(units := units - {None}) > 1:
            raise InputError("the parts were made in different units of time. Make them in one.")
        shares = check_list("parts", [each for each in shares if each[0]], MAX_PARTS)
        whole = math.fsum(share for share, _ in shares)
        vars(self).update(
            weights=tuple(share / whole for share, _ in shares),
            parts=tuple(part for _, part in shares),
            mean=sum(share * part.mean for share, part in shares) / whole,
            _time_unit=next(iter(units), None),
        )

    def _average(self, function: str, t: Floats) -> Any:
        """Divided by the rounded sum of the weights, so that a certainty is exactly 1."""
        total, whole = 0.0, 0.0
        for weight, part in weighted_parts(self):
            total, whole = total + weight * getattr(part, function)(t), whole + weight
        return total / whole

    def _sf(self, t: Floats) -> Any:
        return self._average("sf", t)

    def _cdf(self, t: Floats) -> Any:
        return self._average("cdf", t)

    def _pdf(self, t: Floats) -> Any:
        return self._average("pdf", t)

    def _support_ends(self) -> list[float]:
        return [end for part in self.parts for end in part._support_ends()]


def weighted_parts(time: Distribution) -> list[tuple[float, Distribution]]:
    """Of a mixture, none of whose parts is one. Any other time is its own only part."""
    if isinstance(time, Mixture):
        return list(zip(time.weights, time.parts, strict=True))
    return [(1.0, time)]


def _first_time(reached: Callable[[Floats], Bools], shape: tuple[int, ...]) -> Floats:
    """The least float that has `reached`, by bisection on its bits, which finds atoms exactly."""
    low, high = np.full(shape, -1), np.full(shape, np.inf).view(np.int64)
    for _ in range(63):
        middle = np.asarray(high - (high - low) // 2)
        past = reached(middle.view(np.float64))
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high.view(np.float64)
