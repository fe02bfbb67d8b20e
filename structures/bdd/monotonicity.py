"""Whether a BDD is monotone, by testing that each low cofactor implies the high one.

See docs/methods/structures.md, "Coherence".
"""

import numpy as np

from relopt.structures.arrays import Ints32
from relopt.structures.bdd.unique_table import mix
from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.jit import kernel
from relopt.structures.tree import ModuleTree


def non_monotone_input(diagram: BDD) -> int | None:
    """An input whose repair stops the BDD in some state of the others, if there is one."""
    slots = max(1024, 1 << (4 * len(diagram.level) - 1).bit_length())
    found = _non_monotone_input(diagram.level, diagram.low, diagram.high, slots)
    return None if found < 0 else found


def non_monotone_component(tree: ModuleTree) -> str | None:
    """The same for a tree. Only components are ever negated, so such an input is one."""
    for node, diagram in tree.diagrams.items():
        if (found := non_monotone_input(diagram)) is not None:
            return tree.names[int(tree.children(node)[found])]
    return None


@kernel
def _non_monotone_input(level: Ints32, low: Ints32, high: Ints32, slots: int) -> int:
    """Check that each node's low branch implies its high one. Any failure ends the search, so a
    pair that has been met before needs no second look."""
    visited = np.zeros((slots, 2), np.int32)
    stack = np.empty((level[FAILS] + 2, 2), np.int32)
    for node in range(2, len(level)):
        stack[0, 0], stack[0, 1], depth = low[node], high[node], 1
        while depth:
            depth -= 1
            a, b = stack[depth, 0], stack[depth, 1]
            if a == FAILS or b == WORKS or b - a == 0:
                continue
            if a == WORKS or b == FAILS:
                return int(level[node])
            slot = mix(0, a, b) & (slots - 1)
            if visited[slot, 0] != a or visited[slot, 1] != b:
                visited[slot, 0], visited[slot, 1], top = a, b, min(level[a], level[b])
                for branch in (low, high):
                    stack[depth, 0] = branch[a] if level[a] == top else a
                    stack[depth, 1] = branch[b] if level[b] == top else b
                    depth += 1
    return -1
