"""Minimal cut sets and minimal path sets, held as a modular ZDD and listed best first.

See docs/methods/analysis.md, "Minimal sets".
"""

import heapq
import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats, Ints32
from relopt.structures.bdd.zdd import dual, minimal_solutions
from relopt.structures.diagram import DecisionDiagram
from relopt.structures.jit import kernel
from relopt.structures.probability import log_probability
from relopt.structures.step_budget import Budget
from relopt.structures.tree import PARALLEL, SERIES, ModuleTree

NO_SET, EMPTY_SET, FIRST_COMPONENT = range(3)
# A weight is -ln probability. That of 0 is finite, so that it can be subtracted, yet exp(-it) is 0.
_IMPOSSIBLE = 1e4
_NEGLIGIBLE_LOG = 50  # a term exp(-50) times another is lost in rounding


@dataclass(frozen=True, eq=False)
class Family:
    """Sets as sums and products: one ZDD for the whole tree, in which a module stands as a factor.

    After `NO_SET` and `EMPTY_SET` comes one node for each of the `size` components. Any later node
    holds the sets of `low`, and every union of a set of `factor` with a set of `high`.
    `diagrams` are those of the k-of-n and prime modules that it was made from.
    """

    size: int
    factor: Ints32
    low: Ints32
    high: Ints32
    root: int
    diagrams: Mapping[int, DecisionDiagram]

    @property
    def arrays(self) -> tuple[int, Ints32, Ints32, Ints32]:
        """For kernels: the first node that is not a component, then factor, low and high."""
        return FIRST_COMPONENT + self.size, self.factor, self.low, self.high


def minimal_sets(tree: ModuleTree, cuts: bool, budget: Budget) -> Family:
    """The minimal cut sets, or else the minimal path sets, of a coherent system."""
    sets_of = cache(lambda diagram: minimal_solutions(dual(diagram) if cuts else diagram, budget))
    return _joined(tree, cuts, {node: sets_of(diagram) for node, diagram in tree.diagrams.items()})


def bdd_paths(tree: ModuleTree, cuts: bool) -> Family:
    """The paths through the tree's BDDs: cut sets or path sets, among them all minimal ones."""
    return _joined(tree, cuts, {n: dual(d) if cuts else d for n, d in tree.diagrams.items()})


def _joined(tree: ModuleTree, cuts: bool, diagrams: Mapping[int, DecisionDiagram]) -> Family:
    size = len(tree.names)
    count = FIRST_COMPONENT + size
    top = list(range(FIRST_COMPONENT, count))
    blocks = [np.zeros((3, count), np.int32)]
    for node in range(size, len(tree.kind)):
        parts = deque(top[child] for child in tree.children(node).tolist())
        if node in diagrams:
            diagram = diagrams[node]
            number = np.arange(len(diagram.level), dtype=np.int32) + (count - 2)
            number[:2] = NO_SET, EMPTY_SET
            factor = np.array(parts, np.int32)[diagram.level[2:]]
            blocks.append(np.stack([factor, number[diagram.low[2:]], number[diagram.high[2:]]]))
            top.append(int(number[diagram.root]))
        else:
            needs_all = tree.kind[node] == (PARALLEL if cuts else SERIES)
            rows: list[tuple[int, int, int]] = []
            while len(parts) > 1:  # in pairs, so that a wide group stays shallow
                a, b = parts.popleft(), parts.popleft()
                parts.append(count + len(rows))
                rows.append((a, NO_SET, b) if needs_all else (a, b, EMPTY_SET))
            blocks.append(np.array(rows, np.int32).reshape(-1, 3).T)
            top.append(parts[0])
        count += blocks[-1].shape[1]
    factor, low, high = np.ascontiguousarray(np.concatenate(blocks, axis=1))
    return Family(size, factor, low, high, top[tree.root], diagrams)


def neg_log(probability: Floats, complement: Floats) -> Floats:
    """-ln probability, accurate at both ends."""
    return np.minimum(-log_probability(probability, complement), _IMPOSSIBLE)


def min_weights(family: Family, weights: Floats) -> Floats:
    """For each node, the least total weight of any of its sets."""
    return _fold(*family.arrays, weights, False)


def log_total(family: Family, weights: Floats) -> float:
    """ln of the sum, over all sets, of exp(-total weight)."""
    return -float(_fold(*family.arrays, weights, True)[family.root])


@kernel
def _fold(
    first: int, factor: Ints32, low: Ints32, high: Ints32, weights: Floats, add: bool
) -> Floats:
    value = np.zeros(len(factor))
    value[NO_SET] = np.inf
    for node in range(FIRST_COMPONENT, first):
        value[node] = weights[node - FIRST_COMPONENT]
    for node in range(first, len(factor)):
        a, b = value[low[node]], value[factor[node]] + value[high[node]]
        value[node] = min(a, b)
        if add and abs(a - b) < _NEGLIGIBLE_LOG:
            value[node] -= math.log1p(math.exp(-abs(a - b)))
    return value


def every_set(family: Family) -> Iterator[list[int]]:
    """Each set once, as sorted component numbers, in memory that does not grow."""
    least = min_weights(family, np.ones(family.size))
    waiting: list[tuple[float, Any, Any]] = [(0.0, (family.root, None), None)]
    while waiting:
        members, others = _complete(family, least, *waiting.pop())
        waiting += others
        yield members


def most_probable_sets(family: Family, weights: Floats, most: int) -> Iterator[list[int]]:
    """Up to `most` sets in order of total weight, by Lawler's (1972) partition of what is left."""
    least = min_weights(family, weights)
    heap: list[tuple[float, int, Any, Any]] = [(0.0, 0, (family.root, None), None)]
    pushed = 0
    while heap and most:
        extra, _, pending, chosen = heapq.heappop(heap)
        members, others = _complete(family, least, extra, pending, chosen)
        yield members
        most -= 1
        for extra, pending, chosen in others:
            pushed += 1
            heapq.heappush(heap, (extra, pushed, pending, chosen))
        if len(heap) > 2 * most + 100:
            heap = heapq.nsmallest(most, heap)


def _complete(
    family: Family, least: Floats, extra: float, pending: Any, chosen: Any
) -> tuple[list[int], list[tuple[float, Any, Any]]]:
    """Finish a partial set at the least weight, and return the turns not taken as well.

    `pending` nodes and `chosen` components are linked lists, which partial sets share. `extra` is
    what the partial set must weigh beyond the lightest of all.
    """
    first, factor, low, high = family.arrays
    others = []
    while pending:
        node, pending = pending
        if node >= first:
            a, b, off = factor.item(node), high.item(node), low.item(node)
            take, leave = (a, (b, pending)), (off, pending)
            saving = least.item(off) - (least.item(a) + least.item(b))
            pending, other = (take, leave) if saving >= 0 else (leave, take)
            if off != NO_SET:
                others.append((extra + abs(saving), other, chosen))
        elif node != EMPTY_SET:
            chosen = (node - FIRST_COMPONENT, chosen)
    members = []
    while chosen:
        member, chosen = chosen
        members.append(member)
    return sorted(members), others
