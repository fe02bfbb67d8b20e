"""The tree of modules that every input form compiles to."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.diagram import BDD

COMPONENT, SERIES, PARALLEL, K_OF_N, PRIME = range(5)


@dataclass(frozen=True, eq=False)
class ModuleTree:
    """Independent modules, nested, as flat arrays.

    Node i < len(names) is the component `names[i]`; one that cannot affect the system has no
    parent. Children come before their parents. Each `K_OF_N` and `PRIME` node has a BDD whose
    input j is its child j, and `k[node]` children of a `K_OF_N` node must work.
    """

    names: tuple[str, ...]
    kind: Ints
    k: Ints
    child_start: Ints
    child_nodes: Ints
    diagrams: Mapping[int, BDD]
    root: int

    def children(self, node: int) -> Ints:
        return self.child_nodes[self.child_start[node] : self.child_start[node + 1]]

    @cached_property
    def packed_diagrams(self) -> tuple[Ints, Ints, Ints32, Ints32, Ints32]:
        """All BDDs end to end, for compiled loops: (start, root, level, low, high).

        A node's BDD fills `start[node]:start[node + 1]`, and keeps its own numbering.
        """
        start = np.zeros(len(self.kind) + 1, np.int64)
        root = np.zeros(len(self.kind), np.int64)
        for node, diagram in self.diagrams.items():
            start[node + 1], root[node] = len(diagram.level), diagram.root
        ordered = [self.diagrams[node] for node in sorted(self.diagrams)]
        empty = np.empty(0, np.int32)
        level = np.concatenate([empty, *(diagram.level for diagram in ordered)])
        low = np.concatenate([empty, *(diagram.low for diagram in ordered)])
        high = np.concatenate([empty, *(diagram.high for diagram in ordered)])
        return np.cumsum(start), root, level, low, high
