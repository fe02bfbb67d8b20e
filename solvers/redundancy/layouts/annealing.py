"""Simulated annealing, for a good layout early. No proof rests on it."""

import math
from typing import NamedTuple

import numpy as np

from relopt.solvers.redundancy.layouts.evaluation import Workspace, unreliability
from relopt.solvers.redundancy.layouts.links import Links
from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel

DRAWS = 6  # random numbers for a move
_HAZARD_WEIGHT = 0.12  # a factor e in the hazard is worth about this share of a resource
_OVERRUN_WEIGHT = 3.0
_MOST_HAZARD, _LEAST_HAZARD = 1e6, 1e-300


class Walk(NamedTuple):
    """The layout now and on trial, and the best within the caps. `energy[0]` is of the one now.

    `caps` are on Q and then on each resource, and the objective's falls to that of `best`. The
    energy measures the same totals by `scale`.
    """

    now: Ints
    trial: Ints
    best: Ints
    energy: Floats
    caps: Floats
    scale: Floats
    objective: int
    between: Ints


def start_walk(links: Links, layout: Ints, caps: Floats, scale: Floats, objective: int) -> Walk:
    between = np.full((links.sites, links.sites), -1)
    u, v = links.ends.T
    between[u, v] = between[v, u] = np.arange(len(u))
    layouts = layout.copy(), layout.copy(), layout.copy()
    return Walk(*layouts, np.array([np.inf]), caps, scale, objective, between)


@kernel
def anneal(
    links: Links, walk: Walk, draws: Floats, temperatures: Floats, work: Workspace, steps: int
) -> int:
    """Try a move for each row of `draws`, until `steps` are counted. Returns how many it tried."""
    now, trial, caps, scale, count = walk.now, walk.trial, walk.caps, walk.scale, len(walk.now)
    for move in range(len(draws)):
        if work.steps[0] >= steps:
            return move
        work.steps[0] += 4 * count
        for link in range(count):
            trial[link] = now[link]
        _change(links, walk, draws[move])
        allowed = walk.energy[0] - temperatures[move] * math.log(draws[move, 0])
        energy, value, is_within = 0.0, 0.0, True
        for j in range(1, len(caps)):
            total = 0.0
            for link in range(count):
                total += links.use[trial[link], j - 1]
            is_within = is_within and total <= caps[j]
            if j == walk.objective:
                energy, value = energy + total / scale[j], total
            else:
                energy += _OVERRUN_WEIGHT * max(total / scale[j] - 1, 0.0)
        if walk.objective and energy > allowed:
            continue
        fails = unreliability(links, trial, count, links.sites - 1, work)
        hazard = max(-math.log1p(-fails), _LEAST_HAZARD) if fails < 1 else _MOST_HAZARD
        overrun = _HAZARD_WEIGHT * (math.log(hazard) - math.log(scale[0]))
        energy += _OVERRUN_WEIGHT * max(overrun, 0.0) if walk.objective else overrun
        if is_within and fails <= caps[0]:
            caps[walk.objective] = value if walk.objective else fails
            for link in range(count):
                walk.best[link] = trial[link]
        if energy <= allowed:
            walk.energy[0] = energy
            for link in range(count):
                now[link] = trial[link]
    return len(draws)


@kernel
def _change(links: Links, walk: Walk, draw: Floats) -> None:
    """Change options, give a link a detour, move one end of it, or swap ends with another."""
    trial, kind = walk.trial, draw[1]
    link = _built(links, trial, draw[2])
    if kind < 0.5:  # one weaker, one stronger, or both
        other = int(draw[3] * len(trial)) if draw[5] < 0.5 else _built(links, trial, draw[3])
        places = 1 + int(draw[4] ** 4 * (links.start[link + 1] - links.start[link]))
        if kind < 0.35:
            trial[link] = max(trial[link] - places, links.start[link])
        if kind > 0.2:
            trial[other] = min(trial[other] + places, links.start[other + 1] - 1)
        return
    kept, left = links.ends[link, int(2 * draw[4])], links.ends[link, 1 - int(2 * draw[4])]
    if kind < 0.58:
        site = int(draw[3] * links.sites)
        for other in (walk.between[kept, site], walk.between[left, site]):
            if other >= 0:
                trial[other] = min(trial[other] + 1, links.start[other + 1] - 1)
        if draw[5] < 0.5:
            trial[link] = links.start[link]
    elif kind < 0.82:
        _exchange(links, trial, link, walk.between[kept, int(draw[3] * links.sites)])
    else:
        other, end = _built(links, trial, draw[3]), int(2 * draw[5])
        _exchange(links, trial, link, walk.between[kept, links.ends[other, end]])
        _exchange(links, trial, other, walk.between[left, links.ends[other, 1 - end]])


@kernel
def _built(links: Links, layout: Ints, draw: float) -> int:
    """A random link among those that have more than their weakest option, if any do."""
    built = 0
    for link in range(len(layout)):
        built += 1 if layout[link] > links.start[link] else 0
    place = int(draw * built)
    for link in range(len(layout)):
        place -= 1 if layout[link] > links.start[link] else 0
        if place < 0:
            return link
    return int(draw * len(layout))


@kernel
def _exchange(links: Links, layout: Ints, a: int, b: int) -> None:
    """Each link takes the option of the rank that the other had."""
    if b >= 0:
        start = links.start
        rank_a, rank_b = layout[a] - start[a], layout[b] - start[b]
        layout[a] = min(start[a] + rank_b, start[a + 1] - 1)
        layout[b] = min(start[b] + rank_a, start[b + 1] - 1)
