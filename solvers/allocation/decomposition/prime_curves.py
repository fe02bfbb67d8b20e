"""Lagrangian cuts under the least-cost curve of a prime module, each proved by branch and bound.

See "Prime modules" in docs/methods/allocation.md.
"""

import math
from collections.abc import Callable, Sequence

from relopt.solvers.allocation.decomposition.identical_inputs import share_curves
from relopt.solvers.allocation.decomposition.merge_plan import NEAR_END, PrimeStep
from relopt.solvers.allocation.decomposition.upper_envelope import Cut, upper_envelope
from relopt.solvers.allocation.piecewise_linear import w_of, x_of
from relopt.solvers.allocation.spatial_bnb.prime_module import Penalty, make_module
from relopt.solvers.allocation.spatial_bnb.search import (
    BranchAndBound,
    Design,
    extremes,
    local_search,
)
from relopt.solvers.control import Control
from relopt.structures.arrays import Floats

# Where the first cuts go, in ln q below the cheapest design: close where designs usually lie.
_FIRST_CUTS = (0.5, 1.5, 3.0, 5.0, 8.0, 12.0, 18.0, 30.0, 60.0, 200.0, 700.0)
_ROUGH_TOLERANCE = 0.05  # of the extra cost, for those cuts: most are far from the optimum
_MAX_TRIES = 8  # slopes to try for one cut; each try leaves a valid cut behind
_FIRST_NODES = 256  # a search pauses here, then at twice as many, so that no module starves
_STALE = 4  # a design better by this many tolerances calls for a new slope


def _x_tolerance(x: float) -> float:
    """A cut's range can end this close to a step, and the step's design then serves there."""
    return 1e-12 * (abs(x) + 3 * min(1.0, abs(x)))


class PrimeCurve:
    """A prime module as its parent sees it: in w = -ln p if `in_w`, and otherwise in x = ln q.

    Known designs suggest each cut's slope. The search that would prove the cut either does so,
    or finds a design that violates it, which suggests a better slope.
    """

    def __init__(self, step: PrimeStep, in_w: bool, inputs: Sequence[Floats], control: Control):
        self.step, self._in_w, self._has_time = step, in_w, control.has_time
        self._cuts: list[Cut] = []
        self._splits: list[float] = []
        self._designs: list[Design] = []
        self._node_limit: float = _FIRST_NODES
        self.out_of_memory = False
        self.set_inputs(inputs)
        self.design = self._cheapest

    def set_inputs(self, inputs: Sequence[Floats]) -> None:
        """Take tighter curves for the inputs. The cuts proved so far stay valid."""
        curves, identical = share_curves(self.step.classes, inputs)
        self._module = make_module(self.step.diagram, self.step.input_of, curves, identical)
        self._best, self._cheapest = extremes(self._module)
        self._designs = [design.repriced(self._module) for design in self._designs]
        self._target = math.nan
        self._paused: BranchAndBound | None = None

    def _t_of(self, x: float) -> float:
        return w_of(x) if self._in_w else x

    def curve(self) -> Floats:
        return upper_envelope(self._cuts, self._t_of(self._best.x), self._cheapest.cost)

    def add_first_cuts(self, cost_cutoff: float) -> None:
        """Add rough cuts from the cheapest design up to where the cost passes `cost_cutoff`."""
        for distance in _FIRST_CUTS:
            design = self.design_at(self._t_of(max(self._cheapest.x - distance, self._best.x)))
            if design is not self._cheapest:
                tolerance = _ROUGH_TOLERANCE * (design.cost - self._cheapest.cost)
                self._prove_cut(self._best.x, self._cheapest.x, tolerance, tries=1)
            if design.cost > cost_cutoff or self._target <= self._best.x or not self._has_time():
                break
        self._node_limit = _FIRST_NODES

    def design_at(self, t: float) -> Design:
        """Find a cheap design that is at least as reliable as t."""
        target = max(x_of(t) if self._in_w else t, self._best.x)
        if target != self._target:
            self._target, self.design = target, self._design_for(target)
        return self.design

    def _design_for(self, target: float) -> Design:
        if target >= self._cheapest.x:
            return self._cheapest
        known = [self._cheapest, *self._designs]
        nearest = min(known, key=lambda d: (round(abs(d.x - target), 9), d.cost))
        design = self._local_search(target, nearest)
        allowed = [d for d in [self._best, *known] if d.x <= target + 2 * _x_tolerance(target)]
        if (cheapest := min(allowed, key=lambda d: d.cost)).cost < design.cost:
            design = self._local_search(target, cheapest)
        return design

    def _local_search(self, target: float, start: Design) -> Design:
        design = local_search(self._module, target, 2 * _x_tolerance(target), start, self._has_time)
        beaten = design.x - _x_tolerance(target)
        self._designs = [d for d in self._designs if d.x < beaten or d.cost < design.cost]
        self._designs.append(design)
        return design

    def prove_cheapest(self, tolerance: float, suffices: Callable[[float], bool]) -> None:
        """Bound the cost at the last target alone, which is all that a whole system needs."""
        self._node_limit = math.inf
        penalty = Penalty(0.0, False, self._target, self._target)
        self._adopt_if_cheaper(self._search(penalty, tolerance, suffices).design, 0.0)

    def tighten(self, tolerance: float) -> None:
        """Prove cuts that come within `tolerance` of the design at the last target."""
        target, near = self._target, 2 * _x_tolerance(self._target)
        low = max((x for x in self._splits if x < target - near), default=self._best.x)
        high = min((x for x in self._splits if x > target + near), default=self._cheapest.x)
        if self._prove_cut(low, high, tolerance):
            return
        # No one cut fits: the curve is not convex here, so its two sides are taken apart.
        self._splits.append(target)
        self._prove_cut(low, target, tolerance)
        self._prove_cut(target, high, tolerance)
        if cheaper := self._chords(target, high, tolerance):
            step = max(cheaper, key=lambda chord: chord[0])[1]
            edge = step.x - _x_tolerance(step.x)
            if edge > target and self._design_for(edge - 3 * near).cost > step.cost + tolerance:
                self._splits.append(edge)
                self._prove_cut(target, edge, tolerance)
                return
        # Targets that creep along a long chord are overtaken by halving what is left of it.
        near_end, far_end = sorted((low, high), key=lambda x: abs(x - target))
        if near_end in self._splits and abs(near_end - target) < NEAR_END * (high - low):
            middle = (target + far_end) / 2
            self._splits.append(middle)
            self._design_for(middle)
            self._prove_cut(middle, middle, tolerance)

    def _chords(self, low: float, high: float, tolerance: float) -> list[tuple[float, Design]]:
        """The slope from the present design to each known one between `low` and `high`."""
        t, cost, near = self._t_of(self._target), self.design.cost, 2 * _x_tolerance(self._target)
        chords = []
        for other in [self._best, self._cheapest, *self._designs]:
            x = max(other.x, low)
            distinct = abs(x - self._target) > near and self._t_of(x) != t
            if distinct and x <= high + _x_tolerance(high) / 4:
                chords.append(((cost - tolerance / 2 - other.cost) / (self._t_of(x) - t), other))
        return chords

    def _prove_cut(
        self, low: float, high: float, tolerance: float, tries: int = _MAX_TRIES
    ) -> bool:
        """Try for a cut through the present design that holds from `low` to `high`.

        Returns False if known designs show that there is none.
        """
        target = self._target
        low, high = min(low, target), max(high, target)
        for _ in range(tries):
            chords = self._chords(low, high, tolerance)
            least = max([0.0, *(slope for slope, other in chords if other.x > target)])
            most = min([1e290, *(slope for slope, other in chords if other.x < target)])
            if least > max(most, 0.0) and tries > 1:
                return False
            slope = self.design.marginal * (math.expm1(-target) if self._in_w else 1.0)
            if self.design.x < target - 1e-6 * min(1.0, -target):
                slope = 0.0  # the design has reliability to spare, so the curve is level
            penalty = Penalty(max(min(slope, most), least), self._in_w, low, high)
            search = self._search(penalty, tolerance)
            if search.start_value - search.value <= tolerance or not self._has_time():
                break
            violator = search.design
            self._designs.append(violator)
            if self._adopt_if_cheaper(violator, tolerance / 4):
                break
        return True

    def _adopt_if_cheaper(self, violator: Design, margin: float) -> bool:
        before = self.design
        self.design = min(before, self._local_search(self._target, violator), key=lambda d: d.cost)
        return self.design.cost < before.cost - margin

    def _search(
        self, penalty: Penalty, tolerance: float, suffices: Callable[[float], bool] | None = None
    ) -> BranchAndBound:
        """Search until proved, or until a clearly better design makes the question stale."""
        search, self._paused = self._paused, None
        if search is None or search.penalty != penalty:
            search = BranchAndBound(self._module, penalty, self.design)
        value = search.value
        while search.advance(tolerance) and self._has_time():
            if suffices and suffices(search.bound):
                break
            if search.value < value - _STALE * tolerance or search.nodes >= self._node_limit:
                self._node_limit *= 1 + (search.nodes >= self._node_limit)
                self._paused = search
                break
        self.out_of_memory |= search.out_of_memory
        if math.isfinite(search.bound):
            low, high = self._t_of(penalty.low), self._t_of(penalty.high)
            self._cuts.append(Cut(search.bound, penalty.slope, low, high))
        return search
