"""The least life-cycle cost, by branch and bound on intervals of the system's hazard W = -ln p.

The cost of failure is concave in W, so on an interval it lies above its chord. With the chord in
its place, the objective is one that the other searches can minimise. The branching is that of Falk
and Soland (1969). See "The least life-cycle cost" in docs/methods/redundancy.md.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from relopt.solvers.log_probability import TINY, log_complement
from relopt.solvers.redundancy.blocks import Alternatives
from relopt.solvers.redundancy.configuration_table import USE, Q
from relopt.solvers.redundancy.configurations import Listing
from relopt.solvers.redundancy.incumbent import NEGLIGIBLE, Design, RedundancyIncumbent
from relopt.solvers.redundancy.problem import RedundancyProblem
from relopt.structures.arrays import Floats

# Shares of the gap. An interval is closed by less than its search proves, whatever the rounding.
_SEARCH_GAP, _CLOSING_GAP = 0.9, 0.95
_FAR, _ROUGH_GAP = 0.2, 0.1  # while the gap is so wide, a search by target proves only this
_FIRST_STEP = 8  # an interval from W = 0 is cut at a target this many times tighter than its end
_LEAST_SLOPE = 1e-30  # the searches divide by a slope


def worth_their_cost(problem: RedundancyProblem, listing: Listing) -> Listing:
    """Without the points whose extra reliability would not pay even for a slot in series."""
    points, real = listing.points, len(listing.units)
    if not problem.is_life_cycle or problem.target or not real:
        return listing
    values = points[:, -1] + problem.failure_cost * points[:, Q]
    best = values[:real].argmin()
    kept = (values <= values[best]) | (points[:, Q] > points[best, Q])
    kept |= (points[:, USE:] < points[best, USE:]).any(axis=1)
    units, strategies = listing.units[kept[:real]], listing.strategies[kept[:real]]
    return replace(listing, units=units, points=points[kept], strategies=strategies)


@dataclass(frozen=True)
class _Interval:
    """`is_probed` says that a search of the interval just below it found nothing there."""

    low: float
    high: float
    is_probed: bool = False


class LifeCycleSearch:
    """`search` improves an incumbent. One that cannot take a slope is run `by_targets`.

    Each search leaves a cut: the minimised resource plus its slope times W is at least its floor,
    for W up to its reach.
    """

    def __init__(
        self,
        problem: RedundancyProblem,
        inputs: Sequence[Alternatives],
        best: RedundancyIncumbent,
        search: Callable[[RedundancyIncumbent], None],
        *,
        by_targets: bool,
    ) -> None:
        self.problem, self.best, self.search, self.by_targets = problem, best, search, by_targets
        least = sum(float(each.least_uses()[:, -1].min(initial=math.inf)) for each in inputs)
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
        bound = min([self._wanted, *(self._bound(self._trimmed(x), cuts) for x in self.open)])
        if bound > NEGLIGIBLE:
            self.best.bound = max(self.best.bound, bound)

    @property
    def _wanted(self) -> float:
        return self.best.value * (1 - _CLOSING_GAP * self.best.control.gap)

    def _trimmed(self, interval: _Interval) -> _Interval:
        """Up to the W whose loss, with the least that must be spent, comes to the best value."""
        spent = max(floor for s, floor, reach in self.cuts if not s and interval.high <= reach)
        q = (self._wanted - spent) / self.problem.failure_cost
        high = min(interval.high, -math.log1p(-q)) if q < 1 else interval.high
        return replace(interval, high=max(high, interval.low))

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
        bounds = {each: self._bound(each, self.cuts) for each in map(self._trimmed, self.open)}
        self.open = sorted((x for x in bounds if bounds[x] < self._wanted), key=bounds.__getitem__)
        self.raise_bound()
        self.best.poll()
        return bool(self.open) and not self.best.is_unbeatable

    def _chord(self, interval: _Interval) -> "_Chord":
        low, high = interval.low, interval.high
        slope, is_first = self.problem.failure_cost * math.exp(-low), self.best.value == math.inf
        # The tangent finds a good first design, where a chord may be far from the curve.
        if not is_first and high > low:
            slope *= -math.expm1(low - high) / (high - low)
        if not self.by_targets and (slope > _LEAST_SLOPE or high - low == math.inf):
            slope *= slope > _LEAST_SLOPE
            return _Chord(self, slope, self.loss(low) - slope * low, math.inf)
        top = min(high, low + _FIRST_STEP)
        middle = min(math.sqrt(low) * math.sqrt(top) or top / _FIRST_STEP, high)
        return _Chord(self, 0.0, self.loss(low), high if is_first or interval.is_probed else middle)


class _Chord(RedundancyIncumbent):
    """The incumbent of one search, with a line for the cost of failure and a cap `reach` on W.

    It hands each design on at its true value. `hazard` is the W of the last.
    """

    def __init__(self, whole: LifeCycleSearch, slope: float, offset: float, reach: float) -> None:
        self.whole, self.slope, self.offset = whole, slope, offset
        self.reach, self.hazard = reach, math.inf
        gap = _SEARCH_GAP * whole.best.control.gap
        if whole.by_targets and whole.best.gap > _FAR:  # their proofs are dear
            gap = max(gap, _ROUGH_GAP)
        super().__init__(
            whole.problem, replace(whole.best.control, gap=gap), whole.best.value, offset
        )
        self.caps[0] = min(self.caps[0], float(log_complement(-max(reach, TINY))))

    @property
    def cut(self) -> tuple[float, float, float]:
        floor = float(self.bound - self.offset)
        return self.slope if floor < math.inf else 0.0, floor, self.reach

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

    def raise_bound(self, total: float) -> None:
        if total == math.inf:  # the search may have cut the cap to the most that any design uses
            self._tighten()
        super().raise_bound(total)

    def poll(self) -> None:
        self.whole.raise_bound(self)
        self.whole.best.poll()
