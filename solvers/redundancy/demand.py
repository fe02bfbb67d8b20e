"""Active units of mixed sizes, which work while their capacities add up to a demand.

See "Configurations" in docs/methods/redundancy.md.
"""

import math
from collections.abc import Callable

import numpy as np

from relopt.solvers.redundancy.problem import ENOUGH, Slot
from relopt.structures.arrays import Floats, Ints

_DIGITS = 13  # sums that agree to these differ only by rounding
_MAX_CELLS = 8_000_000  # in one array, for memory
_MAX_SUMS = 20_000  # past these, the least use is bounded and not found


def shares(slot: Slot) -> Floats:
    """The share of the demand that one unit of each part can meet."""
    sizes = np.array([part.capacity for part in slot.parts], dtype=np.float64)
    return np.minimum(sizes / (slot.demand or 1.0), 1.0)


def installed_for(share: Floats, count: int) -> float:
    """About how much capacity leaves room for `count` mixtures: their simplex has that volume."""
    log_volume = math.log(count) + math.lgamma(len(share) + 1) + np.log(share).sum()
    return float(math.exp(log_volume / len(share)) - share.sum() / 2)


def least_cover(share: Floats, each: Floats, max_units: int | None) -> Floats:
    """The least of each resource that meets the demand, from units that use `each`."""
    sums, use = np.zeros(1), np.zeros((1, each.shape[1]))
    least = np.full(each.shape[1], np.inf)
    for _ in range(max_units or int(1 / share.min()) + 1):
        if len(sums) > _MAX_SUMS:
            rest = (ENOUGH - sums)[:, None] * (each / share[:, None]).min(axis=0)
            return np.asarray(np.minimum(least, (use + rest).min(axis=0)))
        sums = np.add.outer(sums, share).ravel()
        use = (use[:, None] + each).reshape(len(sums), each.shape[1])
        least = np.minimum(least, use[sums >= ENOUGH].min(axis=0, initial=np.inf))
        short = np.flatnonzero((sums < ENOUGH) & (use < least).any(axis=1))
        if not len(short):
            break
        short = short[np.argsort(sums[short])]
        firsts = np.flatnonzero(np.diff(sums[short], prepend=-1) > 10.0**-_DIGITS)
        sums, use = sums[short[firsts]], np.minimum.reduceat(use[short], firsts)
    return least


def mixed_sizes(
    share: Floats, units: Ints, p: Floats, q: Floats, poll: Callable[[], None]
) -> tuple[Floats, Floats]:
    """P and Q for each row of counts, from the distribution of the capacity that works."""
    works, fails = np.zeros(len(units)), np.zeros(len(units))
    kinds = np.flatnonzero(units.any(axis=0))
    kinds = kinds[np.argsort(-share[kinds])]  # the smallest has the most sums, and needs none
    waiting = [np.lexsort(units[:, kinds[::-1]].T)] if len(units) else []
    while waiting:
        rows = waiting.pop()
        if found := _by_sums(share[kinds], units[np.ix_(rows, kinds)], p[kinds], q[kinds], poll):
            works[rows], fails[rows] = found
        else:
            waiting += np.array_split(rows, min(len(rows), 8))
    return np.minimum(works, 1.0), np.minimum(fails, 1.0)


def _by_sums(
    share: Floats, units: Ints, p: Floats, q: Floats, poll: Callable[[], None]
) -> tuple[Floats, Floats] | None:
    """Adds one part at a time to the sums that fall short. None if there are too many rows.

    Rows that agree in the parts so far share a row of `short`, which `which` gives.
    """
    from scipy.special import xlogy

    sums, short, works = np.zeros(1), np.ones((1, 1)), np.zeros(1)
    which = np.zeros(len(units), np.int64)
    for kind, held in enumerate(units.T):
        poll()
        up = np.arange(held.max() + 1)
        down = np.maximum(up[:, None] - up, 0)
        exactly = np.tril(np.exp(_log_choose(up) + xlogy(up, p[kind]) + xlogy(down, q[kind])))
        needed = np.minimum(np.ceil((ENOUGH - sums) / share[kind]), len(up)).astype(np.int64)
        at_least = np.pad(np.cumsum(exactly[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        met = works[:, None] + short @ at_least[:, needed].T
        if kind == len(share) - 1:
            unmet = short @ np.cumsum(exactly, axis=1)[:, needed - 1].T
            return met[which, held], unmet[which, held]
        keys, which = np.unique(which * len(up) + held, return_inverse=True)
        if len(keys) > 1 and len(keys) * needed.sum() > _MAX_CELLS:
            break
        before, counts = np.divmod(keys, len(up))
        old, added = np.nonzero(up < needed[:, None])
        reached = sums[old] + added * share[kind]
        order = np.argsort(reached)
        firsts = np.flatnonzero(np.diff(reached[order], prepend=-1) > 10.0**-_DIGITS)
        moved = short[np.ix_(before, old[order])] * exactly[np.ix_(counts, added[order])]
        short, works = np.add.reduceat(moved, firsts, axis=1), met[before, counts]
        possible = short.any(axis=0)
        sums, short = reached[order[firsts]][possible], short[:, possible]
    return None


def _log_choose(counts: Ints) -> Floats:
    """ln C(n, j) in row n and column j, and 0 above the diagonal."""
    from scipy.special import gammaln

    logs, rest = gammaln(counts + 1), np.maximum(counts[:, None] - counts, 0)
    return np.asarray(np.tril(logs[:, None] - logs - logs[rest]))
