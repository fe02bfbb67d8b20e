"""The diagram of a network, by the frontier method (Hardy, Lucet and Limnios, 2007).

Edges are decided one at a time. All that matters about those behind is how they connect the nodes
on the frontier, which have edges on both sides, to each other and to the terminals.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relopt.structures.diagram import FAILS, WORKS, Diagram
from relopt.structures.elimination import elimination_diagram
from relopt.structures.frontier_steps import TERMINAL, advance_groups, advance_reach
from relopt.structures.limits import check_nodes
from relopt.structures.reduction import reduced
from relopt.structures.sweep import Step

# What the two kinds of state can hold.
_MAX_GROUPS = 120
_MAX_REACH = 16


def network_diagram(steps: Sequence[Step], terminals: Sequence[int]) -> Diagram:
    """The diagram of "the first terminal reaches the others", with an input for each step that
    can fail."""
    last = {node: index for index, step in enumerate(steps) for node in (step.u, step.v)}
    slots, width = _assign_slots(steps, last)
    two_way = all(step.two_way for step in steps)
    if width > (_MAX_GROUPS if two_way else _MAX_REACH):
        return elimination_diagram(steps, terminals)

    unseen, entered = set(terminals), set()
    states: Any = np.zeros((1, width), np.uint8) if two_way else np.zeros((1, width + 1), np.uint16)
    ends = np.array([FAILS, WORKS], np.int32)
    lows, highs, sizes, total = [ends], [ends], [2], 2
    for index, step in enumerate(steps):
        enter, stay, source = np.zeros(width, np.int64), np.ones(width, np.int64), -1
        for fresh, node in enumerate((step.u, step.v), _MAX_GROUPS + 1):
            if node not in entered:
                enter[slots[node]] = fresh + TERMINAL * (node in unseen)
                source = slots[node] if node == terminals[0] else source
                entered.add(node)
                unseen.discard(node)
            stay[slots[node]] = last[node] > index
        sizes.append(len(states))
        total += len(states)
        u, v = slots[step.u], slots[step.v]
        if two_way:
            states, low, high = advance_groups(
                states, enter, stay, u, v, step.can_fail, not unseen, total
            )
        else:
            states, low, high = advance_reach(
                states, enter, stay, u, v, source, step.two_way, step.can_fail, not unseen, total
            )
        # A wide state counts as several nodes, so that the limit bounds memory too.
        check_nodes(total + max(len(states), states.nbytes // 8))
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
        ends = dict.fromkeys((step.u, step.v))
        for node in ends:
            if node not in slots:
                slots[node] = free.pop() if free else width
                width = max(width, slots[node] + 1)
        free += [slots[node] for node in ends if last[node] == index]
    return slots, width
