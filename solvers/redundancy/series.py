"""Blocks in series. Their -ln p add up, so at given prices each block is searched by itself."""

import math
from collections.abc import Sequence

import numpy as np

from relopt.solvers.control import MEMORY_LIMIT, Stopped
from relopt.solvers.log_probability import TINY, log_complement
from relopt.solvers.redundancy.blocks import Block, Menu
from relopt.solvers.redundancy.branching import PricedDesigns
from relopt.solvers.redundancy.configuration_table import USE, X, Y, efficient, points_at
from relopt.solvers.redundancy.dynamic_program import best_sum
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.lp_duals import multipliers
from relopt.structures.arrays import Floats

_FIRST_WIDTH, _GROWTH = (
    32,
    4,
)  # a narrow beam finds a design; passes grow so that the last dominates
_MAX_WIDTH, _MAX_STATES = 2_000_000, 100_000_000  # for memory
_FIRST_RADIUS = 100  # the first pass looks within this fraction of a block's share of the bound
_MAX_PRICINGS, _PRICING_GAIN = 30, 1e-4  # column generation tails off; any multipliers are valid
_SEED_WEIGHTS = 1e3, 1e-2  # on the resources, for a frugal design and a generous one
_MAX_LEAP = 16  # after a larger fall in the objective, the pass's grid was too coarse for it


def _other_log(value: float) -> float:
    """ln p from ln q, or ln q from ln p."""
    return float(log_complement(min(value, -TINY)))


def _sums(menu: Menu) -> Floats:
    """A menu's points in the columns that add up: -ln p, then the resources."""
    return np.column_stack([-menu.points[:, Y], menu.points[:, USE:]])


class SeriesSearch:
    """`menus` holds the known ways to build each block: all of them, unless it is a module."""

    def __init__(self, blocks: Sequence[Block], spare: Floats, record: RedundancyIncumbent) -> None:
        self.blocks, self.record, self.objective = blocks, record, record.objective
        self.modules = [i for i, block in enumerate(blocks) if len(block.menus) > 1]
        self.menus = [block.menus[0] for block in blocks]
        self.rooms = {}
        for i in self.modules:
            least = np.sum([menu.points[:, USE:].min(axis=0) for menu in blocks[i].menus], axis=0)
            self.rooms[i] = np.array([record.caps[0], *(least + spare)])
            picks = np.zeros((0, len(blocks[i].slots)), np.int64)
            self.menus[i] = Menu(blocks[i].slots, picks, self.menus[i].points[:0])
        # No design has more than this of any column.
        every = [menu for block in blocks for menu in block.menus]
        self.most = np.sum([_sums(menu).max(axis=0) for menu in every], axis=0) * (1 + 1e-12)

    def solve(self) -> None:
        for i in self.modules:
            self._seed(i)
        self._close_gap(*self._price())
        self.record.prove(math.inf)

    def _caps(self) -> Floats:
        caps = self.record.caps.copy()
        caps[0] = -_other_log(caps[0]) if caps[0] < 0 else math.inf
        return np.asarray(np.minimum(caps, self.most))

    def _prove(self, bound: float) -> None:
        self.record.prove(bound if self.objective else _other_log(-bound))

    def _search(self, i: int, prices: Floats, ceiling: float | None = None) -> None:
        """Add to block i's menu its best design at these prices, or all up to `ceiling`."""
        # The priced bound is blind to caps, so they would slow the search for the best design.
        caps, limit = np.array([0.0, *np.full(len(prices) - 1, math.inf)]), None
        if ceiling is not None:
            caps, limit = self.rooms[i], ceiling / prices[0]
        search = PricedDesigns(self.blocks[i], caps, self.record, prices[1:] / prices[0], limit)
        picks, totals = search.designs()
        menu = self.menus[i]
        points = np.vstack([menu.points, points_at(totals[:, 0], totals[:, 1:], X)])
        kept = efficient(points)
        self.menus[i] = Menu(menu.slots, np.vstack([menu.picks, picks])[kept], points[kept])

    def _seed(self, i: int) -> None:
        """Give a module its first columns."""
        share = 1 / np.maximum(np.minimum(self.rooms[i], self.most)[1:], 1e-30)
        for weight in _SEED_WEIGHTS:
            self._search(i, np.array([1.0, *(weight * share)]))

    def _price(self) -> tuple[Floats, Floats, float]:
        """Prices, each block's least value at them, and the bound on the objective they give."""
        caps = self._caps()
        others = np.arange(len(caps)) != self.objective
        for _ in range(_MAX_PRICINGS):
            self.record.poll()
            prices = multipliers([_sums(menu) for menu in self.menus], caps, self.objective)
            if self.modules and self.objective:  # their values are in units of -ln p
                prices[0] = max(prices[0], 1e-12 * max(caps[self.objective], 1e-30) / caps[0])
            before = sum((_sums(menu) @ prices).min() for menu in self.menus)
            for i in self.modules:
                self._search(i, prices)
            least = np.array([(_sums(menu) @ prices).min() for menu in self.menus])
            bound = float(least.sum() * (1 - 1e-12) - prices[others] @ caps[others])
            self._prove(bound)
            if before - least.sum() <= _PRICING_GAIN * abs(bound):
                break
        return prices, least, bound

    def _close_gap(self, prices: Floats, least: Floats, floor: float) -> None:
        """In a design within `reach` of the floor, each block is within `reach` of its least."""
        record, width = self.record, _FIRST_WIDTH
        size = max(abs(floor), 1e-6 * float(least.sum()), TINY)
        reach, searched = size / _FIRST_RADIUS / len(least), -1.0
        while not record.is_unbeatable and floor <= (caps := self._caps())[self.objective]:
            cap = caps[self.objective]
            reach = min(reach, cap - floor)
            if reach > searched:
                searched = reach
                for i in self.modules:
                    self._search(i, prices, (least[i] + reach) * (1 + 1e-12))
            dropped = self._recur(caps, prices, least, reach, width)
            wanted = self._caps()[self.objective]
            if wanted < cap / _MAX_LEAP:
                continue
            unseen = floor + reach if reach < wanted - floor else math.inf
            if min(dropped, unseen) >= wanted:
                return
            self._prove(min(dropped, unseen))
            if dropped < unseen:
                width *= _GROWTH
                if width > _MAX_WIDTH or width * len(least) > _MAX_STATES:
                    raise Stopped(MEMORY_LIMIT)
            if dropped >= unseen or record.value == math.inf:
                reach *= 2 if self.modules else _GROWTH

    def _recur(
        self, caps: Floats, prices: Floats, least: Floats, reach: float, width: int
    ) -> float:
        """Offer the best design of one pass. Returns the bound on what it had no room for."""
        sums = [_sums(menu) for menu in self.menus]
        extra = [each @ prices - low for each, low in zip(sums, least, strict=True)]
        near = [np.flatnonzero(each <= reach) for each in extra]
        # The blocks with the clearest choice go first, while they add few states.
        order = np.argsort(
            [-np.sort(np.append(each, math.inf))[1] for each in extra], kind="stable"
        )
        lists = [sums[i][near[i]] for i in order]
        found = best_sum(lists, caps, self.objective, prices, width, self.record.poll)
        if found.rows is not None:
            picks = np.zeros(sum(len(menu.slots) for menu in self.menus), np.int64)
            totals = np.zeros(len(caps))
            for i, row in zip(order, found.rows, strict=True):
                picks[self.menus[i].slots] = self.menus[i].picks[near[i][row]]
                totals += sums[i][near[i][row]]
            totals[0] = _other_log(-totals[0])
            self.record.accept(totals, Design(picks))
        return found.dropped
