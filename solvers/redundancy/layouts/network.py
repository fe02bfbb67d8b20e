"""The systems whose layout can be searched, as numbered sites and links."""

from dataclasses import dataclass

import numpy as np

from relopt.structures.arrays import Ints
from relopt.structures.system import System

MAX_SITES = 16  # exact evaluation and the list of cuts are exponential in this


@dataclass(frozen=True, eq=False)
class Network:
    """Link i joins the sites `ends[i]`. It is slot i, or past the slots a link that never fails.

    The terminals are the first sites.
    """

    sites: int
    terminals: int
    ends: Ints


def network_of(system: System) -> Network | None:
    """None unless the system is a small network of two-way links that fail independently."""
    if system._graph is None:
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
