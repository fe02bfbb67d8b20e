"""Rigorous bounds on the unreliability of a network whose diagram is past the limit."""

import sys

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.diagram import FAILS
from relopt.structures.networks.disjoint_path_cut_bounds import least_by_cuts, most_by_paths
from relopt.structures.networks.frontier_method import Frontier, NetworkCore

# Slots of states to handle in all, which is a second or two; and states to keep at a time.
_WORK = 200_000_000
_FEWEST_STATES, _MAX_STATES = 16, 200_000


def network_bounds(core: NetworkCore, p: Floats, q: Floats) -> tuple[float, float]:
    """The least and the greatest unreliability, for independent inputs that work with chance `p`
    and fail with chance `q`."""
    fallible = np.array([step.can_fail for step in core.steps])
    works, fails = np.ones(len(fallible)), np.zeros(len(fallible))
    works[fallible], fails[fallible] = p, q
    least, most = least_by_cuts(core, fails.tolist()), most_by_paths(core, fails.tolist())
    frontier = Frontier(core)
    kept = min(_MAX_STATES, _WORK // (len(fallible) * frontier.width))
    if frontier.fits and kept >= _FEWEST_STATES:
        failed, dropped = likeliest_states(frontier, works, fails, kept)
        least, most = max(least, failed), min(most, failed + dropped)
    # Each figure is a sum of products, and rounds at most once for each term and factor.
    rounding = sys.float_info.epsilon * (8 * len(fallible) + 4 * _MAX_STATES)
    return least * (1 - rounding), min(1.0, most * (1 + rounding) + sys.float_info.min)


def likeliest_states(frontier: Frontier, p: Floats, q: Floats, kept: int) -> tuple[float, float]:
    """Sweep with only the `kept` likeliest states of each level. Returns the chance that was seen
    to end in failure, and the chance that was dropped, whose end is unknown."""
    states, chance, failed, dropped = frontier.start(), np.ones(1), 0.0, 0.0
    for index in range(len(p)):
        states, low, high = frontier.advance(states, index, 2)
        reached = np.zeros(len(states) + 2)
        reached += np.bincount(low, chance * q[index], len(reached))
        reached += np.bincount(high, chance * p[index], len(reached))
        failed += float(reached[FAILS])
        chance = reached[2:]
        if len(chance) > kept:
            order = np.argpartition(chance, -kept)
            dropped += float(chance[order[:-kept]].sum())
            states, chance = states[order[-kept:]], chance[order[-kept:]]
    return failed, dropped
