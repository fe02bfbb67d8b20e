"""A binary decision diagram as flat arrays."""

from dataclasses import dataclass

from relopt.structures.arrays import Ints32

FAILS = 0
WORKS = 1


@dataclass(frozen=True, eq=False)
class Diagram:
    """A reduced, ordered decision diagram over `inputs` inputs.

    Nodes `FAILS` and `WORKS` are the terminals, with `level == inputs`. Any other node tests input
    `level[node]` and goes on to `low[node]` if it has failed, or to `high[node]` if it works.
    Nodes are sorted by falling level, so each comes after the two it points to.
    """

    inputs: int
    level: Ints32
    low: Ints32
    high: Ints32
    root: int
