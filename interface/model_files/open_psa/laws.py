"""The numeric operations of Open-PSA. Each raises ValueError outside its domain."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Law(NamedTuple):
    """A function, and the least and the most arguments that it takes."""

    compute: Callable[..., float]
    least: int
    most: int | None


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(what)


def _exponential(rate: float, time: float) -> float:
    _require(min(rate, time) >= 0, "the rate and the time must be 0 or more")
    return -math.expm1(-rate * time)


def _glm(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    _require(0 <= on_demand <= 1, "the chance of failing on demand must be from 0 to 1")
    _require(min(rate, repair_rate) >= 0, "the rates must be 0 or more")
    total = rate + repair_rate
    settled = _exponential(total, time)
    return on_demand * math.exp(-total * time) + (rate / total * settled if total else 0.0)


def _weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _require(min(scale, shape) > 0, "the scale and the shape must be above 0")
    _require(min(shift, time) >= 0, "the times must be 0 or more")
    return -math.expm1(-math.pow(max(time - shift, 0.0) / scale, shape))


def _periodic_test(rate: float, *rest: float) -> float:
    """A hidden failure is found by the next test. At the instant of a test, it is yet to be."""
    *repair, interval, first, time = rest
    _require(interval > 0 and min(rate, *rest) >= 0, "the interval must be above 0, and none below")
    if time <= first:
        return _exponential(rate, time)
    tests, since = divmod(time - first, interval)
    if not since:
        tests, since = tests - 1, interval
    if not repair:
        return _exponential(rate, since)

    def after(span: float) -> list[list[float]]:
        """From working or under repair, to working, under repair or failed unseen."""
        gap = abs(rate - repair[0])
        mended = repair[0] * math.exp(-min(rate, repair[0]) * span)
        mended *= _exponential(gap, span) / gap if gap else span
        unseen = max(_exponential(repair[0], span) - mended, 0.0)
        return [
            [math.exp(-rate * span), 0.0, _exponential(rate, span)],
            [mended, math.exp(-repair[0] * span), unseen],
        ]

    test = np.array([[1.0, 0.0], [0.0, 1.0], [0.0, 1.0]])
    cycles = np.linalg.matrix_power(after(interval) @ test, int(tests))
    state = after(first)[0] @ test @ cycles @ after(since)
    return float(state[1:].sum() / state.sum())


def _uniform_mean(low: float, high: float) -> float:
    _require(low <= high, "the lower end must come first")
    return (low + high) / 2


def _normal_mean(mean: float, deviation: float) -> float:
    _require(deviation >= 0, "the standard deviation must be 0 or more")
    return mean


def _lognormal_mean(first: float, spread: float, level: float | None = None) -> float:
    """From a mean, an error factor and its level, or from mu and sigma."""
    if level is None:
        _require(spread >= 0, "sigma must be 0 or more")
        return math.exp(first + spread**2 / 2)
    _require(
        first > 0 and spread >= 1 and 0 < level < 1,
        "it takes a mean above 0, an error factor of 1 or more, and a level between 0 and 1",
    )
    return first


def _gamma_mean(shape: float, scale: float) -> float:
    _require(min(shape, scale) > 0, "the shape and the scale must be above 0")
    return shape * scale


def _beta_mean(alpha: float, beta: float) -> float:
    _require(min(alpha, beta) > 0, "both shapes must be above 0")
    return alpha / (alpha + beta)


def _histogram_mean(start: float, *bins: float) -> float:
    """`bins` holds each bin's upper end and then its weight."""
    spans, weights = list(pairwise((start, *bins[::2]))), bins[1::2]
    _require(all(low < high for low, high in spans), "the bins' ends must rise")
    _require(min(weights) >= 0 < max(weights), "the weights must be 0 or more, and not all 0")
    return sum(w * sum(span) / 2 for w, span in zip(weights, spans, strict=True)) / sum(weights)


_OF_ONE = ("acos", "asin", "atan", "cos", "sin", "tan", "cosh", "sinh", "tanh")
_OF_ONE_TOO = ("exp", "log", "log10", "sqrt", "ceil", "floor")
LAWS: dict[str, Law] = {
    "exponential": Law(_exponential, 2, 2),
    "GLM": Law(_glm, 4, 4),
    "Weibull": Law(_weibull, 4, 4),
    "periodic-test": Law(_periodic_test, 4, 5),
    "uniform-deviate": Law(_uniform_mean, 2, 2),
    "normal-deviate": Law(_normal_mean, 2, 2),
    "lognormal-deviate": Law(_lognormal_mean, 2, 3),
    "gamma-deviate": Law(_gamma_mean, 2, 2),
    "beta-deviate": Law(_beta_mean, 2, 2),
    "histogram": Law(_histogram_mean, 2, None),
    "add": Law(lambda *x: math.fsum(x), 1, None),
    "sub": Law(lambda *x: reduce(operator.sub, x), 2, None),
    "mul": Law(lambda *x: math.prod(x), 1, None),
    "div": Law(lambda *x: reduce(operator.truediv, x), 2, None),
    "min": Law(lambda *x: min(x), 1, None),
    "max": Law(lambda *x: max(x), 1, None),
    "mean": Law(lambda *x: math.fsum(x) / len(x), 1, None),
    "neg": Law(operator.neg, 1, 1),
    "abs": Law(abs, 1, 1),
    "pow": Law(math.pow, 2, 2),
    "mod": Law(math.fmod, 2, 2),
    "pi": Law(lambda: math.pi, 0, 0),
    **{name: Law(getattr(math, name), 1, 1) for name in _OF_ONE + _OF_ONE_TOO},
    "not": Law(operator.not_, 1, 1),
    "and": Law(lambda *x: all(x), 1, None),
    "or": Law(lambda *x: any(x), 1, None),
    "eq": Law(operator.eq, 2, 2),
    "df": Law(operator.ne, 2, 2),
    "lt": Law(operator.lt, 2, 2),
    "gt": Law(operator.gt, 2, 2),
    "leq": Law(operator.le, 2, 2),
    "geq": Law(operator.ge, 2, 2),
    "ite": Law(lambda test, then, otherwise: then if test else otherwise, 3, 3),
}
