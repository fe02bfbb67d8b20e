"""Iterative deepening: enumerate configurations, search, and enumerate more if the proof needs it.

See docs/methods/redundancy.md.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import numpy as np

from relopt.solvers.control import Control, Stopped
from relopt.solvers.incumbent import Incumbent
from relopt.solvers.log_probability import log_q
from relopt.solvers.redundancy import configurations
from relopt.solvers.redundancy.blocks import Alternatives, Block, group, series_blocks
from relopt.solvers.redundancy.branching import DesignSearch
from relopt.solvers.redundancy.choices import choice_numbers
from relopt.solvers.redundancy.configuration_table import USE, X
from relopt.solvers.redundancy.configurations import Listing
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.layouts.search import LayoutSearch
from relopt.solvers.redundancy.life_cycle import LifeCycleSearch
from relopt.solvers.redundancy.listings import Listings, from_counts, least_use
from relopt.solvers.redundancy.problem import Configuration, Outcome, RedundancyProblem, Slot
from relopt.solvers.redundancy.reliability_redundancy import JointSearch
from relopt.solvers.redundancy.series import SeriesSearch
from relopt.solvers.redundancy.stages import MAX_CHOICES, StageSearch, TooManyWays
from relopt.solvers.redundancy.tied_branching import TiedSearch
from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.evaluate import evaluate, gradient

# Blocks are searched apart if at least this many inputs are outside the largest.
_WORTH_SEPARATING = 6
_ROUGH_GAP, _ROUGH_TIME = 0.05, 0.25  # for a first real design, which must leave time for the proof
_TIE_EFFORT = 2  # ties with larger configurations than this lists are left as they are
_LEAST_LAYOUT_TARGET = 1e-4  # layouts are evaluated by Q, which lacks the digits of a smaller R
_NO_GAIN = 1e-14  # a relative change that is only rounding


def solve_redundancy(problem: RedundancyProblem, control: Control) -> Outcome:
    """The best design, or proof that there is none. Raises if stopped before it knows which."""
    search = IterativeDeepening(problem, control)
    stopped = search.best.improve(search.run)
    if search.best.design is None:
        if stopped:
            raise LimitError(
                f"the search stopped ({stopped}) with no design, and no proof that there is none. "
                "Raise time_limit, lower max_units, or ease the limits or the target."
            )
        return Outcome(None, math.inf)
    design, listings = search.best.design
    chosen = listings.configurations(design)
    for i, listing in (
        listings.listed.items() if problem.minimize is not None and not stopped else ()
    ):
        if i not in problem.tied and i not in problem.quantities:
            chosen[i] = _untied(problem, problem.slots[i], listing, chosen[i])
    return Outcome(_without_idle_slots(problem, chosen), search.best.bound, stopped)


class IterativeDeepening:
    """Designs come from the real configurations, and bounds from those with the ideal points."""

    def __init__(
        self, problem: RedundancyProblem, control: Control, listings: Listings | None = None
    ) -> None:
        """`listings` may be those of the same problem with wider limits."""
        self.problem, self.control = problem, control
        self.listings = listings or Listings(problem, least_use(problem))
        self.best: Incumbent[tuple[Design, Listings]] = Incumbent(control)

    def run(self, *, may_be_slow: bool = True) -> None:
        too_shallow = [] if self.listings.listed else list(range(len(self.problem.slots)))
        while True:
            self.listings = self.listings.deepened(too_shallow, self.best.poll)
            if may_be_slow and self.listings.has_ideal_points:
                self._find_real_design()
            design = self._solve(self.control, ideal_points=True)
            if not design or not (too_shallow := self.listings.at_ideal_points(design.picks)):
                return

    def _find_real_design(self) -> None:
        """A brief search without ideal points, so that there is a design when the time ends."""
        gap, seconds = self.control.gap, self.control.seconds_left * _ROUGH_TIME
        # Close to the bound, ideal points may only be tying with the best real design.
        if self.best.bound < self.best.value * (1 - 2 * _ROUGH_GAP):
            gap = max(gap, _ROUGH_GAP)
        with suppress(Stopped):
            brief = Control(gap, seconds, lambda _: self.best.poll())
            self._solve(brief, ideal_points=False)

    def _solve(self, control: Control, *, ideal_points: bool) -> Design | None:
        """The best design, if it beats the best so far."""
        listings = self.listings
        inputs = listings.inputs(ideal_points=ideal_points)
        incumbent = RedundancyIncumbent(self.problem, control, self.best.value, self.best.bound)
        problem = self.problem
        search = partial(_search, problem, inputs, cache(partial(_blocks, problem, inputs)))
        try:
            if problem.is_life_cycle:
                is_open = problem.network is not None and problem.network.is_open
                by_targets = is_open and _is_layout(problem, inputs)
                LifeCycleSearch(problem, inputs, incumbent, search, by_targets=by_targets).solve()
            else:
                search(incumbent)
        finally:
            if incumbent.design and not listings.at_ideal_points(incumbent.design.picks):
                self.best.design, self.best.value = (incumbent.design, listings), incumbent.value
            if ideal_points:
                self.best.bound = incumbent.bound
        return incumbent.design


def _is_layout(problem: RedundancyProblem, inputs: list[Alternatives]) -> bool:
    is_faint = problem.target and 0 < problem.target.p < _LEAST_LAYOUT_TARGET
    return not (problem.tied or is_faint or any(each.curves for each in inputs))


def _blocks(problem: RedundancyProblem, inputs: list[Alternatives]) -> tuple[list[Block], Floats]:
    spare = problem.caps.copy()
    for options in inputs:
        spare -= options.least_uses().min(axis=0)
    return series_blocks(problem.tree, inputs, spare), spare


def _search(
    problem: RedundancyProblem,
    inputs: list[Alternatives],
    reduced: Callable[[], tuple[list[Block], Floats]],
    incumbent: RedundancyIncumbent,
) -> None:
    if incumbent.is_unbeatable or not all(len(each.points) or each.curves for each in inputs):
        incumbent.raise_bound(math.inf)
        return
    if problem.network and _is_layout(problem, inputs) and not incumbent.slope:
        layouts = LayoutSearch(problem.network, [each.points for each in inputs], incumbent)
        layouts.solve()
        if layouts.is_done:
            return
    blocks, spare = reduced()
    sizes = [len(block.inputs) for block in blocks]
    if problem.tied:
        _search_tied(blocks, spare, incumbent)
    elif any(options.curves for block in blocks for options in block.inputs):
        JointSearch(group(blocks, spare, in_series=True), incumbent).solve()
    elif max(sizes) == 1 or sum(sizes) - max(sizes) >= _WORTH_SEPARATING:
        SeriesSearch(blocks, spare, incumbent).solve()
    else:
        DesignSearch(group(blocks, spare, in_series=True), incumbent).solve()


def _search_tied(blocks: list[Block], spare: Floats, incumbent: RedundancyIncumbent) -> None:
    if len(blocks) > 1 and all(choice_numbers(each.inputs).max() < MAX_CHOICES for each in blocks):
        with suppress(TooManyWays):
            return StageSearch(blocks, incumbent).solve()
    TiedSearch(group(blocks, spare, in_series=True), incumbent).solve()


def _untied(
    problem: RedundancyProblem, slot: Slot, listing: Listing, chosen: Configuration
) -> Configuration:
    """A configuration that was not listed may be more reliable for the very same use."""
    use, x = np.array(chosen.use)[problem.counted] * (1 + 1e-13), log_q(chosen.probability)
    ideal = listing.points[len(listing.units) :]
    if not ((ideal[:, X] < x) & (ideal[:, USE:] <= use).all(axis=1)).any():
        return chosen
    deeper = configurations.list_configurations(problem, slot, use, _TIE_EFFORT, lambda: None)
    if not len(deeper.units) or deeper.points[0, X] > x - 1e-12:
        return chosen
    return from_counts(problem, slot, deeper.units[0].tolist(), int(deeper.strategies[0]))


def _without_idle_slots(
    problem: RedundancyProblem, design: list[Configuration]
) -> list[Configuration]:
    """Leaves out each optional slot that adds nothing, such as a link that leads nowhere."""
    built = [
        problem.tied.get(i, (i,))
        for i, slot in enumerate(problem.slots)
        if slot.optional and any(design[i].units)
    ]
    if not built:
        return design
    p, q = np.array([each.probability for each in design]).T.copy()
    tree = problem.tree_for(p)
    works, fails, importance = gradient(tree, p, q)
    for tie in map(list, dict.fromkeys(built)):
        adds_little = (importance[tie] * p[tie] <= _NO_GAIN * min(works, fails)).all()
        if adds_little and all(problem.slots[i].optional for i in tie):
            p[tie], q[tie] = 0.0, 1.0
            left, lost = evaluate(tree, p, q)
            for i in tie:
                if lost <= fails * (1 + _NO_GAIN) and left >= works * (1 - _NO_GAIN):
                    design[i] = from_counts(problem, problem.slots[i], [0] * len(design[i].units))
                p[i], q[i] = design[i].probability
    return design
