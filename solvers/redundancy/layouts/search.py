"""The search for a layout: passes of branch and bound under rising cutoffs, beside annealing.

See "The search" in docs/methods/layouts.md.
"""

import math
import os
from collections.abc import Sequence

import numpy as np

from relopt.solvers.log_probability import TINY, log_complement
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.layouts.annealing import DRAWS, anneal, start_walk
from relopt.solvers.redundancy.layouts.enumeration import FINISHED, FOUND, POLL_STEPS, Enumeration
from relopt.solvers.redundancy.layouts.evaluation import make_workspace, unreliability
from relopt.solvers.redundancy.layouts.links import arrange
from relopt.solvers.redundancy.layouts.network import Network
from relopt.solvers.redundancy.layouts.link_count import fewest_links
from relopt.structures.arrays import Floats, Ints

_SHORT_PASS = 30_000_000  # about what it takes to make the bounds for a pass
_PASS_GROWTH = 6.0
_SEARCH_TO_ANNEALING = 6
_FIRST_MOVES, _MOVES_AT_ONCE = 4, 4096  # the first for each link
_HOT, _COLD = 0.3, 0.03  # temperatures, as shares of what one site uses
_FIRST_STRIDE = 0.04  # between cutoffs on a resource, as a logarithm
_HAZARD_STRIDES = 6.0  # as many of those make one stride in ln Q


class LayoutSearch:
    """`points` has the configurations of each slot."""

    def __init__(
        self, network: Network, points: Sequence[Floats], incumbent: RedundancyIncumbent
    ) -> None:
        self.links, self.slots, self.rows = arrange(network, points)
        self.slot_count, self.incumbent = len(points), incumbent
        self.work = make_workspace(network.sites)
        self.random = np.random.default_rng(0)
        self.layout = self._spanning_tree()
        self.moves, self.annealing_steps = _FIRST_MOVES * len(self.slots), 0
        self.fewest = network.terminals - 1
        use = self.links.use
        self.most_use = np.maximum.reduceat(use, self.links.start[:-1]).sum(axis=0)
        self.is_whole = (use == np.floor(use)).all(axis=0)

    @property
    def steps(self) -> int:
        return int(self.work.steps[0])

    def solve(self) -> None:
        incumbent, objective = self.incumbent, self.incumbent.objective
        strongest = self._offer(self.links.start[1:] - 1)
        if strongest[0] > incumbent.caps[0]:
            incumbent.raise_bound(math.inf)
            return
        if not objective:
            incumbent.raise_bound(strongest[0])
        self._offer(self.links.start[:-1])
        self._offer(self.layout)
        self._anneal()
        if not self._search(math.inf, _SHORT_PASS):
            built = int((self.links.p[self.layout] > 0).sum())
            self.fewest = fewest_links(self.links, incumbent.caps[0], built, incumbent.poll)
            if os.environ.get("LK"): print("fewest", self.fewest, built)
            self._search_in_passes()
        incumbent.raise_bound(math.inf)

    def _search_in_passes(self) -> None:
        """Each pass proves its cutoff to be a bound, and takes several times the one before."""
        incumbent, objective = self.incumbent, self.incumbent.objective
        stride = _FIRST_STRIDE * (1.0 if objective else _HAZARD_STRIDES)
        level, before = self._top_level() - 16 * stride, 0
        stride *= 4
        while not incumbent.proved:
            is_last = level + stride / 2 >= self._top_level()
            cutoff = math.inf if is_last else math.exp(level) if objective else level
            began = self.steps - self.annealing_steps
            self._search(cutoff, math.inf)
            if cutoff >= incumbent.caps[objective]:
                return
            incumbent.raise_bound(self._caps(cutoff)[objective])
            taken = self.steps - self.annealing_steps - began
            if taken > _SHORT_PASS / 100:
                growth = max(taken / max(before, 1), 2.0)
                stride *= max(math.log(_PASS_GROWTH) / math.log(growth), 0.4)
            level, before = level + stride, taken

    def _top_level(self) -> float:
        """The logarithm of the cap on the objective."""
        cap = float(self._caps(math.inf)[self.incumbent.objective])
        return math.log(max(cap, TINY)) if self.incumbent.objective else cap

    def _caps(self, cutoff: float) -> Floats:
        """The most that a wanted layout has of ln Q and of each resource."""
        caps, objective = self.incumbent.caps.copy(), self.incumbent.objective
        caps[objective] = min(caps[objective], cutoff)
        most = np.minimum(caps[1:], self.most_use * (1 + 1e-12))
        caps[1:] = np.where(self.is_whole, np.floor(most), most)
        return caps

    def _search(self, cutoff: float, allowed: float) -> bool:
        """Offer every layout that is wanted and within `cutoff`, unless it takes too many steps."""
        incumbent, began = self.incumbent, self.steps - self.annealing_steps
        search = Enumeration(self.links, self._caps(cutoff), self.fewest, self.work, incumbent.poll)
        while not (incumbent.is_unbeatable or incumbent.proved):
            outcome = search.run(self._caps(cutoff), POLL_STEPS)
            searched = self.steps - self.annealing_steps
            if outcome == FINISHED:
                break
            if outcome == FOUND:
                self._offer(search.path.chosen)
            if searched - began > allowed:
                return False
            if searched > _SEARCH_TO_ANNEALING * self.annealing_steps + POLL_STEPS:
                self._anneal()
        if os.environ.get("LK"): print("  pass", cutoff, incumbent.value, (self.steps - self.annealing_steps - began) / 1e6, self.annealing_steps / 1e6)
        return True

    def _offer(self, layout: Ints) -> Floats:
        """Returns the layout's totals."""
        links, incumbent = self.links, self.incumbent
        fails = unreliability(links, layout, len(layout), links.sites - 1, self.work)
        totals = np.array([math.log(max(fails, TINY)), *links.use[layout].sum(axis=0)])
        if (totals <= incumbent.caps).all():
            self.layout = layout.copy()
            picks = self.rows[layout][np.argsort(self.slots)]
            incumbent.accept(totals, Design(picks[: self.slot_count]))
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

    def _spanning_tree(self) -> Ints:
        """Kruskal's tree, of the weakest options that work."""
        links = self.links
        layout, group = links.start[:-1].copy(), np.arange(links.sites)
        built = np.minimum(layout + (links.p[layout] == 0), links.start[1:] - 1)
        extra = (links.use[built] - links.use[layout]) / (links.use.max(axis=0) + TINY)
        for link in np.argsort(extra.sum(axis=1), kind="stable"):
            a, b = group[links.ends[link]]
            if a != b and links.p[built[link]] > 0:
                layout[link], group[group == a] = built[link], b
        return layout
