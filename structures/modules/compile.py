"""Modular decomposition of a circuit, with BDDs only where components are shared.

See docs/methods/structures.md, "From input to tree".
"""

from collections.abc import Sequence

import numpy as np

from relopt.structures.bdd.monotonicity import non_monotone_input
from relopt.structures.bdd.reduce import FREE, reduced
from relopt.structures.bdd.variable_order import SharedGateModule
from relopt.structures.diagram import BDD, WORKS
from relopt.structures.gates import Circuit, Detail
from relopt.structures.logic.negation import has_logic
from relopt.structures.modules.from_bdd import decompose, undecomposed
from relopt.structures.modules.from_gates import ModuleWalk
from relopt.structures.modules.tree_builder import TreeBuilder
from relopt.structures.tree import ModuleTree

# Searching a BDD larger than this for hidden modules waits until someone asks to see them.
LARGE_DIAGRAM = 2_000


def compile_circuit(circuit: Circuit) -> tuple[ModuleTree, list[int]]:
    """The tree, and those of its prime nodes that have not yet been searched for modules."""
    compiler = _Compiler(circuit)
    tree = compiler.builder.finish(compiler.run())
    return tree, [node for node, found in tree.diagrams.items() if found in compiler.unsearched]


def complete(tree: ModuleTree, unsearched: list[int], negations: bool) -> ModuleTree:
    """Finish the search for modules that `compile_circuit` put off."""
    builder = TreeBuilder(tree.names)
    number = list(range(len(tree.names)))
    for node in range(len(number), len(tree.kind)):
        children = [number[child] for child in tree.children(node)]
        if node in unsearched:
            number.append(_search(tree.diagrams[node], children, builder, negations))
        else:
            kind, k = int(tree.kind[node]), int(tree.k[node])
            number.append(builder.add(kind, children, k, tree.diagrams.get(node)))
    return builder.finish(number[tree.root])


def _search(diagram: BDD, children: Sequence[int], builder: TreeBuilder, negations: bool) -> int:
    """Add the modules of `diagram`. One that is not monotone stays whole."""
    if diagram.root <= WORKS or (negations and non_monotone_input(diagram) is not None):
        return undecomposed(diagram, children, builder)
    return decompose(diagram, children, builder)


class _Compiler(ModuleWalk):
    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self.builder = TreeBuilder(circuit.names)
        self.negations = has_logic(circuit)
        self.unsearched: set[BDD] = set()

    def independent(self, kind: int, children: Sequence[int], detail: Detail) -> int:
        if isinstance(detail, int):
            return self.builder.add(kind, children, detail)
        return self._from_diagram(detail(), children)

    def shared(self, module: SharedGateModule) -> int:
        diagram, inputs = module.to_bdd()
        return self._from_diagram(diagram, [self.module[node] for node in inputs])

    def _from_diagram(self, diagram: BDD, children: Sequence[int]) -> int:
        if constants := self.builder.constants:
            diagram = reduced(diagram, np.array([constants.get(c, FREE) for c in children], int))
        if len(diagram.level) <= LARGE_DIAGRAM:
            return _search(diagram, children, self.builder, self.negations)
        node = undecomposed(diagram, children, self.builder)
        self.unsearched.add(self.builder.diagrams[node])
        return node
