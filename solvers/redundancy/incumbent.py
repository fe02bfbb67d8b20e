"""The incumbent of a redundancy search, and the cutoff that it puts on the objective."""

import math
from dataclasses import dataclass

import numpy as np

from relopt.solvers.control import Control
from relopt.solvers.incumbent import GOAL_TOLERANCE, Incumbent
from relopt.solvers.log_probability import TINY, log_complement, log_q
from relopt.solvers.redundancy.problem import RedundancyProblem
from relopt.structures.arrays import Floats, Ints

# An unreliability or a use below this counts as 0, which nothing can beat.
NEGLIGIBLE = 1e-260
_GAP_SHARE = 0.9  # the cutoff is inside the gap, so that rounding cannot undo a proof


def _complement(value: float) -> float:
    """ln p from ln q, or ln q from ln p."""
    return float(log_complement(min(value, -TINY)))


@dataclass(frozen=True)
class Design:
    """Slot i has configuration `picks[i]`, or if that is negative, curve -1 - `picks[i]`.

    On a curve it is at `places[i]`, or at the worst end if that is beyond it or not given.
    """

    picks: Ints
    places: Floats | None = None


class RedundancyIncumbent(Incumbent[Design]):
    """A design's totals are its ln q and then its counted resources.

    `objective` is a place in the totals. `value` and `bound` are an unreliability or a use. A
    design is wanted only if its totals are within `caps`, which tighten as designs are found.

    With a `slope`, the objective's total is its resource plus `slope` times the system's -ln p,
    and its value is `offset` more. `offer` adds that term, and `accept` takes totals that have it.
    """

    slope = offset = 0.0

    def __init__(
        self, problem: RedundancyProblem, control: Control, value: float, bound: float
    ) -> None:
        # `log_q` would raise a target of 0 to TINY, which two empty slots in series miss.
        goal = log_q(problem.target) if problem.target and problem.target.p else 0.0
        self.caps = np.array([goal + GOAL_TOLERANCE * min(1.0, -goal), *problem.caps])
        self.objective = 0
        if problem.minimize is not None:
            self.objective = 1 + int(np.flatnonzero(problem.counted == problem.minimize)[-1])
        super().__init__(control, bound, value)
        self._tighten()

    def measure(self, total: float) -> float:
        """The value of a design that has this total for the objective."""
        return total + self.offset if self.objective else math.exp(min(total, 0.0))

    @staticmethod
    def hazards(totals: Floats) -> Floats:
        """The -ln p of each design."""
        return -log_complement(np.minimum(totals[..., 0], -TINY))

    def sloped(self, totals: Floats) -> Floats:
        """The totals of some designs, with the slope's term."""
        return self._plus(totals, self.hazards(totals)) if self.slope else totals

    def _plus(self, totals: Floats, hazards: Floats) -> Floats:
        totals = totals.copy()
        totals[..., self.objective] += self.slope * hazards
        return totals

    def offer(self, totals: Floats, design: Design) -> None:
        if ((totals := self.sloped(totals)) <= self.caps).all():
            self.accept(totals, design)

    def accept(self, totals: Floats, design: Design) -> None:
        """Take a design that is known to be within the caps, but for rounding."""
        self.value, self.design = self.measure(float(totals[self.objective])), design
        self._tighten()

    def _tighten(self) -> None:
        if self.value < math.inf:
            wanted = max(self.value, NEGLIGIBLE) * (1 - _GAP_SHARE * self.control.gap)
            self.caps[self.objective] = wanted - self.offset if self.objective else math.log(wanted)

    @property
    def is_unbeatable(self) -> bool:
        return self.value <= NEGLIGIBLE or (self.offset > 0 and self.caps[self.objective] <= 0)

    def raise_bound(self, total: float) -> None:
        """Note that no wanted design has less than `total` for the objective."""
        if self.value < math.inf:
            total = min(total, float(self.caps[self.objective]))
        proved = math.inf if total == math.inf else self.measure(total)
        if proved > NEGLIGIBLE and not self.is_unbeatable:
            self.bound = max(self.bound, proved)

    # Searches over blocks in series have -ln p, which adds up, in place of ln q.

    def series_caps(self) -> Floats:
        first = -_complement(self.caps[0]) if self.caps[0] < 0 else math.inf
        return np.array([first, *self.caps[1:]])

    def sloped_series(self, totals: Floats) -> Floats:
        return self._plus(totals, totals[..., 0]) if self.slope else totals

    def plain_prices(self, prices: Floats) -> Floats:
        """The prices that give totals the value which these give them with the slope's term."""
        return np.array([prices[0] + self.slope * prices[self.objective], *prices[1:]])

    def accept_series(self, totals: Floats, design: Design) -> None:
        self.accept(np.array([_complement(-totals[0]), *totals[1:]]), design)

    def raise_series_bound(self, total: float) -> None:
        self.raise_bound(total if self.objective else _complement(-total))
