"""Reliability, unreliability and Birnbaum importances on a tree of modules.

Every value is a sum of products of non-negative numbers, so it keeps its relative accuracy however
small it is. The one subtraction, between the branches of a diagram node, is watched, and is done
again without subtracting if it cancels.
"""

import numpy as np
from numpy.typing import ArrayLike

from relopt.structures.arrays import Floats, Ints, Ints32
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.jit import kernel
from relopt.structures.tree import PARALLEL, SERIES, ModuleTree

# A difference is trusted if it is at least this share of its terms: four digits may go, no more.
WELL_CONDITIONED = 1e-4


def evaluate(tree: ModuleTree, p: ArrayLike, q: ArrayLike) -> tuple[Floats, Floats]:
    """The chances P and Q that the system works and fails, for p and q of shape (..., n)."""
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
    _sweep(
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
def _sweep(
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
    node_p, node_q, slope = np.empty(size), np.empty(size), np.zeros(size)
    in_p, in_q, in_slope = np.empty(widest), np.empty(widest), np.zeros(widest)
    at_p, at_q, reach = np.empty(largest), np.empty(largest), np.empty(largest)
    terms = np.empty(widest)

    for row in range(len(p)):
        for i in range(n):
            node_p[i], node_q[i], slope[i] = p[row, i], q[row, i], 0.0
        for node in range(n, size):
            first = child_start[node]
            count = child_start[node + 1] - first
            for j in range(count):
                in_p[j], in_q[j] = node_p[child_nodes[first + j]], node_q[child_nodes[first + j]]
            if kind[node] == SERIES:
                up, down = _all_of(count, in_p, in_q, in_slope)
            elif kind[node] == PARALLEL:
                down, up = _all_of(count, in_q, in_p, in_slope)
            else:
                a, b, top = diagram_start[node], diagram_start[node + 1], diagram_root[node]
                tests, lows, highs = level[a:b], low[a:b], high[a:b]
                _diagram_values(tests, lows, highs, in_p, in_q, at_p, at_q)
                up, down = at_p[top], at_q[top]
                if derivatives:
                    _diagram_slopes(
                        tests, lows, highs, top, in_p, in_q, at_p, at_q, reach, terms, in_slope
                    )
            # The smaller of the two is the better known; this also keeps both within 0 to 1.
            node_p[node], node_q[node] = (up, 1.0 - up) if up < down else (1.0 - down, down)
            for j in range(count):
                slope[child_nodes[first + j]] = in_slope[j]
        works[row], fails[row] = node_p[root], node_q[root]
        if derivatives:
            slope[root] = 1.0
            for node in range(size - 1, n - 1, -1):
                for j in range(child_start[node], child_start[node + 1]):
                    slope[child_nodes[j]] *= slope[node]
            for i in range(n):
                birnbaum[row, i] = slope[i]


@kernel
def _all_of(count: int, yes: Floats, no: Floats, slope: Floats) -> tuple[float, float]:
    """The chance that all events happen, its complement, and its derivatives in `slope`."""
    every, some_not = 1.0, 0.0
    for j in range(count):
        slope[j] = every
        some_not += every * no[j]
        every *= yes[j]
    later = 1.0
    for j in range(count - 1, -1, -1):
        slope[j] *= later
        later *= yes[j]
    return every, some_not


@kernel
def _diagram_values(
    level: Ints32, low: Ints32, high: Ints32, p: Floats, q: Floats, at_p: Floats, at_q: Floats
) -> None:
    at_p[FAILS], at_q[FAILS], at_p[WORKS], at_q[WORKS] = 0.0, 1.0, 1.0, 0.0
    for node in range(2, len(level)):
        j = level[node]
        at_p[node] = p[j] * at_p[high[node]] + q[j] * at_p[low[node]]
        at_q[node] = p[j] * at_q[high[node]] + q[j] * at_q[low[node]]


@kernel
def _difference(a: int, b: int, at_p: Floats, at_q: Floats) -> tuple[float, float]:
    """P(a) - P(b), taken on the side with the smaller terms, and the size of those terms."""
    by_p, by_q = at_p[a] + at_p[b], at_q[a] + at_q[b]
    return (at_p[a] - at_p[b], by_p) if by_p < by_q else (at_q[b] - at_q[a], by_q)


@kernel
def _diagram_slopes(
    level: Ints32, low: Ints32, high: Ints32, root: int, p: Floats, q: Floats,
    at_p: Floats, at_q: Floats, reach: Floats, terms: Floats, slope: Floats,
) -> None:  # fmt: skip
    inputs = level[FAILS]
    for j in range(inputs):
        slope[j] = terms[j] = 0.0
    for node in range(len(level)):
        reach[node] = 0.0
    reach[root] = 1.0
    for node in range(root, 1, -1):
        j, weight = level[node], reach[node]
        reach[high[node]] += weight * p[j]
        reach[low[node]] += weight * q[j]
        change, size = _difference(high[node], low[node], at_p, at_q)
        slope[j] += weight * change
        terms[j] += weight * size
    cancelled = False
    for j in range(inputs):
        if abs(slope[j]) < WELL_CONDITIONED * terms[j]:
            cancelled, slope[j] = True, 0.0
        else:
            terms[j] = 0.0
    if cancelled:
        _slopes_by_pairs(level, low, high, p, q, at_p, at_q, reach, terms, slope)


@kernel
def _slopes_by_pairs(
    level: Ints32, low: Ints32, high: Ints32, p: Floats, q: Floats,
    at_p: Floats, at_q: Floats, reach: Floats, wanted: Floats, slope: Floats,
) -> None:  # fmt: skip
    """Sum the `wanted` slopes by D(a, b) = p D(a1, b1) + q D(a0, b0), which never subtracts."""
    size = len(level)
    known = {0: 0.0}
    stack = np.empty(level[FAILS] + 2, np.int64)
    for node in range(2, size):
        if wanted[level[node]] == 0.0 or reach[node] == 0.0:
            continue
        stack[0], depth, total = high[node] * size + low[node], 0, 0.0
        while depth >= 0:
            a, b = divmod(stack[depth], size)
            total, terms = _difference(a, b, at_p, at_q)
            if abs(total) >= WELL_CONDITIONED * terms:
                break  # only the first pair can get here: no other is stacked unless it cancels
            j, total, waiting = min(level[a], level[b]), 0.0, False
            for side in range(2):
                branch, weight = (high, p[j]) if side else (low, q[j])
                next_a = np.int64(branch[a]) if level[a] == j else a
                next_b = np.int64(branch[b]) if level[b] == j else b
                if next_a == next_b or weight == 0.0:
                    continue
                change, terms = _difference(next_a, next_b, at_p, at_q)
                if abs(change) < WELL_CONDITIONED * terms:
                    pair = next_a * size + next_b
                    if pair not in known:
                        stack[depth + 1], waiting = pair, True
                        break
                    change = known[pair]
                total += weight * change
            if waiting:
                depth += 1
            else:
                known[stack[depth]] = total
                depth -= 1
        slope[level[node]] += reach[node] * total
