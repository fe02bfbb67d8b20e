"""Lagrangian decomposition of blocks in series: column generation, then dynamic programming.

Their -ln p add up, so at given prices each block is searched by itself. See equation (1) in
docs/methods/redundancy.md.
"""

import math
from collections.abc import Sequence

import numpy as np

from relopt.solvers.control import MEMORY_LIMIT, Stopped
from relopt.solvers.log_probability import TINY
from relopt.solvers.redundancy.blocks import Alternatives, Block
from relopt.solvers.redundancy.branching import PricingProblem
from relopt.solvers.redundancy.configuration_table import USE, X, efficient, points_at, sums
from relopt.solvers.redundancy.dynamic_program import beam_search
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.lp_duals import multipliers
from relopt.solvers.redundancy.stages import StageSearch
from relopt.structures.arrays import Floats, Ints

_FIRST_WIDTH, _GROWTH = 32, 4  # a narrow beam finds a design, and the last pass outweighs the rest
_MAX_WIDTH, _MAX_STATES = 2_000_000, 100_000_000  # for memory
_WIDEST_WORTH_IT = 50_000  # with three resources that bind, HiGHS then beats dominance
_FIRST_RADIUS = 100  # the first pass looks within this fraction of a block's share of the bound
_FIRST_RIVALS = 24  # or, if no block is a module, at about this many second choices
_MAX_PRICINGS, _PRICING_GAIN = 30, 1e-4  # column generation tails off; any multipliers are valid
_SEED_WEIGHTS = 1e3, 1e-2  # on the resources, for a frugal design and a generous one
_MAX_LEAP = 16  # after a larger fall in the objective, the pass's grid was too coarse for it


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
        self.most = np.maximum.reduceat(*self._stacked(every)).sum(axis=0) * (1 + 1e-12)

    def solve(self) -> None:
        for i in self.modules:
            self._seed(i)
        self._close_gap(*self._generate_columns())
        self.incumbent.raise_bound(math.inf)

    def _stacked(self, lists: Sequence[Alternatives]) -> tuple[Floats, Ints]:
        """All their points as totals, and where each list starts."""
        start = np.cumsum([0, *(len(each.points) for each in lists[:-1])])
        rows = sums(np.concatenate([each.points for each in lists]))
        return self.incumbent.sloped_series(rows), start

    def _caps(self) -> Floats:
        return np.asarray(np.minimum(self.incumbent.series_caps(), self.most))

    def _price(self, i: int, prices: Floats, ceiling: float | None = None) -> None:
        """Add to block i's columns its best design at these prices, or all up to `ceiling`."""
        prices = self.incumbent.plain_prices(prices)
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
            rows, start = self._stacked(self.columns)
            prices = multipliers(rows, start, caps, self.objective)
            if self.modules and self.objective:  # their values are in units of -ln p
                prices[0] = max(prices[0], 1e-12 * max(caps[self.objective], 1e-30) / caps[0])
            before = np.minimum.reduceat(rows @ prices, start).sum()
            for i in self.modules:
                self._price(i, prices)
            rows, start = self._stacked(self.columns)
            least = np.minimum.reduceat(rows @ prices, start)
            bound = float(least.sum() * (1 - 1e-12) - prices[others] @ caps[others])
            self.incumbent.raise_series_bound(bound)
            if before - least.sum() <= _PRICING_GAIN * abs(bound):
                break
        return prices, least, bound

    def _close_gap(self, prices: Floats, least: Floats, bound: float) -> None:
        """In a design within `radius` of the bound, each block is within `radius` of its least."""
        incumbent, width = self.incumbent, _FIRST_WIDTH
        size = max(abs(bound), 1e-6 * float(least.sum()), TINY)
        radius, searched = size / _FIRST_RADIUS / len(least), -1.0
        if not self.modules:  # listed blocks cost little, so begin further out
            rows, start = self._stacked(self.columns)
            extra = np.sort(rows @ prices - least.repeat(np.diff([*start, len(rows)])))
            radius = max(radius, extra[: len(least) + min(len(least), _FIRST_RIVALS)][-1])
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
            self.incumbent.raise_series_bound(min(dropped, unseen))
            if dropped < unseen:
                width *= _GROWTH
                if width > _WIDEST_WORTH_IT and not self.modules and (prices > 0).sum() > 3:
                    return StageSearch(self.blocks, incumbent).solve()
                if width > _MAX_WIDTH or width * len(least) > _MAX_STATES:
                    raise Stopped(MEMORY_LIMIT)
            if dropped >= unseen or incumbent.value == math.inf or not self.modules:
                radius *= 2 if self.modules else _GROWTH

    def _dynamic_program(
        self, caps: Floats, prices: Floats, least: Floats, radius: float, width: int
    ) -> float:
        """Offer the best design of one pass. Returns the bound on what it had no room for."""
        rows, start = self._stacked(self.columns)
        block = np.arange(len(start)).repeat(np.diff([*start, len(rows)]))
        extra = rows @ prices - least[block]
        near = np.flatnonzero(extra <= np.maximum(np.minimum.reduceat(extra, start), radius)[block])
        near = near[np.lexsort((extra[near], block[near]))]
        # The blocks with the clearest choice go first, while they add few states.
        counts = np.bincount(block[near])
        runner_up = np.where(
            counts > 1, extra[near[counts.cumsum() - counts + (counts > 1)]], np.inf
        )
        order = np.argsort(-runner_up, kind="stable")
        near = near[np.argsort(order.argsort()[block[near]], kind="stable")]
        edges = np.append(0, counts[order].cumsum())
        found = beam_search(
            rows[near], edges, caps, self.objective, prices, width, self.incumbent.poll
        )
        if found.rows is not None:
            taken = np.sort(near[found.rows])
            picks = np.zeros(sum(len(options.slots) for options in self.columns), np.int64)
            for options, way in zip(self.columns, taken - start, strict=True):
                picks[options.slots] = options.picks[way]
            self.incumbent.accept_series(rows[taken].sum(axis=0), Design(picks))
        return found.dropped
