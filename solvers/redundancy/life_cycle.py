"""The least life-cycle cost, by branch and bound on intervals of the system's hazard W = -ln p.

The cost of failure is concave in W, so on an interval it lies above its chord. With the chord in
its place, the objective is one that the other searches can minimise. The branching is that of Falk
and Soland (1969). See "The least life-cycle cost" in docs/methods/redundancy.md.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from relopt.solvers.log_probability import TINY, log_complement
from relopt.solvers.redundancy.incumbent import NEGLIGIBLE, Design, RedundancyIncumbent
from relopt.solvers.redundancy.problem import RedundancyProblem
from relopt.structures.arrays import Floats

# Shares of the gap. An interval is closed by less than its search proves, whatever the rounding.
_SEARCH_GAP, _CLOSING_GAP = 0.9, 0.95
_FIRST_STEP = 8  # a level search from W = 0 first tries a target this many times tighter


@dataclass(frozen=True)
class _Interval:
    """`is_probed` says that a search of the interval just below it found nothing there."""

    low: float
    high: float
    is_probed: bool = False


class LifeCycleSearch:
    """`search` improves an incumbent. Unless it `takes_slope`, it is given targets instead.

    No design uses less than `least` of the minimised resource. Each finished search leaves a cut:
    the resource plus its `slope` times W is at least its `floor`, for W up to its `reach`.
    """

    def __init__(
        self,
        problem: RedundancyProblem,
        best: RedundancyIncumbent,
        search: Callable[[RedundancyIncumbent], None],
        least: float,
        *,
        takes_slope: bool,
    ) -> None:
        self.problem, self.best, self.search, self.takes_slope = problem, best, search, takes_slope
        self.cuts = [(0.0, least * (1 - 1e-12), math.inf)]
        self.open = [_Interval(0.0, float(best.series_caps()[0]))]

    def loss(self, hazard: float) -> float:
        """The expected cost of failure."""
        return -self.problem.failure_cost * math.expm1(-hazard)

    def solve(self) -> None:
        while self._narrow():
            interval = self.open[0]
            chord = self._chord(interval)
            try:
                self.search(chord)
            finally:
                self.raise_bound(chord)
            if chord.is_unbeatable:
                chord.bound = max(chord.bound, chord.measure(chord.caps[chord.objective]))
            self.cuts.append(chord.cut)
            inner = {chord.reach, chord.hazard}
            ends = [interval.low, *sorted(w for w in inner if interval.low < w < interval.high)]
            self.open[:1] = [
                _Interval(low, high, is_probed=len(ends) == 2 and low == chord.reach)
                for low, high in pairwise([*ends, interval.high])
            ]

    def raise_bound(self, running: "_Chord | None" = None) -> None:
        """To the least over the open intervals, with what a running search has proved so far."""
        cuts = [*self.cuts, running.cut] if running else self.cuts
        bound = min([self._wanted, *(self._bound(each, cuts) for each in self.open)])
        if bound > NEGLIGIBLE:
            self.best.bound = max(self.best.bound, bound)

    @property
    def _wanted(self) -> float:
        return self.best.value * (1 - _CLOSING_GAP * self.best.control.gap)

    def _bound(self, interval: _Interval, cuts: list[tuple[float, float, float]]) -> float:
        """Along a cut the objective is concave, so it is least at an end."""
        ends = interval.low, interval.high
        return max(
            min(floor - (slope * w if slope else 0.0) + self.loss(w) for w in ends)
            for slope, floor, reach in cuts
            if interval.high <= reach
        )

    def _narrow(self) -> bool:
        """Keep the intervals where a better design may be, the most hopeful first."""
        kept = []
        for each in () if self.best.is_unbeatable else self.open:
            if (bound := self._bound(each, self.cuts)) < self._wanted:
                spent = max(floor for s, floor, reach in self.cuts if not s and each.high <= reach)
                q = (self._wanted - spent) / self.problem.failure_cost
                high = min(each.high, -math.log1p(-q)) if q < 1 else each.high
                kept.append((bound, replace(each, high=max(high, each.low))))
        self.open = [each for _, each in sorted(kept, key=lambda pair: pair[0])]
        self.raise_bound()
        self.best.poll()
        return bool(self.open)

    def _chord(self, interval: _Interval) -> "_Chord":
        low, high = interval.low, interval.high
        slope, reach = 0.0, math.inf
        if self.takes_slope:
            slope = self.problem.failure_cost * math.exp(-low)
            # The tangent finds a good first design, where a chord may be far from the curve.
            if self.best.value < math.inf and high > low:
                slope *= -math.expm1(low - high) / (high - low)
        elif interval.is_probed or self.best.value == math.inf:
            reach = high
        else:
            top = min(high, low + _FIRST_STEP)
            reach = min(math.sqrt(low) * math.sqrt(top) or top / _FIRST_STEP, high)
        return _Chord(self, slope, self.loss(low) - slope * low, reach)


class _Chord(RedundancyIncumbent):
    """The incumbent of one search, with a line for the cost of failure and a cap `reach` on W.

    It hands each design on at its true value. `hazard` is the W of the last.
    """

    def __init__(self, whole: LifeCycleSearch, slope: float, offset: float, reach: float) -> None:
        self.whole, self.slope, self.offset = whole, slope, offset
        self.reach, self.hazard = reach, math.inf
        control = replace(whole.best.control, gap=_SEARCH_GAP * whole.best.control.gap)
        super().__init__(whole.problem, control, whole.best.value, offset)
        self.caps[0] = min(self.caps[0], float(log_complement(-max(reach, TINY))))

    @property
    def cut(self) -> tuple[float, float, float]:
        return self.slope if self.bound < math.inf else 0.0, self.bound - self.offset, self.reach

    def accept(self, totals: Floats, design: Design) -> None:
        self._take(float(self.hazards(totals)), float(totals[self.objective]), design)

    def accept_series(self, totals: Floats, design: Design) -> None:
        self._take(float(totals[0]), float(totals[self.objective]), design)

    def _take(self, hazard: float, total: float, design: Design) -> None:
        best = self.whole.best
        value = max(total - self.slope * hazard, 0.0) + self.whole.loss(hazard)
        if value < best.value:
            best.value, best.design = value, design
        self.hazard, self.design, self.value = hazard, design, min(self.measure(total), best.value)
        if self.slope:  # below the best value the interval will be split, so a rough place will do
            self.value -= best.value - self.value
        self._tighten()

    def poll(self) -> None:
        self.whole.raise_bound(self)
        self.whole.best.poll()
