"""Modular decomposition with tied components: regroup the tree so that parts share no variable.

Modules are independent only while no tie reaches across them. The smallest part that holds a whole
tie becomes one prime module, whose diagram tests the tied variable at several levels.

See "Prime modules" in docs/methods/allocation.md.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from relopt.structures.bdd.compose import series_parallel_bdd, substitute
from relopt.structures.diagram import BDD
from relopt.structures.tree import COMPONENT, PARALLEL, PRIME, SERIES, ModuleTree


@dataclass(frozen=True)
class Group:
    """A variable, or a series, parallel or prime group of earlier groups."""

    kind: int
    parts: Sequence[int] = ()
    variable: int = -1
    diagram: BDD | None = None
    part_of_level: Sequence[int] = ()


@dataclass
class _Piece:
    """A part of the tree as a diagram over groups, with the ties that still lead out of it."""

    levels: list[int]
    diagram: BDD | None = None
    open_ties: Counter[int] = field(default_factory=Counter)


def regroup(tree: ModuleTree, ties: Sequence[Sequence[int]]) -> list[Group]:
    """Groups with parts before wholes. `ties[v]` lists the components that variable v sets."""
    return _Regrouping(tree, ties).groups


class _Regrouping:
    def __init__(self, tree: ModuleTree, ties: Sequence[Sequence[int]]) -> None:
        self.groups: list[Group] = []
        self.uses: Counter[int] = Counter()
        in_use = {tree.root, *tree.child_nodes.tolist()}
        pieces: dict[int, _Piece] = {}
        for variable, members in enumerate(ties):
            if used := [i for i in members if i in in_use]:
                group = self._add(Group(COMPONENT, variable=variable))
                self.uses[group] = len(used)
                for i in used:
                    pieces[i] = _Piece([group], open_ties=Counter([group] * (len(used) > 1)))
        for node in range(len(tree.names), len(tree.kind)):
            parts = [pieces.pop(child) for child in tree.children(node).tolist()]
            if node in tree.diagrams:
                pieces[node] = self._joined(tree.diagrams[node], parts)
            else:
                pieces[node] = self._series_or_parallel(int(tree.kind[node]), parts)

    def _add(self, group: Group) -> int:
        self.groups.append(group)
        return len(self.groups) - 1

    def _joined(self, outer: BDD, parts: list[_Piece]) -> _Piece:
        levels = [group for part in parts for group in part.levels]
        diagram = substitute(outer, [part.diagram for part in parts])
        seen: Counter[int] = Counter()
        for part in parts:
            seen.update(part.open_ties)
        if open_ties := Counter({tie: n for tie, n in seen.items() if n < self.uses[tie]}):
            return _Piece(levels, diagram, open_ties)
        place = {group: i for i, group in enumerate(dict.fromkeys(levels))}
        prime = Group(PRIME, list(place), diagram=diagram, part_of_level=[place[g] for g in levels])
        return _Piece([self._add(prime)])

    def _series_or_parallel(self, kind: int, parts: list[_Piece]) -> _Piece:
        assert kind in (SERIES, PARALLEL)
        free = [part for part in parts if not part.open_ties]
        tied: list[_Piece] = []
        for cluster in _clusters([part for part in parts if part.open_ties]):
            piece = self._chained(kind, cluster)
            (tied if piece.open_ties else free).append(piece)
        if len(free) > 1:
            free = [_Piece([self._add(Group(kind, [part.levels[0] for part in free]))])]
        return self._chained(kind, free + tied)

    def _chained(self, kind: int, parts: list[_Piece]) -> _Piece:
        if len(parts) == 1:
            return parts[0]
        return self._joined(series_parallel_bdd(len(parts), in_series=kind == SERIES), parts)


def _clusters(parts: list[_Piece]) -> list[list[_Piece]]:
    """The parts, gathered wherever ties connect them."""
    holders: dict[int, list[int]] = {}
    for i, part in enumerate(parts):
        for tie in part.open_ties:
            holders.setdefault(tie, []).append(i)
    clusters, placed = [], set()
    for first in range(len(parts)):
        cluster, pending = [], [first]
        while pending:
            if (i := pending.pop()) not in placed:
                placed.add(i)
                cluster.append(parts[i])
                pending += [other for tie in parts[i].open_ties for other in holders.pop(tie, ())]
        if cluster:
            clusters.append(cluster)
    return clusters
