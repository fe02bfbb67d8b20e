"""Boolean operations recorded as if-then-else (ITE) steps, and then run to give a BDD.

See docs/methods/structures.md, "From input to tree".
"""

from collections.abc import Sequence

import numpy as np

from relopt.structures.bdd.compose import k_of_n_bdd
from relopt.structures.bdd.ite import IteRun
from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.gates import Detail
from relopt.structures.limits import check_nodes, max_nodes
from relopt.structures.tree import PARALLEL, SERIES


class BDDBuilder:
    """A list of if-then-else steps over ordered inputs, which `to_bdd` turns into a BDD.

    Values are `FAILS`, `WORKS`, the inputs and the steps' results. `value ^ 1` is the complement.
    """

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self._steps: dict[tuple[int, int, int], int] = {}
        # The first and last input that each value, and its complement, may depend on.
        self._top = [inputs, *range(inputs)]
        self._bottom = [0, *range(inputs)]

    def input(self, level: int) -> int:
        return 2 + 2 * level

    def ite(self, f: int, g: int, h: int) -> int:
        if f == WORKS or g == h:
            return g
        if f == FAILS:
            return h
        if g <= WORKS:
            if h <= WORKS:
                return f ^ h
            f, g, h = f ^ 1, h, g
        complement = h & 1
        step = f, g ^ complement, h ^ complement
        if step not in self._steps:
            self._steps[step] = self._new_value(*step)
            check_nodes(len(self._steps))
        return self._steps[step] + complement

    def _new_value(self, a: int, b: int, c: int) -> int:
        top, bottom = self._top, self._bottom
        top.append(min(top[a >> 1], top[b >> 1], top[c >> 1]))
        bottom.append(max(bottom[a >> 1], bottom[b >> 1], bottom[c >> 1]))
        return 2 * len(top) - 2

    def and_(self, a: int, b: int) -> int:
        return self.ite(a, b, FAILS)

    def or_(self, a: int, b: int) -> int:
        return self.ite(a, WORKS, b)

    def gate(self, kind: int, args: Sequence[int], detail: Detail = 0) -> int:
        if kind in (SERIES, PARALLEL):
            combine, value = (self.and_, WORKS) if kind == SERIES else (self.or_, FAILS)
            # From the bottom up, so that each step adds to the top of what is already built.
            for arg in sorted(args, key=self._span, reverse=True):
                value = combine(arg, value)
            return value
        if isinstance(detail, int):
            diagram = k_of_n_bdd(detail, len(args))
            args = sorted(args, key=self._span)
        else:
            diagram = detail()
        values = [FAILS, WORKS]
        nodes = (array[2:].tolist() for array in (diagram.level, diagram.low, diagram.high))
        for level, low, high in zip(*nodes, strict=True):
            values.append(self.ite(args[level], values[high], values[low]))
        return values[diagram.root]

    def _span(self, value: int) -> tuple[int, int]:
        return self._top[value >> 1], self._bottom[value >> 1]

    def start(self, result: int) -> IteRun:
        return IteRun(self.inputs, np.array(list(self._steps), np.int64).reshape(-1, 3), result)

    def to_bdd(self, result: int) -> BDD:
        """The BDD of value `result`. Nodes made on the way count towards the limit."""
        run = self.start(result)
        node_capacity = run.first_capacity
        while not run.advance(min(node_capacity, max_nodes())):
            check_nodes(node_capacity + 1)
            node_capacity *= 4
        return run.to_bdd()
