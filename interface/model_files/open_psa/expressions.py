"""The numeric operations of Open-PSA. Each raises ValueError outside its domain."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Operation(NamedTuple):
    """A function, and the least and the most arguments that it takes."""

    compute: Callable[..., float]
    least: int
    most: int | None


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(what)


def _coincide(a: float, b: float) -> bool:
    """Equal but for rounding, which must not decide the side of a step on which a number falls."""
    return math.isclose(a, b, rel_tol=1e-12) and abs(a - b) < 1e-3


def _whole(x: float) -> float:
    return round(x) if _coincide(x, round(x)) else x


def _mod(x: float, period: float) -> float:
    rest = math.fmod(x, period)
    return 0.0 if _coincide(abs(x), abs(x) - abs(math.remainder(x, period))) else rest


def _comparison(holds: Callable[[float, float], bool]) -> Operation:
    return Operation(lambda a, b: holds(a, a if _coincide(a, b) else b), 2, 2)


def _exponential(rate: float, time: float) -> float:
    _require(min(rate, time) >= 0, "the rate and the time must be 0 or more")
    return -math.expm1(-rate * time)


def _glm(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    _require(0 <= on_demand <= 1, "the probability of failing on demand must be from 0 to 1")
    _require(min(rate, repair_rate) >= 0, "the rates must be 0 or more")
    total = rate + repair_rate
    settled = _exponential(total, time)
    return on_demand * math.exp(-total * time) + (rate / total * settled if total else 0.0)


def _weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _require(min(scale, shape) > 0, "the scale and the shape must be above 0")
    _require(min(shift, time) >= 0, "the times must be 0 or more")
    age = 0.0 if _coincide(time, shift) else max(time - shift, 0.0)
    return -math.expm1(-math.pow(age / scale, shape))


def last_test(interval: float, first: float, time: float) -> tuple[int, float]:
    """The number of the last test before `time`, from 0 for the first, and the time since then."""
    nearest = round((time - first) / interval)
    if math.isclose(first + nearest * interval, time, rel_tol=1e-12):
        return nearest - 1, interval
    tests, since = divmod(time - first, interval)
    return int(tests), since


def _periodic_test(rate: float, *rest: float) -> float:
    """A hidden failure is found by the next test. At the instant of a test, it is yet to be."""
    *repair, interval, first, time = rest
    _require(interval > 0 and min(rate, *rest) >= 0, "the interval must be above 0, and none below")
    tests, since = last_test(interval, first, time)
    if tests < 0:
        return _exponential(rate, time)
    if not repair:
        return _exponential(rate, since)

    def after(span: float) -> list[list[float]]:
        """From working or under repair, to working, under repair or failed unseen."""
        gap = abs(rate - repair[0])
        repaired = repair[0] * math.exp(-min(rate, repair[0]) * span)
        repaired *= _exponential(gap, span) / gap if gap else span
        unseen = max(_exponential(repair[0], span) - repaired, 0.0)
        return [
            [math.exp(-rate * span), 0.0, _exponential(rate, span)],
            [repaired, math.exp(-repair[0] * span), unseen],
        ]

    test = np.array([[1.0, 0.0], [0.0, 1.0], [0.0, 1.0]])
    cycles = np.linalg.matrix_power(after(interval) @ test, tests)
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


def histogram_means(start: float, *bins: float) -> dict[str, float]:
    """The mean by each reading, SCRAM's first. `bins` holds each bin's two numbers in turn.

    The first number is the bin's upper end. The second is its weight to SCRAM, and to the
    specification its value, which is then weighted by the bin's width.
    """
    spans, seconds = list(pairwise((start, *bins[::2]))), bins[1::2]
    _require(all(low < high for low, high in spans), "the bins' ends must rise")
    pairs, total = list(zip(seconds, spans, strict=True)), math.fsum(seconds)
    as_values = sum(x * (high - low) for x, (low, high) in pairs) / (bins[-2] - start)
    means = {"the specification": as_values}
    if min(seconds) < 0 or not total:
        return means
    as_weights = sum(x * sum(span) / 2 for x, span in pairs) / total
    return {"SCRAM": as_weights} | means


_TRIGONOMETRIC = ("acos", "asin", "atan", "cos", "sin", "tan", "cosh", "sinh", "tanh")
OPERATIONS: dict[str, Operation] = {
    "exponential": Operation(_exponential, 2, 2),
    "GLM": Operation(_glm, 4, 4),
    "Weibull": Operation(_weibull, 4, 4),
    "periodic-test": Operation(_periodic_test, 4, 5),
    "uniform-deviate": Operation(_uniform_mean, 2, 2),
    "normal-deviate": Operation(_normal_mean, 2, 2),
    "lognormal-deviate": Operation(_lognormal_mean, 2, 3),
    "gamma-deviate": Operation(_gamma_mean, 2, 2),
    "beta-deviate": Operation(_beta_mean, 2, 2),
    "histogram": Operation(lambda *x: next(iter(histogram_means(*x).values())), 2, None),
    "add": Operation(lambda *x: math.fsum(x), 1, None),
    "sub": Operation(lambda *x: reduce(operator.sub, x), 2, None),
    "mul": Operation(lambda *x: math.prod(x), 1, None),
    "div": Operation(lambda *x: reduce(operator.truediv, x), 2, None),
    "min": Operation(lambda *x: min(x), 1, None),
    "max": Operation(lambda *x: max(x), 1, None),
    "mean": Operation(lambda *x: math.fsum(x) / len(x), 1, None),
    "neg": Operation(operator.neg, 1, 1),
    "abs": Operation(abs, 1, 1),
    "pow": Operation(math.pow, 2, 2),
    "mod": Operation(_mod, 2, 2),
    "ceil": Operation(lambda x: math.ceil(_whole(x)), 1, 1),
    "floor": Operation(lambda x: math.floor(_whole(x)), 1, 1),
    "pi": Operation(lambda: math.pi, 0, 0),
    **{
        name: Operation(getattr(math, name), 1, 1)
        for name in (*_TRIGONOMETRIC, "exp", "log", "log10", "sqrt")
    },
    "not": Operation(operator.not_, 1, 1),
    "and": Operation(lambda *x: all(x), 1, None),
    "or": Operation(lambda *x: any(x), 1, None),
    "eq": _comparison(operator.eq),
    "df": _comparison(operator.ne),
    "lt": _comparison(operator.lt),
    "gt": _comparison(operator.gt),
    "leq": _comparison(operator.le),
    "geq": _comparison(operator.ge),
    "ite": Operation(lambda test, then, otherwise: then if test else otherwise, 3, 3),
}
