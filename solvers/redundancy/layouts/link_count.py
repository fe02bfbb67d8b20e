"""The least number of links that can meet a goal (Jan, Hwang and Chen, 1993).

It is found where any two sites can be joined by the best link on offer. Those sites are
interchangeable, so the search meets few copies of each graph.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from relopt.solvers.redundancy.configuration_table import make_points
from relopt.solvers.redundancy.layouts.enumeration import FINISHED, Enumeration
from relopt.solvers.redundancy.layouts.evaluation import make_workspace
from relopt.solvers.redundancy.layouts.links import Links, arrange
from relopt.solvers.redundancy.network import Network

_MAX_STEPS = 400_000_000


def fewest_links(links: Links, log_q: float, enough: int, poll: Callable[[], None]) -> int:
    """A lower bound, of at most `enough`, on the links of any layout with ln Q up to `log_q`."""
    tree = links.terminals - 1
    if len(np.unique(links.ends, axis=0)) < len(links.ends):  # two links might join one pair
        return tree
    best = links.strength.argmax()
    p, q = np.array([[0.0, links.p[best]], [1.0, links.q[best]]])
    pairs = np.array(list(combinations(range(links.sites), 2)))
    points = [make_points(p, q, np.array([[0.0], [1.0]]))] * len(pairs)
    uniform = arrange(Network(links.sites, links.terminals, pairs), points)[0]
    work = make_workspace(links.sites)
    for count in range(enough - 1, tree - 1, -1):
        caps = np.array([log_q, count])
        search = Enumeration(uniform, caps, tree, work, poll)
        if search.run(caps, _MAX_STEPS) == FINISHED:
            return count + 1
        if work.steps[0] > 2 * _MAX_STEPS:
            break
    return tree
