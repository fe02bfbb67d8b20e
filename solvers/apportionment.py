"""Reliability apportionment by weights: one factor on the failure rates, by Brent's method.

The factor scales the free components' rates until the system just meets its goal. See
docs/apportionment.md.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.integrate import newton_cotes
from scipy.optimize import brentq

from relopt.solvers.log_probability import hazard_of
from relopt.structures.arrays import Bools, Floats
from relopt.structures.errors import LimitError
from relopt.structures.evaluate import evaluate
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.system_lifetime import Lifetime
from relopt.structures.probability import Probability
from relopt.structures.quadrature import bisect_panels
from relopt.structures.tree import ModuleTree

_PROBES = np.ldexp(1.0, np.arange(-1000, 1001, 8))
_RULE = newton_cotes(8)[0] / 8
_CELLS_AT_ONCE = 500_000  # ages times components, which bounds the memory of a batch
_WIDEST = 680.0  # in the log of the factor
_TOLERANCE = 1e-13  # relative, in the mean: just above the rounding of its sums
_ROOT_TOLERANCE = 1e-14  # in the log of the factor, and so a few roundings of each rate


@dataclass(frozen=True)
class Ageing:
    """A system whose components fail at constant `rates`, apart from those that have `lives`."""

    tree: ModuleTree
    rates: Floats
    lives: Mapping[int, Distribution] = field(default_factory=dict)

    def at(self, ages: Floats) -> tuple[Floats, Floats]:
        """The system's reliability and unreliability at each age."""
        with np.errstate(over="ignore"):
            log_p = -np.outer(ages, self.rates)
        p, q = np.exp(log_p), -np.expm1(log_p)
        for i, life in self.lives.items():
            p[:, i], q[:, i], _ = Lifetime([life]).at(ages)
        return evaluate(self.tree, p, q)

    def probability(self, time: float) -> Probability:
        return Probability(*(float(each[0]) for each in self.at(np.array([time]))))

    def _survival(self, ages: Floats) -> Floats:
        pieces = np.array_split(ages.ravel(), 1 + ages.size * len(self.rates) // _CELLS_AT_ONCE)
        return np.concatenate([self.at(piece)[0] for piece in pieces]).reshape(ages.shape)

    def mttf(self) -> float:
        """Far quicker than `mean_life`, which also resolves the density and both tails.

        Survival only falls, so no drop can hide from a rule that has a panel's ends as nodes.
        """
        least = self._survival(_PROBES) * _PROBES  # the mean is at least each of these
        if least[-1] == least.max():
            return math.inf if least[-1] else 0.0
        tolerance = _TOLERANCE * least.max()
        matters = np.flatnonzero(least[:-1] > 1e-5 * tolerance)

        def estimate(starts: Floats, ends: Floats) -> tuple[Floats, Bools]:
            values = self._survival(np.linspace(starts, ends, 17, axis=1))
            halves = (values[:, :9] + values[:, 8:]) @ _RULE * (ends - starts) / 2
            return halves, np.abs(halves - values[:, ::2] @ _RULE * (ends - starts)) > tolerance

        return float(bisect_panels(_PROBES[matters], _PROBES[matters + 1], estimate)[2].sum())


@dataclass(frozen=True)
class MissionGoal:
    """A probability of lasting for `time`."""

    probability: Probability
    time: float

    @property
    def rate(self) -> float:
        return hazard_of(self.probability) / self.time

    def shortfall(self, system: Ageing) -> float:
        return _shortfall(system.probability(self.time), self.probability)


@dataclass(frozen=True)
class LifeGoal:
    """A mean time to failure."""

    mttf: float

    @property
    def rate(self) -> float:
        return 1 / self.mttf

    def shortfall(self, system: Ageing) -> float:
        return _log_ratio(self.mttf, system.mttf())


@dataclass(frozen=True)
class AvailabilityGoal:
    """A share of the time up, in the long run."""

    probability: Probability

    @property
    def rate(self) -> float:
        """In a series system, nearly the sum of each failure rate times its MTTR."""
        return hazard_of(self.probability)

    def shortfall(self, found: Probability) -> float:
        return _shortfall(found, self.probability)


Goal = MissionGoal | LifeGoal | AvailabilityGoal


def _shortfall(found: Probability, goal: Probability) -> float:
    """Above 0 if the goal is missed. It is judged on the smaller tail, which has the digits."""
    return _log_ratio(found.q, goal.q) if goal.q < goal.p else _log_ratio(goal.p, found.p)


def _log_ratio(top: float, bottom: float) -> float:
    """Finite, with the right sign, even where one of them is 0 or infinite."""
    if top == bottom:
        return 0.0
    return math.log(min(max(top / bottom if bottom else math.inf, 1e-300), 1e300))


def common_factor(
    shortfall_at: Callable[[float], float], in_series: float, *, is_linear: bool = False
) -> float:
    """The factor at which a rising shortfall is just 0, from a guess that suits a series system.

    If it `is_linear`, it is the log of the factor plus a constant.
    """

    @cache
    def shortfall(step: float) -> float:
        return shortfall_at(in_series * math.exp(step))

    if not 0 < in_series < math.inf:
        raise out_of_range()
    if is_linear:
        return in_series * math.exp(-shortfall(0.0) - _TOLERANCE)
    step = float(brentq(shortfall, *_bracket(shortfall), xtol=_ROOT_TOLERANCE, maxiter=500))
    back = _ROOT_TOLERANCE  # onto the side that meets the goal, with room for each MTBF to round
    while shortfall(step - back) > 0:
        back *= 8
    return in_series * math.exp(step - back)


def _bracket(rising: Callable[[float], float]) -> tuple[float, float]:
    side = 1.0 if rising(0.0) <= 0 else -1.0
    near, far = 0.0, side
    while side * rising(far) < 0:
        if abs(far) == _WIDEST:
            raise out_of_range()
        near, far = far, side * min(3 * abs(far), _WIDEST)
    return min(near, far), max(near, far)


def out_of_range() -> LimitError:
    return LimitError(
        "the required failure rates are too large or too small for floating point. Check the "
        "goal, the mission time and the weights."
    )
