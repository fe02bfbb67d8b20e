"""Lagrangian decomposition of blocks in series: column generation, then dynamic programming.

Their -ln p add up, so at given prices each block is searched by itself. See equation (1) in
docs/methods/redundancy.md.
"""

import math
from collections.abc import Sequence

import numpy as np

from relopt.solvers.control import MEMORY_LIMIT, Stopped
from relopt.solvers.log_probability import TINY, log_complement
from relopt.solvers.redundancy.blocks import Alternatives, Block
from relopt.solvers.redundancy.branching import PricingProblem
from relopt.solvers.redundancy.configuration_table import USE, X, Y, efficient, points_at
from relopt.solvers.redundancy.dynamic_program import beam_search
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.lp_duals import multipliers
from relopt.structures.arrays import Floats

_FIRST_WIDTH, _GROWTH = 32, 4  # a narrow beam finds a design, and the last pass outweighs the rest
_MAX_WIDTH, _MAX_STATES = 2_000_000, 100_000_000  # for memory
_FIRST_RADIUS = 100  # the first pass looks within this fraction of a block's share of the bound
_MAX_PRICINGS, _PRICING_GAIN = 30, 1e-4  # column generation tails off; any multipliers are valid
_SEED_WEIGHTS = 1e3, 1e-2  # on the resources, for a frugal design and a generous one
_MAX_LEAP = 16  # after a larger fall in the objective, the pass's grid was too coarse for it


def _complement(value: float) -> float:
    """ln p from ln q, or ln q from ln p."""
    return float(log_complement(min(value, -TINY)))


def _sums(options: Alternatives) -> Floats:
    """The points in the coordinates that add up: -ln p, then the resources."""
    return np.column_stack([-options.points[:, Y], options.points[:, USE:]])


class SeriesSearch:
    """`columns` holds the known ways to build each block: all of them, unless it is a module."""

    def __init__(
        self, blocks: Sequence[Block], spare: Floats, incumbent: RedundancyIncumbent
    ) -> None:
        self.blocks, self.incumbent, self.objective = blocks, incumbent, incumbent.objective
        self.modules = [i for i, block in enumerate(blocks) if len(block.inputs) > 1]
        self.columns = [block.inputs[0] for block in blocks]
        self.capacities = {}
        for i in self.modules:
            least = np.sum(
                [options.points[:, USE:].min(axis=0) for options in blocks[i].inputs], axis=0
            )
            self.capacities[i] = np.array([incumbent.caps[0], *(least + spare)])
            picks = np.zeros((0, len(blocks[i].slots)), np.int64)
            self.columns[i] = Alternatives(blocks[i].slots, picks, self.columns[i].points[:0])
        # No design has more than this of any column.
        every = [options for block in blocks for options in block.inputs]
        self.most = np.sum([_sums(options).max(axis=0) for options in every], axis=0) * (1 + 1e-12)

    def solve(self) -> None:
        for i in self.modules:
            self._seed(i)
        self._close_gap(*self._generate_columns())
        self.incumbent.raise_bound(math.inf)

    def _caps(self) -> Floats:
        caps = self.incumbent.caps.copy()
        caps[0] = -_complement(caps[0]) if caps[0] < 0 else math.inf
        return np.asarray(np.minimum(caps, self.most))

    def _raise_bound(self, bound: float) -> None:
        self.incumbent.raise_bound(bound if self.objective else _complement(-bound))

    def _price(self, i: int, prices: Floats, ceiling: float | None = None) -> None:
        """Add to block i's columns its best design at these prices, or all up to `ceiling`."""
        # The priced bound is blind to caps, so they would slow the search for the best design.
        caps, limit = np.array([0.0, *np.full(len(prices) - 1, math.inf)]), None
        if ceiling is not None:
            caps, limit = self.capacities[i], ceiling / prices[0]
        search = PricingProblem(self.blocks[i], caps, self.incumbent, prices[1:] / prices[0], limit)
        picks, totals = search.designs()
        options = self.columns[i]
        points = np.vstack([options.points, points_at(totals[:, 0], totals[:, 1:], X)])
        kept = efficient(points)
        self.columns[i] = Alternatives(
            options.slots, np.vstack([options.picks, picks])[kept], points[kept]
        )

    def _seed(self, i: int) -> None:
        """Give a module its first columns."""
        share = 1 / np.maximum(np.minimum(self.capacities[i], self.most)[1:], 1e-30)
        for weight in _SEED_WEIGHTS:
            self._price(i, np.array([1.0, *(weight * share)]))

    def _generate_columns(self) -> tuple[Floats, Floats, float]:
        """Prices, each block's least value at them, and the bound on the objective they give."""
        caps = self._caps()
        others = np.arange(len(caps)) != self.objective
        for _ in range(_MAX_PRICINGS):
            self.incumbent.poll()
            prices = multipliers([_sums(options) for options in self.columns], caps, self.objective)
            if self.modules and self.objective:  # their values are in units of -ln p
                prices[0] = max(prices[0], 1e-12 * max(caps[self.objective], 1e-30) / caps[0])
            before = sum((_sums(options) @ prices).min() for options in self.columns)
            for i in self.modules:
                self._price(i, prices)
            least = np.array([(_sums(options) @ prices).min() for options in self.columns])
            bound = float(least.sum() * (1 - 1e-12) - prices[others] @ caps[others])
            self._raise_bound(bound)
            if before - least.sum() <= _PRICING_GAIN * abs(bound):
                break
        return prices, least, bound

    def _close_gap(self, prices: Floats, least: Floats, bound: float) -> None:
        """In a design within `radius` of the bound, each block is within `radius` of its least."""
        incumbent, width = self.incumbent, _FIRST_WIDTH
        size = max(abs(bound), 1e-6 * float(least.sum()), TINY)
        radius, searched = size / _FIRST_RADIUS / len(least), -1.0
        while not incumbent.is_unbeatable and bound <= (caps := self._caps())[self.objective]:
            cap = caps[self.objective]
            radius = min(radius, cap - bound)
            if radius > searched:
                searched = radius
                for i in self.modules:
                    self._price(i, prices, (least[i] + radius) * (1 + 1e-12))
            dropped = self._dynamic_program(caps, prices, least, radius, width)
            wanted = self._caps()[self.objective]
            if wanted < cap / _MAX_LEAP:
                continue
            unseen = bound + radius if radius < wanted - bound else math.inf
            if min(dropped, unseen) >= wanted:
                return
            self._raise_bound(min(dropped, unseen))
            if dropped < unseen:
                width *= _GROWTH
                if width > _MAX_WIDTH or width * len(least) > _MAX_STATES:
                    raise Stopped(MEMORY_LIMIT)
            if dropped >= unseen or incumbent.value == math.inf:
                radius *= 2 if self.modules else _GROWTH

    def _dynamic_program(
        self, caps: Floats, prices: Floats, least: Floats, radius: float, width: int
    ) -> float:
        """Offer the best design of one pass. Returns the bound on what it had no room for."""
        sums = [_sums(options) for options in self.columns]
        extra = [each @ prices - low for each, low in zip(sums, least, strict=True)]
        near = [np.flatnonzero(each <= radius) for each in extra]
        # The blocks with the clearest choice go first, while they add few states.
        runner_up = [np.sort(np.append(each, math.inf))[1] for each in extra]
        order = np.argsort(np.negative(runner_up), kind="stable")
        lists = [sums[i][near[i]] for i in order]
        found = beam_search(lists, caps, self.objective, prices, width, self.incumbent.poll)
        if found.rows is not None:
            picks = np.zeros(sum(len(options.slots) for options in self.columns), np.int64)
            totals = np.zeros(len(caps))
            for i, row in zip(order, found.rows, strict=True):
                picks[self.columns[i].slots] = self.columns[i].picks[near[i][row]]
                totals += sums[i][near[i][row]]
            totals[0] = _complement(-totals[0])
            self.incumbent.accept(totals, Design(picks))
        return found.dropped
