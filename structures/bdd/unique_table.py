"""Hash consing: the unique table of BDD and ZDD nodes, and the same for rows of states.

A row of `nodes` is a node's level, its two children, and the next node in its bucket. `unique` has
the first node of each bucket, and its length is a power of 2. Node 0, a terminal, ends each chain.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from relopt.structures.arrays import Ints32
from relopt.structures.jit import kernel

LEVEL, LOW, HIGH, NEXT = range(4)


@kernel
def mix(a: int, b: int, c: int) -> int:
    """A hash of three numbers below 2**30."""
    total = a * 1_597_334_677 + b * 2_654_435_761 + c * 2_246_822_519
    return total ^ (total >> 27)


@kernel
def find_node(nodes: Ints32, unique: Ints32, level: int, low: int, high: int) -> int:
    """The node with this level and these children, or 0 if there is none."""
    node: int = unique[mix(level, low, high) & (len(unique) - 1)]
    while node and (
        nodes[node, LOW] != low or nodes[node, HIGH] != high or nodes[node, LEVEL] != level
    ):
        node = nodes[node, NEXT]
    return node


@kernel
def add_node(nodes: Ints32, unique: Ints32, node: int, level: int, low: int, high: int) -> None:
    slot = mix(level, low, high) & (len(unique) - 1)
    nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
    nodes[node, NEXT], unique[slot] = unique[slot], node


@kernel
def empty_table(least_slots: int) -> Ints32:
    """An open-addressing table, with -1 in every slot."""
    slots = 4
    while slots < least_slots:
        slots *= 2
    return np.full(slots, -1, np.int32)


@kernel
def intern_row(rows: NDArray[Any], new: int, table: Ints32) -> int:
    """The row in `table` that equals row `new`. If there is none, `new` is entered and returned."""
    code = 0
    for column in range(rows.shape[1]):
        code ^= rows[new, column]
        code = (code ^ code >> 29) * 0x2545F4914F6CDD1D
    slot = code >> 32 & (len(table) - 1)
    while table[slot] >= 0:
        column = 0
        while column < rows.shape[1] and rows[table[slot], column] == rows[new, column]:
            column += 1
        if column == rows.shape[1]:
            return int(table[slot])
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = new
    return new
