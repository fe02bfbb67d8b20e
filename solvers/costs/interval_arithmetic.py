"""Interval arithmetic with forward-mode differentiation, to enclose a formula's slope on a range.

See Moore, Interval Analysis (1966).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.solvers.costs.formula_parser import Formula
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Floats


class Interval:
    """Arrays of closed ranges. What cannot be enclosed becomes the whole line."""

    __array_ufunc__ = None  # so that `array * interval` comes here

    def __init__(self, low: Any, high: Any) -> None:
        self.low: Floats = np.where(np.isnan(low), -np.inf, low)
        self.high: Floats = np.where(np.isnan(high), np.inf, high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __mul__(self, other: "Interval") -> "Interval":
        ends = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return Interval(np.minimum.reduce(ends), np.maximum.reduce(ends))

    def power(self, exponent: Any) -> "Interval":
        left, right = self.low**exponent, self.high**exponent
        low, high = np.minimum(left, right), np.maximum(left, right)
        low = np.where((self.low < 0) & (self.high > 0), np.minimum(low, 0.0), low)
        pole = (exponent < 0) & (self.low < 0) & (self.high >= 0)
        return Interval(np.where(pole, -np.inf, low), np.where(pole, np.inf, high))

    def exp(self) -> "Interval":
        return Interval(np.exp(self.low), np.exp(self.high))

    def log(self) -> "Interval":
        return Interval(np.log(self.low), np.log(self.high))

    def tan(self) -> "Interval":
        low, high = np.tan(self.low), np.tan(self.high)
        pole = ~((self.high - self.low < np.pi) & (low <= high))
        return Interval(np.where(pole, -np.inf, low), np.where(pole, np.inf, high))


def _point(value: Any) -> Interval:
    return Interval(value, value)


@dataclass(frozen=True)
class DualInterval:
    """The range of a quantity, and the range of its derivative."""

    __array_ufunc__ = None

    value: Interval
    slope: Interval

    def __neg__(self) -> "DualInterval":
        return DualInterval(-self.value, -self.slope)

    def __add__(self, other: Any) -> "DualInterval":
        if not isinstance(other, DualInterval):
            return DualInterval(self.value + _point(other), self.slope)
        return DualInterval(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Any) -> "DualInterval":
        if not isinstance(other, DualInterval):
            return DualInterval(self.value * _point(other), self.slope * _point(other))
        slope = self.slope * other.value + self.value * other.slope
        return DualInterval(self.value * other.value, slope)

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Any) -> "DualInterval":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "DualInterval":
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> "DualInterval":
        return self.__mul__(other**-1.0)

    def __rtruediv__(self, other: Any) -> "DualInterval":
        return (self**-1.0).__mul__(other)

    def __pow__(self, exponent: Any) -> "DualInterval":
        if isinstance(exponent, DualInterval):
            return (self.log() * exponent).exp()
        outer = self.value.power(exponent - 1) * _point(exponent)
        return DualInterval(self.value.power(exponent), outer * self.slope)

    def __rpow__(self, base: Any) -> "DualInterval":
        return self.__mul__(np.log(base)).exp()

    def exp(self) -> "DualInterval":
        value = self.value.exp()
        return DualInterval(value, value * self.slope)

    def log(self) -> "DualInterval":
        return DualInterval(self.value.log(), self.value.power(-1.0) * self.slope)

    def sqrt(self) -> "DualInterval":
        return self**0.5

    def tan(self) -> "DualInterval":
        value = self.value.tan()
        secant = value.power(2.0) + _point(1.0)
        # Across a pole it jumps down, though it rises on both sides.
        secant = Interval(np.where(np.isinf(value.high), -np.inf, secant.low), secant.high)
        return DualInterval(value, secant * self.slope)


def slope_range(
    formula: Formula,
    constants: Sequence[Any],
    left: Floats,
    right: Floats,
    fixed: Mapping[str, Any] | None = None,
) -> Interval:
    """Enclose the derivative of `formula` in x = ln q, for x from `left` to `right`."""
    with np.errstate(all="ignore"):
        q = Interval(np.exp(left), np.exp(right))
        p = Interval(-np.expm1(right), -np.expm1(left))
        log_p = Interval(log_complement(right), log_complement(left))
        variables = {
            "q": DualInterval(q, q),
            "p": DualInterval(p, -q),
            "log(p)": DualInterval(log_p, -(q * p.power(-1.0))),
        }
        result = formula.run({**variables, **(fixed or {})}, DualInterval, constants)
    return result.slope if isinstance(result, DualInterval) else _point(np.zeros_like(left))
