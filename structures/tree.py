"""The tree of modules that every input form compiles to."""

from collections.abc import Mapping
from dataclasses import dataclass

from relopt.structures.arrays import Ints
from relopt.structures.diagram import Diagram

COMPONENT, SERIES, PARALLEL, K_OF_N, PRIME = range(5)


@dataclass(frozen=True, eq=False)
class ModuleTree:
    """Independent modules, nested, as flat arrays.

    Node i < len(names) is the component `names[i]`; one that cannot affect the system has no
    parent. Children come before their parents. Each `K_OF_N` and `PRIME` node has a diagram whose
    input j is its child j, and `k[node]` children of a `K_OF_N` node must work.
    """

    names: tuple[str, ...]
    kind: Ints
    k: Ints
    child_start: Ints
    child_nodes: Ints
    diagrams: Mapping[int, Diagram]
    root: int

    def children(self, node: int) -> Ints:
        return self.child_nodes[self.child_start[node] : self.child_start[node + 1]]
