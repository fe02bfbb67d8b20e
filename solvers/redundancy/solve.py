"""The whole search: list the fillings, pick the route, and list more where the proof needs it."""

import math
from contextlib import suppress

import numpy as np

from relopt.solvers.control import Control, Stopped
from relopt.solvers.incumbent import Incumbent
from relopt.solvers.log_probability import log_q, probabilities
from relopt.solvers.redundancy.blocks import Menu, group, series_blocks
from relopt.solvers.redundancy.branching import BestDesign
from relopt.solvers.redundancy.configuration_table import USE
from relopt.solvers.redundancy.configurations import MAX_EFFORT, Listing, list_fillings, rooms
from relopt.solvers.redundancy.continuous_units import unit_log_q, whole_use
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.problem import Configuration, Outcome, RedundancyProblem, Slot
from relopt.solvers.redundancy.reliability_redundancy import JointDesign
from relopt.solvers.redundancy.series import SeriesSearch
from relopt.solvers.redundancy.standby import like_units, slot_chances
from relopt.structures.errors import LimitError
from relopt.structures.probability import Probability

TOO_MANY_FILLINGS = "too many fillings"
# Blocks are searched apart if at least this many inputs are outside the largest.
_WORTH_SEPARATING = 6
_ROUGH_GAP, _ROUGH_TIME = 0.05, 0.25  # for a first real design, which must leave time for the proof


def solve_redundancy(problem: RedundancyProblem, control: Control) -> Outcome:
    """The best design, or proof that there is none. Raises if stopped before it knows which."""
    search = _Deepening(problem, control)
    stopped = search.best.improve(search.run)
    if search.best.design is None:
        if stopped:
            raise LimitError(
                f"the search stopped ({stopped}) with no design, and no proof that there is none. "
                "Raise time_limit, lower max_units, or ease the limits or the target."
            )
        return Outcome(None, math.inf)
    design, listings = search.best.design
    fillings = [_filling(problem, i, listing, design) for i, listing in enumerate(listings)]
    return Outcome(fillings, search.best.bound, stopped)


class _Deepening:
    """Designs come from the real fillings, and bounds from those together with the stand-ins."""

    def __init__(self, problem: RedundancyProblem, control: Control) -> None:
        self.problem, self.control = problem, control
        self.best: Incumbent[tuple[Design, list[Listing]]] = Incumbent(control)

    def run(self) -> None:
        problem, room = self.problem, rooms(self.problem)
        efforts, listings = [0] * len(room), {}
        wanting = list(range(len(room)))
        while True:
            for i in wanting:
                self.best.poll()
                listings[i] = list_fillings(
                    problem, problem.slots[i], room[i], efforts[i], self.best.poll
                )
            listed = list(listings.values())
            if any(len(each.points) > len(each.units) for each in listed):
                self._find_real_design(listed)
            rival = self._solve(listed, self.control, stand_ins=True)
            wanting = _stood_in(rival, listed) if rival else []
            if not wanting:
                return
            if any(efforts[i] == MAX_EFFORT for i in wanting):
                raise Stopped(TOO_MANY_FILLINGS)
            for i in wanting:
                efforts[i] += 1

    def _find_real_design(self, listings: list[Listing]) -> None:
        """A brief search without stand-ins, so that there is a design whenever the time ends."""
        gap, seconds = self.control.gap, self.control.seconds_left * _ROUGH_TIME
        # Close to the bound, stand-ins may only be tying with the best real design.
        if self.best.bound < self.best.value * (1 - 2 * _ROUGH_GAP):
            gap = max(gap, _ROUGH_GAP)
        with suppress(Stopped):
            self._solve(
                listings, Control(gap, seconds, lambda _: self.best.poll()), stand_ins=False
            )

    def _solve(
        self, listings: list[Listing], control: Control, *, stand_ins: bool
    ) -> Design | None:
        """The best design, if it beats the best so far."""
        menus = []
        for i, each in enumerate(listings):
            points = each.points if stand_ins else each.points[: len(each.units)]
            menus.append(Menu(np.array([i]), np.arange(len(points))[:, None], points, each.curves))
        record = RedundancyIncumbent(self.problem, control, self.best.value, self.best.bound)
        try:
            _search(self.problem, menus, record)
        finally:
            if record.design and not _stood_in(record.design, listings):
                self.best.design, self.best.value = (record.design, listings), record.value
            if stand_ins:
                self.best.bound = record.bound
        return record.design


def _stood_in(design: Design, listings: list[Listing]) -> list[int]:
    return [i for i, each in enumerate(listings) if design.picks[i] >= len(each.units)]


def _search(problem: RedundancyProblem, menus: list[Menu], record: RedundancyIncumbent) -> None:
    if record.is_unbeatable or not all(len(menu.points) or menu.curves for menu in menus):
        record.prove(math.inf)
        return
    spare = problem.caps.copy()
    for menu in menus:
        ends = [curve.points(np.array([curve.worst])) for curve in menu.curves]
        spare -= np.vstack([menu.points, *ends])[:, USE:].min(axis=0)
    blocks = series_blocks(problem.tree, menus, spare)
    sizes = [len(block.menus) for block in blocks]
    if any(menu.curves for block in blocks for menu in block.menus):
        JointDesign(group(blocks, spare, in_series=True), record).solve()
    elif max(sizes) == 1 or sum(sizes) - max(sizes) >= _WORTH_SEPARATING:
        SeriesSearch(blocks, spare, record).solve()
    else:
        BestDesign(group(blocks, spare, in_series=True), record).solve()


def _filling(problem: RedundancyProblem, i: int, listing: Listing, design: Design) -> Configuration:
    slot, pick = problem.slots[i], int(design.picks[i])
    if slot.fixed:
        return Configuration((), slot.fixed, (0.0,) * len(problem.resources))
    if pick >= 0:
        return _listed_filling(problem, slot, listing.units[pick].tolist())
    curve = listing.curves[-1 - pick]
    part, v = slot.parts[curve.row], math.inf if design.places is None else design.places[i]
    if curve.best < v < curve.worst:
        unit = Probability(*(float(each[0]) for each in probabilities(unit_log_q(np.array([v])))))
    else:
        unit = part.best if v <= curve.best else part.worst
    return Configuration(
        tuple(curve.units * (row == curve.row) for row in range(len(slot.parts))),
        Probability(*map(float, like_units(slot, curve.units, *unit))),
        tuple(whole_use(problem, part, curve.units, log_q(unit)).tolist()),
        unit,
    )


def _listed_filling(problem: RedundancyProblem, slot: Slot, units: list[int]) -> Configuration:
    p, q, error = (float(each[0]) for each in slot_chances(slot, np.array([units])))
    use = np.zeros(len(problem.resources))
    for part, count in zip(slot.parts, units, strict=True):
        if part.is_plain:
            use += count * np.array(part.use, dtype=np.float64)
        elif count:
            use += whole_use(problem, part, count, log_q(part.worst))
    return Configuration(tuple(units), Probability(p, q), tuple(use.tolist()), error=error)
