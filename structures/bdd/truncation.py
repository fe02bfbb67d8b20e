"""Truncated BDDs: a breadth-first apply that cuts off improbable branches, and errs one way.

See docs/methods/structures.md, "Bounds past the limit".
"""

from collections.abc import Sequence

import numpy as np

from relopt.structures.arrays import Floats, Ints, Ints32
from relopt.structures.bdd.builder import BDDBuilder
from relopt.structures.bdd.unique_table import HIGH, LEVEL, LOW, NEXT, add_node, find_node, mix
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.errors import LimitError
from relopt.structures.gates import Detail
from relopt.structures.jit import kernel
from relopt.structures.limits import diagram_limit

# A pair of operands holds both, its two cofactor pairs, its result, and the next on its level.
_A, _B, _RESULT, _SIBLING = 0, 3, 4, 5
_PAIRS_PER_NODE = 4  # bounds the time, as the node capacity bounds the memory
_LARGEST_GATE, _MAX_STEPS = 200_000, 2_000_000  # nodes and steps, each recorded in Python


class TruncatedBDDBuilder(BDDBuilder):
    """Records only monotone steps, so that an error towards `end` in one stays so in the result.

    Only inputs are negated. A gate that is too large to write down counts as `end` itself.
    """

    def __init__(self, inputs: int, end: int) -> None:
        super().__init__(inputs)
        self._end = end
        self._applies: list[tuple[int, int, int]] = []

    def and_(self, a: int, b: int) -> int:
        return self._apply(FAILS, a, b)

    def or_(self, a: int, b: int) -> int:
        return self._apply(WORKS, a, b)

    def ite(self, f: int, g: int, h: int) -> int:
        if (g, h) == (FAILS, WORKS):
            return f ^ 1
        return self.or_(self.and_(f, g), h)

    def _apply(self, absorbing: int, a: int, b: int) -> int:
        if min(a, b) <= WORKS:
            return absorbing if absorbing in (a, b) else max(a, b)
        if len(self._applies) > _MAX_STEPS:
            raise LimitError("too many steps")
        self._applies.append((absorbing, a, b))
        return self._new_value(a, b, b)

    def gate(self, kind: int, args: Sequence[int], detail: Detail = 0) -> int:
        try:
            with diagram_limit(_LARGEST_GATE):
                return super().gate(kind, args, detail)
        except LimitError:
            return self._end

    def evaluate(self, result: int, inputs: Floats, cutoff: float, capacity: int) -> Floats | None:
        """The probabilities of `FAILS` and `WORKS`, as each row of `inputs` has them, with branches
        cut that matter less than `cutoff`. None if that takes more than `capacity` nodes."""
        capacity += 2 * self.inputs + 2
        steps = np.array(self._applies, np.int64).reshape(-1, 3)
        values = np.arange(2 * (1 + self.inputs + len(steps)))
        nodes, prob = np.empty((capacity, 4), np.int32), np.empty((capacity, 2))
        literals = np.arange(2 * self.inputs + 2)
        level, negated = literals // 2 - 1, literals % 2
        level[:2] = self.inputs
        nodes[literals, :NEXT] = np.column_stack([level, negated, 1 - negated])
        prob[:2] = np.eye(2)
        prob[2 : len(literals) : 2], prob[3 : len(literals) : 2] = inputs, inputs[:, ::-1]
        unique = np.zeros(1 << capacity.bit_length() - 1, np.int32)
        pairs, reach = np.empty((capacity, 6), np.int32), np.empty(capacity)
        weights = _weights(steps, result, prob[: len(literals), FAILS].copy())
        if _run(steps, weights, values, self._end, cutoff, nodes, prob, unique, pairs, reach):
            return np.array(prob[values[result]])
        return None


@kernel
def _weights(steps: Ints, result: int, literals: Floats) -> Floats:
    """A guess at how much an error in each step matters, as if nothing were shared. It only steers
    the effort: any weights give true bounds."""
    first = len(literals)
    fails, weight = np.zeros(first + 2 * len(steps)), np.zeros(first + 2 * len(steps))
    for value in range(first):
        fails[value] = literals[value]
    for step in range(len(steps)):
        a, b = fails[steps[step, 1]], fails[steps[step, 2]]
        fails[first + 2 * step] = a * b if steps[step, 0] == WORKS else a + b - a * b
    weight[result] = 1.0
    for step in range(len(steps) - 1, -1, -1):
        for side in range(1, 3):
            share = fails[steps[step, 3 - side]] if steps[step, 0] == WORKS else 1.0
            value = steps[step, side]
            weight[value] = min(1.0, weight[value] + weight[first + 2 * step] * share)
    return weight[first::2].copy()


@kernel
def _run(
    steps: Ints, weights: Floats, values: Ints, end: int, cutoff: float,
    nodes: Ints32, prob: Floats, unique: Ints32, pairs: Ints32, reach: Floats,
) -> bool:  # fmt: skip
    """Each apply goes down level by level, so that the whole probability of reaching a pair is
    known before it is expanded or cut, and then makes its nodes on the way back up."""
    inputs = nodes[FAILS, LEVEL]
    first = count = 2 * inputs + 2
    head, expanded = np.zeros(inputs + 1, np.int64), np.empty(len(pairs), np.int32)
    # A slot is stale unless it names a pair of this step with the same operands.
    table, work = np.zeros(len(unique), np.int32), 0
    for step in range(len(steps)):
        absorbing, made, done = steps[step, 0], 2, 0
        a, b = values[steps[step, 1]], values[steps[step, 2]]
        pairs[1, _A], pairs[1, _B], pairs[1, _SIBLING], reach[1] = a, b, 0, weights[step]
        j = min(nodes[a, LEVEL], nodes[b, LEVEL])
        head[j], waiting = 1, 1
        while waiting:
            while not head[j]:
                j += 1
            pair = head[j]
            head[j], waiting = pairs[pair, _SIBLING], waiting - 1
            a, b = pairs[pair, _A], pairs[pair, _B]
            if prob[a, absorbing] < prob[b, absorbing]:
                a, b = b, a
            substitute, loss = absorbing, prob[a, 1 - absorbing]
            if end != absorbing:
                substitute, loss = a, min(loss, prob[b, absorbing])
            if min(a, b) <= WORKS or a == b:
                pairs[pair, _RESULT] = absorbing if absorbing in (a, b) else max(a, b)
                continue
            if reach[pair] * loss < cutoff:
                pairs[pair, _RESULT] = substitute
                continue
            if made + 2 > len(pairs):
                return False
            expanded[done], done = pair, done + 1
            for side in range(LOW, HIGH + 1):
                x = nodes[a, side] if nodes[a, LEVEL] == j else a
                y = nodes[b, side] if nodes[b, LEVEL] == j else b
                x, y = min(x, y), max(x, y)
                slot = mix(0, x, y) & (len(table) - 1)
                child = table[slot]
                if not 1 < child < made or pairs[child, _A] != x or pairs[child, _B] != y:
                    child = table[slot] = made
                    made, waiting = made + 1, waiting + 1
                    below = min(nodes[x, LEVEL], nodes[y, LEVEL])
                    pairs[child, _A], pairs[child, _B], reach[child] = x, y, 0.0
                    pairs[child, _SIBLING], head[below] = head[below], child
                reach[child] += reach[pair] * prob[2 + 2 * j, side - LOW]
                pairs[pair, side] = child
        work += made
        if work > _PAIRS_PER_NODE * len(nodes) or count + done > len(nodes):
            return False
        for index in range(done - 1, -1, -1):
            pair = expanded[index]
            j = min(nodes[pairs[pair, _A], LEVEL], nodes[pairs[pair, _B], LEVEL])
            node = off = pairs[pairs[pair, LOW], _RESULT]
            on = pairs[pairs[pair, HIGH], _RESULT]
            if off != on:
                node = find_node(nodes, unique, j, off, on)
                if not node:
                    node, count = count, count + 1
                    add_node(nodes, unique, node, j, off, on)
                    q, p = prob[2 + 2 * j, FAILS], prob[2 + 2 * j, WORKS]
                    for state in range(2):
                        prob[node, state] = q * prob[off, state] + p * prob[on, state]
            pairs[pair, _RESULT] = node
        values[first + 2 * step] = pairs[1, _RESULT]
    return True
