"""The Pareto filter: a sweep in the first column, with a Fenwick tree over the next two."""

from itertools import pairwise

import numpy as np

from relopt.structures.arrays import Bools, Floats, Ints
from relopt.structures.jit import kernel

# With over three columns, a row is compared with at most this many that were kept before it.
_MAX_COMPARISONS = 1000
_SHORT = 16  # so few rows are quicker looked at in Python than sorted


def undominated(rows: Floats, comparisons: int = _MAX_COMPARISONS) -> Ints:
    """The rows to keep when less is better, in order of the first column."""
    if len(rows) < 2 or (rows.shape[1] > 1 and _is_chain(rows)):
        return np.arange(len(rows) - 1, -1, -1)
    padded = np.zeros((len(rows), max(rows.shape[1], 3)))
    order = np.lexsort(rows.T[::-1])
    padded[:, : rows.shape[1]] = rows[order]
    ranks = np.searchsorted(np.sort(padded[:, 1]), padded[:, 1]) + 1
    keep = np.zeros(len(rows), np.bool_)
    least, kept = np.full(len(rows) + 1, np.inf), np.empty(len(rows), np.int64)
    _mark(padded, ranks, keep, least, kept, comparisons)
    return order[keep]


def _is_chain(rows: Floats) -> bool:
    """Whether each row gains in the first column and loses in the second, as more units do."""
    if len(rows) > _SHORT:
        return False
    return all(b[0] < a[0] and b[1] > a[1] for a, b in pairwise(rows.tolist()))


@kernel
def _mark(
    rows: Floats, ranks: Ints, keep: Bools, least: Floats, kept: Ints, comparisons: int
) -> None:
    """`least` is a Fenwick tree of the third column's minimum, by rank in the second."""
    count = 0
    for row in range(len(rows)):
        place, beaten = ranks[row], False
        while place > 0 and not beaten:
            beaten = least[place] <= rows[row, 2]
            place -= place & -place
        if beaten and rows.shape[1] > 3:
            for other in range(count - 1, max(count - comparisons, 0) - 1, -1):
                beaten = True
                for column in range(1, rows.shape[1]):
                    if rows[kept[other], column] > rows[row, column]:
                        beaten = False
                        break
                if beaten:
                    break
        if not beaten:
            keep[row], kept[count], place = True, row, ranks[row]
            count += 1
            while place < len(least):
                least[place] = min(least[place], rows[row, 2])
                place += place & -place
