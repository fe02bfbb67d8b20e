"""One step of the frontier method: from a level's states to the next, and both branches of each.

The next level's states are numbered from `first_number`. `u` and `v` are the slots of the step's
edge, and are equal if it decides a node. `all_seen` says that no terminal is still to come.
"""

import numpy as np
from numpy.typing import NDArray

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.bdd.unique_table import empty_table, intern_row
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.jit import kernel

Bytes = NDArray[np.uint8]
Masks = NDArray[np.uint16]
TERMINAL = 128  # the top bit of a group's byte


@kernel
def advance_groups(
    states: Bytes, enter: Ints, stay: Ints, u: int, v: int,
    can_fail: bool, all_seen: bool, first_number: int,
) -> tuple[Bytes, Ints32, Ints32]:  # fmt: skip
    """A step in a two-way network. A state has a byte for each slot: 0 if it is empty or its node
    has failed, else the number of its connected group, plus `TERMINAL` if that holds a terminal."""
    count, width = states.shape
    following = np.empty((2 * count, width), np.uint8)
    low, high = np.empty(count, np.int32), np.empty(count, np.int32)
    table = empty_table(3 * count)
    groups, renamed = np.empty(width, np.int64), np.zeros(256, np.int64)
    made = 0
    for row in range(count):
        for works in range(2):
            for slot in range(width):
                groups[slot] = states[row, slot] | enter[slot]
            a, b = groups[u], groups[v]
            joins = (works or not can_fail) and a != b and a != 0 and b != 0
            if joins:
                keep, drop = max(a, b), min(a, b)  # the larger holds a terminal if either does
                alone = all_seen and drop >= TERMINAL
                for slot in range(width):
                    groups[slot] = keep if groups[slot] == drop else groups[slot]
                    alone &= groups[slot] < TERMINAL or groups[slot] == keep
                if alone:
                    (high if works else low)[row] = WORKS
                    continue
            elif u == v and not works:
                groups[u] = 0

            named = 0
            for slot in range(width):
                group = groups[slot] * stay[slot]
                if group and not renamed[group]:
                    named += 1
                    renamed[group] = named | (group & TERMINAL)
                following[made, slot] = renamed[group]
            cut_off = (groups[u] >= TERMINAL and not renamed[groups[u]]) or (
                groups[v] >= TERMINAL and not renamed[groups[v]]
            )
            for slot in range(width):
                renamed[groups[slot]] = 0
            if cut_off:
                (high if works else low)[row] = FAILS
                continue

            found = intern_row(following, made, table)
            made += found == made
            (high if works else low)[row] = first_number + found
    return following[:made], low, high


@kernel
def advance_reach(
    states: Masks, enter: Ints, stay: Ints, u: int, v: int, source: int, two_way: bool,
    can_fail: bool, all_seen: bool, first_number: int,
) -> tuple[Masks, Ints32, Ints32]:  # fmt: skip
    """A step in a one-way network, where `source` is the source's slot as it enters, or else -1.

    A state is a row of sets of slots. For each working slot not yet reached: those it leads to,
    itself included. Then the slots that the source has reached. Then, for each terminal still
    waiting: the slots that lead to it, of which one must be reached.
    """
    count, width = len(states), len(stay)
    columns = states.shape[1] + 2
    following = np.zeros((2 * count, columns), np.uint16)
    as_bytes = following.view(np.uint8)
    low, high = np.empty(count, np.int32), np.empty(count, np.int32)
    table = empty_table(3 * count)
    sets = np.empty(columns, np.int64)
    staying = made = used = 0
    for slot in range(width):
        staying |= stay[slot] << slot
    for row in range(count):
        for works in range(2):
            end = width + 1
            for column in range(columns - 2):
                sets[column] = states[row, column]
                end += column > width and sets[column] != 0
            for slot in range(width):
                if enter[slot]:
                    sets[width if slot == source else slot] |= 1 << slot
                    if enter[slot] >= TERMINAL and slot != source:
                        sets[end] = 1 << slot
                        end += 1
            if u == v:
                sets[u] *= works
            elif works or not can_fail:
                _add_arc(sets, width, end, u, v)
                if two_way:
                    _add_arc(sets, width, end, v, u)

            reached, kept = sets[width], width + 1
            for slot in range(width):
                live = stay[slot] and not reached >> slot & 1
                following[made, slot] = sets[slot] & staying & ~reached if live else 0
            following[made, width] = reached & staying
            for column in range(width + 1, end):
                if not sets[column] & reached:
                    sets[kept] = sets[column] & staying
                    kept += 1
            end = _keep_least(sets, width + 1, kept)
            if all_seen and end == width + 1:
                (high if works else low)[row] = WORKS
            elif (end > width + 1 and not sets[width + 1]) or (reached and not reached & staying):
                (high if works else low)[row] = FAILS
            else:
                for column in range(width + 1, columns):
                    following[made, column] = sets[column] if column < end else 0
                found = intern_row(as_bytes, made, table)
                made, used = made + (found == made), max(used, end)
                (high if works else low)[row] = first_number + found
    return following[:made, : max(used, width + 1)].copy(), low, high


@kernel
def _add_arc(sets: Ints, width: int, end: int, u: int, v: int) -> None:
    if sets[width] >> u & 1:
        sets[width] |= sets[v]
        return
    behind = 0
    for slot in range(width):
        if sets[slot] >> u & 1:
            behind |= 1 << slot
            sets[slot] |= sets[v]
    for column in range(width + 1, end):
        if sets[column] >> v & 1:
            sets[column] |= behind


@kernel
def _keep_least(sets: Ints, start: int, end: int) -> int:
    """Sort these sets, drop each that holds another, and return their new end."""
    for column in range(start + 1, end):
        place = column
        while place > start and sets[place - 1] > sets[place]:
            sets[place - 1], sets[place] = sets[place], sets[place - 1]
            place -= 1
    kept = start
    for column in range(start, end):
        needed = True
        for earlier in range(start, kept):
            needed &= (sets[earlier] & ~sets[column]) != 0
        if needed:
            sets[kept] = sets[column]
            kept += 1
    return kept
