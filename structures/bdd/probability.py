"""A BDD's probability by Shannon expansion, and its derivatives by a reverse pass.

See docs/methods/structures.md, "Accuracy". A derivative sums differences between the two branches
of nodes, and those can cancel. Each is taken in ordinary arithmetic first. If too many digits go,
it is taken again with the rounding errors carried along, which doubles the digits; and if that is
not enough, without subtracting.
"""

import numpy as np

from relopt.structures.arrays import Floats, Ints, Ints32
from relopt.structures.bdd.unique_table import mix
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.jit import kernel

# The first rows of a table of inputs: p, q, and dQ/dp and dQ/dq with p and q taken as independent.
IN_P, IN_Q, BY_P, BY_Q = range(4)
# A difference is trusted if it is at least this share of its terms.
_TRUSTED = 1e-3
_TRUSTED_COMPENSATED = 1e-18
_SPLITTER = 2.0**27 + 1  # Veltkamp's constant, which splits a float into two halves


@kernel
def bdd_probabilities(
    level: Ints32, low: Ints32, high: Ints32, p: Floats, q: Floats, node_p: Floats, node_q: Floats
) -> None:
    node_p[FAILS], node_q[FAILS], node_p[WORKS], node_q[WORKS] = 0.0, 1.0, 1.0, 0.0
    for node in range(2, len(level)):
        j = level[node]
        node_p[node] = p[j] * node_p[high[node]] + q[j] * node_p[low[node]]
        node_q[node] = p[j] * node_q[high[node]] + q[j] * node_q[low[node]]


@kernel
def bdd_partials(
    level_start: Ints32, low: Ints32, high: Ints32, variable: Ints32,
    inputs: Floats, node_q: Floats, reach: Floats,
) -> None:  # fmt: skip
    """Fill the rows `BY_P` and `BY_Q` of `inputs`, given each node's Q. `reach` is working space.

    The root is the last node. A node tests input `variable[node]`, which may be at several levels.
    `level_start` is the `BDD` property of that name.
    """
    for i in range(inputs.shape[1]):
        inputs[BY_P, i] = inputs[BY_Q, i] = 0.0
    first = len(low)
    for node in range(first):
        reach[node] = 0.0
    reach[first - 1] = 1.0
    while first > 2:
        end, first = first, level_start[first - 1]
        i, by_p, by_q = variable[first], 0.0, 0.0
        p, q = inputs[IN_P, i], inputs[IN_Q, i]
        for node in range(first, end):
            weight, on, off = reach[node], high[node], low[node]
            by_p, by_q = by_p + weight * node_q[on], by_q + weight * node_q[off]
            reach[off] += weight * q
            reach[on] += weight * p
        inputs[BY_P, i] += by_p
        inputs[BY_Q, i] += by_q


@kernel
def bdd_gradient(
    level: Ints32, low: Ints32, high: Ints32, root: int, p: Floats, q: Floats,
    node_p: Floats, node_q: Floats, reach: Floats, terms: Floats, gradient: Floats,
) -> None:  # fmt: skip
    """Fill `gradient`, after `bdd_probabilities`. `reach` and `terms` are working space."""
    inputs = level[FAILS]
    for j in range(inputs):
        gradient[j] = terms[j] = 0.0
    for node in range(len(level)):
        reach[node] = 0.0
    reach[root] = 1.0
    for node in range(root, 1, -1):
        j, weight, on, off = level[node], reach[node], high[node], low[node]
        reach[on] += weight * p[j]
        reach[off] += weight * q[j]
        p1, p0, q1, q0 = node_p[on], node_p[off], node_q[on], node_q[off]
        gradient[j] += weight * (p1 - p0 if p1 + p0 < q1 + q0 else q0 - q1)
        terms[j] += weight * min(p1 + p0, q1 + q0)
    if not _flag_cancelled(inputs, gradient, terms, _TRUSTED):
        return
    precise = _compensated(level, low, high, p, q, node_p, node_q)
    for node in range(2, len(level)):
        if terms[level[node]]:
            gradient[level[node]] += reach[node] * _difference(high[node], low[node], precise)[0]
    if _flag_cancelled(inputs, gradient, terms, _TRUSTED_COMPENSATED):
        _gradient_by_pairs(level, low, high, p, q, precise, reach, terms, gradient)


@kernel
def _flag_cancelled(inputs: int, gradient: Floats, terms: Floats, trusted: float) -> bool:
    """Clear the slopes that cancelled, and the terms of all others. True if any cancelled."""
    cancelled = False
    for j in range(inputs):
        if abs(gradient[j]) < trusted * terms[j]:
            cancelled, gradient[j] = True, 0.0
        else:
            terms[j] = 0.0
    return cancelled


@kernel
def _product_error(a: float, b: float) -> float:
    """What rounding takes from a * b, exactly (Dekker, 1971)."""
    a1, b1 = _SPLITTER * a, _SPLITTER * b
    a1, b1 = a1 - (a1 - a), b1 - (b1 - b)
    a0, b0 = a - a1, b - b1
    return ((a1 * b1 - a * b) + a1 * b0 + a0 * b1) + a0 * b0


@kernel
def _compensated(
    level: Ints32, low: Ints32, high: Ints32, p: Floats, q: Floats, node_p: Floats, node_q: Floats
) -> Floats:
    """For each node: P, what rounding has taken from P, Q, and what it has taken from Q."""
    precise = np.zeros((len(level), 4))
    precise[FAILS, 2] = precise[WORKS, 0] = 1.0
    for node in range(2, len(level)):
        j = level[node]
        rare, usual = (high[node], low[node]) if p[j] < q[j] else (low[node], high[node])
        small, large = min(p[j], q[j]), max(p[j], q[j])
        large_error = (1.0 - large) - small  # the two must sum to exactly 1
        for side in range(0, 4, 2):
            x, y = precise[rare, side], precise[usual, side]
            value = node_q[node] if side else node_p[node]
            error = (max(small * x, large * y) - value) + min(small * x, large * y)
            error += _product_error(small, x) + _product_error(large, y) + large_error * y
            error += small * precise[rare, side + 1] + large * precise[usual, side + 1]
            precise[node, side], precise[node, side + 1] = value, error
    return precise


@kernel
def _difference(a: int, b: int, precise: Floats) -> tuple[float, bool]:
    """P(a) - P(b), taken on the side with the smaller terms, and whether it can be trusted."""
    by_p, by_q = precise[a, 0] + precise[b, 0], precise[a, 2] + precise[b, 2]
    if by_p < by_q:
        change = (precise[a, 0] - precise[b, 0]) + (precise[a, 1] - precise[b, 1])
    else:
        change = (precise[b, 2] - precise[a, 2]) + (precise[b, 3] - precise[a, 3])
    return change, not abs(change) < _TRUSTED_COMPENSATED * min(by_p, by_q)


@kernel
def _gradient_by_pairs(
    level: Ints32, low: Ints32, high: Ints32, p: Floats, q: Floats,
    precise: Floats, reach: Floats, wanted: Floats, gradient: Floats,
) -> None:  # fmt: skip
    """Sum the `wanted` slopes by D(a, b) = p D(a1, b1) + q D(a0, b0), which only adds, going down
    until a pair's own difference can be trusted."""
    size = len(level)
    pairs, known, count = np.zeros(64, np.int64), np.zeros(64), 0
    stack = np.empty(level[FAILS] + 2, np.int64)
    for node in range(2, size):
        if wanted[level[node]] == 0.0 or reach[node] == 0.0:
            continue
        total, trusted = _difference(high[node], low[node], precise)
        stack[0], depth = high[node] * size + low[node], -1 if trusted else 0
        while depth >= 0:
            a, b = divmod(stack[depth], size)
            j, total, waiting = min(level[a], level[b]), 0.0, False
            for side in range(2):
                weight = p[j] if side else q[j]
                next_a = (high[a] if side else low[a]) if level[a] == j else a
                next_b = (high[b] if side else low[b]) if level[b] == j else b
                if next_a == next_b or weight == 0.0:
                    continue
                change, trusted = _difference(next_a, next_b, precise)
                if not trusted:
                    pair = next_a * size + next_b
                    slot = _slot_of(pairs, pair)
                    if not pairs[slot]:
                        stack[depth + 1], waiting = pair, True
                        break
                    change = known[slot]
                total += weight * change
            if waiting:
                depth += 1
            else:
                slot = _slot_of(pairs, stack[depth])
                pairs[slot], known[slot] = stack[depth], total
                depth, count = depth - 1, count + 1
                if 2 * count > len(pairs):
                    pairs, known = _doubled(pairs, known)
        gradient[level[node]] += reach[node] * total


@kernel
def _slot_of(keys: Ints, key: int) -> int:
    """In a hash table whose empty slots hold 0. A dict would take numba a second to compile."""
    slot = mix(0, key >> 31, key) & (len(keys) - 1)
    while keys[slot] and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@kernel
def _doubled(keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    new_keys, new_values = np.zeros(2 * len(keys), np.int64), np.zeros(2 * len(keys))
    for old in range(len(keys)):
        if keys[old]:
            new = _slot_of(new_keys, keys[old])
            new_keys[new], new_values[new] = keys[old], values[old]
    return new_keys, new_values
