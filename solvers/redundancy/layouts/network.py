"""The systems whose layout can be searched, as numbered sites and links."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats, Ints
from relopt.structures.gates import Gate
from relopt.structures.logic.negation import ALWAYS, NEVER
from relopt.structures.networks.reductions import Links, add_link, connection, reachable
from relopt.structures.system import System
from relopt.structures.tree import SERIES, ModuleTree

MAX_SITES = 16  # exact evaluation and the list of cuts are exponential in this


@dataclass(frozen=True, eq=False)
class Network:
    """Link i joins the sites `ends[i]`. It is slot i, or past the slots a link that never fails.

    The terminals are the first sites.
    """

    sites: int
    terminals: int
    ends: Ints

    def tree_of(self, names: tuple[str, ...], p: Floats) -> ModuleTree:
        """The tree of the layout alone, in which the slots that never work have no part."""
        links: Links = {site: {} for site in range(self.sites)}
        gates = [name if works else NEVER for name, works in zip(names, p, strict=True)]
        for (u, v), gate in zip_longest(self.ends.tolist(), gates, fillvalue=ALWAYS):
            add_link(links, u, v, gate, gate)
        terminals = list(range(self.terminals))
        is_joined = reachable(links, [0]).issuperset(terminals)
        formula = connection(links, terminals, {}) if is_joined else NEVER
        return System(Gate(SERIES, (formula,), mentions=names)).tree


class DeferredTree(ModuleTree):
    """A system's modules, found only if more than their names is asked for.

    The diagram of all the candidate links can take far longer to build than the layout to prove.
    """

    def __init__(self, system: System) -> None:
        vars(self).update(names=system.components, _system=system)

    def __getattr__(self, name: str) -> Any:
        if name not in ModuleTree.__dataclass_fields__:
            raise AttributeError(name)
        return getattr(self._system.modules, name)


def network_of(system: System, optional: Sequence[bool]) -> Network | None:
    """None unless the system is a small network of two-way links that fail independently."""
    if system._graph is None or not any(optional):
        return None
    graph = system.to_networkx()
    terminals = graph.graph["terminals"]
    sites = dict.fromkeys([*terminals, *(site for site, links in graph.degree if links)])
    edges = list(graph.edges(data="name"))
    named = {name: (u, v) for u, v, name in edges if name}
    sure = [(u, v) for u, v, name in edges if not name]
    if (
        graph.is_directed()
        or len(sites) > MAX_SITES
        or any(component for _, component in graph.nodes(data="component"))
        or len(named) + len(sure) < len(edges)
    ):
        return None
    number = {site: i for i, site in enumerate(sites)}
    ends = [(number[u], number[v]) for u, v in (*map(named.__getitem__, system.components), *sure)]
    return Network(len(sites), len(terminals), np.array(ends, np.int64))
