"""Binary decision diagrams (BDDs) and zero-suppressed ones (ZDDs), as flat arrays."""

from dataclasses import dataclass

import numpy as np

from relopt.structures.arrays import Ints32

FAILS = 0
WORKS = 1


@dataclass(frozen=True, eq=False)
class DecisionDiagram:
    """A reduced, ordered decision diagram over `inputs` variables.

    Nodes `FAILS` and `WORKS` are the terminals, with `level == inputs`. Any other node tests input
    `level[node]`. Nodes are sorted by falling level, so each comes after its two children.
    """

    inputs: int
    level: Ints32
    low: Ints32
    high: Ints32
    root: int

    @property
    def level_start(self) -> Ints32:
        """For each node, the first node of its level."""
        return np.searchsorted(-self.level, -self.level).astype(np.int32)


class BDD(DecisionDiagram):
    """A structure function: `low` is followed if the input has failed, and `high` if it works."""


class ZDD(DecisionDiagram):
    """A family of sets (Minato, 1993): each path to `WORKS` is the inputs at which it goes high."""
