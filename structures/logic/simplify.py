"""Boolean rewriting (coalescing, factoring and grouping), so that gates share fewer arguments.

See docs/methods/structures.md, "From input to tree".
"""

from collections import defaultdict

from relopt.structures.gates import Circuit
from relopt.structures.tree import PARALLEL, SERIES

# Each round takes linear time. A deep structure could go on for as many rounds as it has levels.
_ROUNDS = 6


def simplified(circuit: Circuit) -> Circuit:
    """A circuit with the same function. Its gates are in no order, and some are not used."""
    rewriter = _Rewriter(circuit)
    rewriter.merge_nested()
    for _ in range(_ROUNDS):
        factored = rewriter.factor()
        if factored:
            rewriter.merge_nested()
        if not rewriter.group_companions() and not factored:
            break
        rewriter.merge_nested()
    return Circuit(circuit.names, rewriter.kind, rewriter.args, rewriter.detail, rewriter.root)


class _Rewriter:
    def __init__(self, circuit: Circuit) -> None:
        self.kind, self.args = list(circuit.kind), list(circuit.args)
        self.detail, self.root = list(circuit.detail), circuit.root
        self._groups: list[int] = []
        self._parents: dict[int, list[int]] = {}

    def _add(self, kind: int, args: list[int]) -> int:
        self.kind.append(kind)
        self.args.append(tuple(args))
        self.detail.append(0)
        return len(self.kind) - 1

    def _survey(self) -> None:
        """Find the parents of each node in use, and the groups from the top down."""
        parents: dict[int, list[int]] = {self.root: []}
        nodes = [self.root]
        for node in nodes:
            for arg in self.args[node]:
                if arg in parents:
                    parents[arg].append(node)
                else:
                    parents[arg] = [node]
                    nodes.append(arg)
        self._parents = parents
        self._groups = [node for node in nodes if self.kind[node] in (SERIES, PARALLEL)]

    def merge_nested(self) -> None:
        """Splice each unshared series into a series above it, and likewise for parallel."""
        self._survey()
        kind, args, parents = self.kind, self.args, self._parents
        for gate in self._groups:
            merged, pending = {}, list(args[gate][::-1])
            while pending:
                arg = pending.pop()
                passes_on = len(args[arg]) == 1 and kind[arg] in (SERIES, PARALLEL)
                if (passes_on or kind[arg] == kind[gate]) and len(parents[arg]) == 1:
                    pending += args[arg][::-1]
                    args[arg] = ()
                elif passes_on:
                    (only,) = args[arg]
                    parents[only] = [*parents[only][:1], gate]  # it is shared now
                    pending.append(only)
                else:
                    merged[arg] = True
            args[gate] = tuple(merged)
        self._survey()

    def group_companions(self) -> bool:
        """Arguments that are only ever used together, in one kind of group, become one."""
        companions = defaultdict(list)
        for node, parents in self._parents.items():
            if len(parents) > 1:
                companions[tuple(parents)].append(node)
        renamed: dict[int, int] = {}
        for gates, nodes in companions.items():
            if len(nodes) > 1 and {self.kind[gate] for gate in gates} in ({SERIES}, {PARALLEL}):
                renamed |= dict.fromkeys(nodes, self._add(self.kind[gates[0]], nodes))
        for gate in self._groups if renamed else ():
            self.args[gate] = tuple({renamed.get(arg, arg): None for arg in self.args[gate]})
        return bool(renamed)

    def factor(self) -> bool:
        """parallel(series(s, a), series(s, b), c) becomes parallel(series(s, parallel(a, b)), c),
        and likewise with the kinds swapped."""
        kind, args, changed = self.kind, self.args, False
        for gate in self._groups:
            inner = SERIES + PARALLEL - kind[gate]
            holders = defaultdict(list)
            for arg in args[gate]:
                if kind[arg] == inner and len(self._parents.get(arg, ())) == 1:
                    for below in args[arg]:
                        holders[below].append(arg)
            renamed: dict[int, int] = {}
            for terms in sorted(holders.values(), key=len, reverse=True):
                terms = [term for term in terms if term not in renamed]
                if len(terms) < 2:
                    continue
                common = set(args[terms[0]]).intersection(*(args[term] for term in terms[1:]))
                rests = [[arg for arg in args[term] if arg not in common] for term in terms]
                factors = [arg for arg in args[terms[0]] if arg in common]
                if all(rests):
                    factors.append(self._add(kind[gate], [self._add(inner, r) for r in rests]))
                renamed |= dict.fromkeys(terms, self._add(inner, factors))
            if renamed:
                args[gate] = tuple({renamed.get(arg, arg): None for arg in args[gate]})
                changed = True
        return changed
