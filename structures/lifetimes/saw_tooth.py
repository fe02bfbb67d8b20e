"""A periodically tested event whose probability between tests is not that of a plain life."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats

# Independent events, any of which counts: how many have each share of one probability.
Shares = Sequence[tuple[float, int]]
WHOLE: Shares = ((1.0, 1),)


def shared(shares: Shares, p: Any, q: Any) -> tuple[Floats, Floats]:
    """That none of them occurs, and that any does."""
    with np.errstate(divide="ignore"):
        log_p = sum(
            count * np.where(share * q < 0.5, np.log1p(-share * q), np.log(1 - share + share * p))
            for share, count in shares
        )
    return np.exp(log_p), np.abs(np.expm1(log_p))


@dataclass(frozen=True)
class SawTooth:
    """In the long run. A test starts the repair of a failure, which is instant at an infinite rate.

    The probability is greatest at a test, since a test alone mends nothing.
    """

    rate: float
    repair_rate: float
    interval: float
    shares: Shares = WHOLE

    def time_scaled(self, factor: float) -> "SawTooth":
        rates = {"rate": self.rate / factor, "repair_rate": self.repair_rate / factor}
        return replace(self, **rates, interval=self.interval * factor, shares=self.shares)

    def _works_again(self, ages: Any) -> Any:
        """Given that it was under repair at the last test."""
        if self.repair_rate == math.inf:
            return np.exp(-self.rate * ages)
        gap = abs(self.rate - self.repair_rate)
        span = -np.expm1(-gap * ages) / gap if gap else ages
        return self.repair_rate * np.exp(-min(self.rate, self.repair_rate) * ages) * span

    def _at(self, ages: Floats) -> tuple[Floats, Floats]:
        p, q = np.exp(-self.rate * ages), -np.expm1(-self.rate * ages)
        if self.repair_rate < math.inf:
            # From one test to the next, as much probability goes down as comes back.
            falls, rises = -math.expm1(-self.rate * self.interval), self._works_again(self.interval)
            up, down = rises / (rises + falls), falls / (rises + falls)
            again = self._works_again(ages)
            p, q = up * p + down * again, up * q + down * (1 - again)
        return shared(self.shares, p, q)

    def sf(self, ages: Floats) -> Floats:
        return self._at(ages)[0]

    def cdf(self, ages: Floats) -> Floats:
        return self._at(ages)[1]
