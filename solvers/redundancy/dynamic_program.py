"""Dynamic programming with dominance and Lagrangian bounds, as a beam search.

See "Blocks in series" in docs/methods/redundancy.md. The dominance is that of Kettelle, "Least-cost
allocations of reliability investment" (1962).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from relopt.solvers.redundancy.pareto import undominated
from relopt.structures.arrays import Floats, Ints

_FACTORS = (0.0, 0.5, 0.8, 0.95, 1.05, 1.25, 2.0, 8.0)  # on the multipliers: densest near 1
_CHUNK, _OVERFILL = 100_000, 4  # states made at once, and beam widths held between two filters
_FEW_STATES = 32  # so few are quicker kept than filtered
_NEIGHBOURS = 16  # in over three columns dominance is rare, except among states that nearly tie


@dataclass(frozen=True)
class BeamResult:
    """A row of each list, if some fit the caps, and the least bound of any state cut for room."""

    rows: Ints | None
    dropped: float


def _planes(prices: Floats, objective: int) -> Floats:
    """Multipliers around `prices`. They bound the states that have used too much or too little."""
    others = np.flatnonzero((prices > 0) & (np.arange(len(prices)) != objective))
    groups = [[j] for j in others] + ([others.tolist()] if len(others) > 1 else [])
    planes = np.tile(prices, (1 + len(groups) * len(_FACTORS), 1))
    for g, columns in enumerate(groups):
        planes[1 + g * len(_FACTORS) :][: len(_FACTORS), columns] *= np.array(_FACTORS)[:, None]
    return planes


def _cost_to_go(rows: Floats, start: Ints) -> Floats:
    """Row i sums the least of each column over the lists after list i."""
    least = np.minimum.reduceat(rows, start[:-1])
    return np.vstack([np.cumsum(least[:0:-1], axis=0)[::-1], np.zeros(least.shape[1])])


def beam_search(
    rows: Floats,
    start: Ints,
    caps: Floats,
    objective: int,
    prices: Floats,
    width: int,
    poll: Callable[[], None],
) -> BeamResult:
    """The least objective within finite `caps`, keeping at most `width` states after each list.

    List i is `rows[start[i] : start[i + 1]]`, in order of their value at `prices`.
    """
    # On a binary grid sums are exact, so the same parts in another order give the same state.
    grid = 2.0 ** (np.floor(np.log2(np.maximum(caps, 1e-280))) - 50)
    rows = np.floor(rows / grid) * grid
    planes, ceiling = _planes(prices, objective), caps[objective]
    rest = _cost_to_go(rows @ planes.T, start) - (planes @ caps * (1 + 1e-13) - ceiling)
    capacities = caps - _cost_to_go(rows, start)
    # A cap that cannot be broken has no say in dominance.
    matters = np.maximum.reduceat(rows, start[:-1]).sum(axis=0) > caps
    matters[objective] = True
    columns = np.flatnonzero(matters)[::-1]
    values = rows @ prices
    # The leading lists that leave no choice are added at once.
    settled = int(np.append(np.diff(start)[:-1] == 1, False).argmin())
    states, dropped, trail = rows[:settled].sum(axis=0, keepdims=True), math.inf, []
    for i in range(settled, len(start) - 1):
        # Rounding may have upset the order, so each value stands for the least from it on.
        rising = np.minimum.accumulate(values[start[i] : start[i + 1]][::-1])[::-1]
        counts = rising.searchsorted(ceiling - rest[i, 0] - states @ prices, "right")
        ends, held = counts.cumsum(), None
        edges = [0, *ends.searchsorted(range(_CHUNK, ends[-1], _CHUNK)).tolist(), len(states)]
        for first, last in pairwise(edges):
            poll()
            parent = np.arange(first, last).repeat(counts[first:last])
            row = np.arange(start[i], start[i] + len(parent)) - parent.searchsorted(parent)
            sums = states[parent] + rows[row]
            bound = planes @ sums.T
            bound += rest[i, :, None]
            bound = bound.max(axis=0)
            good = np.flatnonzero((bound <= ceiling) & (sums <= capacities[i]).all(axis=1))
            made: list[Any] = [each[good] for each in (parent, row, sums, bound)]
            held = [*map(np.concatenate, zip(held, made, strict=True))] if held else made
            if len(held[0]) > (_OVERFILL * width if last < len(states) else _FEW_STATES):
                kept = undominated(held[2][:, columns], _NEIGHBOURS)
                if len(kept) > width:
                    kept = kept[held[3][kept].argpartition(width)]
                    kept, dropped = kept[:width], min(dropped, float(held[3][kept[width]]))
                held = [each[kept] for each in held]
        if not held or not len(states := held[2]):
            return BeamResult(None, dropped)
        trail.append((held[0].astype(np.int32), held[1].astype(np.int32)))
    state, taken = np.lexsort((states[:, 0], states[:, objective]))[0], []
    for came_from, took in reversed(trail):
        taken.append(took[state])
        state = came_from[state]
    return BeamResult(np.array([*range(settled), *taken[::-1]], dtype=np.int64), dropped)
