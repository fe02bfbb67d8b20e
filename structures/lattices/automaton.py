"""The finite automaton of a transfer-matrix sweep over a grid, built once for any reliabilities.

See docs/methods/lattices.md, "The exact value".
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.errors import LimitError
from relopt.structures.lattices.grid import Cell, Grid
from relopt.structures.lattices.transitions import (
    COMPLETE,
    SPARED,
    number_distinct,
    successors,
    supersets,
)

_MAX_REMAINDERS = 5_000  # each cell compares all pairs of them
_LEAST_LINE = 16  # a narrower line counts as this wide, so that a hopeless sweep ends early


class Automaton(NamedTuple):
    """Tables of moves. Line i is crossed by the `width` steps from number `schedule[i] * width`.

    Step k has the entries from `start[k]` to `start[k + 1]`, one to a state, and leads to
    `after[k]` states: to `low` if its cell has failed, and to `high` if it works. In state 0 the
    lattice has failed, and the sweep begins in state 1.
    """

    width: int
    schedule: Ints32
    start: Ints
    after: Ints
    low: Ints32
    high: Ints32

    @property
    def visits(self) -> int:
        """The states that one sweep passes, summed over its cells."""
        return int(np.diff(self.start[:: self.width]) @ np.bincount(self.schedule))


@dataclass(frozen=True)
class Sweep:
    """A grid taken cell by cell: one column after another, or else one row after another."""

    grid: Grid
    by_rows: bool

    @property
    def width(self) -> int:
        return self.grid.columns if self.by_rows else self.grid.rows

    @property
    def length(self) -> int:
        return self.grid.rows if self.by_rows else self.grid.columns

    @property
    def has_seam(self) -> bool:
        """Whether the last lines join the first, which the states must then remember."""
        return self.grid.circular and not self.by_rows

    @property
    def extents(self) -> list[tuple[int, int]]:
        """For each pattern, how far it reaches along a line, and over how many lines."""
        boxes = [(x.height, x.width) for x in self.grid.fitting]
        return [box[::-1] for box in boxes] if self.by_rows else boxes

    @property
    def span(self) -> int:
        return max((lines for _, lines in self.extents), default=1)

    @property
    def difficulty(self) -> float:
        """Roughly the logarithm of the number of states."""
        ring = self.grid.circular and self.by_rows
        each = [
            (self.width if ring else self.width - along + 1) * math.log2(lines)
            for along, lines in self.extents
        ]
        return max(each, default=0) * (2 if self.has_seam else 1)

    def resized(self, width: int, length: int) -> "Sweep":
        rows, columns = (length, width) if self.by_rows else (width, length)
        grid = replace(self.grid, rows=rows, columns=columns, patterns=self.grid.fitting)
        return Sweep(grid, self.by_rows)

    def along_one_line(self) -> "Sweep":
        return Sweep(self.resized(self.width, 1).grid, not self.by_rows)

    def position(self, row: int, column: int) -> int:
        return row * self.width + column if self.by_rows else column * self.width + row


def sweeps(grid: Grid) -> list[Sweep]:
    """Both directions, the more promising first."""
    both = Sweep(grid, by_rows=False), Sweep(grid, by_rows=True)
    return sorted(both, key=lambda sweep: (sweep.difficulty, sweep.width))


def too_many_states(limit: int) -> LimitError:
    return LimitError(
        f"the exact value of this lattice needs more states than the limit of {limit:,} allows. "
        "Raise it with diagram_limit(nodes), or let analyze give an estimate or bounds."
    )


def build(sweep: Sweep, limit: int) -> Automaton:
    """The tables, of at most `limit` entries in all and half of that for one line."""
    if sweep.span == 1 and sweep.width > 1 and sweep.grid.fitting:
        return _independent_lines(sweep, limit)
    if _is_hopeless(sweep, limit):
        raise too_many_states(limit)

    # Away from a seam all lines are identical, so a short grid has every kind of line.
    margin, width = sweep.span - 1, sweep.width
    tables = _Tables(width, limit)
    if not sweep.has_seam:
        rules = _rules(sweep.resized(width, 2 * margin + 1), limit, skip=margin * width)
        tables.repeat(islice(rules, width), sweep.length)
    elif sweep.length <= 3 * margin + 1:
        tables.extend(_rules(sweep, limit))
    else:
        rules = _rules(sweep.resized(width, 3 * margin + 1), limit)
        tables.extend(islice(rules, margin * width))
        tables.repeat(islice(rules, width), sweep.length - 3 * margin)
        tables.extend(rules)
    return tables.finish()


def _is_hopeless(sweep: Sweep, limit: int) -> bool:
    """Whether the sizes alone rule the sweep out, so that no time need be spent on trying."""
    margin, width = sweep.span - 1, sweep.width
    side_by_side = [width // along * math.log2(lines) for along, lines in sweep.extents]
    straddling = sum((width - along + 1) * (lines - 1) for along, lines in sweep.extents)
    return (
        max(side_by_side, default=0) > 2 * math.log2(limit) + 2
        or straddling > _MAX_REMAINDERS
        or straddling * margin * width > limit
        or (sweep.has_seam and margin**3 * (1 + margin // 64) > limit)
    )


def _independent_lines(sweep: Sweep, limit: int) -> Automaton:
    """No pattern leaves its line: follow one line along its length, and start afresh on each."""
    one = build(sweep.along_one_line(), limit)
    last = slice(*one.start[one.schedule[-1] :][:2])
    return Automaton(
        1,
        np.tile(np.append(one.schedule[:-1], np.int32(len(one.after))), sweep.length),
        np.append(one.start, one.start[-1] + last.stop - last.start),
        np.append(one.after, 2),
        np.append(one.low, np.minimum(one.low[last], 1)),
        np.append(one.high, np.minimum(one.high[last], 1)),
    )


class _Rule(NamedTuple):
    """What one cell does to the remainders. See `successors`."""

    if_failed: Ints
    if_working: Ints
    begun: Ints
    larger: Ints


def _rules(sweep: Sweep, limit: int, skip: int = 0) -> Iterator[_Rule]:
    """The rule of each cell from number `skip` on. Bit i of a remainder is the i-th next cell."""
    beginning = _placements(sweep)
    before: list[int] = []
    for position in range(sweep.grid.size):
        begun = beginning[position]
        after = sorted({remainder >> 1 for remainder in before + begun} - {0})
        if len(after) > _MAX_REMAINDERS:
            raise too_many_states(limit)
        if position >= skip:
            number = {remainder: i for i, remainder in enumerate(after)} | {0: COMPLETE}
            words = max(after, default=0).bit_length() // 64 + 1
            packed = bytearray().join(each.to_bytes(8 * words, "little") for each in after)
            yield _Rule(
                np.array([number[each >> 1] for each in before], np.int64),
                np.array([SPARED if each & 1 else number[each >> 1] for each in before], np.int64),
                np.array([number[each >> 1] for each in begun], np.int64),
                supersets(np.frombuffer(packed, np.int64).reshape(-1, words), len(after) // 64 + 1),
            )
        before = after


def _placements(sweep: Sweep) -> dict[int, list[int]]:
    """Each placement as bits, listed under its first cell."""

    def as_bits(cells: Iterable[Cell]) -> tuple[int, int]:
        positions = [sweep.position(*cell) for cell in cells]
        first = min(positions)
        return first, sum(1 << (position - first) for position in positions)

    grid, found = sweep.grid, defaultdict(list)
    for pattern in grid.fitting:
        down, across = grid.anchors(pattern)
        offset, whole = as_bits(pattern.cells)
        for left in range(across):
            first, bits = offset + sweep.position(0, left), whole
            if left + pattern.width > grid.columns:
                first, bits = as_bits((i, (left + j) % grid.columns) for i, j in pattern.cells)
            for top in range(down):
                found[first + sweep.position(top, 0)].append(bits)
    return found


class _Tables:
    def __init__(self, width: int, limit: int) -> None:
        self.width, self.limit, self.spent = width, limit, 0
        self.states = np.zeros((2, 1), np.int64)
        self.low: list[Ints32] = []
        self.high: list[Ints32] = []
        self.after: list[int] = []
        self.uses: list[int] = []  # how many lines each line's tables serve

    def extend(self, rules: Iterable[_Rule]) -> None:
        for rule in rules:
            self._step(rule)

    def repeat(self, line: Iterable[_Rule], times: int) -> None:
        """Cross identical lines until one finds no new state. Its tables serve for the rest."""
        rules: list[_Rule] = []
        for done in range(times):
            known = self.states
            for position, rule in enumerate(rules[:] or line):
                self._step(rule, known if position == self.width - 1 else None)
                if not done:
                    rules.append(rule)
            if len(self.states) == len(known):
                self.uses[-1] = times - done
                return

    def _step(self, rule: _Rule, known: Ints | None = None) -> None:
        """Add one cell's table. States that are `known` keep their numbers."""
        count, words = len(self.states), rule.larger.shape[1]
        # Long states cost more to find and to keep, and count for more.
        weight = count * ((words + 1) // 2)
        self.spent += weight
        if self.spent > self.limit or 2 * weight * max(self.width, _LEAST_LINE) > self.limit:
            raise too_many_states(self.limit)
        kept = 1 if known is None else len(known)
        rows = np.zeros((kept + 2 * count, words), np.int64)
        if known is not None:
            rows[:kept, : known.shape[1]] = known
        working, failed = rows[kept : kept + count], rows[kept + count :]
        numbers = np.concatenate(
            [
                np.ones(kept, np.int32),
                successors(self.states, rule.if_working, rule.begun[:0], rule.larger, working),
                successors(self.states, rule.if_failed, rule.begun, rule.larger, failed),
            ]
        )
        self.states = rows[: number_distinct(rows, numbers)]
        if len(self.after) % self.width == 0:
            self.uses.append(1)
        self.high.append(numbers[kept : kept + count])
        self.low.append(numbers[kept + count :])
        self.after.append(len(self.states))

    def finish(self) -> Automaton:
        return Automaton(
            self.width,
            np.repeat(np.arange(len(self.uses), dtype=np.int32), self.uses),
            np.cumsum([0, *map(len, self.low)]),
            np.array(self.after),
            np.concatenate(self.low),
            np.concatenate(self.high),
        )
