"""Variable ordering for gates that share inputs: a race of depth-first orders and FORCE.

See docs/methods/structures.md, "Variable order".
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from relopt.structures.bdd.builder import BDDBuilder
from relopt.structures.diagram import BDD
from relopt.structures.gates import Circuit, Detail
from relopt.structures.limits import check_nodes, max_nodes

# Other orders are tried once the first has made this many nodes, and this many for each step.
_EASY_NODES, _EASY_NODES_PER_STEP = 1 << 16, 32
# The order that has got furthest may have this many times the nodes of the others. An early
# lead can mislead, so all catch up at this many, before the costly budgets are given out.
_LEAD, _REVIEW_NODES = 8, 1 << 20
_FORCE_ITERATIONS = 30  # FORCE settles in about log(nodes) iterations


@dataclass(frozen=True)
class SharedGateModule:
    """Gate `top` of `circuit`. `args` holds it and the gates below; the rest are its inputs."""

    circuit: Circuit
    top: int
    args: Mapping[int, Sequence[int]]

    def _walk(self, key: Callable[[int], float]) -> tuple[list[int], list[int]]:
        """The inputs as a depth-first walk meets them, and the gates as it leaves them."""
        inputs, gates, seen, args = [], [], set(), self.args
        stack = [(self.top, iter(sorted(args[self.top], key=key)))]
        while stack:
            for arg in stack[-1][1]:
                if arg not in seen:
                    seen.add(arg)
                    if arg in args:
                        stack.append((arg, iter(sorted(args[arg], key=key))))
                        break
                    inputs.append(arg)
            else:
                gates.append(stack.pop()[0])
        return inputs, gates

    @cached_property
    def _as_written(self) -> tuple[list[int], list[int]]:
        return self._walk(self.args.__contains__)

    @cached_property
    def _details(self) -> dict[int, Detail]:
        """A gate that has a BDD of its own builds it once, for all orders."""
        details = {gate: self.circuit.detail[gate] for gate in self.args}
        return {gate: d if isinstance(d, int) else cache(d) for gate, d in details.items()}

    def orders(self) -> Iterator[list[int]]:
        """Variable orders. Each is far better than the others on some real fault trees."""
        inputs, gates = self._as_written
        yield inputs
        size = dict.fromkeys(inputs, 1.0)
        for gate in gates:
            size[gate] = sum(size[arg] for arg in self.args[gate])
        yield self._force(self._walk(size.__getitem__)[0])
        yield self._walk(lambda arg: -size[arg])[0]
        yield self._walk(lambda arg: -size[arg] if arg in self.args else -np.inf)[0]

    def _force(self, inputs: list[int]) -> list[int]:
        """FORCE (Aloul, Markov and Sakallah, 2003): move each node to the centre of its gates."""
        gates = self._as_written[1]
        index = {node: i for i, node in enumerate(inputs + gates)}
        start = list(map(float, range(len(inputs))))
        for gate in gates:
            below = [start[index[arg]] for arg in self.args[gate]]
            start.append(sum(below) / max(1, len(below)))
        pairs = [(j, index[node]) for j, g in enumerate(gates) for node in (g, *self.args[g])]
        edge, member = np.array(pairs).T
        position, edge_sizes, degrees = np.array(start), np.bincount(edge), np.bincount(member)
        for _ in range(_FORCE_ITERATIONS):
            centre = np.bincount(edge, position[member]) / edge_sizes
            tentative = np.bincount(member, centre[edge]) / degrees
            position[np.argsort(tentative, kind="stable")] = np.arange(len(position))
        return [inputs[i] for i in np.argsort(position[: len(inputs)])]

    def write(self, builder: BDDBuilder, order: Sequence[int]) -> int:
        """Add the gates to `builder`, whose inputs are `order`, and return the top's value."""
        value = {node: builder.input(level) for level, node in enumerate(order)}
        for gate in self._as_written[1]:
            args = [value[arg] for arg in self.args[gate]]
            value[gate] = builder.gate(self.circuit.kind[gate], args, self._details[gate])
        return value[self.top]

    def to_bdd(self) -> tuple[BDD, list[int]]:
        """The BDD and its inputs, from the first order to finish under growing budgets."""
        orders = self.orders()
        first = _Attempt(self, next(orders))
        easy = max(_EASY_NODES, _EASY_NODES_PER_STEP * first.run.steps)
        attempts, attempt = [first], first
        while not attempt.advance():
            check_nodes(attempt.capacity + 1)
            if first.capacity >= easy:
                attempts += [_Attempt(self, order, first.capacity) for order in orders]
            leader = max(attempts, key=lambda one: (one.run.done / one.run.steps, one.capacity))
            lead = 2 if _REVIEW_NODES <= leader.capacity < 4 * _REVIEW_NODES else _LEAD
            attempt = min(attempts, key=lambda one: one.capacity / (lead if one is leader else 1))
        return attempt.run.to_bdd(), attempt.order


class _Attempt:
    """One order's ITE run, which has used up `capacity` nodes."""

    def __init__(self, module: SharedGateModule, order: list[int], first_capacity: int = 0) -> None:
        builder = BDDBuilder(len(order))
        self.order, self.run = order, builder.start(module.write(builder, order))
        self.capacity, self._next_capacity = 0, first_capacity or self.run.first_capacity

    def advance(self) -> bool:
        self.capacity = min(self._next_capacity, max_nodes())
        self._next_capacity *= 4
        return self.run.advance(self.capacity)
