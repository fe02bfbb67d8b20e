"""Building a decision diagram from Boolean operations (Brace, Rudell and Bryant, 1990)."""

from collections.abc import Sequence

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.assembly import k_of_n_diagram
from relopt.structures.diagram import FAILS, WORKS, Diagram
from relopt.structures.gates import Detail
from relopt.structures.jit import kernel
from relopt.structures.limits import check_nodes, max_nodes
from relopt.structures.reduction import mix, reduced
from relopt.structures.tree import PARALLEL, SERIES

_LEVEL, _LOW, _HIGH = range(3)


class Program:
    """A list of if-then-else steps over ordered inputs, which `run` turns into a diagram.

    Values are numbered: `FAILS`, `WORKS`, the inputs, and then the result of each step.
    """

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self._steps: list[tuple[int, int, int]] = []
        # The first and last input that each value may depend on.
        self._top = [inputs, inputs, *range(inputs)]
        self._bottom = [0, 0, *range(inputs)]

    def input(self, level: int) -> int:
        return 2 + level

    def choose(self, test: int, then: int, otherwise: int) -> int:
        if test == WORKS or then == otherwise:
            return then
        if test == FAILS:
            return otherwise
        if (then, otherwise) == (WORKS, FAILS):
            return test
        top, bottom = self._top, self._bottom
        self._steps.append((test, then, otherwise))
        top.append(min(top[test], top[then], top[otherwise]))
        bottom.append(max(bottom[test], bottom[then], bottom[otherwise]))
        check_nodes(len(self._steps))
        return len(top) - 1

    def both(self, a: int, b: int) -> int:
        return self.choose(a, b, FAILS)

    def either(self, a: int, b: int) -> int:
        return self.choose(a, WORKS, b)

    def gate(self, kind: int, args: Sequence[int], detail: Detail = 0) -> int:
        if kind in (SERIES, PARALLEL):
            combine, value = (self.both, WORKS) if kind == SERIES else (self.either, FAILS)
            # From the bottom up, so that each step adds to the top of what is already built.
            for arg in sorted(args, key=self._span, reverse=True):
                value = combine(arg, value)
            return value
        if isinstance(detail, int):
            diagram = k_of_n_diagram(detail, len(args))
            args = sorted(args, key=self._span)
        else:
            diagram = detail()
        values = [FAILS, WORKS]
        nodes = (array[2:].tolist() for array in (diagram.level, diagram.low, diagram.high))
        for level, low, high in zip(*nodes, strict=True):
            values.append(self.choose(args[level], values[high], values[low]))
        return values[diagram.root]

    def _span(self, value: int) -> tuple[int, int]:
        return self._top[value], self._bottom[value]

    def run(self, result: int) -> Diagram:
        """The diagram of value `result`. Nodes made on the way count towards the limit."""
        count = first = self.inputs + 2
        nodes = np.empty((count, 3), np.int32)
        nodes[:, _LEVEL], nodes[:, _LOW], nodes[:, _HIGH] = self._top[:count], FAILS, WORKS
        steps = np.array(self._steps, np.int64).reshape(-1, 3)
        values = np.arange(first + len(steps))
        done, room = 0, 1 << max(10, (4 * len(values)).bit_length())
        while done < len(steps):
            check_nodes(count + 1)
            grown = np.empty((min(room, max_nodes()), 3), np.int32)
            grown[:count] = nodes[:count]
            nodes = grown
            size = 1 << (len(nodes) - 1).bit_length()
            unique, cache = np.zeros(2 * size, np.int32), np.zeros((size // 2, 4), np.int32)
            done, count = _run_steps(steps, done, values, nodes, count, unique, cache)
            room *= 4
        level, low, high = (nodes[:count, column].copy() for column in range(3))
        return reduced(Diagram(self.inputs, level, low, high, int(values[result])))


@kernel
def _find(nodes: Ints32, unique: Ints32, level: int, low: int, high: int) -> int:
    """The slot of `unique` that holds this node, or the empty one where it belongs."""
    slot = mix(level, low, high) & (len(unique) - 1)
    while unique[slot]:
        node = unique[slot]
        if nodes[node, _LOW] == low and nodes[node, _HIGH] == high and nodes[node, _LEVEL] == level:
            break
        slot = (slot + 1) & (len(unique) - 1)
    return slot


@kernel
def _run_steps(
    steps: Ints, done: int, values: Ints, nodes: Ints32, count: int, unique: Ints32, cache: Ints32
) -> tuple[int, int]:
    """Run steps until none is left or `nodes` is full. Returns the steps done and nodes made."""
    for node in range(2, count):
        level, low, high = nodes[node, _LEVEL], nodes[node, _LOW], nodes[node, _HIGH]
        unique[_find(nodes, unique, level, low, high)] = node
    first = len(values) - len(steps)
    # A frame holds f, g, h, their top level, and the low result once it is known.
    stack = np.empty((first, 5), np.int64)
    for step in range(done, len(steps)):
        f, g, h = values[steps[step, 0]], values[steps[step, 1]], values[steps[step, 2]]
        depth, result = 0, -1
        while depth or result < 0:
            if result < 0:
                g, h = WORKS if g == f else g, FAILS if h == f else h
                if h == FAILS and g < f:
                    f, g = g, f
                elif g == WORKS and h < f:
                    f, h = h, f
                if f == WORKS or g == h:
                    result = g
                elif f == FAILS:
                    result = h
                elif g == WORKS and h == FAILS:
                    result = f
                else:
                    slot = mix(f, g, h) & (len(cache) - 1)
                    if cache[slot, 0] == f and cache[slot, 1] == g and cache[slot, 2] == h:
                        result = cache[slot, 3]
                if result >= 0:
                    continue
                top = min(nodes[f, _LEVEL], nodes[g, _LEVEL], nodes[h, _LEVEL])
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
                stack[depth, 3], stack[depth, 4] = top, -1
                depth += 1
                side = _LOW
            else:
                f, g, h = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2]
                top, off = stack[depth - 1, 3], stack[depth - 1, 4]
                if off >= 0:
                    if off != result:
                        slot = _find(nodes, unique, top, off, result)
                        if not unique[slot]:
                            if count == len(nodes):
                                return step, count
                            nodes[count, _LEVEL], nodes[count, _LOW] = top, off
                            nodes[count, _HIGH], unique[slot] = result, count
                            count += 1
                        result = unique[slot]
                    slot = mix(f, g, h) & (len(cache) - 1)
                    cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, h, result
                    depth -= 1
                    continue
                stack[depth - 1, 4], result, side = result, -1, _HIGH
            f = nodes[f, side] if nodes[f, _LEVEL] == top else f
            g = nodes[g, side] if nodes[g, _LEVEL] == top else g
            h = nodes[h, side] if nodes[h, _LEVEL] == top else h
        values[first + step] = result
    return len(steps), count
