"""Bounds on ln R after Yamamoto (1996), and his limit for large grids.

See docs/methods/lattices.md, "Bounds". `p` and `q` are matrices of the grid's shape, or arrays of
no dimension for identical cells.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.lattices.grid import Cell, Grid, Pattern
from relopt.structures.lattices.guards import guarded_blocks
from relopt.structures.probability import log_probability


def log_lower(grid: Grid, p: Floats, q: Floats) -> float:
    """As if the placements failed independently."""
    log_q, total = log_probability(q, p), 0.0
    for pattern in grid.fitting:
        down, across = grid.anchors(pattern)
        if q.ndim == 0:
            total += down * across * float(_log_complement(len(pattern.cells) * log_q))
            continue
        wrapped = np.pad(log_q, ((0, 0), (0, pattern.width - 1)), mode="wrap")
        failed = np.zeros((down, across))
        for i, j in pattern.cells:
            failed += wrapped[i : i + down, j : j + across]
        total += float(_log_complement(failed).sum())
    return total


def log_upper(grid: Grid, p: Floats, q: Floats) -> float:
    """Each anchor fails at least as often as it does with its guards working."""
    if not grid.fitting:
        return 0.0
    height, width = max(x.height for x in grid.fitting), max(x.width for x in grid.fitting)
    down, across = np.ones(grid.rows), np.ones(grid.columns)
    if q.ndim == 0:  # anchors far from the edges are identical, and one stands for them
        down, across = _folded(grid.rows, height), _folded(grid.columns, width)
    shape, border = (len(down), len(across)), ((height, 2 * height), (width, 2 * width))
    # Beyond the edge lie cells that never fail.
    works = np.pad(np.broadcast_to(p, shape), border, constant_values=1.0)
    fails = np.pad(np.broadcast_to(q, shape), border)
    total = 0.0
    for block in guarded_blocks(replace(grid, rows=shape[0], columns=shape[1], circular=False)):
        rows, columns = block.rows, block.columns
        window = {
            (i, j): (
                slice(height + rows.start + i, height + rows.stop + i),
                slice(width + columns.start + j, width + columns.stop + j),
            )
            for i, j in {*block.guards, *(cell for x in block.patterns for cell in x.cells)}
        }
        cells = {cell: (works[part], fails[part]) for cell, part in window.items()}
        spared, hit = _some_failed(block.patterns, cells)
        for guard in block.guards:
            spared, hit = spared + hit * cells[guard][1], hit * cells[guard][0]
        total += float((log_probability(spared, hit) * np.outer(down[rows], across[columns])).sum())
    return total


def log_upper_by_tiles(grid: Grid, p: Floats, q: Floats) -> float:
    """For identical cells, from disjoint placements. It holds up where guards seldom work."""
    return min(
        (grid.rows // x.height)
        * (grid.columns // x.width)
        * float(_log_complement(len(x.cells) * log_probability(q, p)))
        for x in grid.fitting
    )


def large_grid_limit(grid: Grid, q: float) -> float:
    sizes = [len(pattern.cells) for pattern in grid.patterns]
    return math.exp(-sizes.count(sizes[0]) * grid.size * q ** sizes[0])


def _folded(count: int, reach: int) -> Floats:
    weights = np.ones(min(count, 3 * reach))
    weights[min(reach, count) - 1] += count - len(weights)
    return weights


def _some_failed(
    patterns: Sequence[Pattern], cells: dict[Cell, tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """The probabilities that none and that some of the patterns at one anchor have failed."""
    holders: dict[Cell, int] = defaultdict(int)
    for number, pattern in enumerate(patterns):
        for cell in pattern.cells:
            holders[cell] |= 1 << number
    zero = np.zeros(())
    mass = {(1 << len(patterns)) - 1: zero + 1}  # by the set of patterns with no working cell
    for cell, held in holders.items():
        p, q = cells[cell]
        ahead: dict[int, Floats] = defaultdict(lambda: zero)
        for failing, value in mass.items():
            if failing & held:
                ahead[failing & ~held] = ahead[failing & ~held] + value * p
                value = value * q
            ahead[failing] = ahead[failing] + value
        mass = ahead
    return mass.pop(0), sum(mass.values(), zero)


def _log_complement(log: Floats) -> Floats:
    return log_probability(-np.expm1(log), np.exp(log))
