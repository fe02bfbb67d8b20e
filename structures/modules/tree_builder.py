"""Putting a tree of modules together, node by node."""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate, chain

import numpy as np

from relopt.structures.bdd.compose import k_of_n_bdd
from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.logic.negation import needed
from relopt.structures.tree import COMPONENT, K_OF_N, PARALLEL, PRIME, SERIES, ModuleTree


class TreeBuilder:
    """A tree in the making. Nodes may come in any order, and some may go unused."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self.kind = [COMPONENT] * len(names)
        self.children: list[Sequence[int]] = [()] * len(names)
        self.k: dict[int, int] = {}
        self.diagrams: dict[int, BDD] = {}
        # The state, `FAILS` or `WORKS`, of each node that has only one.
        self.constants: dict[int, int] = {}

    def add(
        self, kind: int, children: Sequence[int], k: int = 0, diagram: BDD | None = None
    ) -> int:
        if diagram is None:
            if not children or (self.constants and not self.constants.keys().isdisjoint(children)):
                return self._without_constants(needed(kind, len(children), k), children)
            if len(children) == 1:
                return children[0]
        elif len(children) == 1 and diagram.high[diagram.root] == WORKS:
            return children[0]
        node = len(self.kind)
        self.kind.append(kind)
        self.children.append(children)
        if kind == K_OF_N:
            self.k[node] = k
        if diagram is not None:
            self.diagrams[node] = diagram
            if not children:
                self.constants[node] = diagram.root
        return node

    def _without_constants(self, k: int, children: Sequence[int]) -> int:
        k -= sum(self.constants.get(child) == WORKS for child in children)
        rest = [child for child in children if child not in self.constants]
        if 0 < k <= len(rest):
            return self.add(SERIES if k == len(rest) else PARALLEL if k == 1 else K_OF_N, rest, k)
        ends = np.array([FAILS, WORKS], np.int32)
        constant = BDD(0, np.zeros(2, np.int32), ends, ends, FAILS if k > 0 else WORKS)
        return self.add(PRIME, (), diagram=constant)

    def finish(self, root: int) -> ModuleTree:
        """The tree under `root`, with series in series and parallel in parallel merged."""
        n, kind = len(self.names), self.kind
        groups = [root] if root >= n else []
        members: list[tuple[int, ...]] = []
        for node in groups:
            merges = kind[node] if kind[node] in (SERIES, PARALLEL) else None
            own, pending = [], list(self.children[node])
            while pending:
                child = pending.pop()
                if kind[child] == merges:
                    pending += self.children[child]
                else:
                    own.append(child)
                    if child >= n:
                        groups.append(child)
            members.append(tuple(own[::-1]))
        groups.reverse()
        members.reverse()

        # Where order means nothing, children go by their first component, as the user wrote them.
        first = list(range(len(kind)))
        for index, node in enumerate(groups):
            ordered = tuple(sorted(members[index], key=first.__getitem__))
            first[node] = first[ordered[0]] if ordered else node
            if kind[node] != PRIME:
                members[index] = ordered

        number = np.arange(len(kind))
        number[groups] = np.arange(n, n + len(groups))
        k = np.zeros(n + len(groups), np.int64)
        diagrams = {}
        threshold = cache(k_of_n_bdd)
        for new, node in enumerate(groups, n):
            if kind[node] == PRIME:
                diagrams[new] = self.diagrams[node]
            elif kind[node] == K_OF_N:
                k[new] = self.k[node]
                diagrams[new] = threshold(self.k[node], len(self.children[node]))
        return ModuleTree(
            self.names,
            np.array(kind[:n] + [kind[node] for node in groups], np.int64),
            k,
            np.array([0] * (n + 1) + list(accumulate(map(len, members))), np.int64),
            number[np.fromiter(chain.from_iterable(members), np.int64)],
            diagrams,
            int(number[root]),
        )
