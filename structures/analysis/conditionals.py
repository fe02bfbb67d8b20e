"""Unreliability given each component's state, by a forward-backward pass that only adds.

See docs/methods/analysis.md, "Importance".
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relopt.structures.arrays import Floats, Ints32
from relopt.structures.bdd.compose import series_parallel_bdd
from relopt.structures.bdd.probability import bdd_probabilities
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.jit import kernel
from relopt.structures.tree import SERIES, ModuleTree

_chain = lru_cache(maxsize=64)(series_parallel_bdd)


@dataclass(frozen=True, eq=False)
class Conditionals:
    """For every node of a tree, with states numbered `FAILS` and `WORKS`:

    `own[node, s]` is the probability that it is in state s, `parent[node, s, t]` the probability
    that its parent is then in state t, and `unreliability[node, s]` the probability that the system
    then fails.
    """

    own: Floats
    parent: Floats
    unreliability: Floats


def conditionals(tree: ModuleTree, p: Floats, q: Floats) -> Conditionals:
    n, size = len(tree.names), len(tree.kind)
    own, parent = np.empty((size, 2)), np.zeros((size, 2, 2))
    own[:n, FAILS], own[:n, WORKS] = q, p
    for node in range(n, size):
        children = tree.children(node)
        in_series = tree.kind[node] == SERIES
        diagram = tree.diagrams.get(node) or _chain(len(children), in_series=in_series)
        (down, up), parent[children] = _given_each_input(
            diagram.level, diagram.low, diagram.high, diagram.root,
            own[children, WORKS], own[children, FAILS],
        )  # fmt: skip
        own[node] = (1 - up, up) if up < down else (down, 1 - down)
    unreliability = np.full((size, 2), own[tree.root, FAILS])
    unreliability[tree.root] = 1.0, 0.0
    for node in range(size - 1, n - 1, -1):
        children = tree.children(node)
        unreliability[children] = parent[children] @ unreliability[node]
    return Conditionals(own, parent, unreliability)


@kernel
def _given_each_input(
    level: Ints32, low: Ints32, high: Ints32, root: int, p: Floats, q: Floats
) -> tuple[tuple[float, float], Floats]:
    inputs, size = len(p), len(level)
    node_p, node_q, reach = np.empty(size), np.empty(size), np.zeros(size)
    bdd_probabilities(level, low, high, p, q, node_p, node_q)
    given = np.zeros((inputs, 2, 2))
    # A branch that skips inputs counts for each of them. A segment tree adds it to the whole
    # range, where running sums would have to subtract.
    skipped = np.zeros((2 * inputs, 2))
    reach[root] = 1.0
    for node in range(root, 1, -1):
        j = level[node]
        for state in range(2):
            child = high[node] if state else low[node]
            given[j, state, FAILS] += reach[node] * node_q[child]
            given[j, state, WORKS] += reach[node] * node_p[child]
            flow = reach[node] * (p[j] if state else q[j])
            reach[child] += flow
            left, right = inputs + j + 1, inputs + level[child]
            while left < right:
                if left & 1:
                    skipped[left, FAILS] += flow * node_q[child]
                    skipped[left, WORKS] += flow * node_p[child]
                if right & 1:
                    skipped[right - 1, FAILS] += flow * node_q[child]
                    skipped[right - 1, WORKS] += flow * node_p[child]
                left, right = (left + 1) // 2, right // 2
    for end in range(2):
        for place in range(2, 2 * inputs):
            skipped[place, end] += skipped[place // 2, end]
        for j in range(inputs):
            untested = (node_p[root] if end else node_q[root]) if j < level[root] else 0.0
            for state in range(2):
                given[j, state, end] += skipped[inputs + j, end] + untested
    return (node_q[root], node_p[root]), given
