"""Gates that share inputs, and the search for an order of inputs that keeps their diagram small."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from relopt.structures.bdd.builder import Program
from relopt.structures.diagram import Diagram
from relopt.structures.gates import Circuit, Detail
from relopt.structures.limits import check_nodes, max_nodes

# Other orders are tried once the first has made this many nodes, and this many for each step.
_EASY_NODES, _EASY_NODES_PER_STEP = 1 << 16, 32
# The order that has got furthest may have this many times the nodes of the others. An early
# lead can mislead, so all catch up at this many, before the costly budgets are given out.
_LEAD, _REVIEW_NODES = 8, 1 << 20
_SETTLING_ROUNDS = 30


@dataclass(frozen=True)
class Knot:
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
        """A gate that has a diagram of its own builds it once, for all orders."""
        details = {gate: self.circuit.detail[gate] for gate in self.args}
        return {gate: d if isinstance(d, int) else cache(d) for gate, d in details.items()}

    def orders(self) -> Iterator[list[int]]:
        """Orders of the inputs. Each is far better than the others on some real fault trees."""
        inputs, gates = self._as_written
        yield inputs
        size = dict.fromkeys(inputs, 1.0)
        for gate in gates:
            size[gate] = sum(size[arg] for arg in self.args[gate])
        yield self._settled(self._walk(size.__getitem__)[0])
        yield self._walk(lambda arg: -size[arg])[0]
        yield self._walk(lambda arg: -size[arg] if arg in self.args else -np.inf)[0]

    def _settled(self, inputs: list[int]) -> list[int]:
        """FORCE (Aloul, Markov and Sakallah, 2003): move each node to the centre of its gates."""
        gates = self._as_written[1]
        index = {node: i for i, node in enumerate(inputs + gates)}
        start = list(map(float, range(len(inputs))))
        for gate in gates:
            below = [start[index[arg]] for arg in self.args[gate]]
            start.append(sum(below) / max(1, len(below)))
        pairs = [(j, index[node]) for j, g in enumerate(gates) for node in (g, *self.args[g])]
        owner, member = np.array(pairs).T
        place, members, owners = np.array(start), np.bincount(owner), np.bincount(member)
        for _ in range(_SETTLING_ROUNDS):
            centre = np.bincount(owner, place[member]) / members
            pull = np.bincount(member, centre[owner]) / owners
            place[np.argsort(pull, kind="stable")] = np.arange(len(place))
        return [inputs[i] for i in np.argsort(place[: len(inputs)])]

    def write(self, program: Program, order: Sequence[int]) -> int:
        """Add the gates to `program`, whose inputs are `order`, and return the top's value."""
        value = {node: program.input(level) for level, node in enumerate(order)}
        for gate in self._as_written[1]:
            args = [value[arg] for arg in self.args[gate]]
            value[gate] = program.gate(self.circuit.kind[gate], args, self._details[gate])
        return value[self.top]

    def diagram(self) -> tuple[Diagram, list[int]]:
        """The diagram and its inputs, from the first order to finish under growing budgets."""
        orders = self.orders()
        first = _Attempt(self, next(orders))
        easy = max(_EASY_NODES, _EASY_NODES_PER_STEP * first.build.steps)
        attempts, attempt = [first], first
        while not attempt.advance():
            check_nodes(attempt.room + 1)
            if first.room >= easy:
                attempts += [_Attempt(self, order, first.room) for order in orders]
            leader = max(attempts, key=lambda one: (one.build.done / one.build.steps, one.room))
            lead = 2 if _REVIEW_NODES <= leader.room < 4 * _REVIEW_NODES else _LEAD
            attempt = min(attempts, key=lambda one: one.room / (lead if one is leader else 1))
        return attempt.build.diagram(), attempt.order


class _Attempt:
    """One order's build, which has used up `room` nodes."""

    def __init__(self, knot: Knot, order: list[int], first_room: int = 0) -> None:
        program = Program(len(order))
        self.order, self.build = order, program.start(knot.write(program, order))
        self.room, self._next_room = 0, first_room or self.build.first_room

    def advance(self) -> bool:
        self.room = min(self._next_room, max_nodes())
        self._next_room *= 4
        return self.build.advance(self.room)
