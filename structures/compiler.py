"""From gates to a tree of modules, with diagrams only where components are shared."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from relopt.structures.assembly import TreeAssembly
from relopt.structures.diagram import WORKS, Diagram
from relopt.structures.gates import Circuit, Detail
from relopt.structures.logic import has_logic
from relopt.structures.tree import PARALLEL, SERIES, ModuleTree

# Searching a diagram larger than this for hidden modules waits until someone asks to see them.
LARGE_DIAGRAM = 100_000


def compile_circuit(circuit: Circuit) -> tuple[ModuleTree, list[int]]:
    """The tree, and those of its prime nodes that have not yet been searched for modules."""
    compiler = _Compiler(circuit)
    tree = compiler.assembly.finish(compiler.run())
    return tree, [node for node, found in tree.diagrams.items() if found in compiler.unsearched]


def complete(tree: ModuleTree, unsearched: list[int], negations: bool) -> ModuleTree:
    """Finish the search for modules that `compile_circuit` put off."""
    assembly = TreeAssembly(tree.names)
    number = list(range(len(tree.names)))
    for node in range(len(number), len(tree.kind)):
        children = [number[child] for child in tree.children(node)]
        if node in unsearched:
            number.append(_search(tree.diagrams[node], children, assembly, negations))
        else:
            kind, k = int(tree.kind[node]), int(tree.k[node])
            number.append(assembly.add(kind, children, k, tree.diagrams.get(node)))
    return assembly.finish(number[tree.root])


def _search(
    diagram: Diagram, children: Sequence[int], assembly: TreeAssembly, negations: bool
) -> int:
    """Add the modules of `diagram`. One that is not monotone stays whole."""
    from relopt.structures.decompose import decompose, undecomposed
    from relopt.structures.monotony import harmful_input

    if diagram.root <= WORKS or (negations and harmful_input(diagram) is not None):
        return undecomposed(diagram, children, assembly)
    return decompose(diagram, children, assembly)


class _Compiler:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.args: list[Sequence[int]] = list(circuit.args)
        self.assembly = TreeAssembly(circuit.names)
        self.negations = has_logic(circuit)
        self.unsearched: set[Diagram] = set()
        # The tree node of each circuit node that is a module.
        self.module = {node: node for node in range(len(circuit.names))}

    def run(self) -> int:
        circuit = self.circuit
        used = list(chain.from_iterable(self.args))
        if len(set(used)) == len(used):
            for gate in range(len(circuit.names), len(circuit.kind)):
                self.module[gate] = self._independent(gate, self.args[gate])
        else:
            self._merge_nested(used)
            self._find_modules()
        return self.module[circuit.root]

    def _merge_nested(self, used: list[int]) -> None:
        """Splice each unshared series into a series above it, and likewise for parallel."""
        kind, uses = self.circuit.kind, [0] * len(self.args)
        for node in used:
            uses[node] += 1
        for gate in range(len(kind) - 1, len(self.circuit.names) - 1, -1):
            if kind[gate] in (SERIES, PARALLEL):
                merged, pending = {}, list(self.args[gate][::-1])
                while pending:
                    arg = pending.pop()
                    if kind[arg] == kind[gate] and uses[arg] == 1:
                        pending += self.args[arg][::-1]
                        self.args[arg] = []
                    else:
                        merged[arg] = True
                self.args[gate] = list(merged)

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
                solve = self._independent if len(clusters) == len(args) else self._shared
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
            self.module[gate] = self.assembly.add(kind, parts)
        elif parts:
            stand_in = -gate
            self.module[stand_in] = self.assembly.add(kind, parts)
            self.args[gate] = [stand_in, *sorted(shared, key=place.__getitem__)]

    def _independent(self, gate: int, args: Sequence[int]) -> int:
        detail, children = self.circuit.detail[gate], tuple(map(self.module.__getitem__, args))
        if isinstance(detail, int):
            return self.assembly.add(self.circuit.kind[gate], children, detail)
        return self._from_diagram(detail(), children)

    def _shared(self, top: int, args: Sequence[int]) -> int:
        """The tree node for gate `top` over `args`, through one diagram over the modules below."""
        from relopt.structures.bdd import Program

        inputs: list[int] = []
        gates: list[tuple[int, Sequence[int]]] = []
        seen: set[int] = set()
        # Inputs are ordered depth first, a gate's own before those of the gates under it.
        stack = [(top, args, iter(sorted(args, key=self._is_gate)))]
        while stack:
            for arg in stack[-1][2]:
                if arg not in seen:
                    seen.add(arg)
                    if self._is_gate(arg):
                        below = self.args[arg]
                        stack.append((arg, below, iter(sorted(below, key=self._is_gate))))
                        break
                    inputs.append(arg)
            else:
                gates.append(stack.pop()[:2])

        program = Program(len(inputs))
        value = {node: program.input(level) for level, node in enumerate(inputs)}
        for gate, below in gates:
            detail: Detail = self.circuit.detail[gate]
            value[gate] = program.gate(self.circuit.kind[gate], [value[a] for a in below], detail)
        return self._from_diagram(program.run(value[top]), [self.module[node] for node in inputs])

    def _is_gate(self, node: int) -> bool:
        return node not in self.module

    def _from_diagram(self, diagram: Diagram, children: Sequence[int]) -> int:
        from relopt.structures.decompose import undecomposed
        from relopt.structures.reduction import FREE, reduced

        if constants := self.assembly.constants:
            diagram = reduced(diagram, np.array([constants.get(c, FREE) for c in children], int))
        if len(diagram.level) <= LARGE_DIAGRAM:
            return _search(diagram, children, self.assembly, self.negations)
        node = undecomposed(diagram, children, self.assembly)
        self.unsearched.add(self.assembly.diagrams[node])
        return node
