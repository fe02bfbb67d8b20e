"""The least-cost curve of a prime module, bounded from below by lines that have been proved."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from relopt.solvers.boxes.module import Price, make_module
from relopt.solvers.boxes.search import Design, Proof, descend, extremes
from relopt.solvers.control import Control
from relopt.solvers.curves import w_of, x_of
from relopt.solvers.nested.lines import Line, upper_edge
from relopt.solvers.nested.plan import PrimeStep
from relopt.structures.arrays import Floats

_MOST_WINDOWS = 40
_FIRST_BOXES = 256


def _hair(x: float) -> float:
    """A line's range can end this close to a step, and the step's design then serves there."""
    return 1e-12 * (abs(x) + 3 * min(1.0, abs(x)))


class _Paused(NamedTuple):
    price: Price
    proof: Proof


class PrimeCurve:
    """A prime module as its parent sees it: in w = -ln p if `in_w`, and otherwise in x = ln q."""

    def __init__(self, step: PrimeStep, in_w: bool, inputs: Sequence[Floats], control: Control):
        self.step, self._in_w, self._control = step, in_w, control
        self._lines: list[Line] = []
        self._designs: list[Design] = []
        self._tangent_points: list[float] = []
        self._box_limit: float = _FIRST_BOXES
        self._paused: _Paused | None = None
        self._target = math.nan
        self.out_of_memory = False
        self.set_inputs(inputs)
        self.design = self._cheapest

    def set_inputs(self, inputs: Sequence[Floats]) -> None:
        """Take tighter curves for the inputs. The lines proved so far stay valid."""
        self._module = make_module(self.step.diagram, self.step.input_of, inputs)
        self._best, self._cheapest = extremes(self._module)
        self._target, self._paused = math.nan, None

    def _t_of(self, x: float) -> float:
        return w_of(x) if self._in_w else x

    def _has_time(self) -> bool:
        return self._control.seconds_left > 0

    def curve(self) -> Floats:
        return upper_edge(self._lines, self._t_of(self._best.x), self._cheapest.cost)

    def visit(self, t: float) -> Design:
        """Find a cheap design that is at least as reliable as t."""
        target = max(x_of(t) if self._in_w else t, self._best.x)
        if target != self._target:
            self._target, self.design = target, self._design_for(target)
        return self.design

    def _design_for(self, target: float) -> Design:
        if target >= self._cheapest.x:
            return self._cheapest
        slack = 2 * _hair(target)
        starts = [min([self._cheapest, *self._designs[::-1]], key=lambda d: abs(d.x - target))]
        if allowed := [d for d in self._designs[::-1] if d.x <= target + slack]:
            starts.append(min(allowed, key=lambda d: d.cost))
        design = descend(self._module, target, slack, starts[0], self._has_time)
        if starts[-1].cost < design.cost and starts[-1] is not starts[0]:
            other = descend(self._module, target, slack, starts[-1], self._has_time)
            design = min(design, other, key=lambda d: d.cost)
        self._designs = [d for d in self._designs if abs(d.x - design.x) > slack] + [design]
        return design

    def prove_cheapest(self, tolerance: float, on_bound: Callable[[float], None]) -> None:
        """Bound the cost at the last visit alone, which is all that a whole system needs."""
        price = Price(0.0, False, self._target, self._target)
        self._box_limit = math.inf
        proof = self._search(price, self.design, tolerance, on_bound)
        self._adopt_if_cheaper(proof.design)

    def tighten(self, tolerance: float) -> None:
        """Prove lines until one comes close to the design at the last visit."""
        target, design = self._target, self.design
        low, high = self._best.x, self._cheapest.x
        for turn in range(_MOST_WINDOWS):
            price = self._tangent_price(design, target, low, high)
            proof = self._search(price, design, tolerance)
            rival, shortfall = proof.design, proof.start_value - proof.value
            if shortfall <= tolerance or not self._has_time():
                return
            self._designs.append(rival)
            if self._adopt_if_cheaper(rival):
                return
            # The curve is not convex here, so try a window that leaves the rival out.
            distance = min(max(rival.x, low), high) - target
            share = min(max(math.sqrt(tolerance / shortfall / 2), 0.1), 0.5)
            if distance < 0:
                low = target + share * distance
            elif (
                turn % 2 == 0 and distance > 2 * _hair(target) and high - rival.x > 1e-3 * distance
            ):
                high = rival.x - _hair(rival.x)
            else:
                high = target + share * distance

    def probe_towards_cheaper(self) -> None:
        """Add a rough line halfway from the last visit, which was absurdly dear, to known ground."""
        known = min((x for x in self._tangent_points if x > self._target), default=self._cheapest.x)
        target = max((self._target + known) / 2, known - 4.0 * (1 + len(self._tangent_points)))
        design = self._design_for(target)
        price = self._tangent_price(design, target, self._best.x, self._cheapest.x)
        self._tangent_points.append(target)
        self._search(price, design, 0.1 * (design.cost - self._cheapest.cost))

    def _tangent_price(self, design: Design, target: float, low: float, high: float) -> Price:
        slope = math.exp(design.log_multiplier) * (math.expm1(-target) if self._in_w else 1.0)
        if design.x < target - 1e-6 * min(1.0, -target):
            slope = 0.0  # the design has reliability to spare, so the curve is level
        return Price(min(slope, 1e290), self._in_w, min(low, target), max(high, target))

    def _adopt_if_cheaper(self, rival: Design) -> bool:
        slack = 2 * _hair(self._target)
        design = descend(self._module, self._target, slack, rival, self._has_time)
        if cheaper := design.cost < self.design.cost - 1e-9 * abs(self.design.cost):
            self.design = design
            self._designs.append(design)
        return cheaper

    def _search(
        self,
        price: Price,
        known: Design,
        tolerance: float,
        on_bound: Callable[[float], None] | None = None,
    ) -> Proof:
        """Search until proved, or until a clearly better design shows that the question is stale."""
        resumed = self._paused is not None and self._paused.price == price
        proof = (
            self._paused.proof if self._paused and resumed else Proof(self._module, price, known)
        )
        self._paused, value = None, proof.value
        while proof.advance(tolerance) and self._has_time():
            if on_bound:
                on_bound(proof.bound)
            if proof.value < value - 4 * tolerance or proof.boxes >= self._box_limit:
                self._box_limit *= 1 + (proof.boxes >= self._box_limit)
                self._paused = _Paused(price, proof)
                break
        self.out_of_memory |= proof.out_of_memory
        if math.isfinite(proof.bound):
            low, high = self._t_of(price.low), self._t_of(price.high)
            self._lines.append(Line(proof.bound, price.slope, low, high))
        return proof
