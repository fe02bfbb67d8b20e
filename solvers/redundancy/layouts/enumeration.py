"""Depth-first branch and bound over the links, a site at a time.

See "The search" in docs/methods/layouts.md. A site is closed once all its links are decided.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relopt.solvers.log_probability import TINY, log_complement
from relopt.solvers.redundancy.layouts.evaluation import Workspace, unreliability
from relopt.solvers.redundancy.layouts.links import Links
from relopt.solvers.redundancy.layouts.relaxation import Bounds, make_bounds
from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel

PAUSED, FOUND, FINISHED = range(3)
# Work is counted in steps of a few nanoseconds, so that the design does not depend on the clock.
POLL_STEPS = 3_000_000
_NODE_STEPS = 20  # the work of a node, in steps of an evaluation


class Path(NamedTuple):
    """The search's place, by depth. `depth[0]` is the link being decided.

    No option from `stop` on is worth trying. `excess` is the exact hazard of the closed sites, less
    what the bounds have counted for their isolation. `cell` and `degree` are by site, and the
    degree counts a link that must stay as two.
    """

    depth: Ints
    chosen: Ints
    stop: Ints
    closed: Ints
    bound: Floats
    excess: Floats
    cell: Ints
    degree: Ints


class Enumeration:
    """The layouts within `caps`, on ln Q and then on each resource, with `fewest` links or more."""

    def __init__(
        self, links: Links, caps: Floats, fewest: int, work: Workspace, poll: Callable[[], None]
    ) -> None:
        self.links, self.work, self.poll = links, work, poll
        self.bounds = make_bounds(links, float(caps[0]), fewest, caps[1:], poll)
        count = len(links.ends)
        self.path = Path(
            np.zeros(1, np.int64),
            links.start[:-1] - 1,
            links.start[1:].copy(),
            np.array([0, *links.ends[1:, 0], links.sites]),
            np.tile(self.bounds.at_root, (count + 1, 1)),
            np.zeros(count + 1),
            np.zeros(links.sites, np.int64),
            np.zeros(links.sites, np.int64),
        )

    def least(self, caps: Floats, objective: int) -> float:
        """The bound at the root on total number `objective`, among the layouts within `caps`."""
        prices = np.vstack([self.bounds.on_hazard, self.bounds.on_use])
        others = caps.copy()
        others[objective] = 0.0 if objective else -math.inf
        left, priced = self.bounds.at_root - self._cutoffs(others), prices[objective] > 0
        least = (left[priced] / prices[objective, priced]).max(initial=0.0)
        return float(least if objective else log_complement(-least))

    def _cutoffs(self, caps: Floats) -> Floats:
        hazard = -float(log_complement(min(caps[0], -TINY)))
        return (caps[1:] @ self.bounds.on_use + hazard * self.bounds.on_hazard) * (1 + 1e-12)

    def run(self, caps: Floats, steps: int) -> int:
        """Go on for about `steps`, or to a layout within `caps`, which may only fall."""
        bounds, done, most_q = self.bounds, self.work.steps, math.exp(caps[0])
        cutoff, last = self._cutoffs(caps), done[0] + steps
        outcome = PAUSED if (bounds.at_root <= cutoff).all() else FINISHED
        while outcome == PAUSED and done[0] < last:
            self.poll()
            until = int(done[0]) + POLL_STEPS
            outcome = _advance(self.links, bounds, self.path, most_q, cutoff, self.work, until)
        return outcome


@kernel
def _advance(
    links: Links,
    bounds: Bounds,
    path: Path,
    most_q: float,
    cutoff: Floats,
    work: Workspace,
    steps: int,
) -> int:
    """Go on to the next layout within `most_q` and every `cutoff`, or until `steps` are counted."""
    chosen, bound, excess, cell, degree = (
        path.chosen,
        path.bound,
        path.excess,
        path.cell,
        path.degree,
    )
    start, ends, p, removable, mirror = (
        links.start,
        links.ends,
        links.p,
        links.removable,
        links.mirror,
    )
    table, price, cells, on_hazard = bounds.table, bounds.price, bounds.cells, bounds.on_hazard
    stop, least_price = path.stop, bounds.least_price
    top, count, link, done = table.shape[1] - 1, len(ends), path.depth[0], work.steps
    while link >= 0 and done[0] < steps:
        done[0] += _NODE_STEPS
        u, v, option = ends[link, 0], ends[link, 1], chosen[link]
        more_cells = more_links = 0
        if option >= start[link]:
            more_cells, more_links = -cells[option], -_counts_as(p[option], removable[option])
        from_u, from_v = min(cell[u] + more_cells, top), min(cell[v] + more_cells, top)
        option += 1
        is_spent = option == stop[link]
        if not is_spent:
            more_cells += cells[option]
            more_links += _counts_as(p[option], removable[option])
        cell[u] += more_cells
        cell[v] += more_cells
        degree[u] += more_links
        degree[v] += more_links
        if is_spent:
            chosen[link], stop[link] = start[link] - 1, start[link + 1]
            link -= 1
            continue
        chosen[link] = option
        to_u, to_v = min(cell[u], top), min(cell[v], top)
        next_u, next_v = bounds.after[link, 0], bounds.after[link, 1]
        is_open = True
        for i in range(len(cutoff)):
            rest = bound[link, i] - table[2 * link, from_u, i] - table[2 * link + 1, from_v, i]
            value = rest + price[option, i] + table[next_u, to_u, i] + table[next_v, to_v, i]
            bound[link + 1, i], room = value, cutoff[i] - on_hazard[i] * excess[link]
            if value > room:
                rest += least_price[option, i] + table[next_u, top, i] + table[next_v, top, i]
                if rest > room:
                    stop[link] = option + 1
                is_open = False
                break
        excess[link + 1] = excess[link]
        if is_open and mirror[link] >= 0:
            is_open = _is_in_order(links, chosen, link)
        if is_open and path.closed[link + 1] > path.closed[link]:
            is_open = _close_sites(links, bounds, path, link + 1, most_q, cutoff, work)
        if is_open and link + 1 == count:
            path.depth[0] = link
            return FOUND
        if is_open:
            link += 1
    path.depth[0] = link
    return PAUSED if link >= 0 else FINISHED


@kernel
def _counts_as(p: float, removable: bool) -> int:
    return 0 if p == 0 else 1 if removable else 2


@kernel
def _is_in_order(links: Links, chosen: Ints, link: int) -> bool:
    """Of two interchangeable sites, the first has the stronger link where they first differ."""
    lead = 0
    while link >= 0:
        mirror = links.mirror[link]
        difference = chosen[mirror] - links.start[mirror] - chosen[link] + links.start[link]
        lead = difference if difference else lead
        link = links.above[link]
    return lead >= 0


@kernel
def _close_sites(
    links: Links,
    bounds: Bounds,
    path: Path,
    depth: int,
    most_q: float,
    cutoff: Floats,
    work: Workspace,
) -> bool:
    """Evaluate the closed sites, with the open ones made one. Returns whether to go deeper."""
    closed = path.closed[depth]
    for site in range(max(path.closed[depth - 1], links.terminals), closed):
        if path.degree[site] == 1:  # a dead end: the layout is as good without its link
            return False
    fails = unreliability(links, path.chosen, depth, min(closed, links.sites - 1), work)
    if fails > most_q:
        return False
    # The last terminal has a term in the bounds that is valid only beside the one before it.
    if closed != links.terminals - 1 and fails < 1:
        excess = -math.log1p(-fails)
        for site in range(closed):
            excess -= bounds.isolation[site, min(path.cell[site], bounds.isolation.shape[1] - 1)]
        path.excess[depth] = max(path.excess[depth], excess)
    for i in range(len(cutoff)):
        if path.bound[depth, i] + bounds.on_hazard[i] * path.excess[depth] > cutoff[i]:
            return False
    return True
