"""The system as independent blocks in series, each a diagram over menus of ways to build a part."""

from collections.abc import Sequence
from dataclasses import dataclass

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
from relopt.structures.tree import PARALLEL, SERIES, ModuleTree

_MAX_PAIRS = 100_000
_MAX_MERGED = 400


@dataclass(frozen=True)
class Menu:
    """Ways to build some slots. Way i gives `slots[j]` the filling numbered `picks[i, j]`.

    Only the menu of a single slot has curves.
    """

    slots: Ints
    picks: Ints
    points: Floats
    curves: tuple[Curve, ...] = ()


@dataclass(frozen=True)
class Block:
    """A module whose input i is built from `menus[i]`."""

    diagram: BDD
    menus: tuple[Menu, ...]

    @property
    def slots(self) -> Ints:
        return np.concatenate([menu.slots for menu in self.menus])


def single(menu: Menu) -> Block:
    return Block(series_parallel_bdd(1, in_series=True), (menu,))


def series_blocks(tree: ModuleTree, menus: Sequence[Menu], spare: Floats) -> list[Block]:
    """`spare` is what is left of each resource when every slot uses its least."""
    built = dict(enumerate(map(single, menus)))
    tops = [tree.root]
    for node in range(len(menus), len(tree.kind)):
        children = tree.children(node).tolist()
        if node == tree.root and tree.kind[node] == SERIES:
            tops = children
        elif tree.kind[node] in (SERIES, PARALLEL):
            parts = [built.pop(child) for child in children]
            built[node] = group(parts, spare, in_series=tree.kind[node] == SERIES)
        else:
            built[node] = _nest(tree.diagrams[node], [built.pop(child) for child in children])
    blocks = [built.pop(top) for top in tops]
    return blocks + [single(_irrelevant(block.menus[0])) for block in built.values()]


def _irrelevant(menu: Menu) -> Menu:
    """A slot that cannot affect the system still holds its k units, so it is a perfect block."""
    use = [menu.points[:, USE:], *(c.points(np.array([c.worst]))[:, USE:] for c in menu.curves)]
    picks = np.concatenate([menu.picks[:, 0], -1 - np.arange(len(menu.curves))])
    points = make_points(np.ones(len(picks)), np.zeros(len(picks)), np.vstack(use))
    kept = efficient(points)
    return Menu(menu.slots, picks[kept, None], points[kept])


def group(parts: Sequence[Block], spare: Floats, *, in_series: bool) -> Block:
    """A series or parallel group. Its shortest menus are merged while the result stays short."""
    rest = [part for part in parts if len(part.menus) > 1 or part.menus[0].curves]
    plain = [part.menus[0] for part in parts if len(part.menus) == 1 and not part.menus[0].curves]
    merged: list[Menu] = []
    for menu in sorted(plain, key=lambda menu: len(menu.points)):
        both = _merge(merged[-1], menu, spare, Y if in_series else X) if merged else None
        merged[len(merged) - bool(both) :] = [both or menu]
    members = [*map(single, merged), *rest]
    return _nest(series_parallel_bdd(len(members), in_series=in_series), members)


def _merge(left: Menu, right: Menu, spare: Floats, adds: int) -> Menu | None:
    if len(left.points) * len(right.points) > _MAX_PAIRS:
        return None
    use = left.points[:, None, USE:] + right.points[None, :, USE:]
    i, j = np.nonzero((use <= use.min(axis=(0, 1)) + spare).all(axis=2))
    points = points_at(left.points[i, adds] + right.points[j, adds], use[i, j], adds)
    kept = efficient(points)
    if not 0 < len(kept) <= max(_MAX_MERGED, len(left.points), len(right.points)):
        return None
    picks = np.hstack([left.picks[i[kept]], right.picks[j[kept]]])
    return Menu(np.concatenate([left.slots, right.slots]), picks, points[kept])


def _nest(outer: BDD, parts: Sequence[Block]) -> Block:
    inner = [part.diagram if len(part.menus) > 1 else None for part in parts]
    return Block(substitute(outer, inner), tuple(menu for part in parts for menu in part.menus))
