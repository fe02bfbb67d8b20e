"""A probability and its complement, each to full relative accuracy."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from relopt.structures.arrays import Floats


def complement(value: float) -> float:
    """1 - value, for the decimal that was typed: 0.999999 gives 1e-06, not 1.00000000003e-06."""
    return 1.0 - value if value <= 0.5 else float(1 - Decimal(repr(float(value))))


def complements(values: Floats) -> Floats:
    """`complement` of an array. A value that needs over 15 decimals was not typed: it is exact."""
    scaled = np.rint(values * 1e15)
    typed = (values > 0.5) & (scaled / 1e15 == values)
    return np.where(typed, (1e15 - scaled) / 1e15, 1.0 - values)


def log_probability(value: Floats, complement: Floats) -> Floats:
    """ln `value`, from whichever of the two has the digits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(complement < 0.5, np.log1p(-complement), np.log(value))


def any_of(probabilities: Iterable[float]) -> float:
    """The probability that one or more of some independent events happen."""
    total = 0.0
    for probability in probabilities:
        total += (1 - total) * probability
    return total


class Probability(NamedTuple):
    """The probability `p` of working beside the probability `q` of having failed."""

    p: float
    q: float

    @classmethod
    def of_working(cls, p: float) -> "Probability":
        return cls(float(p), complement(p))

    @classmethod
    def of_failing(cls, q: float) -> "Probability":
        return cls(complement(q), float(q))

    def in_series(self, count: float) -> "Probability":
        """For `count` identical units that must all work. 1 / n leads back to one unit of n."""
        if count == 1 or self.p == 0:
            return self
        log_p = count * (math.log1p(-self.q) if self.q < 0.5 else math.log(self.p))
        return Probability(math.exp(log_p), abs(math.expm1(log_p)))
