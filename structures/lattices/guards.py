"""Guards for Yamamoto's upper bound, chosen as a greedy hitting set.

See docs/methods/lattices.md, "Bounds". Guards are cells which, by working, rule out every earlier
placement that overlaps an anchor's.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from relopt.structures.arrays import Ints
from relopt.structures.lattices.grid import Cell, Grid, Pattern

_MAX_PATTERNS = 6  # at one anchor; leaving out the larger ones only loosens the bound
_MAX_WORK = 100_000  # beyond this, the anchors at the edges share the guards of the inner ones
_FIRST_GUARDS = 12  # restarts of the greedy choice, each from another first cell


class Block(NamedTuple):
    """Anchors that share their patterns and their guards, which may lie beyond the edge."""

    rows: slice
    columns: slice
    patterns: tuple[Pattern, ...]
    guards: tuple[Cell, ...]


@lru_cache(maxsize=8)
def guarded_blocks(grid: Grid) -> tuple[Block, ...]:
    """Blocks that cover the anchors of a linear grid."""
    patterns = grid.fitting
    height, width = max(x.height for x in patterns), max(x.width for x in patterns)
    if (height * width) ** 2 * sum(len(x.cells) for x in patterns) > _MAX_WORK:
        inner = Grid(3 * height, 3 * width, patterns)
        found = _guard(inner, height, width)
        return (Block(slice(0, grid.rows), slice(0, grid.columns), *found),)
    blocks = (
        Block(rows, columns, *_guard(grid, rows.start, columns.start))
        for rows, columns in product(_bands(grid.rows, height), _bands(grid.columns, width))
    )
    return tuple(block for block in blocks if block.patterns)


def _bands(count: int, reach: int) -> list[slice]:
    """Each line that is within a pattern's reach of an edge, and the lines between as one."""
    edges = {*range(min(reach, count)), *range(max(count - 2 * reach + 2, 0), count + 1)}
    return [slice(*pair) for pair in pairwise(sorted(edges))]


def _guard(grid: Grid, row: int, column: int) -> tuple[tuple[Pattern, ...], tuple[Cell, ...]]:
    """The patterns to count at an anchor, and their guards as offsets from it."""
    counted: list[Pattern] = []
    overlaps: list[Ints] = []
    here = [
        x for x in grid.fitting if row + x.height <= grid.rows and column + x.width <= grid.columns
    ]
    for pattern in here[:_MAX_PATTERNS]:
        found = _overlaps(grid, row, column, [*counted, pattern])
        # An earlier placement inside the counted cells could have no guard.
        if all((each >= 0).any(axis=1).all() for each in found):
            counted, overlaps = [*counted, pattern], found
    places = (divmod(cell, grid.rows) for cell in _hitting_set(overlaps))
    return tuple(counted), tuple((i - row, j - column) for j, i in places)


def _overlaps(grid: Grid, row: int, column: int, patterns: Sequence[Pattern]) -> list[Ints]:
    """For each pattern, a row for each earlier placement that overlaps `patterns` at the anchor.

    Cells are numbered column by column, and those that `patterns` hold are given as -1.
    """
    anchor = column * grid.rows + row
    own = np.unique([anchor + j * grid.rows + i for x in patterns for i, j in x.cells])
    found = []
    for pattern in grid.fitting:
        offsets = np.array([j * grid.rows + i for i, j in pattern.cells])
        corners = np.unique(own[:, None] - offsets)
        down, across = grid.anchors(pattern)
        fits = (corners >= 0) & (corners % grid.rows < down) & (corners // grid.rows < across)
        cells = corners[fits & (corners < anchor), None] + offsets
        found.append(np.where(np.isin(cells, own), -1, cells))
    return found


def _hitting_set(overlaps: Sequence[Ints]) -> list[int]:
    """Few cells, with one in every row: the best of several greedy choices."""
    rows = [row[row >= 0] for each in overlaps for row in each]
    if not rows:
        return []
    cells, members = np.unique(np.concatenate(rows), return_inverse=True)
    holds = np.zeros((len(rows), len(cells)), bool)
    holds[np.repeat(np.arange(len(rows)), list(map(len, rows))), members] = True
    commonest = np.argsort(-holds.sum(axis=0), kind="stable")
    choices = []
    for first in commonest[: _FIRST_GUARDS if holds.size < _MAX_WORK else 1]:
        chosen, open_rows = [first], holds[~holds[:, first]]
        while len(open_rows):
            chosen.append(open_rows.sum(axis=0).argmax())
            open_rows = open_rows[~open_rows[:, chosen[-1]]]
        cover = holds[:, chosen].sum(axis=1)
        for cell in chosen[:]:
            if (cover > holds[:, cell]).all():
                cover -= holds[:, cell]
                chosen.remove(cell)
        choices.append(chosen)
    return [int(cell) for cell in cells[min(choices, key=len)]]
