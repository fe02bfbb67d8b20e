"""The modules of a circuit as written, in linear time (Dutuit and Rauzy, 1996).

See docs/methods/structures.md, "From input to tree".
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import chain

from relopt.structures.bdd.variable_order import SharedGateModule
from relopt.structures.gates import Circuit, Detail
from relopt.structures.logic.simplify import simplified
from relopt.structures.tree import PARALLEL, SERIES


class ModuleWalk(ABC):
    """Hands each module to a subclass, from the bottom up. The subclass gives it a number, and
    components keep their own."""

    def __init__(self, circuit: Circuit) -> None:
        used = list(chain.from_iterable(circuit.args))
        self._shares = len(set(used)) < len(used)
        self.circuit = simplified(circuit) if self._shares else circuit
        self.args: list[Sequence[int]] = list(self.circuit.args)
        # The number of each circuit node that is a module.
        self.module = {node: node for node in range(len(circuit.names))}

    @abstractmethod
    def independent(self, kind: int, children: Sequence[int], detail: Detail) -> int:
        """One gate over the modules `children`."""

    @abstractmethod
    def shared(self, module: SharedGateModule) -> int:
        """Several gates over modules, whose numbers are in `module`."""

    def run(self) -> int:
        """The number of the top module."""
        circuit = self.circuit
        if self._shares:
            self._find_modules()
        else:
            for gate in range(len(circuit.names), len(circuit.kind)):
                self.module[gate] = self._apart(gate, self.args[gate])
        return self.module[circuit.root]

    def _find_modules(self) -> None:
        """Dutuit and Rauzy (1996): date the visits of one depth-first walk. Arguments share
        nothing with the rest if all visits to them and below fall inside their gate's own."""
        size, root = len(self.args), self.circuit.root
        entered, left, latest, uses = ([0] * size for _ in range(4))
        clock = entered[root] = 1
        finished, stack = [], [(root, iter(self.args[root]))]
        while stack:
            for arg in stack[-1][1]:
                clock = latest[arg] = clock + 1
                uses[arg] += 1
                if not entered[arg]:
                    entered[arg] = clock
                    stack.append((arg, iter(self.args[arg])))
                    break
            else:
                node = stack.pop()[0]
                clock = left[node] = latest[node] = clock + 1
                if node >= len(self.circuit.names):
                    finished.append(node)

        earliest = list(entered)
        for gate in finished:
            clusters: list[list[int]] = []
            ends: list[int] = []
            alone = []
            for arg in sorted(self.args[gate], key=earliest.__getitem__):
                if uses[arg] == 1 and arg in self.module:
                    alone.append([arg])
                elif ends and earliest[arg] <= ends[-1]:
                    clusters[-1].append(arg)
                    ends[-1] = max(ends[-1], latest[arg])
                else:
                    clusters.append([arg])
                    ends.append(latest[arg])
            private = [
                entered[gate] < earliest[cluster[0]] and end < left[gate]
                for cluster, end in zip(clusters, ends, strict=True)
            ]
            if clusters:
                earliest[gate] = min(earliest[gate], earliest[clusters[0][0]])
                latest[gate] = max(latest[gate], ends[-1])
            self._settle(gate, clusters + alone, private + [True] * len(alone))

    def _settle(self, gate: int, clusters: list[list[int]], private: list[bool]) -> None:
        """Turn as much of `gate` as stands alone into tree nodes."""
        kind, args = self.circuit.kind[gate], self.args[gate]
        if kind not in (SERIES, PARALLEL):
            if all(private):
                solve = self._apart if len(clusters) == len(args) else self._shared
                self.module[gate] = solve(gate, args)
            return
        place = {arg: index for index, arg in enumerate(args)}
        parts, shared = [], []
        for cluster, alone in zip(clusters, private, strict=True):
            if not alone:
                shared += cluster
            elif len(cluster) == 1:
                parts.append(self.module[cluster[0]])
            else:
                parts.append(self._shared(gate, sorted(cluster, key=place.__getitem__)))
        if not shared:
            self.module[gate] = self.independent(kind, parts, 0)
        elif parts:
            stand_in = -gate
            self.module[stand_in] = self.independent(kind, parts, 0)
            self.args[gate] = [stand_in, *sorted(shared, key=place.__getitem__)]

    def _apart(self, gate: int, args: Sequence[int]) -> int:
        children = tuple(map(self.module.__getitem__, args))
        return self.independent(self.circuit.kind[gate], children, self.circuit.detail[gate])

    def _shared(self, top: int, args: Sequence[int]) -> int:
        below, gates = {top: args}, [top]
        for gate in gates:
            for arg in below[gate]:
                if arg not in self.module and arg not in below:
                    below[arg] = self.args[arg]
                    gates.append(arg)
        return self.shared(SharedGateModule(self.circuit, top, below))
