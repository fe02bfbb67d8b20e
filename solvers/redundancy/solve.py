"""Iterative deepening: enumerate configurations, search, and enumerate more if the proof needs it.

See docs/methods/redundancy.md.
"""

import math
from contextlib import suppress

import numpy as np

from relopt.solvers.control import Control, Stopped
from relopt.solvers.incumbent import Incumbent
from relopt.solvers.log_probability import log_q, probabilities
from relopt.solvers.redundancy import configurations
from relopt.solvers.redundancy.blocks import Alternatives, group, series_blocks
from relopt.solvers.redundancy.branching import DesignSearch
from relopt.solvers.redundancy.configuration_table import USE, X
from relopt.solvers.redundancy.configurations import MAX_EFFORT, Listing
from relopt.solvers.redundancy.continuous_units import unit_log_q, whole_use
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.layouts.search import LayoutSearch
from relopt.solvers.redundancy.problem import Configuration, Outcome, RedundancyProblem, Slot
from relopt.solvers.redundancy.reliability_redundancy import JointSearch
from relopt.solvers.redundancy.series import SeriesSearch
from relopt.solvers.redundancy.standby import identical_units, slot_probabilities
from relopt.structures.errors import LimitError
from relopt.structures.evaluate import evaluate, gradient
from relopt.structures.probability import Probability

TOO_MANY_CONFIGURATIONS = "too many fillings"
# Blocks are searched apart if at least this many inputs are outside the largest.
_WORTH_SEPARATING = 6
_ROUGH_GAP, _ROUGH_TIME = 0.05, 0.25  # for a first real design, which must leave time for the proof
_TIE_EFFORT = 2  # ties with larger configurations than this lists are left as they are
_NO_GAIN = 1e-14  # a relative change that is only rounding


def solve_redundancy(problem: RedundancyProblem, control: Control) -> Outcome:
    """The best design, or proof that there is none. Raises if stopped before it knows which."""
    search = _IterativeDeepening(problem, control)
    stopped = search.best.improve(search.run)
    if search.best.design is None:
        if stopped:
            raise LimitError(
                f"the search stopped ({stopped}) with no design, and no proof that there is none. "
                "Raise time_limit, lower max_units, or ease the limits or the target."
            )
        return Outcome(None, math.inf)
    design, listings = search.best.design
    chosen = [_in_slot(problem, i, listing, design) for i, listing in enumerate(listings)]
    if problem.target and not stopped:
        chosen = [
            _untied(problem, *each) for each in zip(problem.slots, listings, chosen, strict=True)
        ]
    return Outcome(_without_idle_slots(problem, chosen), search.best.bound, stopped)


class _IterativeDeepening:
    """Designs come from the real configurations, and bounds from those with the ideal points."""

    def __init__(self, problem: RedundancyProblem, control: Control) -> None:
        self.problem, self.control = problem, control
        self.best: Incumbent[tuple[Design, list[Listing]]] = Incumbent(control)

    def run(self) -> None:
        problem, capacity = self.problem, configurations.capacities(self.problem)
        efforts, listings = [0] * len(capacity), {}
        too_shallow = list(range(len(capacity)))
        while True:
            for i in too_shallow:
                self.best.poll()
                listings[i] = configurations.list_configurations(
                    problem, problem.slots[i], capacity[i], efforts[i], self.best.poll
                )
            listed = list(listings.values())
            if any(len(each.points) > len(each.units) for each in listed):
                self._find_real_design(listed)
            design = self._solve(listed, self.control, ideal_points=True)
            too_shallow = _slots_at_ideal_points(design, listed) if design else []
            if not too_shallow:
                return
            if any(efforts[i] == MAX_EFFORT for i in too_shallow):
                raise Stopped(TOO_MANY_CONFIGURATIONS)
            for i in too_shallow:
                efforts[i] += 1

    def _find_real_design(self, listings: list[Listing]) -> None:
        """A brief search without ideal points, so that there is a design when the time ends."""
        gap, seconds = self.control.gap, self.control.seconds_left * _ROUGH_TIME
        # Close to the bound, ideal points may only be tying with the best real design.
        if self.best.bound < self.best.value * (1 - 2 * _ROUGH_GAP):
            gap = max(gap, _ROUGH_GAP)
        with suppress(Stopped):
            brief = Control(gap, seconds, lambda _: self.best.poll())
            self._solve(listings, brief, ideal_points=False)

    def _solve(
        self, listings: list[Listing], control: Control, *, ideal_points: bool
    ) -> Design | None:
        """The best design, if it beats the best so far."""
        inputs = []
        for i, each in enumerate(listings):
            points = each.points if ideal_points else each.points[: len(each.units)]
            picks = np.arange(len(points))[:, None]
            inputs.append(Alternatives(np.array([i]), picks, points, each.curves))
        incumbent = RedundancyIncumbent(self.problem, control, self.best.value, self.best.bound)
        try:
            _search(self.problem, inputs, incumbent)
        finally:
            if incumbent.design and not _slots_at_ideal_points(incumbent.design, listings):
                self.best.design, self.best.value = (incumbent.design, listings), incumbent.value
            if ideal_points:
                self.best.bound = incumbent.bound
        return incumbent.design


def _slots_at_ideal_points(design: Design, listings: list[Listing]) -> list[int]:
    return [i for i, each in enumerate(listings) if design.picks[i] >= len(each.units)]


def _search(
    problem: RedundancyProblem, inputs: list[Alternatives], incumbent: RedundancyIncumbent
) -> None:
    if incumbent.is_unbeatable or not all(len(each.points) or each.curves for each in inputs):
        incumbent.raise_bound(math.inf)
        return
    if problem.network and not any(each.curves for each in inputs):
        LayoutSearch(problem.network, [each.points for each in inputs], incumbent).solve()
        return
    spare = problem.caps.copy()
    for options in inputs:
        spare -= options.least_uses().min(axis=0)
    blocks = series_blocks(problem.tree, inputs, spare)
    sizes = [len(block.inputs) for block in blocks]
    if any(options.curves for block in blocks for options in block.inputs):
        JointSearch(group(blocks, spare, in_series=True), incumbent).solve()
    elif max(sizes) == 1 or sum(sizes) - max(sizes) >= _WORTH_SEPARATING:
        SeriesSearch(blocks, spare, incumbent).solve()
    else:
        DesignSearch(group(blocks, spare, in_series=True), incumbent).solve()


def _in_slot(problem: RedundancyProblem, i: int, listing: Listing, design: Design) -> Configuration:
    slot, pick = problem.slots[i], int(design.picks[i])
    if slot.fixed:
        return Configuration((), slot.fixed, (0.0,) * len(problem.resources))
    if pick >= 0:
        return _from_counts(
            problem, slot, listing.units[pick].tolist(), int(listing.strategies[pick])
        )
    curve = listing.curves[-1 - pick]
    part, v = slot.parts[curve.row], math.inf if design.places is None else design.places[i]
    if curve.best < v < curve.worst:
        unit = Probability(*(float(each[0]) for each in probabilities(unit_log_q(np.array([v])))))
    else:
        unit = part.best if v <= curve.best else part.worst
    return Configuration(
        tuple(curve.units * (row == curve.row) for row in range(len(slot.parts))),
        Probability(*map(float, identical_units(curve.slot, curve.units, *unit))),
        tuple(whole_use(problem, part, curve.units, log_q(unit)).tolist()),
        unit,
        strategy=curve.strategy,
    )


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
    return _from_counts(problem, slot, deeper.units[0].tolist(), int(deeper.strategies[0]))


def _without_idle_slots(
    problem: RedundancyProblem, design: list[Configuration]
) -> list[Configuration]:
    """Leaves out each optional slot that adds nothing, such as a link that leads nowhere."""
    built = [i for i, slot in enumerate(problem.slots) if slot.optional and any(design[i].units)]
    if not built:
        return design
    p, q = np.array([each.probability for each in design]).T.copy()
    tree = problem.tree_for(p)
    works, fails, importance = gradient(tree, p, q)
    for i in built:
        if importance[i] * p[i] <= _NO_GAIN * min(works, fails):
            p[i], q[i] = 0.0, 1.0
            left, lost = evaluate(tree, p, q)
            if lost <= fails * (1 + _NO_GAIN) and left >= works * (1 - _NO_GAIN):
                design[i] = _from_counts(problem, problem.slots[i], [0] * len(design[i].units))
            p[i], q[i] = design[i].probability
    return design


def _from_counts(
    problem: RedundancyProblem, slot: Slot, units: list[int], strategy: int = 0
) -> Configuration:
    figures = slot_probabilities(slot.run_by(strategy), np.array([units]))
    p, q, error = (float(each[0]) for each in figures)
    use = np.zeros(len(problem.resources))
    for part, count in zip(slot.parts, units, strict=True):
        if part.is_plain:
            use += count * np.array(part.use, dtype=np.float64)
        elif count:
            use += whole_use(problem, part, count, log_q(part.worst))
    return Configuration(
        tuple(units), Probability(p, q), tuple(use.tolist()), error=error, strategy=strategy
    )
