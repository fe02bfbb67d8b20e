"""A series of small stages that share choices: prices, pruning, and then a program on what is left.

See "Slots that share a part number" in docs/methods/redundancy.md.
"""

import math
from collections.abc import Sequence

import numpy as np

from relopt.solvers.redundancy.blocks import Block
from relopt.solvers.redundancy.choices import choice_numbers, combinations
from relopt.solvers.redundancy.configuration_table import USE, P, Q, X, sums
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.lp_duals import multipliers
from relopt.solvers.redundancy.min_sum import diffuse
from relopt.solvers.redundancy.stage_program import StageProgram
from relopt.solvers.redundancy.standby import hazard
from relopt.structures.arrays import Floats, Ints
from relopt.structures.evaluate import evaluate

MAX_CHOICES = 7  # in one stage, whose table has an axis for each
_MAX_ENTRIES, _MAX_TABLE, _MAX_WAYS = 20_000_000, 1_000_000, 300_000  # for memory
_LEVELS, _MAX_DESCENTS = 200, 6  # effort on the first design and the prices; no bound rests on it
_FIRST_RADIUS, _GROWTH = 20, 3  # first look within this fraction of a choice's share of the bound
_CELL_MARGIN, _CELL_PARTS = 4, 3  # options this many radii from the best begin in cells
_MAX_LEAP = 4  # after a larger fall in the objective, the program's scale was too coarse for it

Tables = dict[tuple[int, ...], Floats]


class TooManyWays(Exception):
    """The stages cannot be tabulated. The incumbent still holds."""


class StageSearch:
    """`options[c]` has what choice c adds by itself, as `sums`. The `stages` add more -ln p.

    A cell is some options of one choice, taken as the best of them in every respect.
    """

    def __init__(self, blocks: Sequence[Block], incumbent: RedundancyIncumbent) -> None:
        self.incumbent, self.objective = incumbent, incumbent.objective
        self.inputs = [options for block in blocks for options in block.inputs]
        self.choice = choice_numbers(self.inputs)
        leaders = np.unique(self.choice, return_index=True)[1]
        self.x = [self.inputs[i].points[:, X] for i in leaders]
        self.options = [np.zeros((len(x), len(incumbent.caps))) for x in self.x]
        self.stages: list[tuple[Block, list[int]]] = []
        self.touching: list[list[int]] = [[] for _ in leaders]
        edges = np.cumsum([len(block.inputs) for block in blocks])[:-1]
        for block, choices in zip(blocks, np.split(self.choice, edges), strict=True):
            for options, c in zip(block.inputs, choices, strict=True):
                self.options[c][:, 1:] += options.points[:, USE:]
            if len(scope := set(choices.tolist())) == 1:
                self.options[c][:, 0] += _hazards(block, [each.points for each in block.inputs])
                continue
            for c in scope:
                self.touching[c].append(len(self.stages))
            self.stages.append((block, choices.tolist()))
        most = np.sum([sums(each.points).max(axis=0) for each in self.inputs], axis=0)
        self.most = incumbent.sloped_series(most) * (1 + 1e-12)

    def solve(self) -> None:
        incumbent = self.incumbent
        prices, nearby, estimate = self._descend(self._first_design())
        size = abs(estimate) or float(self._caps()[self.objective]) * 1e-6
        radius = size / _FIRST_RADIUS / len(self.options)
        while not incumbent.is_unbeatable:
            caps = self._caps()
            cap = caps[self.objective]
            ceiling = caps[self.objective] = min(cap, max(estimate, 0.0) + radius or cap)
            cells = [
                _cells(table, x, prices, _CELL_MARGIN * radius)
                for table, x in zip(nearby, self.x, strict=True)
            ]
            if self._search(cells, caps, prices):
                if ceiling >= self._caps()[self.objective]:
                    break
                incumbent.raise_series_bound(ceiling)
                radius *= _GROWTH
        incumbent.raise_bound(math.inf)

    def _caps(self) -> Floats:
        return np.asarray(np.minimum(self.incumbent.series_caps(), self.most))

    def _stage_hazards(self, stage: int, rows: Ints) -> Floats:
        """A stage's -ln p in each design, where `rows[c]` holds their options for choice c."""
        block, choices = self.stages[stage]
        pairs = zip(block.inputs, choices, strict=True)
        return _hazards(block, [options.points[rows[c]] for options, c in pairs])

    def _offer(self, rows: Ints) -> Floats:
        """Check some designs, given as columns, and take the best. Returns their totals."""
        totals: Floats = np.sum(
            [each[r] for each, r in zip(self.options, rows, strict=True)], axis=0
        )
        for stage in range(len(self.stages)):
            totals[:, 0] += self._stage_hazards(stage, rows)
        totals = self.incumbent.sloped_series(totals)
        fits = np.flatnonzero((totals <= self.incumbent.series_caps()).all(axis=1))
        if len(fits):
            best = fits[totals[fits, self.objective].argmin()]
            picks = np.zeros(sum(len(each.slots) for each in self.inputs), np.int64)
            for options, c in zip(self.inputs, self.choice, strict=True):
                picks[options.slots] = options.picks[rows[c, best]]
            self.incumbent.accept_series(totals[best], Design(picks))
        return totals

    def _first_design(self) -> Ints:
        """Of designs with all choices at one level of reliability, the best or the nearest."""
        caps = np.maximum(self._caps(), 1e-200)
        levels = np.quantile(np.concatenate(self.x), np.linspace(0, 1, _LEVELS))[:, None]
        rows = np.array(
            [
                np.where(x <= np.maximum(levels, x.min()), each[:, 1:] @ (1 / caps[1:]), np.inf)
                .argmin(axis=1)
                for x, each in zip(self.x, self.options, strict=True)
            ]
        )  # fmt: skip
        totals = self._offer(rows)
        excess = np.delete(totals / caps, self.objective, axis=1).max(axis=1, initial=1.0)
        return np.asarray(rows[:, np.lexsort((totals[:, self.objective], excess))[0]])

    def _nearby(self, design: Ints, c: int) -> Floats:
        """What each option of choice c adds, with the other choices as in `design`."""
        table = self.options[c].copy()
        rows = design[:, None].repeat(len(table), axis=1)
        rows[c] = np.arange(len(table))
        for stage in self.touching[c]:
            table[:, 0] += self._stage_hazards(stage, rows)
        table[:, 0] -= table[:, 0].min()
        return self.incumbent.sloped_series(table)

    def _descend(self, design: Ints) -> tuple[Floats, list[Floats], float]:
        """Coordinate descent: prices, the tables near its design, and an estimate of the bound."""
        start = np.cumsum([0, *map(len, self.options)])[:-1]
        nearby = [self._nearby(design, c) for c in range(len(design))]
        totals, seen = self._offer(design[:, None])[0], set()
        found: list[tuple[Floats, list[Floats], float]] = []
        while len(found) < _MAX_DESCENTS and design.tobytes() not in seen:
            seen.add(design.tobytes())
            caps, rows = self._caps(), np.vstack(nearby)
            room = caps - totals + rows[start + design].sum(axis=0)
            prices = multipliers(rows, start, np.maximum(room, 1e-3 * caps), self.objective)
            for c in range(len(design)):
                self.incumbent.poll()
                nearby[c] = self._nearby(design, c)
                design[c] = (nearby[c] @ prices).argmin()
            totals, caps[self.objective] = self._offer(design[:, None])[0], 0.0
            found.append((prices, list(nearby), float(prices @ (totals - caps))))
        return max(found, key=lambda each: each[2])

    def _search(self, cells: list[list[Ints]], caps: Floats, prices: Floats) -> bool:
        """Find the best design within `caps`. False if that must be done again, more finely."""
        # A design within the caps has at most their value. Clipping keeps rounding errors small.
        value = float(prices @ caps) * (1 + 1e-10)
        prices = self.incumbent.plain_prices(prices)
        while True:
            options = [_least(each, own) for each, own in zip(self.options, cells, strict=True)]
            tables = self._tables(cells)
            left = diffuse(
                [np.minimum(each @ prices, 2 * value) for each in options],
                {scope: np.minimum(each * prices[0], 2 * value) for scope, each in tables.items()},
                value,
                self.incumbent.poll,
            )
            if left is None:
                return True
            bound, kept, excess, bounds = left
            self.incumbent.raise_series_bound(max(caps[self.objective] - (value - bound), 0.0))
            cells = [[own[i] for i in rows] for own, rows in zip(cells, kept, strict=True)]
            if all(len(cell) == 1 for own in cells for cell in own):
                break
            cells = _split(cells, excess, (value - bound) / _CELL_MARGIN)
        for scope, table in tables.items():
            within = table[np.ix_(*(kept[c] for c in scope))]
            tables[scope] = np.where(bounds[scope] <= value, within, np.inf)
        return self._solve_program([np.concatenate(own) for own in cells], tables, caps)

    def _solve_program(self, rows: Sequence[Ints], tables: Tables, caps: Floats) -> bool:
        if sum(int((table <= caps[0]).sum()) for table in tables.values()) > _MAX_WAYS:
            raise TooManyWays
        options = [each[own] for each, own in zip(self.options, rows, strict=True)]
        program = StageProgram(options, tables, caps, self.incumbent)

        def offer(taken: Ints) -> None:
            self._offer(np.array([[own[i]] for own, i in zip(rows, taken, strict=True)]))

        while True:
            bound = program.solve(offer)
            wanted = min(self._caps()[self.objective], program.ceiling)
            if bound >= wanted:
                return True
            if wanted < program.ceiling / _MAX_LEAP:
                return False

    def _tables(self, cells: Sequence[Sequence[Ints]]) -> Tables:
        """The -ln p of the stages, added up by the choices that they depend on."""
        scopes = [tuple(sorted(set(choices))) for _, choices in self.stages]
        entries = [math.prod(len(cells[c]) for c in scope) for scope in scopes]
        if sum(entries) > _MAX_ENTRIES or max(entries, default=0) > _MAX_TABLE:
            raise TooManyWays
        tables: Tables = {}
        for (block, choices), scope in zip(self.stages, scopes, strict=True):
            self.incumbent.poll()
            shape = [len(cells[c]) for c in scope]
            ways, points = combinations(shape), []
            for options, c in zip(block.inputs, choices, strict=True):
                x = options.points[:, X]
                best = [cell[x[cell].argmin()] for cell in cells[c]]
                points.append(options.points[best, :USE][ways[scope.index(c)]])
            tables[scope] = tables.get(scope, 0.0) + _hazards(block, points).reshape(shape)
        return tables


def _hazards(block: Block, points: Sequence[Floats]) -> Floats:
    """The block's -ln p in each design, where `points[i]` holds their points for input i."""
    p, q = (np.array([each[:, column] for each in points]).T for column in (P, Q))
    return hazard(*evaluate(block.tree, p, q))


def _least(table: Floats, cells: Sequence[Ints]) -> Floats:
    return np.array([table[cell].min(axis=0) for cell in cells])


def _cells(table: Floats, x: Floats, prices: Floats, margin: float) -> list[Ints]:
    """Runs of options in order of reliability, each as long as it stays `margin` above the best."""
    order, floor = np.argsort(x, kind="stable"), (table @ prices).min() + margin
    cells = []
    while len(order):
        length = max(int((np.minimum.accumulate(table[order]) @ prices > floor).sum()), 1)
        cells.append(order[:length])
        order = order[length:]
    return cells


def _split(cells: Sequence[list[Ints]], excess: Sequence[Floats], near: float) -> list[list[Ints]]:
    """Cut the cells that hold the bound down. As it rises, the others may be ruled out whole."""
    pairs = [list(zip(own, above, strict=True)) for own, above in zip(cells, excess, strict=True)]
    near += min(above for own in pairs for cell, above in own if len(cell) > 1)
    return [
        [
            part
            for cell, above in own
            for part in np.array_split(cell, min(len(cell), _CELL_PARTS) if above <= near else 1)
        ]
        for own in pairs
    ]
