"""Series-parallel reduction: the system as blocks in series, each a BDD over Pareto alternatives.

See "Configurations" in docs/methods/redundancy.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relopt.solvers.redundancy.configuration_table import (
    USE,
    X,
    Y,
    efficient,
    make_points,
    points_at,
)
from relopt.solvers.redundancy.continuous_units import Curve
from relopt.structures.arrays import Floats, Ints
from relopt.structures.bdd.compose import series_parallel_bdd, substitute
from relopt.structures.diagram import BDD
from relopt.structures.tree import COMPONENT, PARALLEL, PRIME, SERIES, ModuleTree

_MAX_PAIRS, _MAX_MERGED = 100_000, 400  # past these, two inputs are quicker searched than merged


@dataclass(frozen=True)
class Alternatives:
    """Ways to build some slots. Alternative i gives `slots[j]` configuration `picks[i, j]`.

    Only those of a single slot have curves, or a `tie`. All with one `tie` take the same row.
    """

    slots: Ints
    picks: Ints
    points: Floats
    curves: tuple[Curve, ...] = ()
    tie: int | None = None

    @property
    def can_merge(self) -> bool:
        return not self.curves and self.tie is None

    def least_uses(self) -> Floats:
        """What each point uses, and then each curve at its worst end."""
        ends = [curve.points(np.array([curve.worst])) for curve in self.curves]
        return np.vstack([self.points, *ends])[:, USE:]

    def most_use(self) -> Floats:
        """The most of each resource that any of them uses."""
        ends = [curve.points(np.array([curve.best])) for curve in self.curves]
        return np.asarray(np.vstack([self.points, *ends])[:, USE:].max(axis=0))


@dataclass(frozen=True)
class Block:
    """A module whose input i is built from `inputs[i]`."""

    diagram: BDD
    inputs: tuple[Alternatives, ...]

    @property
    def slots(self) -> Ints:
        return np.concatenate([options.slots for options in self.inputs])

    @cached_property
    def tree(self) -> ModuleTree:
        """The block as a system whose components are its inputs."""
        n = len(self.inputs)
        kind, start = np.array([*[COMPONENT] * n, PRIME]), np.array([*[0] * (n + 1), n])
        return ModuleTree(("",) * n, kind, 0 * kind, start, np.arange(n), {n: self.diagram}, n)


def single(options: Alternatives) -> Block:
    return Block(series_parallel_bdd(1, in_series=True), (options,))


def series_blocks(tree: ModuleTree, inputs: Sequence[Alternatives], spare: Floats) -> list[Block]:
    """`spare` is what is left of each resource when every slot uses its least."""
    built = dict(enumerate(map(single, inputs)))
    tops = [tree.root]
    for node in range(len(inputs), len(tree.kind)):
        children = tree.children(node).tolist()
        if node == tree.root and tree.kind[node] == SERIES:
            tops = children
        elif tree.kind[node] in (SERIES, PARALLEL):
            parts = [built.pop(child) for child in children]
            built[node] = group(parts, spare, in_series=tree.kind[node] == SERIES)
        else:
            built[node] = _nest(tree.diagrams[node], [built.pop(child) for child in children])
    blocks = [built.pop(top) for top in tops]
    return blocks + [single(_irrelevant(block.inputs[0])) for block in built.values()]


def _irrelevant(options: Alternatives) -> Alternatives:
    """A slot that cannot affect the system still holds its k units, so it is a perfect block."""
    picks = np.concatenate([options.picks[:, 0], -1 - np.arange(len(options.curves))])
    points = make_points(np.ones(len(picks)), np.zeros(len(picks)), options.least_uses())
    kept = efficient(points) if options.tie is None else np.arange(len(points))
    return Alternatives(options.slots, picks[kept, None], points[kept], tie=options.tie)


def group(parts: Sequence[Block], spare: Floats, *, in_series: bool) -> Block:
    """A series or parallel group. Its shortest lists are merged while the result stays short."""
    rest = [part for part in parts if len(part.inputs) > 1 or not part.inputs[0].can_merge]
    plain = [p.inputs[0] for p in parts if len(p.inputs) == 1 and p.inputs[0].can_merge]
    merged: list[Alternatives] = []
    for options in sorted(plain, key=lambda options: len(options.points)):
        both = _merge(merged[-1], options, spare, Y if in_series else X) if merged else None
        merged[len(merged) - bool(both) :] = [both or options]
    members = [*map(single, merged), *rest]
    return _nest(series_parallel_bdd(len(members), in_series=in_series), members)


def _merge(
    left: Alternatives, right: Alternatives, spare: Floats, adds: int
) -> Alternatives | None:
    if len(left.points) * len(right.points) > _MAX_PAIRS:
        return None
    use = left.points[:, None, USE:] + right.points[None, :, USE:]
    i, j = np.nonzero((use <= use.min(axis=(0, 1)) + spare).all(axis=2))
    points = points_at(left.points[i, adds] + right.points[j, adds], use[i, j], adds)
    kept = efficient(points)
    if not 0 < len(kept) <= max(_MAX_MERGED, len(left.points), len(right.points)):
        return None
    picks = np.hstack([left.picks[i[kept]], right.picks[j[kept]]])
    return Alternatives(np.concatenate([left.slots, right.slots]), picks, points[kept])


def _nest(outer: BDD, parts: Sequence[Block]) -> Block:
    inner = [part.diagram if len(part.inputs) > 1 else None for part in parts]
    return Block(substitute(outer, inner), tuple(each for part in parts for each in part.inputs))
