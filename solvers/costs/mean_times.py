"""The least cost of an availability, where the MTBF can be lengthened and the MTTR shortened.

The odds of being down are MTTR / MTBF, so the two gains add up in the log of the odds, and their
costs merge by slope. See "MTBF and MTTR" in docs/methods/allocation.md.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relopt.solvers.costs.models import Cost, last_below
from relopt.solvers.log_probability import X_BEST, log_odds, log_q, scale_odds, true_x
from relopt.structures.arrays import Floats, Ints
from relopt.structures.probability import Probability

Gains = tuple[float, ...]


class Lever(NamedTuple):
    """A gain t, from `low` to `high`, divides the odds by e^t and costs price e^(power t)."""

    price: float = 0.0
    power: float = 0.0
    low: float = 0.0
    high: float = 0.0

    def cost(self, gain: float) -> float:
        return self.price * math.exp(self.power * gain) if self.power else self.price

    def log_slope(self, gain: float) -> float:
        return math.log(self.price) + math.log(self.power) + self.power * gain

    def gain_at(self, log_slope: float) -> float:
        if log_slope >= self.log_slope(self.high):
            return self.high
        return self.low + max(log_slope - self.log_slope(self.low), 0.0) / self.power


class _Piece(NamedTuple):
    """From `start` on, the levers take these `shares` of any further gain.

    It is measured from its `anchor`, its point nearest to today, so that today's price is exact.
    """

    start: Probability
    start_gains: Gains
    anchor: Probability
    anchor_gains: Gains
    shares: Gains


class MeanTimesCost(Cost):
    """The cheapest split of a gain between `levers`, for a unit whose availability is `present`.

    On each piece it is fixed + moving * (anchor's odds / odds)^power. A row holds each piece's
    -ln q at its start, then ln q at its anchor, and then `fixed`, `moving` and `power`.
    """

    _shape = "unknown"  # convex in ln p, but in ln q only while q <= power

    def __init__(self, present: Probability, levers: Sequence[Lever]) -> None:
        self.present, self.levers = present, tuple(levers)
        corners = list(_corners(self.levers))
        self._last = corners[-1]
        self._pieces = [self._piece(*ends) for ends in pairwise(corners * (1 + (len(corners) < 2)))]
        self._pieces[1:] = [each for each in self._pieces[1:] if log_q(each.start) > X_BEST]
        self.best = self._after(sum(self._last))

    def _after(self, gain: float) -> Probability:
        return scale_odds(self.present, -gain)

    def _piece(self, start: Gains, end: Gains) -> _Piece:
        rates = [
            (b > a) / (lever.power or 1)
            for lever, a, b in zip(self.levers, start, end, strict=True)
        ]
        shares = tuple(rate / (sum(rates) or 1) for rate in rates)
        gain = min(max(0.0, sum(start)), sum(end))
        anchor = tuple(a + s * (gain - sum(start)) for a, s in zip(start, shares, strict=True))
        return _Piece(self._after(sum(start)), start, self._after(gain), anchor, shares)

    def gains(self, unit: Probability) -> Gains:
        """What each lever gives in the cheapest design that has this availability."""
        if unit == self.best:
            return self._last
        reached = (each for each in self._pieces[::-1] if log_q(unit) <= log_q(each.start))
        piece = next(reached, self._pieces[0])
        if unit == piece.start:
            return piece.start_gains
        more = log_odds(piece.anchor) - log_odds(unit)
        return tuple(
            min(max(gain + share * more, lever.low), lever.high)
            for lever, gain, share in zip(
                self.levers, piece.anchor_gains, piece.shares, strict=True
            )
        )

    def _family(self) -> Hashable:
        return type(self), len(self._pieces)

    def _breakpoints(self) -> Sequence[Probability]:
        return [piece.start for piece in self._pieces[1:]]

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        row = [-log_q(piece.start) for piece in self._pieces]
        for piece in self._pieces:
            fixed = moving = power = 0.0
            for lever, gain, share in zip(
                self.levers, piece.anchor_gains, piece.shares, strict=True
            ):
                if share and lever.power:
                    moving, power = moving + lever.cost(gain), share * lever.power
                else:
                    fixed += lever.cost(gain)
            row += log_q(piece.anchor), fixed, moving, power
        return row

    def _terms(self, table: Floats, row: Ints, x: Floats, better: bool) -> tuple[Floats, ...]:
        """The fixed cost at x, the moving cost, and its power."""
        count = len(self._pieces)
        first: Ints | int = 1
        if count > 1:
            first = count + 4 * last_below(table[:, :count], row, -x, strictly=not better)
        anchor, fixed, moving, power = (table[row, first + k] for k in range(4))
        gain = anchor - x + np.log(np.expm1(x) / np.expm1(anchor))
        rise = np.where(power > 0, np.where(x <= X_BEST, np.inf, np.exp(power * gain)), 1.0)
        return fixed, moving * rise, power

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        # It falls towards p = 0 more steeply than floats can follow, so that is a step.
        fixed, moving, _ = self._terms(table, row, x if better else true_x(x), better)
        return fixed + moving

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        _, moving, power = self._terms(table, row, x, better)
        return np.asarray(power * moving / np.expm1(x))

    def _slope_range(
        self, table: Floats, row: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats]:
        """Each piece turns from convex to concave at q = power, where its slope is gentlest."""
        _, moving, power = self._terms(table, row, left, False)
        at_left, at_right = power * moving / np.expm1(left), self._slope(table, row, right, True)
        turn = np.clip(np.log(power), left, right)
        gentlest = np.where(turn == left, at_left, at_right)
        if len(inside := np.flatnonzero((left < turn) & (turn < right))):
            gentlest[inside] = self._slope(table, row[inside], turn[inside], False)
        return np.minimum(at_left, at_right), gentlest


def _corners(levers: Sequence[Lever]) -> Iterator[Gains]:
    """The gains wherever a lever starts or stops: free ones first, then at equal slopes."""
    gains = [lever.low for lever in levers]
    yield tuple(gains)
    usable = {i: lever for i, lever in enumerate(levers) if lever.low < lever.high}
    paid = {i: lever for i, lever in usable.items() if lever.power}
    levels = sorted({x.log_slope(end) for x in paid.values() for end in (x.low, x.high)})
    steps = [{i: lever.high} for i, lever in usable.items() if i not in paid]
    steps += [{i: lever.gain_at(level) for i, lever in paid.items()} for level in levels]
    for step in steps:
        moved = [step.get(i, gain) for i, gain in enumerate(gains)]
        if moved != gains and sum(gains) < math.inf:
            yield tuple(gains := moved)
