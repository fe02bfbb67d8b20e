"""The exact unreliability of a layout: series and parallel reductions, then Buzacott's recursion.

See "Evaluating a layout" in docs/methods/layouts.md. Sets of sites are bit masks.
"""

from typing import NamedTuple

import numpy as np

from relopt.solvers.redundancy.layouts.links import Links
from relopt.structures.arrays import Bools, Floats, Ints
from relopt.structures.jit import kernel
from relopt.structures.jit.bits import trailing_zeros


class Workspace(NamedTuple):
    """Arrays by site, by pair of sites and by set of sites. `steps[0]` counts the work done."""

    neighbours: Ints
    p: Floats
    q: Floats
    core: Ints
    apart: Floats
    split: Floats
    cut: Floats
    joined: Bools
    steps: Ints


def make_workspace(sites: int) -> Workspace:
    sets = 1 << (sites - 1)
    return Workspace(
        np.zeros(sites, np.int64),
        np.zeros((sites, sites)),
        np.zeros((sites, sites)),
        np.zeros(sites, np.int64),
        np.zeros(sites),
        np.zeros(sets),
        np.zeros(sets),
        np.zeros(sets, np.bool_),
        np.zeros(1, np.int64),
    )


@kernel
def unreliability(links: Links, chosen: Ints, count: int, last: int, work: Workspace) -> float:
    """With options `chosen` for the first `count` links, and all sites from `last` on made one."""
    neighbours, p, q = work.neighbours, work.p, work.q
    for site in range(last + 1):
        neighbours[site] = 0
    for link in range(count):
        option = chosen[link]
        if links.p[option] > 0:
            u, v = links.ends[link, 0], min(links.ends[link, 1], last)
            _join(neighbours, p, q, u, v, links.p[option], links.q[option])
    work.steps[0] += 4 * count
    terminals = (1 << min(links.terminals, last + 1)) - 1
    left = pending = (2 << last) - 1
    fails = 0.0
    while pending and terminals & (terminals - 1):
        site = trailing_zeros(pending)
        bit, around = 1 << site, neighbours[site]
        pending ^= bit
        others = around & (around - 1)
        is_terminal = terminals & bit != 0
        if others & (others - 1) or (others and is_terminal and around & ~terminals):
            continue
        if others:
            u, v = trailing_zeros(around), trailing_zeros(others)
            both = p[site, u] * p[site, v]
            if is_terminal:  # the new link is conditional on the site not being cut off
                one = p[site, u] * q[site, v] + q[site, u] * p[site, v]
                fails += (1 - fails) * q[site, u] * q[site, v]
                if both + one == 0:
                    return 1.0
                _join(neighbours, p, q, u, v, both / (both + one), one / (both + one))
            else:
                _join(neighbours, p, q, u, v, both, q[site, u] + p[site, u] * q[site, v])
            neighbours[v] ^= bit
        elif is_terminal:
            if not around:
                return 1.0
            fails += (1 - fails) * q[site, trailing_zeros(around)]
            terminals |= around
        if around:
            neighbours[trailing_zeros(around)] ^= bit
        terminals &= ~bit
        left ^= bit
        pending |= around
    if terminals & (terminals - 1):
        fails += (1 - fails) * _core_unreliability(left, terminals, work)
    return min(fails, 1.0)


@kernel
def _join(
    neighbours: Ints, p: Floats, q: Floats, u: int, v: int, works: float, fails: float
) -> None:
    """Add a link, in parallel with any that is there."""
    if neighbours[u] >> v & 1:
        works, fails = p[u, v] + q[u, v] * works, q[u, v] * fails
    neighbours[u] |= 1 << v
    neighbours[v] |= 1 << u
    p[u, v] = p[v, u] = works
    q[u, v] = q[v, u] = fails


@kernel
def _core_unreliability(sites: int, terminals: int, work: Workspace) -> float:
    """Sums the probability that the root reaches just a set, over those that lack a terminal.

    `split[s]` is the probability that the links within s and the root do not connect them, and
    `joined[s]` says whether they can at all.
    """
    neighbours, q, core = work.neighbours, work.q, work.core
    apart, split, cut, joined = work.apart, work.split, work.cut, work.joined
    root = trailing_zeros(terminals)
    sites ^= 1 << root
    size = needed = 0
    while sites:
        core[size] = trailing_zeros(sites)
        needed |= (terminals >> core[size] & 1) << size
        sites &= sites - 1
        size += 1
    everything = (1 << size) - 1
    for inside in range(everything + 1):
        split[inside], joined[inside] = 0.0, inside == 0
    fails, steps = 0.0, everything
    cut[0] = 1.0
    for inside in range(everything):
        if not joined[inside]:
            continue
        reached = 1 << root
        for i in range(size):
            reached |= (inside >> i & 1) << core[i]
        for i in range(size):
            if not inside >> i & 1:
                across = neighbours[core[i]] & reached
                if across:
                    joined[inside | 1 << i] = True
                apart[i] = 1.0
                while across:
                    apart[i] *= q[core[i], trailing_zeros(across)]
                    across &= across - 1
        connected, outside = 1 - split[inside], everything ^ inside
        lost = outside & -outside
        while lost:
            cut[lost] = cut[lost & (lost - 1)] * apart[trailing_zeros(lost)]
            split[inside | lost] += connected * cut[lost]
            lost = (lost - outside) & outside
            steps += 1
        steps += 4 * size
        if outside & needed:
            fails += connected * cut[outside]
    work.steps[0] += steps
    return fails
