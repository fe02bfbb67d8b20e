"""The systems whose layout can be searched, as numbered sites and links."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats, Ints
from relopt.structures.gates import Gate
from relopt.structures.logic.negation import NEVER
from relopt.structures.networks.reductions import Links, add_link, connection, reachable
from relopt.structures.system import System
from relopt.structures.tree import SERIES, ModuleTree

MAX_SITES = 16  # exact evaluation and the list of cuts are exponential in this
_FEW_LINKS = 10


@dataclass(frozen=True, eq=False)
class Network:
    """Link i joins the sites `ends[i]`. It is slot i.

    The terminals are the first sites. It `is_open` if it leaves so much of the layout to choose
    that the search of any structure has no useful bound.
    """

    sites: int
    terminals: int
    ends: Ints
    is_open: bool = True

    def tree_of(self, names: tuple[str, ...], p: Floats) -> ModuleTree:
        """The tree of the layout alone, in which the slots that never work have no part."""
        links: Links = {site: {} for site in range(self.sites)}
        for (u, v), name, works in zip(self.ends.tolist(), names, p, strict=True):
            if works:
                add_link(links, u, v, name, name)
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
    """None unless the system is a small network of two-way links that fail independently.

    `optional` has an entry for each slot that has parts on offer.
    """
    if system._graph is None or not any(optional):
        return None
    graph = system.to_networkx()
    terminals = graph.graph["terminals"]
    sites = dict.fromkeys([*terminals, *(site for site, links in graph.degree if links)])
    named = {name: (u, v) for u, v, name in graph.edges(data="name") if name}
    if (
        graph.is_directed()
        or len(sites) > MAX_SITES
        or any(component for _, component in graph.nodes(data="component"))
        or len(named) < graph.number_of_edges()
    ):
        return None
    number = {site: i for i, site in enumerate(sites)}
    ends = [(number[u], number[v]) for u, v in map(named.__getitem__, system.components)]
    is_open = 2 * sum(optional) >= len(optional) and _is_mesh(ends, len(terminals))
    return Network(len(sites), len(terminals), np.array(ends, np.int64), is_open)


def _is_mesh(ends: list[tuple[int, int]], terminals: int) -> bool:
    """Whether its largest biconnected part is dense, or is not small and has many terminals."""
    import networkx as nx

    block = nx.Graph(max(nx.biconnected_component_edges(nx.Graph(ends)), key=len))
    links, sites = block.number_of_edges(), len(block)
    return bool(links > 2 * sites or (links >= _FEW_LINKS and 2 * terminals >= sites))
