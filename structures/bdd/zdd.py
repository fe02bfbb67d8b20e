"""From a BDD to the ZDD of its minimal solutions, and back (after Rauzy, 1993).

See docs/methods/analysis.md, "Minimal sets".
"""

import numpy as np

from relopt.structures.arrays import Bools, Ints, Ints32
from relopt.structures.bdd.unique_table import HIGH, LEVEL, LOW, NEXT, add_node, find_node, mix
from relopt.structures.diagram import BDD, FAILS, WORKS, ZDD, DecisionDiagram
from relopt.structures.jit import kernel
from relopt.structures.limits import check_nodes, max_nodes
from relopt.structures.step_budget import Budget

# Steps charged for one visit to a pair of nodes, which mostly waits for memory.
STEPS_PER_PAIR = 40
# In tables too large for the processor's caches, a visit waits several times as long.
_CACHED_NODES = 2**20
_STEPS_PER_FAR_PAIR = 200
_FORECAST_STEPS_PER_NODE = 5 * _STEPS_PER_FAR_PAIR  # so that a hopeless BDD is never begun
# Many visits for few nodes mean repeated work: the tables then grow, up to this many nodes.
_VISITS_PER_SLOT, _MAX_GROWN_FOR_CACHE = 4, 2**23


def dual(diagram: BDD) -> BDD:
    """The BDD with working and failing exchanged, in its inputs and in its result."""
    swap = np.arange(len(diagram.level), dtype=np.int32)
    swap[:2] = WORKS, FAILS
    low, high = swap[diagram.high], swap[diagram.low]
    low[:2] = high[:2] = FAILS, WORKS
    return BDD(diagram.inputs, diagram.level, low, high, int(swap[diagram.root]))


def minimal_solutions(diagram: BDD, budget: Budget) -> ZDD:
    """The ZDD of the minimal path sets of a monotone BDD."""
    budget.check(_FORECAST_STEPS_PER_NODE * len(diagram.level))
    made = _converted(diagram, True, budget)
    kept = np.flatnonzero(_reachable(made.low, made.high, made.root))
    kept = kept[np.argsort(-made.level[kept], kind="stable")]
    number = np.empty(len(made.level), np.int32)
    number[kept] = np.arange(len(kept))
    low, high = number[made.low[kept]], number[made.high[kept]]
    return ZDD(made.inputs, made.level[kept], low, high, int(number[made.root]))


def completions(sets: DecisionDiagram, member: int, budget: Budget) -> DecisionDiagram:
    """The BDD of "all the rest of some set that holds `member` is true".

    Its nodes come after those they point to, but are not sorted by level.
    """
    rest = np.arange(len(sets.level), dtype=np.int32)
    rest[sets.level > member] = FAILS
    rest[sets.level == member] = sets.high[sets.level == member]
    above = sets.level < member
    low, high = (np.where(above, rest[side], side) for side in (sets.low, sets.high))
    holding = ZDD(sets.inputs, sets.level, low, high, int(rest[sets.root]))
    return _converted(holding, False, budget)


def _converted(source: DecisionDiagram, to_zdd: bool, budget: Budget) -> DecisionDiagram:
    budget.spend(10 * len(source.level))
    wanted = _reachable(source.low, source.high, source.root)
    image = np.zeros(len(wanted), np.int32)
    image[WORKS] = WORKS
    nodes = np.array([[source.inputs, end, end, 0] for end in (FAILS, WORKS)], np.int32)
    # The next source node, the nodes made, and the pairs that may still be visited.
    state = np.array([2, 2, 0])
    capacity = max(256, 1 << (2 * int(wanted.sum())).bit_length())
    while state[0] < len(wanted):
        check_nodes(len(nodes) + 1)
        grown = np.empty((min(capacity, max_nodes()), 4), np.int32)
        grown[: len(nodes)] = nodes
        nodes, size = grown, 1 << (len(grown) - 1).bit_length()
        unique, cache = np.zeros(size, np.int32), np.zeros((size, 3), np.int32)
        steps_per_pair = STEPS_PER_PAIR if size <= _CACHED_NODES else _STEPS_PER_FAR_PAIR
        allowed = budget.left // steps_per_pair
        if capacity < min(max_nodes(), _MAX_GROWN_FOR_CACHE):
            allowed = min(allowed, _VISITS_PER_SLOT * size)
        state[2] = allowed
        _convert(
            source.level, source.low, source.high, wanted, to_zdd,
            image, nodes, unique, cache, state,
        )  # fmt: skip
        budget.spend(steps_per_pair * int(allowed - state[2]))
        capacity *= 4
    level, low, high = (nodes[: state[1], column].copy() for column in range(NEXT))
    return DecisionDiagram(source.inputs, level, low, high, int(image[source.root]))


@kernel
def _reachable(low: Ints32, high: Ints32, root: int) -> Bools:
    seen = np.zeros(len(low), np.bool_)
    seen[FAILS] = seen[WORKS] = seen[root] = True
    for node in range(root, 1, -1):
        if seen[node]:
            seen[low[node]] = seen[high[node]] = True
    return seen


@kernel
def _convert(
    level: Ints32, low: Ints32, high: Ints32, wanted: Bools, to_zdd: bool,
    image: Ints32, nodes: Ints32, unique: Ints32, cache: Ints32, state: Ints,
) -> None:  # fmt: skip
    """Go on until the end, or until `nodes` is full or the visits run out.

    A node's image keeps the image of its low branch. Its high branch is the high image less the
    low one (towards a ZDD), or the high image or the low one (towards a BDD).
    """
    for node in range(2, state[1]):
        add_node(nodes, unique, node, nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH])
    # A frame holds two operands, their top level, and the low result once it is known.
    stack = np.empty((level[FAILS] + 2, 4), np.int32)
    for node in range(state[0], len(level)):
        state[0] = node
        if not wanted[node]:
            continue
        a, b = image[high[node]], image[low[node]]
        stack[0, 2], stack[0, 3] = level[node], b
        depth, result = 1, -1
        while depth:
            if result < 0:
                if not to_zdd and b > a:
                    a, b = b, a
                if b == FAILS:
                    result = a
                elif a == b or a == FAILS:  # noqa: SIM109
                    result = FAILS if to_zdd else a
                elif b == WORKS and not to_zdd:
                    result = WORKS
                else:
                    slot = mix(0, a, b) & (len(cache) - 1)
                    if cache[slot, 0] == a and cache[slot, 1] == b:
                        result = cache[slot, 2]
                if result >= 0:
                    continue
                state[2] -= 1
                if state[2] < 0:
                    return
                top = min(nodes[a, LEVEL], nodes[b, LEVEL])
                stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = a, b, top, -1
                depth += 1
                a = nodes[a, LOW] if nodes[a, LEVEL] == top else a
                b = nodes[b, LOW] if nodes[b, LEVEL] == top else b
                continue
            a, b = stack[depth - 1, 0], stack[depth - 1, 1]
            top, off = stack[depth - 1, 2], stack[depth - 1, 3]
            if off < 0:
                stack[depth - 1, 3], result = result, -1
                a = nodes[a, HIGH] if nodes[a, LEVEL] == top else FAILS if to_zdd else a
                b = nodes[b, HIGH] if nodes[b, LEVEL] == top else FAILS if to_zdd else b
                continue
            if result == (FAILS if to_zdd else off):
                result = off
            else:
                on, result = result, find_node(nodes, unique, top, off, result)
                if not result:
                    if state[1] == len(nodes):
                        return
                    result, state[1] = state[1], state[1] + 1
                    add_node(nodes, unique, result, top, off, on)
            depth -= 1
            if depth:
                slot = mix(0, a, b) & (len(cache) - 1)
                cache[slot, 0], cache[slot, 1], cache[slot, 2] = a, b, result
        image[node] = result
    state[0] = len(level)
