"""Blocks as functions of choices. Tied inputs make one choice, and any other input its own.

See "Slots that share a part number" in docs/methods/redundancy.md.
"""

from collections.abc import Sequence

import numpy as np

from relopt.solvers.redundancy.blocks import Alternatives, Block
from relopt.solvers.redundancy.configuration_table import USE, P, Q, make_points
from relopt.structures.arrays import Floats, Ints
from relopt.structures.evaluate import evaluate


def choice_numbers(inputs: Sequence[Alternatives]) -> Ints:
    """The choice that each input follows, numbered from 0 in order of appearance."""
    numbers: dict[int, int] = {}
    keys = [-1 - i if each.tie is None else each.tie for i, each in enumerate(inputs)]
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def combinations(sizes: Sequence[int]) -> Ints:
    """Every way to make some choices, as columns. The last choice changes fastest."""
    ways = np.zeros((len(sizes), int(np.prod(sizes))), np.int64)
    rest = np.arange(ways.shape[1])
    for i in reversed(range(len(sizes))):
        rest, ways[i] = np.divmod(rest, sizes[i])
    return ways


def block_points(block: Block, points: Floats) -> Floats:
    """The block's point for each design, where `points[design, i]` is that of input i."""
    p, q = evaluate(block.tree, points[:, :, P], points[:, :, Q])
    return make_points(p, q, points[:, :, USE:].sum(axis=1))
