"""Reduce and restrict on BDDs (Bryant, 1986).

See docs/methods/structures.md, "From input to tree".
"""

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.bdd.unique_table import empty_table, mix
from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.jit import kernel

FREE = -1


def reduced(diagram: BDD, states: Ints | None = None) -> BDD:
    """The reduced BDD with input j held at `states[j]`: `FAILS`, `WORKS` or `FREE`.

    `diagram` need not be reduced, and its nodes may be in any order.
    """
    if states is None:
        states = np.full(diagram.inputs, FREE, np.int64)
    level, low, high, root = _reduce(diagram.level, diagram.low, diagram.high, diagram.root, states)
    return BDD(diagram.inputs, level, low, high, root)


def over_support(diagram: BDD) -> tuple[BDD, Ints]:
    """The BDD over only its support, the inputs that it tests, and their former numbers."""
    tested = np.zeros(diagram.inputs + 1, np.bool_)
    tested[diagram.level] = True
    kept = np.flatnonzero(tested)[:-1]
    if len(kept) == diagram.inputs:
        return diagram, kept
    level = (np.cumsum(tested) - 1).astype(np.int32)[diagram.level]
    return BDD(len(kept), level, diagram.low, diagram.high, diagram.root), kept


@kernel
def _reduce(
    level: Ints32, low: Ints32, high: Ints32, root: int, states: Ints
) -> tuple[Ints32, Ints32, Ints32, int]:
    inputs = len(states)
    # Find the nodes that can be reached, from the top, as one linked list for each level.
    head, count = np.zeros(inputs + 1, np.int32), np.zeros(inputs + 1, np.int64)
    link = np.full(len(level), -1, np.int32)
    link[FAILS] = link[WORKS] = 0
    if root > WORKS:
        link[root], head[level[root]] = 0, root
    total = 2
    order = np.empty(len(level), np.int32)
    for j in range(inputs):
        node = head[j]
        while node:
            order[total] = node
            total += 1
            count[j] += 1
            for side in range(2):
                child = high[node] if side else low[node]
                if states[j] != 1 - side and link[child] < 0:
                    link[child], head[level[child]] = head[level[child]], child
            node = link[node]

    new_level, new_low = np.empty(total, np.int32), np.empty(total, np.int32)
    new_high = np.empty(total, np.int32)
    number, made = link, 2
    for end in range(2):
        number[end], new_level[end], new_low[end], new_high[end] = end, inputs, end, end
    for j in range(inputs - 1, -1, -1):
        table = empty_table(2 * count[j])
        for place in range(total - count[j], total):
            node = order[place]
            off = number[high[node] if states[j] == WORKS else low[node]]
            on = number[low[node] if states[j] == FAILS else high[node]]
            if off == on:
                number[node] = on
                continue
            slot = mix(0, off, on) & (len(table) - 1)
            while table[slot] >= 0 and (new_low[table[slot]] != off or new_high[table[slot]] != on):
                slot = (slot + 1) & (len(table) - 1)
            if table[slot] < 0:
                table[slot], new_level[made], new_low[made], new_high[made] = made, j, off, on
                made += 1
            number[node] = table[slot]
        total -= count[j]
    return new_level[:made].copy(), new_low[:made].copy(), new_high[:made].copy(), number[root]
