"""The ITE algorithm on BDDs with complement edges (Brace, Rudell and Bryant, 1990).

See docs/methods/structures.md, "From input to tree". An edge is twice a node's number, plus 1 if it
complements the node. Node 0 is the terminal, so edges 0 and 1 are `FAILS` and `WORKS`. A node's low
edge is never complemented, which makes BDDs canonical.
"""

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.bdd.unique_table import HIGH, LEVEL, LOW, add_node, find_node, mix
from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.jit import kernel

# A step that misses the cache this often for each node it may make is given a larger cache.
_CALLS_PER_NODE = 2
_MAX_CACHE_SLOTS = 1 << 25  # 512 MB


class IteRun:
    """Steps being run, which can be paused. A step is three operands, numbered like edges: value 0
    is the terminal, and then come the inputs and the results of the steps."""

    def __init__(self, inputs: int, steps: Ints, result: int) -> None:
        self._inputs, self._steps, self._result = inputs, steps, result
        self._values = 2 * np.arange(1 + inputs + len(steps))
        self._nodes = np.zeros((1 + inputs, 4), np.int32)
        self._nodes[:, LEVEL], self._nodes[1:, HIGH] = [inputs, *range(inputs)], WORKS
        self._cache = np.zeros((256, 4), np.int32)
        self._count, self.done, self.steps = 1 + inputs, 0, len(steps)
        self.first_capacity = 1 << max(10, (4 * len(self._values)).bit_length())

    def advance(self, node_capacity: int) -> bool:
        """Go on until the steps are done (True), or `node_capacity` nodes are not enough."""
        if self._count > node_capacity:
            return not self.steps
        nodes = np.empty((node_capacity, 4), np.int32)
        nodes[: self._count] = self._nodes[: self._count]
        self._nodes, slots = nodes, 1 << (node_capacity - 1).bit_length()
        # An entry stays findable in a longer cache if it is repeated in each part.
        self._cache = np.tile(
            self._cache, (max(1, min(slots, _MAX_CACHE_SLOTS) // len(self._cache)), 1)
        )
        self.done, self._count = _run_steps(
            self._steps, self.done, self._values, nodes, self._count,
            np.zeros(slots, np.int32), self._cache, _CALLS_PER_NODE * node_capacity + 100_000,
        )  # fmt: skip
        return self.done == self.steps

    def to_bdd(self) -> BDD:
        root = self._values[self._result >> 1] ^ (self._result & 1)
        return BDD(self._inputs, *_expand_complements(self._nodes, self._count, root))


@kernel
def _run_steps(
    steps: Ints, done: int, values: Ints, nodes: Ints32, count: int,
    unique: Ints32, cache: Ints32, max_calls: int,
) -> tuple[int, int]:  # fmt: skip
    """Run steps while nodes and calls last. Returns the steps done and the nodes made."""
    for node in range(1, count):
        add_node(nodes, unique, node, nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH])
    first, calls = len(values) - len(steps), 0
    # A frame: f, g and h, their top level, a complement bit, the low result, the high operands.
    stack = np.empty((first, 9), np.int64)
    for step in range(done, len(steps)):
        f = values[steps[step, 0] >> 1] ^ (steps[step, 0] & 1)
        g = values[steps[step, 1] >> 1] ^ (steps[step, 1] & 1)
        h = values[steps[step, 2] >> 1] ^ (steps[step, 2] & 1)
        depth = 0
        while True:
            # Standard triples: an operand equal to f, or to its complement, is a constant.
            g = g ^ f ^ 1 if g ^ f < 2 else g
            h = h ^ f if h ^ f < 2 else h
            if f <= WORKS or g == h:
                result = g if f else h
            elif g <= WORKS and h <= WORKS:
                result = f ^ h
            else:
                if g <= WORKS:
                    f, g, h = f ^ 1, h, g
                complement = h & 1
                g, h = g ^ complement, h ^ complement
                if h == FAILS and g < f:
                    f, g = g, f
                slot = mix(f, g, h) & (len(cache) - 1)
                if cache[slot, 0] == f and cache[slot, 1] == g and cache[slot, 2] == h:
                    result = cache[slot, 3] ^ complement
                else:
                    calls += 1
                    top = min(nodes[f >> 1, LEVEL], nodes[g >> 1, LEVEL], nodes[h >> 1, LEVEL])
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
                    stack[depth, 3], stack[depth, 4], stack[depth, 5] = top, complement, -1
                    for operand in range(3):
                        off = on = stack[depth, operand]
                        node, sign = off >> 1, off & 1
                        if nodes[node, LEVEL] == top:
                            off, on = nodes[node, LOW] ^ sign, nodes[node, HIGH] ^ sign
                        f, g, h, stack[depth, 6 + operand] = g, h, off, on
                    depth += 1
                    continue
            while depth and stack[depth - 1, 5] >= 0:
                depth -= 1
                top, off = stack[depth, 3], stack[depth, 5]
                if off != result:
                    sign = off & 1
                    off, on = off ^ sign, result ^ sign
                    # Nothing points to the newest node yet, so its parent needs no search.
                    is_new = 1 < max(off, on) >> 1 == count - 1
                    node = 0 if is_new else find_node(nodes, unique, top, off, on)
                    if not node:
                        if count == len(nodes):
                            return step, count
                        node, count = count, count + 1
                        add_node(nodes, unique, node, top, off, on)
                    result = 2 * node + sign
                f, g, h = stack[depth, 0], stack[depth, 1], stack[depth, 2]
                slot = mix(f, g, h) & (len(cache) - 1)
                cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, h, result
                result ^= stack[depth, 4]
            if not depth:
                break
            if calls > max_calls:
                return step, count
            stack[depth - 1, 5] = result
            f, g, h = stack[depth - 1, 6], stack[depth - 1, 7], stack[depth - 1, 8]
        values[first + step] = result
    return len(steps), count


@kernel
def _expand_complements(nodes: Ints32, count: int, root: int) -> tuple[Ints32, Ints32, Ints32, int]:
    """The BDD under edge `root` with no complement edges, sorted by falling level."""
    inputs = nodes[0, LEVEL]
    number, start = np.zeros(2 * count, np.int32), np.zeros(inputs + 1, np.int64)
    number[root] = 1
    for edge in range(root, WORKS, -1):
        if number[edge]:
            node, sign = edge >> 1, edge & 1
            number[nodes[node, LOW] ^ sign] = number[nodes[node, HIGH] ^ sign] = 1
            start[nodes[node, LEVEL]] += 1
    total = 2
    for j in range(inputs - 1, -1, -1):
        start[j], total = total, total + start[j]
    level, low = np.empty(total, np.int32), np.empty(total, np.int32)
    high = np.empty(total, np.int32)
    for end in range(2):
        number[end], level[end], low[end], high[end] = end, inputs, end, end
    for edge in range(2, root + 1):
        if number[edge]:
            node, sign = edge >> 1, edge & 1
            j = nodes[node, LEVEL]
            new = number[edge] = start[j]
            start[j] += 1
            level[new], low[new] = j, number[nodes[node, LOW] ^ sign]
            high[new] = number[nodes[node, HIGH] ^ sign]
    return level, low, high, int(number[root])
