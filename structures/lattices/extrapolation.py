"""ln R of a large lattice of identical cells, by finite-size extrapolation from narrow strips.

See docs/methods/lattices.md, "The estimate".
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.lattices.automaton import Sweep, build, sweeps
from relopt.structures.lattices.bounds import log_lower, log_upper, log_upper_by_tiles
from relopt.structures.lattices.grid import Grid
from relopt.structures.lattices.transfer import TransferMatrix
from relopt.structures.limits import max_nodes

_SHARE_OF_LIMIT = 4  # the strips together may use this part of the diagram limit
_MAX_STRIPS = 24  # states grow exponentially with a strip's width
_LINES = 64  # by which each further line adds the same to ln R
_TOLERANCE = 1e-9  # on ln R, past the digits that any result shows
_ROUNDING = 1e-14  # relative, in a strip's ln R
_CONTRACTION = 0.8  # a spread that shrinks more slowly is not taken as converging


class LogEstimate(NamedTuple):
    """ln R, and the range in which it is judged to lie. All three are inside the bounds."""

    value: float
    least: float
    greatest: float


class Estimator:
    """Keeps the strips that it has built, for use at other reliabilities."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        # A cylinder is judged by thinner cylinders, which have no side edges either.
        self.sweep = Sweep(grid, by_rows=True) if grid.circular else sweeps(grid)[0]
        self.copies = 1
        if self.sweep.span == 1 and not grid.circular:  # the lines are independent
            self.copies, self.sweep = self.sweep.length, self.sweep.along_one_line()
        self.reach = max(along for along, _ in self.sweep.extents)
        self.strips: list[TransferMatrix] = []
        self.widest = min(self.sweep.width, self.reach + _MAX_STRIPS)
        if self.reach + 3 > _MAX_STRIPS and self.widest < self.sweep.width:
            self.widest = 0  # there would be too few strips to judge the error by

    def __call__(self, p: Floats, q: Floats) -> LogEstimate:
        lower = log_lower(self.grid, p, q)
        upper = max(lower, min(log_upper(self.grid, p, q), log_upper_by_tiles(self.grid, p, q)))
        value, error = self._extrapolate(p, q) if lower < upper else (lower, 0.0)
        if not (math.isfinite(error) and lower - error <= value <= upper + error):
            if self.grid.circular and math.isfinite(lower):
                # Joining the ends can only do harm, and no more than if the seam stood alone.
                opened = self._opened(p, q)
                seam = lower - log_lower(self._opened.grid, p, q)
                upper = max(lower, min(upper, opened.greatest))
                lower = min(upper, max(lower, opened.least + seam))
            return LogEstimate(float(np.logaddexp(lower, upper)) - math.log(2), lower, upper)
        value = min(max(value, lower), upper)
        return LogEstimate(value, max(value - error, lower), min(value + error, upper))

    @cached_property
    def _opened(self) -> "Estimator":
        return Estimator(replace(self.grid, circular=False))

    def _extrapolate(self, p: Floats, q: Floats) -> tuple[float, float]:
        full, limits = self.sweep.width, []
        best, before = (0.0, math.inf), (0.0, 0.0)
        for strip in self._strips():
            width = strip.sweep.width
            value, error = self._lengthen(strip.line_logs(p, q))
            if width == full or not math.isfinite(value):
                return value, error
            if self.grid.circular:
                limits.append(value * full / width)
            else:
                limits.append(value + (full - width) * (value - before[0]))
            carried, before = full * (error + before[1]), (value, error)
            best = limits[-1], _remaining_error(limits, max(self.reach, 2), carried) + carried
            if best[1] <= _TOLERANCE * min(1, -best[0]):
                break
        return best

    def _strips(self) -> Iterator[TransferMatrix]:
        yield from self.strips
        length = min(self.sweep.length, max(_LINES, 12 * self.sweep.span))
        for width in range(self.reach + len(self.strips), self.widest + 1):
            sweep = self.sweep.resized(width, length)
            spent = sum(len(strip.automaton.low) for strip in self.strips)
            try:
                automaton = build(sweep, max(max_nodes() // _SHARE_OF_LIMIT - spent, 1))
            except LimitError:
                self.widest = width - 1
                return
            self.strips.append(TransferMatrix(sweep, automaton))
            yield self.strips[-1]

    def _lengthen(self, logs: Floats) -> tuple[float, float]:
        """ln R of a strip of the full length, and its error: late lines all add the same."""
        if not np.isfinite(logs[-1]):
            return -math.inf, math.inf
        missing = self.sweep.length - len(logs)
        late = logs[-2 * self.sweep.span :]
        value = float(logs.sum() + missing * late.mean())
        drift = float(np.ptp(logs[-len(logs) // 3 :])) if missing else 0.0
        return self.copies * value, self.copies * (2 * missing * drift - _ROUNDING * value)


def _remaining_error(limits: list[float], window: int, noise: float) -> float:
    """How far the extrapolations may still move, if their spread shrinks as a geometric series."""
    if len(limits) < window + 3:
        return math.inf
    spread, earlier = np.ptp(limits[-window - 1 :]), np.ptp(limits[-window - 3 : -2])
    if spread <= noise:
        return float(spread)
    converging = spread < _CONTRACTION * earlier
    return float(2 * spread * earlier / (earlier - spread)) if converging else math.inf
