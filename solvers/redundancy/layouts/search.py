"""The search for a layout: passes of branch and bound under rising cutoffs, beside annealing.

See "The search" in docs/methods/layouts.md.
"""

import math
from collections.abc import Sequence

import numpy as np

from relopt.solvers.log_probability import TINY, log_complement
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.layouts.annealing import DRAWS, anneal, start_walk
from relopt.solvers.redundancy.layouts.enumeration import FINISHED, FOUND, POLL_STEPS, Enumeration
from relopt.solvers.redundancy.layouts.evaluation import make_workspace, unreliability
from relopt.solvers.redundancy.layouts.link_count import fewest_links
from relopt.solvers.redundancy.layouts.links import arrange, weakest_built
from relopt.solvers.redundancy.network import Network
from relopt.structures.arrays import Floats, Ints

_SHORT_PASS = 30_000_000  # about what it takes to make the bounds for a pass
_PASS_GROWTH = 6.0
_SEARCH_TO_ANNEALING = 6
_FIRST_MOVES, _MOVES_AT_ONCE = 16, 4096  # the first for each link
_HOT, _COLD = 0.3, 0.03  # temperatures, as shares of what one site uses
_FIRST_STRIDE = 0.04  # between cutoffs on a resource, as a logarithm
_MOST_STRIDES = 12  # below the cap, for the first cutoff
_HAZARD_STRIDES = 6.0  # as many of those make one stride in ln Q


class LayoutSearch:
    """`points` has the configurations of each slot."""

    def __init__(
        self, network: Network, points: Sequence[Floats], incumbent: RedundancyIncumbent
    ) -> None:
        self.links, self.slots, self.rows = arrange(network, points)
        self.is_open, self.incumbent = network.is_open, incumbent
        self.work = make_workspace(network.sites)
        self.random = np.random.default_rng(0)
        self.layout = self.links.start[:-1]  # where annealing starts
        self.moves, self.annealing_steps = _FIRST_MOVES * len(self.slots), 0
        self.fewest = network.terminals - 1
        use = self.links.use
        self.most_use = np.maximum.reduceat(use, self.links.start[:-1]).sum(axis=0)
        self.is_whole = (use == np.floor(use)).all(axis=0)

    @property
    def steps(self) -> int:
        return int(self.work.steps[0])

    @property
    def search_steps(self) -> int:
        return self.steps - self.annealing_steps

    @property
    def is_done(self) -> bool:
        return self.incumbent.proved or self.incumbent.is_unbeatable

    def solve(self) -> None:
        """If the network is not open, this makes one short pass and may leave the rest undone."""
        incumbent, objective = self.incumbent, self.incumbent.objective
        strongest = self._offer(self.links.start[1:] - 1)
        if strongest[0] > incumbent.caps[0]:
            incumbent.raise_bound(math.inf)
            return
        if not objective:
            incumbent.raise_bound(strongest[0])
        self._offer(self.links.start[:-1])
        self._start()
        self._anneal()
        self._search(math.inf, _SHORT_PASS)
        if self.is_open and not self.is_done:
            built = int((self.links.p[self.layout] > 0).sum())
            self.fewest = fewest_links(self.links, incumbent.caps[0], built, incumbent.poll)
            self._search_in_passes()

    def _search_in_passes(self) -> None:
        """Each pass proves its cutoff to be a bound, and takes several times the one before."""
        incumbent, objective = self.incumbent, self.incumbent.objective
        first = stride = _FIRST_STRIDE * (1.0 if objective else _HAZARD_STRIDES)
        level, before = -math.inf, 0
        while not self.is_done:
            top = float(self._caps(math.inf)[objective])
            top = math.log(max(top, TINY)) if objective else top
            level = max(level, math.log(max(incumbent.bound, TINY)), top - _MOST_STRIDES * first)
            stride = min(stride, max(first, (top - level) / 3))
            level += stride
            cutoff = math.exp(level) if objective else level
            began = self.search_steps
            self._search(cutoff if level + stride / 2 < top else math.inf, math.inf)
            taken = self.search_steps - began
            growth = max(taken / max(before, _SHORT_PASS / 10), 2.0)
            stride = max(stride * math.log(_PASS_GROWTH) / math.log(growth), stride / 2, first / 8)
            before = taken

    def _caps(self, cutoff: float) -> Floats:
        """The most that a wanted layout has of ln Q and of each resource."""
        caps, objective = self.incumbent.caps.copy(), self.incumbent.objective
        caps[objective] = min(caps[objective], cutoff)
        most = np.minimum(caps[1:], self.most_use * (1 + 1e-12))
        caps[1:] = np.where(self.is_whole, np.floor(most), most)
        return caps

    def _search(self, cutoff: float, allowed: float) -> None:
        """Offer every layout that is wanted and within `cutoff`, unless it takes too many steps."""
        incumbent, objective = self.incumbent, self.incumbent.objective
        began, caps = self.search_steps, self._caps(cutoff)
        search = Enumeration(self.links, caps, self.fewest, self.work, incumbent.poll)
        incumbent.raise_bound(min(search.least(caps, objective), caps[objective]))
        while not self.is_done and self.search_steps - began < allowed:
            outcome = search.run(self._caps(cutoff), POLL_STEPS)
            if outcome == FINISHED:
                is_whole_search = cutoff >= self._caps(math.inf)[objective]
                incumbent.raise_bound(math.inf if is_whole_search else cutoff)
                return
            if outcome == FOUND:
                self._offer(search.path.chosen)
            if self.search_steps > _SEARCH_TO_ANNEALING * self.annealing_steps + POLL_STEPS:
                self._anneal()

    def _offer(self, layout: Ints) -> Floats:
        """Returns the layout's totals."""
        links, incumbent = self.links, self.incumbent
        fails = unreliability(links, layout, len(layout), links.sites - 1, self.work)
        totals = np.array([math.log(max(fails, TINY)), *links.use[layout].sum(axis=0)])
        if (totals <= incumbent.caps).all():
            self.layout = layout.copy()
            incumbent.accept(totals, Design(self.rows[layout][np.argsort(self.slots)]))
        return totals

    def _anneal(self) -> None:
        """One run from the best layout, twice as long as the last."""
        links, incumbent, began = self.links, self.incumbent, self.steps
        caps = self._caps(math.inf)
        scale = np.maximum([-float(log_complement(min(caps[0], -0.1 * TINY))), *caps[1:]], TINY)
        if incumbent.objective:
            used = links.use[self.layout, incumbent.objective - 1].sum()
            scale[incumbent.objective] = used or scale[incumbent.objective]
        caps[0] = math.exp(caps[0])
        walk = start_walk(links, self.layout, caps, scale, incumbent.objective)
        move = 0
        while move < self.moves:
            incumbent.poll()
            cooled = np.arange(move, min(move + _MOVES_AT_ONCE, self.moves)) / self.moves
            temperatures = _HOT * (_COLD / _HOT) ** cooled / links.sites
            draws = self.random.random((len(cooled), DRAWS))
            move += anneal(links, walk, draws, temperatures, self.work, self.steps + POLL_STEPS)
            if (walk.best != self.layout).any():
                self._offer(walk.best)
        self.moves *= 2
        self.annealing_steps += self.steps - began

    def _start(self) -> None:
        """Kruskal's tree, and for a target ever more of the cheapest links, until it is met."""
        links, incumbent = self.links, self.incumbent
        weakest, built, group = links.start[:-1], weakest_built(links), np.arange(links.sites)
        extra = (links.use[built] - links.use[weakest]) / (links.use.max(axis=0) + TINY)
        by_use, tree = np.argsort(extra.sum(axis=1), kind="stable"), weakest.copy()
        for link in by_use:
            a, b = group[links.ends[link]]
            if a != b and links.p[built[link]] > 0:
                tree[link], group[group == a] = built[link], b
        self.layout = tree
        for count in range(0, len(tree) if incumbent.objective else 1, links.sites):
            incumbent.poll()
            layout, cheapest = tree.copy(), by_use[:count]
            # The more links are needed, the stronger they are made.
            layout[cheapest] = np.minimum(built + count // links.sites // 3, links.start[1:] - 1)[
                cheapest
            ]
            if self._offer(layout)[0] <= incumbent.caps[0]:
                return
