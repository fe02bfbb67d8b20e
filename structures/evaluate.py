"""Reliability and Birnbaum importances of a tree of modules, by one pass up and one down.

See docs/methods/structures.md, "Accuracy". Every value is a sum of products of non-negative
numbers, so it keeps its relative accuracy however small it is. So is every derivative, except in a
BDD: see `bdd.probability`.
"""

import numpy as np
from numpy.typing import ArrayLike

from relopt.structures.arrays import Floats, Ints, Ints32
from relopt.structures.bdd.probability import bdd_gradient, bdd_probabilities
from relopt.structures.jit import kernel
from relopt.structures.tree import PARALLEL, SERIES, ModuleTree


def evaluate(tree: ModuleTree, p: ArrayLike, q: ArrayLike) -> tuple[Floats, Floats]:
    """The probabilities P and Q that the system works and fails, for p and q of shape (..., n)."""
    works, fails, _ = _run(tree, p, q, derivatives=False)
    return works, fails


def gradient(tree: ModuleTree, p: ArrayLike, q: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """P, Q and the Birnbaum importances dP/dp = dQ/dq, which have the shape of p."""
    return _run(tree, p, q, derivatives=True)


def _run(
    tree: ModuleTree, p: ArrayLike, q: ArrayLike, derivatives: bool
) -> tuple[Floats, Floats, Floats]:
    p, q = _plain(p), _plain(q)
    n = len(tree.names)
    if p.shape != q.shape or p.shape[-1:] != (n,):
        raise ValueError(f"p and q must have shape (..., {n}), not {p.shape} and {q.shape}")
    works, fails = np.empty(p.shape[:-1]), np.empty(p.shape[:-1])
    birnbaum = np.empty(p.shape if derivatives else (0, n))
    _evaluate_rows(
        tree.kind, tree.child_start, tree.child_nodes, tree.root, *tree.packed_diagrams,
        p.reshape(-1, n), q.reshape(-1, n),
        works.reshape(-1), fails.reshape(-1), birnbaum.reshape(-1, n),
    )  # fmt: skip
    return works, fails, birnbaum


def _plain(values: ArrayLike) -> Floats:
    """A contiguous, writable array: any other kind would be compiled for again."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable else array.copy()


@kernel
def _evaluate_rows(
    kind: Ints, child_start: Ints, child_nodes: Ints, root: int,
    diagram_start: Ints, diagram_root: Ints, level: Ints32, low: Ints32, high: Ints32,
    p: Floats, q: Floats, works: Floats, fails: Floats, birnbaum: Floats,
) -> None:  # fmt: skip
    n, size = p.shape[1], len(kind)
    derivatives = len(birnbaum) > 0
    widest = largest = 0
    for node in range(n, size):
        widest = max(widest, child_start[node + 1] - child_start[node])
        largest = max(largest, diagram_start[node + 1] - diagram_start[node])
    node_p, node_q, partial = np.empty(size), np.empty(size), np.zeros(size)
    in_p, in_q, in_partial = np.empty(widest), np.empty(widest), np.zeros(widest)
    bdd_p, bdd_q, reach = np.empty(largest), np.empty(largest), np.empty(largest)
    terms = np.empty(widest)

    for row in range(len(p)):
        for i in range(n):
            node_p[i], node_q[i], partial[i] = p[row, i], q[row, i], 0.0
        for node in range(n, size):
            first = child_start[node]
            count = child_start[node + 1] - first
            for j in range(count):
                in_p[j], in_q[j] = node_p[child_nodes[first + j]], node_q[child_nodes[first + j]]
            if kind[node] == SERIES:
                up, down = _all_of(count, in_p, in_q, in_partial)
            elif kind[node] == PARALLEL:
                down, up = _all_of(count, in_q, in_p, in_partial)
            else:
                a, b, top = diagram_start[node], diagram_start[node + 1], diagram_root[node]
                tests, lows, highs = level[a:b], low[a:b], high[a:b]
                bdd_probabilities(tests, lows, highs, in_p, in_q, bdd_p, bdd_q)
                up, down = bdd_p[top], bdd_q[top]
                if derivatives:
                    bdd_gradient(
                        tests, lows, highs, top, in_p, in_q, bdd_p, bdd_q, reach, terms, in_partial
                    )
            # The smaller of the two is the better known; this also keeps both within 0 to 1.
            node_p[node], node_q[node] = (up, 1.0 - up) if up < down else (1.0 - down, down)
            for j in range(count):
                partial[child_nodes[first + j]] = in_partial[j]
        works[row], fails[row] = node_p[root], node_q[root]
        if derivatives:
            partial[root] = 1.0
            for node in range(size - 1, n - 1, -1):
                for j in range(child_start[node], child_start[node + 1]):
                    partial[child_nodes[j]] *= partial[node]
            for i in range(n):
                birnbaum[row, i] = partial[i]


@kernel
def _all_of(count: int, yes: Floats, no: Floats, partial: Floats) -> tuple[float, float]:
    """The probability that all events happen, its complement, and its derivatives in `partial`."""
    every, some_not = 1.0, 0.0
    for j in range(count):
        partial[j] = every
        some_not += every * no[j]
        every *= yes[j]
    later = 1.0
    for j in range(count - 1, -1, -1):
        partial[j] *= later
        later *= yes[j]
    return every, some_not
