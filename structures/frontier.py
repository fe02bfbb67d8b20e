"""The diagram of a two-way network, by the frontier method (Hardy, Lucet and Limnios, 2007).

Edges are decided one at a time. All that matters about those behind is how they join the nodes on
the frontier, and which of the joined groups hold a terminal. A state has a byte for each frontier
slot: 0 if the slot is empty or its node has failed, else the group's number, plus `_TERMINAL`.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.diagram import FAILS, WORKS, Diagram
from relopt.structures.errors import LimitError
from relopt.structures.jit import kernel
from relopt.structures.limits import check_nodes
from relopt.structures.reduction import reduced

States = NDArray[np.uint8]
_TERMINAL = 128
_MAX_WIDTH = 120


class Step(NamedTuple):
    """The edge from `u` to `v`, or the node `u` if they are equal, before any of its edges."""

    u: int
    v: int
    can_fail: bool


def frontier_diagram(steps: Sequence[Step], terminals: Collection[int]) -> Diagram:
    """The diagram of "the terminals are joined", with an input for each step that can fail."""
    last = {node: index for index, step in enumerate(steps) for node in step[:2]}
    slots, width = _assign_slots(steps, last)
    unseen, entered = set(terminals), set()
    states: States = np.zeros((1, width), np.uint8)
    ends = np.array([FAILS, WORKS], np.int32)
    lows, highs, sizes, total = [ends], [ends], [2], 2
    for index, step in enumerate(steps):
        enter, stay = np.zeros(width, np.int64), np.ones(width, np.int64)
        for fresh, node in enumerate(step[:2], _MAX_WIDTH + 1):
            if node not in entered:
                entered.add(node)
                unseen.discard(node)
                enter[slots[node]] = fresh + _TERMINAL * (node in terminals)
            stay[slots[node]] = last[node] > index
        sizes.append(len(states))
        total += len(states)
        states, low, high = _advance(
            states, enter, stay, slots[step.u], slots[step.v], step.can_fail, not unseen, total
        )
        check_nodes(total + len(states))
        lows.append(low)
        highs.append(high)

    level = np.repeat(np.array([len(steps), *range(len(steps))], np.int32), sizes)
    low, high = np.concatenate(lows), np.concatenate(highs)
    del lows, highs
    diagram = reduced(Diagram(len(steps), level, low, high, 2))
    number = np.cumsum([0, *(step.can_fail for step in steps)]).astype(np.int32)
    return Diagram(int(number[-1]), number[diagram.level], diagram.low, diagram.high, diagram.root)


def _assign_slots(steps: Sequence[Step], last: dict[int, int]) -> tuple[dict[int, int], int]:
    slots: dict[int, int] = {}
    free: list[int] = []
    width = 0
    for index, step in enumerate(steps):
        ends = dict.fromkeys(step[:2])
        for node in ends:
            if node not in slots:
                slots[node] = free.pop() if free else width
                width = max(width, slots[node] + 1)
        free += [slots[node] for node in ends if last[node] == index]
    if width > _MAX_WIDTH:
        raise LimitError(
            f"the network is too tightly meshed to solve exactly: a sweep across it holds {width} "
            f"nodes at once, and the limit is {_MAX_WIDTH}. Split or simplify it."
        )
    return slots, width


@kernel
def _advance(
    states: States, enter: Ints, stay: Ints, u: int, v: int,
    can_fail: bool, all_seen: bool, first_number: int,
) -> tuple[States, Ints32, Ints32]:  # fmt: skip
    """Decide one step in every state: the next states, and where each branch leads."""
    count, width = states.shape
    following = np.empty((2 * count, width), np.uint8)
    low, high = np.empty(count, np.int32), np.empty(count, np.int32)
    size = 4
    while size < 3 * count:
        size *= 2
    table = np.full(size, -1, np.int32)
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
                alone = all_seen and drop >= _TERMINAL
                for slot in range(width):
                    groups[slot] = keep if groups[slot] == drop else groups[slot]
                    alone &= groups[slot] < _TERMINAL or groups[slot] == keep
                if alone:
                    (high if works else low)[row] = WORKS
                    continue
            elif u == v and not works:
                groups[u] = 0

            named, code = 0, 0
            for slot in range(width):
                group = groups[slot] * stay[slot]
                if group and not renamed[group]:
                    named += 1
                    renamed[group] = named | (group & _TERMINAL)
                following[made, slot] = renamed[group]
                code = (code * 1_000_003 + renamed[group]) & 0xFFFFFFFFFF
            cut_off = (groups[u] >= _TERMINAL and not renamed[groups[u]]) or (
                groups[v] >= _TERMINAL and not renamed[groups[v]]
            )
            for slot in range(width):
                renamed[groups[slot]] = 0
            if cut_off:
                (high if works else low)[row] = FAILS
                continue

            place = (code * 7_654_321 >> 12) & (size - 1)
            while table[place] >= 0:
                slot = 0
                while slot < width and following[table[place], slot] == following[made, slot]:
                    slot += 1
                if slot == width:
                    break
                place = (place + 1) & (size - 1)
            if table[place] < 0:
                table[place] = made
                made += 1
            (high if works else low)[row] = first_number + table[place]
    return following[:made], low, high
