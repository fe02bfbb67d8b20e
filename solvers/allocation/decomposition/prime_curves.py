"""The least-cost curve of a prime module, bounded from below by lines that have been proved."""

import math
from collections.abc import Callable, Sequence

from relopt.solvers.allocation.decomposition.merge_plan import CREEPING, PrimeStep
from relopt.solvers.allocation.decomposition.upper_envelope import Line, upper_edge
from relopt.solvers.allocation.piecewise_linear import w_of, x_of
from relopt.solvers.allocation.spatial_bnb.prime_module import Price, make_module
from relopt.solvers.allocation.spatial_bnb.search import Design, Proof, descend, extremes
from relopt.solvers.control import Control
from relopt.structures.arrays import Floats

# Where the first cuts go, in ln q below the cheapest design: close where designs usually lie.
_SKETCH_STEPS = (0.5, 1.5, 3.0, 5.0, 8.0, 12.0, 18.0, 30.0, 60.0, 200.0, 700.0)
_ROUGH_TOLERANCE = 0.05  # of the extra cost, for those cuts: most are far from the optimum
_MAX_RIVALS = 8  # slopes to try for one cut; each try leaves a valid cut behind
_FIRST_BOXES = 256  # a search pauses here, then at twice as many, so that no module starves
_STALE = 4  # a design better by this many tolerances calls for a new slope


def _hair(x: float) -> float:
    """A line's range can end this close to a step, and the step's design then serves there."""
    return 1e-12 * (abs(x) + 3 * min(1.0, abs(x)))


class PrimeCurve:
    """A prime module as its parent sees it: in w = -ln p if `in_w`, and otherwise in x = ln q.

    Known designs suggest each line's slope. The search that would prove the line either does so,
    or finds a rival design below it, which suggests a better slope.
    """

    def __init__(self, step: PrimeStep, in_w: bool, inputs: Sequence[Floats], control: Control):
        self.step, self._in_w, self._has_time = step, in_w, control.has_time
        self._lines: list[Line] = []
        self._splits: list[float] = []
        self._designs: list[Design] = []
        self._box_limit: float = _FIRST_BOXES
        self.out_of_memory = False
        self.set_inputs(inputs)
        self.design = self._cheapest

    def set_inputs(self, inputs: Sequence[Floats]) -> None:
        """Take tighter curves for the inputs. The lines proved so far stay valid."""
        self._module = make_module(self.step.diagram, self.step.input_of, inputs)
        self._best, self._cheapest = extremes(self._module)
        self._designs = [design.repriced(self._module) for design in self._designs]
        self._target = math.nan
        self._paused: Proof | None = None

    def _t_of(self, x: float) -> float:
        return w_of(x) if self._in_w else x

    def curve(self) -> Floats:
        return upper_edge(self._lines, self._t_of(self._best.x), self._cheapest.cost)

    def sketch(self, dearest: float) -> None:
        """Draw rough lines from the cheapest design up to where the cost passes `dearest`."""
        for distance in _SKETCH_STEPS:
            design = self.visit(self._t_of(max(self._cheapest.x - distance, self._best.x)))
            if design is not self._cheapest:
                tolerance = _ROUGH_TOLERANCE * (design.cost - self._cheapest.cost)
                self._prove_line(self._best.x, self._cheapest.x, tolerance, rivals=1)
            if design.cost > dearest or self._target <= self._best.x or not self._has_time():
                break
        self._box_limit = _FIRST_BOXES

    def visit(self, t: float) -> Design:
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
        design = self._descend(target, nearest)
        allowed = [d for d in [self._best, *known] if d.x <= target + 2 * _hair(target)]
        if (cheapest := min(allowed, key=lambda d: d.cost)).cost < design.cost:
            design = self._descend(target, cheapest)
        return design

    def _descend(self, target: float, start: Design) -> Design:
        design = descend(self._module, target, 2 * _hair(target), start, self._has_time)
        beaten = design.x - _hair(target)
        self._designs = [d for d in self._designs if d.x < beaten or d.cost < design.cost]
        self._designs.append(design)
        return design

    def prove_cheapest(self, tolerance: float, suffices: Callable[[float], bool]) -> None:
        """Bound the cost at the last visit alone, which is all that a whole system needs."""
        self._box_limit = math.inf
        price = Price(0.0, False, self._target, self._target)
        self._adopt_if_cheaper(self._search(price, tolerance, suffices).design, 0.0)

    def tighten(self, tolerance: float) -> None:
        """Prove lines that come within `tolerance` of the design at the last visit."""
        target, near = self._target, 2 * _hair(self._target)
        low = max((x for x in self._splits if x < target - near), default=self._best.x)
        high = min((x for x in self._splits if x > target + near), default=self._cheapest.x)
        if self._prove_line(low, high, tolerance):
            return
        # No one line fits: the curve is not convex here, so its two sides are taken apart.
        self._splits.append(target)
        self._prove_line(low, target, tolerance)
        self._prove_line(target, high, tolerance)
        if cheaper := self._chords(target, high, tolerance):
            step = max(cheaper, key=lambda chord: chord[0])[1]
            edge = step.x - _hair(step.x)
            if edge > target and self._design_for(edge - 3 * near).cost > step.cost + tolerance:
                self._splits.append(edge)
                self._prove_line(target, edge, tolerance)
                return
        # Visits that creep along a long chord are overtaken by halving what is left of it.
        near_end, far_end = sorted((low, high), key=lambda x: abs(x - target))
        if near_end in self._splits and abs(near_end - target) < CREEPING * (high - low):
            middle = (target + far_end) / 2
            self._splits.append(middle)
            self._design_for(middle)
            self._prove_line(middle, middle, tolerance)

    def _chords(self, low: float, high: float, tolerance: float) -> list[tuple[float, Design]]:
        """The slope from the present design to each known one between `low` and `high`."""
        t, cost, near = self._t_of(self._target), self.design.cost, 2 * _hair(self._target)
        chords = []
        for other in [self._best, self._cheapest, *self._designs]:
            x = max(other.x, low)
            if x <= high + _hair(high) / 4 and abs(x - self._target) > near and self._t_of(x) != t:
                chords.append(((cost - tolerance / 2 - other.cost) / (self._t_of(x) - t), other))
        return chords

    def _prove_line(
        self, low: float, high: float, tolerance: float, rivals: int = _MAX_RIVALS
    ) -> bool:
        """Try for a line through the present design that holds from `low` to `high`.

        Returns False if known designs show that there is none.
        """
        target = self._target
        low, high = min(low, target), max(high, target)
        for _ in range(rivals):
            chords = self._chords(low, high, tolerance)
            least = max([0.0, *(slope for slope, other in chords if other.x > target)])
            most = min([1e290, *(slope for slope, other in chords if other.x < target)])
            if least > max(most, 0.0) and rivals > 1:
                return False
            slope = self.design.marginal * (math.expm1(-target) if self._in_w else 1.0)
            if self.design.x < target - 1e-6 * min(1.0, -target):
                slope = 0.0  # the design has reliability to spare, so the curve is level
            price = Price(max(min(slope, most), least), self._in_w, low, high)
            proof = self._search(price, tolerance)
            if proof.start_value - proof.value <= tolerance or not self._has_time():
                break
            rival = proof.design
            self._designs.append(rival)
            if self._adopt_if_cheaper(rival, tolerance / 4):
                break
        return True

    def _adopt_if_cheaper(self, rival: Design, margin: float) -> bool:
        before = self.design
        self.design = min(before, self._descend(self._target, rival), key=lambda d: d.cost)
        return self.design.cost < before.cost - margin

    def _search(
        self, price: Price, tolerance: float, suffices: Callable[[float], bool] | None = None
    ) -> Proof:
        """Search until proved, or until a clearly better design makes the question stale."""
        proof, self._paused = self._paused, None
        if proof is None or proof.price != price:
            proof = Proof(self._module, price, self.design)
        value = proof.value
        while proof.advance(tolerance) and self._has_time():
            if suffices and suffices(proof.bound):
                break
            if proof.value < value - _STALE * tolerance or proof.boxes >= self._box_limit:
                self._box_limit *= 1 + (proof.boxes >= self._box_limit)
                self._paused = proof
                break
        self.out_of_memory |= proof.out_of_memory
        if math.isfinite(proof.bound):
            low, high = self._t_of(price.low), self._t_of(price.high)
            self._lines.append(Line(proof.bound, price.slope, low, high))
        return proof
