"""Boolean operations over ordered inputs, written down as steps and then run."""

from collections.abc import Sequence

import numpy as np

from relopt.structures.bdd.compose import k_of_n_diagram
from relopt.structures.bdd.ite import Build
from relopt.structures.diagram import FAILS, WORKS, Diagram
from relopt.structures.gates import Detail
from relopt.structures.limits import check_nodes, max_nodes
from relopt.structures.tree import PARALLEL, SERIES


class Program:
    """A list of if-then-else steps over ordered inputs, which `run` turns into a diagram.

    Values are `FAILS`, `WORKS`, the inputs and the steps' results. `value ^ 1` is the negation.
    """

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self._steps: dict[tuple[int, int, int], int] = {}
        # The first and last input that each value, and its negation, may depend on.
        self._top = [inputs, *range(inputs)]
        self._bottom = [0, *range(inputs)]

    def input(self, level: int) -> int:
        return 2 + 2 * level

    def choose(self, test: int, then: int, otherwise: int) -> int:
        if test == WORKS or then == otherwise:
            return then
        if test == FAILS:
            return otherwise
        if then <= WORKS:
            if otherwise <= WORKS:
                return test ^ otherwise
            test, then, otherwise = test ^ 1, otherwise, then
        negate = otherwise & 1
        step = test, then ^ negate, otherwise ^ negate
        if step not in self._steps:
            self._steps[step] = self._new_value(*step)
            check_nodes(len(self._steps))
        return self._steps[step] + negate

    def _new_value(self, a: int, b: int, c: int) -> int:
        top, bottom = self._top, self._bottom
        top.append(min(top[a >> 1], top[b >> 1], top[c >> 1]))
        bottom.append(max(bottom[a >> 1], bottom[b >> 1], bottom[c >> 1]))
        return 2 * len(top) - 2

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
        return self._top[value >> 1], self._bottom[value >> 1]

    def start(self, result: int) -> Build:
        return Build(self.inputs, np.array(list(self._steps), np.int64).reshape(-1, 3), result)

    def run(self, result: int) -> Diagram:
        """The diagram of value `result`. Nodes made on the way count towards the limit."""
        build = self.start(result)
        room = build.first_room
        while not build.advance(min(room, max_nodes())):
            check_nodes(room + 1)
            room *= 4
        return build.diagram()
