"""A diagram that errs to one side only, made by cutting off its unlikely branches."""

from collections.abc import Sequence

import numpy as np

from relopt.structures.arrays import Floats, Ints, Ints32
from relopt.structures.bdd.builder import Program
from relopt.structures.bdd.unique_table import HIGH, LEVEL, LOW, NEXT, add_node, find_node, mix
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.errors import LimitError
from relopt.structures.gates import Detail
from relopt.structures.jit import kernel
from relopt.structures.limits import diagram_limit

# A pair of nodes to join holds both, its two branches, its result, and the next on its level.
_A, _B, _RESULT, _SIBLING = 0, 3, 4, 5
_PAIRS_PER_NODE = 4
_LARGEST_GATE = 200_000
_MAX_STEPS = 2_000_000


class TruncatedProgram(Program):
    """A program of monotone steps, so that an error towards `end` in one stays so in the result.

    Only inputs are negated. A gate that is too large to write down counts as `end` itself.
    """

    def __init__(self, inputs: int, end: int) -> None:
        super().__init__(inputs)
        self._end = end
        self._joins: list[tuple[int, int, int]] = []

    def both(self, a: int, b: int) -> int:
        return self._join(FAILS, a, b)

    def either(self, a: int, b: int) -> int:
        return self._join(WORKS, a, b)

    def choose(self, test: int, then: int, otherwise: int) -> int:
        if (then, otherwise) == (FAILS, WORKS):
            return test ^ 1
        return self.either(self.both(test, then), otherwise)

    def _join(self, decisive: int, a: int, b: int) -> int:
        if min(a, b) <= WORKS:
            return decisive if decisive in (a, b) else max(a, b)
        if len(self._joins) > _MAX_STEPS:
            raise LimitError("too many steps")
        self._joins.append((decisive, a, b))
        return self._new_value(a, b, b)

    def gate(self, kind: int, args: Sequence[int], detail: Detail = 0) -> int:
        try:
            with diagram_limit(_LARGEST_GATE):
                return super().gate(kind, args, detail)
        except LimitError:
            return self._end

    def chances(self, result: int, inputs: Floats, cutoff: float, room: int) -> Floats | None:
        """The chances of `FAILS` and `WORKS`, as each row of `inputs` has them, with branches cut
        that matter less than `cutoff`. None if that takes more than `room` nodes."""
        room += 2 * self.inputs + 2
        joins = np.array(self._joins, np.int64).reshape(-1, 3)
        values = np.arange(2 * (1 + self.inputs + len(joins)))
        nodes, chance = np.empty((room, 4), np.int32), np.empty((room, 2))
        literals = np.arange(2 * self.inputs + 2)
        level, negated = literals // 2 - 1, literals % 2
        level[:2] = self.inputs
        nodes[literals, :NEXT] = np.column_stack([level, negated, 1 - negated])
        chance[:2] = np.eye(2)
        chance[2 : len(literals) : 2], chance[3 : len(literals) : 2] = inputs, inputs[:, ::-1]
        unique = np.zeros(1 << room.bit_length() - 1, np.int32)
        pairs, reach = np.empty((room, 6), np.int32), np.empty(room)
        weights = _weights(joins, result, chance[: len(literals), FAILS].copy())
        if _run(joins, weights, values, self._end, cutoff, nodes, chance, unique, pairs, reach):
            return np.array(chance[values[result]])
        return None


@kernel
def _weights(joins: Ints, result: int, literals: Floats) -> Floats:
    """A guess at how much an error in each join matters, as if nothing were shared. It only steers
    the effort: any weights give true bounds."""
    first = len(literals)
    fails, weight = np.zeros(first + 2 * len(joins)), np.zeros(first + 2 * len(joins))
    for value in range(first):
        fails[value] = literals[value]
    for step in range(len(joins)):
        a, b = fails[joins[step, 1]], fails[joins[step, 2]]
        fails[first + 2 * step] = a * b if joins[step, 0] == WORKS else a + b - a * b
    weight[result] = 1.0
    for step in range(len(joins) - 1, -1, -1):
        for side in range(1, 3):
            share = fails[joins[step, 3 - side]] if joins[step, 0] == WORKS else 1.0
            value = joins[step, side]
            weight[value] = min(1.0, weight[value] + weight[first + 2 * step] * share)
    return weight[first::2].copy()


@kernel
def _run(
    joins: Ints, weights: Floats, values: Ints, end: int, cutoff: float,
    nodes: Ints32, chance: Floats, unique: Ints32, pairs: Ints32, reach: Floats,
) -> bool:  # fmt: skip
    """Each join goes down level by level, so that the whole chance of reaching a pair is known
    before it is expanded or cut, and then makes its nodes on the way back up."""
    inputs = nodes[FAILS, LEVEL]
    first = count = 2 * inputs + 2
    head, expanded = np.zeros(inputs + 1, np.int64), np.empty(len(pairs), np.int32)
    # A slot is stale unless it names a pair of this join with the same operands.
    table, work = np.zeros(len(unique), np.int32), 0
    for step in range(len(joins)):
        decisive, made, done = joins[step, 0], 2, 0
        a, b = values[joins[step, 1]], values[joins[step, 2]]
        pairs[1, _A], pairs[1, _B], pairs[1, _SIBLING], reach[1] = a, b, 0, weights[step]
        j = min(nodes[a, LEVEL], nodes[b, LEVEL])
        head[j], waiting = 1, 1
        while waiting:
            while not head[j]:
                j += 1
            pair = head[j]
            head[j], waiting = pairs[pair, _SIBLING], waiting - 1
            a, b = pairs[pair, _A], pairs[pair, _B]
            if chance[a, decisive] < chance[b, decisive]:
                a, b = b, a
            stand_in, loss = decisive, chance[a, 1 - decisive]
            if end != decisive:
                stand_in, loss = a, min(loss, chance[b, decisive])
            if min(a, b) <= WORKS or a == b:
                pairs[pair, _RESULT] = decisive if decisive in (a, b) else max(a, b)
                continue
            if reach[pair] * loss < cutoff:
                pairs[pair, _RESULT] = stand_in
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
                reach[child] += reach[pair] * chance[2 + 2 * j, side - LOW]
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
                    q, p = chance[2 + 2 * j, FAILS], chance[2 + 2 * j, WORKS]
                    for state in range(2):
                        chance[node, state] = q * chance[off, state] + p * chance[on, state]
            pairs[pair, _RESULT] = node
        values[first + 2 * step] = pairs[1, _RESULT]
    return True
