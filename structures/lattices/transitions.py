"""Compiled loops that find the states after one more cell.

A *remainder* is what is left of a placement whose cells so far have all failed. A state is a set
of remainders, none of which holds another, as a row of 64-bit words. Row 0 of a table of states
stands for a lattice that has failed.
"""

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.bdd.unique_table import empty_table, intern_row
from relopt.structures.jit import kernel
from relopt.structures.jit.bits import trailing_zeros

SPARED = -1  # where a remainder goes when one of its cells works
COMPLETE = -2  # and when its last cell fails


@kernel
def supersets(cells: Ints, words: int) -> Ints:
    """For each row of bits in `cells`, the set of the other rows that hold it."""
    found = np.zeros((len(cells), words), np.int64)
    for small in range(len(cells)):
        for large in range(len(cells)):
            held = small != large
            for word in range(cells.shape[1]):
                if cells[small, word] & ~cells[large, word]:
                    held = False
                    break
            if held:
                found[small, large >> 6] |= 1 << (large & 63)
    return found


@kernel
def successors(states: Ints, moves: Ints, begun: Ints, larger: Ints, out: Ints) -> Ints32:
    """Write each state's successor to `out`. Returns 1 where the lattice survives, and else 0.

    Remainder i becomes `moves[i]`, those in `begun` join, and `larger` is from `supersets`.
    """
    words = out.shape[1]
    survives = np.ones(len(states), np.int32)
    survives[0] = 0
    needless = np.zeros(words, np.int64)
    members = np.empty(len(moves) + len(begun), np.int64)
    for index in range(len(begun)):
        members[index] = begun[index]
    for state in range(1, len(states)):
        count = len(begun)
        for word in range(states.shape[1]):
            bits = states[state, word]
            while bits:
                members[count] = moves[64 * word + trailing_zeros(bits)]
                count += 1
                bits &= bits - 1
        for index in range(count):
            member = members[index]
            if member >= 0:
                out[state, member >> 6] |= 1 << (member & 63)
                for word in range(words):
                    needless[word] |= larger[member, word]
            elif member == COMPLETE:
                survives[state] = 0
        for word in range(words):
            out[state, word] &= ~needless[word]
            needless[word] = 0
    return survives


@kernel
def number_distinct(rows: Ints, numbers: Ints32) -> int:
    """Move the distinct rows to the front, from row 1 on, and return where they end.

    Only rows with a nonzero entry in `numbers` count, and that entry becomes the row's new place.
    """
    table, end = empty_table(2 * len(rows)), 1
    for row in range(1, len(rows)):
        if numbers[row]:
            for word in range(rows.shape[1]):
                rows[end, word] = rows[row, word]
            numbers[row] = intern_row(rows, end, table)
            end += numbers[row] == end
    return end
