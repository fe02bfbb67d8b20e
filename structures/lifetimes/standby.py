"""n identical units of which k must run, with no repair: active, or in cold or warm standby."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import Distribution, Exponential, Gamma
from relopt.structures.lifetimes.mixture import MAX_PARTS, InvertedByBisection, Mixture
from relopt.structures.probability import log_probability

_AS_COLD = 1e-14  # a dormancy that is lost in rounding
Pair = tuple[Floats, Floats]


def active_units(k: int, n: Any, p: Any, q: Any) -> Pair:
    """P and Q, from those of one unit."""
    from scipy.special import betainc

    return betainc(k, n - k + 1, p), betainc(n - k + 1, k, q)


def standby_units(k: int, dormancy: float, n: Any, exposure: Any) -> Pair:
    """P and Q for memoryless units. `exposure` is a running one's cumulative hazard."""
    from scipy.special import betainc, betaincc, gammainc, gammaincc

    fatal = n - k + 1
    if dormancy < _AS_COLD:
        return gammaincc(fatal, k * exposure), gammainc(fatal, k * exposure)
    # With j idle units, the next failure comes at the rate of k / dormancy + j of them.
    idle_p, idle_q = np.exp(-dormancy * exposure), -np.expm1(-dormancy * exposure)
    as_idle = k / dormancy
    works = np.where(
        idle_q < 0.5, betaincc(fatal, as_idle, idle_q), betainc(as_idle, fatal, idle_p)
    )
    return works, np.where(works < 0.5, 1 - works, betainc(fatal, as_idle, idle_q))


def _sound_spares(spares: int, start_failure: float) -> Pair:
    """The numbers of spares that may be sound, and their probabilities.

    A spare that would not start is as good as absent.
    """
    if not start_failure:
        return np.array([float(spares)]), np.ones(1)
    from scipy.special import betaln, xlog1py, xlogy

    sound = np.arange(spares + 1.0)
    logs = xlog1py(sound, -start_failure) + xlogy(spares - sound, start_failure)
    weights = np.exp(logs - betaln(sound + 1, spares - sound + 1))
    return sound[weights > 0], weights[weights > 0] / weights.sum()


def bank_life(
    unit: Distribution, n: int, k: int, dormancy: float, start_failure: float
) -> Distribution | None:
    """The time until fewer than k units work. None if it has no closed form."""
    if dormancy == 1 or n == k or isinstance(unit, Exponential):
        return BankLife(unit, n, k, dormancy if n > k else 1.0, start_failure)
    sound, weights = _sound_spares(n - k, start_failure)
    if isinstance(unit, Gamma) and k == 1 and not dormancy and len(sound) <= MAX_PARTS:
        sums = [Gamma(unit.shape * (1 + spares), unit.scale) for spares in sound.tolist()]
        return Mixture(weights.tolist(), sums)
    return None


@dataclass(frozen=True)
class BankLife(InvertedByBisection):
    """`unit` is exponential, unless idle units age as running ones do."""

    unit: Distribution
    n: int
    k: int
    dormancy: float
    start_failure: float

    def __post_init__(self) -> None:
        sound, weights = _sound_spares(self.n - self.k, self.start_failure)
        mean = math.nan  # `mean_life` then integrates
        if isinstance(self.unit, Exponential):
            stays = self.unit.mean / (self.k + self.dormancy * np.arange(self.n - self.k + 1))
            mean = float(np.cumsum(stays)[sound.astype(np.int64)] @ weights)
        vars(self).update(mean=mean, _sound=(sound, weights))

    def _mixed(self, function: Any, t: Floats) -> Any:
        """Divided by the rounded sum of the weights, so that a certainty is exactly 1."""
        total, whole = 0.0, 0.0
        for spares, weight in zip(*vars(self)["_sound"], strict=True):
            total, whole = total + weight * function(spares, t), whole + weight
        return total / whole

    def _tails(self, spares: float, t: Floats) -> Pair:
        if self.dormancy == 1:
            return active_units(self.k, self.k + spares, self.unit.sf(t), self.unit.cdf(t))
        return standby_units(self.k, self.dormancy, self.k + spares, t / self.unit.mean)

    def _density(self, spares: float, t: Floats) -> Any:
        """The chance that no spare is left, times the rate at which the running units fail."""
        from scipy.special import betaln, xlogy

        k, dormancy = self.k, self.dormancy
        if dormancy == 1:
            p, q = self.unit.sf(t), self.unit.cdf(t)
            log_last = (spares and spares * log_probability(q, p)) - betaln(spares + 1, k)
            last = np.exp(log_last + (k - 1 and (k - 1) * log_probability(p, q)))
            return np.where(last > 0, last * self.unit.pdf(t), 0.0)
        if dormancy < _AS_COLD:
            return Gamma(spares + 1, self.unit.mean / k).pdf(t)
        exposure = t / self.unit.mean
        log_last = xlogy(spares, -np.expm1(-dormancy * exposure)) - k * exposure
        # ln(1 / B(spares + 1, k / dormancy)) as a sum, since betaln loses digits at a large k.
        log_last += np.log(
            (k / dormancy + np.arange(1, spares + 1)) / np.arange(1, spares + 1)
        ).sum()
        return np.exp(log_last) * k / self.unit.mean

    def _sf(self, t: Floats) -> Any:
        return self._mixed(lambda spares, t: self._tails(spares, t)[0], t)

    def _cdf(self, t: Floats) -> Any:
        return self._mixed(lambda spares, t: self._tails(spares, t)[1], t)

    def _pdf(self, t: Floats) -> Any:
        return self._mixed(self._density, t)

    def _support_ends(self) -> list[float]:
        return self.unit._support_ends()
