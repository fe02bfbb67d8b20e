"""Dynamic programming with dominance and Lagrangian bounds, as a beam search.

See "Blocks in series" in docs/methods/redundancy.md. The dominance is that of Kettelle, "Least-cost
allocations of reliability investment" (1962).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from relopt.solvers.redundancy.pareto import undominated
from relopt.structures.arrays import Floats, Ints

_FACTORS = (0.0, 0.5, 0.8, 0.95, 1.05, 1.25, 2.0, 8.0)  # on the multipliers: densest near 1
_CHUNK, _OVERFILL = 100_000, 4  # states made at once, and beam widths held between two filters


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


def _cost_to_go(values: Sequence[Floats]) -> Floats:
    """Row i sums the least of each column over the lists after list i."""
    least = np.array([each.min(axis=0) for each in values])
    return np.vstack([np.cumsum(least[:0:-1], axis=0)[::-1], np.zeros(least.shape[1])])


def beam_search(
    lists: Sequence[Floats],
    caps: Floats,
    objective: int,
    prices: Floats,
    width: int,
    poll: Callable[[], None],
) -> BeamResult:
    """The least objective within finite `caps`, keeping at most `width` states after each list."""
    # On a binary grid sums are exact, so the same parts in another order give the same state.
    grid = 2.0 ** (np.floor(np.log2(np.maximum(caps, 1e-280))) - 50)
    lists = [np.floor(each / grid) * grid for each in lists]
    planes = _planes(prices, objective)
    allowance = planes @ caps * (1 + 1e-13) - caps[objective]
    rest = _cost_to_go([each @ planes.T for each in lists]) - allowance
    capacities = caps - _cost_to_go(lists)
    states, dropped, trail = np.zeros((1, len(caps))), math.inf, []
    for options, capacity, ahead in zip(lists, capacities, rest, strict=True):
        order = np.argsort(options @ prices)
        ceiling = caps[objective]
        allowed = ceiling - ahead[0] - states @ prices
        counts = np.searchsorted((options @ prices)[order], allowed, "right")
        parents, added, bounds = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        edges = np.searchsorted(np.cumsum(counts), np.arange(_CHUNK, counts.sum(), _CHUNK))
        for chunk in np.split(np.arange(len(states)), edges):
            poll()
            parent = np.repeat(chunk, counts[chunk])
            option = order[np.arange(len(parent)) - np.searchsorted(parent, parent)]
            sums = states[parent] + options[option]
            bound = (planes @ sums.T + ahead[:, None]).max(axis=0)
            good = (bound <= ceiling) & (sums <= capacity).all(axis=1)
            parents, added = np.append(parents, parent[good]), np.append(added, option[good])
            bounds = np.append(bounds, bound[good])
            if len(parents) > _OVERFILL * width or (len(chunk) and chunk[-1] == len(states) - 1):
                kept = undominated(states[parents] + options[added])
                if len(kept) > width:
                    kept = kept[np.argpartition(bounds[kept], width)]
                    kept, dropped = kept[:width], min(dropped, float(bounds[kept[width]]))
                parents, added, bounds = parents[kept], added[kept], bounds[kept]
        if not len(parents):
            return BeamResult(None, dropped)
        states = states[parents] + options[added]
        trail.append((parents.astype(np.int32), added.astype(np.int32)))
    state, rows = np.lexsort((states[:, 0], states[:, objective]))[0], []
    for came_from, took in reversed(trail):
        rows.append(took[state])
        state = came_from[state]
    return BeamResult(np.array(rows[::-1], dtype=np.int64), dropped)
