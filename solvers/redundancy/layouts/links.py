"""The options of each link as flat arrays, in the order of the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relopt.solvers.log_probability import NEGLIGIBLE
from relopt.solvers.redundancy.configuration_table import USE, P, Q, X
from relopt.solvers.redundancy.network import Network
from relopt.structures.arrays import Bools, Floats, Ints


class Links(NamedTuple):
    """Link e joins `ends[e]`, and has the options `start[e]:start[e + 1]`, the weakest first.

    An option's `strength` is -ln q. It is `removable` if its link has an empty option that uses no
    more of anything. The terminals are the first sites. If sites v - 1 and v are interchangeable,
    the `mirror` of link (u, v) is (u, v - 1), and the link `above` it is v's last to a site before
    u. Either is -1 if there is none.
    """

    sites: int
    terminals: int
    ends: Ints
    start: Ints
    p: Floats
    q: Floats
    strength: Floats
    use: Floats
    removable: Bools
    mirror: Ints
    above: Ints


def arrange(network: Network, points: Sequence[Floats]) -> tuple[Links, Ints, Ints]:
    """The links in the order of the search, each one's slot, and each option's row in `points`.

    A site's links to later sites come together, the dearest first.
    """
    scale = np.sum([each[:, USE:].min(axis=0) + each[:, USE:].mean(axis=0) for each in points], 0)
    length = np.array([_length(each, np.where(scale > 0, scale, 1.0)) for each in points])
    ends = np.sort(np.argsort(_site_order(network, length))[network.ends], axis=1)
    loops = ends[:, 0] == ends[:, 1]
    ends[loops] = 0, 1  # where they never work
    slots = np.lexsort((ends[:, 1], -length, ends[:, 0]))
    rows = [np.argsort(-points[slot][:, X], kind="stable") for slot in slots]
    tables = [points[slot][order] for slot, order in zip(slots, rows, strict=True)]
    for table, is_loop in zip(tables, loops[slots], strict=True):
        table[is_loop | (table[:, P] < NEGLIGIBLE), :USE] = 0.0, -np.inf, 1.0, 0.0
    removable = [(t[0, P] == 0) & (t[:, USE:] >= t[0, USE:]).all(axis=1) for t in tables]
    table = np.vstack(tables)
    links = Links(
        network.sites,
        network.terminals,
        ends[slots],
        np.cumsum([0, *map(len, tables)]),
        table[:, P].copy(),
        table[:, Q].copy(),
        -table[:, X],
        table[:, USE:].copy(),
        np.concatenate(removable),
        *_symmetries(network, ends[slots], tables),
    )
    return links, slots, np.concatenate(rows)


def weakest_built(links: Links) -> Ints:
    """Each link's weakest option but the empty one."""
    first = links.start[:-1]
    return np.asarray(np.minimum(first + (links.p[first] == 0), links.start[1:] - 1))


def _symmetries(network: Network, ends: Ints, tables: Sequence[Floats]) -> tuple[Ints, Ints]:
    mirror, above = np.full((2, len(ends)), -1)
    link_at = {(u, v): link for link, (u, v) in enumerate(ends.tolist())}
    if len(link_at) < len(ends):  # parallel links
        return mirror, above
    offers: list[dict[int, bytes]] = [{} for _ in range(network.sites)]
    for (u, v), link in link_at.items():
        offers[u][v] = offers[v][u] = tables[link].tobytes()
    for v in range(1, network.sites):
        apart = {v - 1: b"", v: b""}
        if v != network.terminals and offers[v - 1] | apart == offers[v] | apart:
            earlier = sorted(u for u in offers[v] if u < v - 1)
            own, mirrors = ([link_at[u, site] for u in earlier] for site in (v, v - 1))
            if np.less(mirrors, own).all():
                mirror[own], above[own[1:]] = mirrors, own[:-1]
    return mirror, above


def _length(points: Floats, scale: Floats) -> float:
    """What it takes to build the link at all, beyond the least that it can use."""
    use = (points[:, USE:] / scale).sum(axis=1)
    return float(use[points[:, P] >= NEGLIGIBLE].min(initial=np.inf) - use.min())


def _site_order(network: Network, length: Floats) -> list[int]:
    """Terminals first. The most remote site starts, and the one most tied to those before follows.

    A cut is then known soon after the search meets its first site.
    """
    usual = np.median(length[(length > 0) & (length < np.inf)].tolist() or [1.0])
    affinity = np.zeros((network.sites, network.sites))
    np.add.at(affinity, tuple(network.ends.T), (0.2 + length / usual) ** -3)
    affinity += affinity.T
    total = affinity.sum(axis=1) + 1e-300
    order: list[int] = []
    for group in (range(network.terminals), range(network.terminals, network.sites)):
        left = sorted(group, key=lambda site: total[site])
        while left:
            tied = affinity[order].sum(axis=0) / total
            order.append(left.pop(int(tied[left].argmax())))
    return order
