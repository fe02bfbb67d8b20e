"""Read the curves at the goal, refine them where they were wrong, and repeat until proved."""

import math

import numpy as np

from relopt.solvers.control import MEMORY_LIMIT, STALLED, TIME_LIMIT
from relopt.solvers.curves import COST, OPENS, T, value_at, w_of, x_of
from relopt.solvers.incumbent import Incumbent
from relopt.solvers.logs import X_BEST, X_PERFECT, log_q
from relopt.solvers.nested.model import CurveModel, Reading
from relopt.solvers.nested.passes import total_below
from relopt.solvers.nested.primes import PrimeCurve
from relopt.structures.arrays import Floats

# Once the gap is proved, a few more rounds bring the design itself to its KKT point.
_POLISHING_ROUNDS = 4
_POLISHED = 1e-10
_PATIENCE = 30


def solve_nested(incumbent: Incumbent) -> str | None:
    return _Search(incumbent).run()


class _Search:
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.control = incumbent.control
        self.model = CurveModel(incumbent.problem.tree, incumbent.variables, self.control)
        self.prime_steps = np.array([prime.step.step for prime in self.model.primes], dtype=int)

    def run(self) -> str | None:
        incumbent, polished, idle = self.incumbent, 0, 0
        while True:
            before = incumbent.bound, incumbent.value
            reading, allowance = self._read()
            if incumbent.proved:
                polished += 1
                if polished > _POLISHING_ROUNDS or self.control.seconds_left <= 0:
                    return None
                if not self._refine(reading, _POLISHED * abs(reading.bound)):
                    return None
                continue
            if self.control.seconds_left <= 0:
                return TIME_LIMIT
            if any(prime.out_of_memory for prime in self.model.primes):
                return MEMORY_LIMIT
            refined = self._refine(reading, 0.0)
            searched = self._tighten_primes(reading, allowance, forced=not refined)
            moved = refined or (incumbent.bound, incumbent.value) != before
            idle = 0 if moved else idle + 1
            if idle > (_PATIENCE * (1 + len(self.prime_steps)) if searched else 1):
                return STALLED

    def _t_of(self, x: float) -> float:
        return w_of(x) if self.model.plan.root_in_w else x

    def _read(self) -> tuple[Reading, float]:
        """Pass the curves' bound and design to the incumbent. Also gives the gap as a cost."""
        incumbent, curve = self.incumbent, self.model.root_curve()
        target, budget = incumbent.problem.target, incumbent.problem.budget
        if target is not None:
            reading = self.model.read(self._t_of(max(log_q(target), X_PERFECT - 40)))
            incumbent.offer(reading.x)
            incumbent.raise_bound(reading.bound)
            return reading, self.control.gap * min(abs(incumbent.value), 1e99)
        assert budget is not None
        available = budget - self.model.idle_cost + 1e-13 * abs(budget)
        t = _least_t_within(curve, available)
        x = x_of(t) if self.model.plan.root_in_w else t
        reading = self.model.read(t)
        if incumbent.offer(reading.x) == math.inf:
            incumbent.offer_between(incumbent.variables.x_worst, reading.x)
        incumbent.raise_bound(math.exp(x) if x > X_BEST / 2 else 0.0)
        return reading, available - value_at(curve, self._t_of(min(x + self.control.gap, -1e-300)))

    def _refine(self, reading: Reading, negligible: float) -> bool:
        error = np.maximum(reading.visit.error, 0.0)
        of_primes = error[self.prime_steps].sum()
        error[self.prime_steps] = 0.0
        total = float(error.sum())
        floor = max(negligible, 1e-14 * abs(reading.bound))
        if not self.incumbent.proved and total < 0.02 * min(of_primes, self._allowed(reading)):
            return False
        return total > floor and self.model.refine(reading, 0.1 * total / np.count_nonzero(error))

    def _allowed(self, reading: Reading) -> float:
        return self.control.gap * abs(reading.bound + reading.visit.error.sum())

    def _tighten_primes(self, reading: Reading, allowance: float, forced: bool) -> bool:
        """Search the prime modules that are furthest off, once their inputs' curves are sound."""
        primes, error = self.model.primes, np.maximum(reading.visit.error, 0.0)
        if not primes:
            return False
        inside = total_below(self.model.plan.steps, error)
        own = error[self.prime_steps]
        alone = self.prime_steps[-1] == self.model.plan.root and self.incumbent.problem.target
        spare = 0.7 * allowance / len(primes)
        searched = False
        for prime, wrong in zip(primes, own.tolist(), strict=True):
            if (
                (wrong <= 0.1 * own.mean()
                and not self._is_root(prime))
                or self.control.seconds_left <= 0
            ):
                continue
            below = float(inside[prime.step.inputs].sum())
            whole = bool(alone) and self._is_root(prime)
            tolerance = min(0.5 * wrong, spare if whole else max(spare, 0.02 * wrong))
            if prime.design.cost > 100 * self._dearest_sensible() and not whole:
                prime.probe_towards_cheaper()
            elif below > 0.4 * tolerance and not (forced and not searched):
                continue
            elif whole:
                prime.prove_cheapest(tolerance, self._raise_cost_bound)
            else:
                prime.tighten(tolerance)
            self.model.redraw(prime)
            searched = True
        return searched

    def _is_root(self, prime: PrimeCurve) -> bool:
        return prime.step.step == self.model.plan.root

    def _dearest_sensible(self) -> float:
        budget = self.incumbent.problem.budget
        return abs(self.incumbent.value if budget is None else budget)

    def _raise_cost_bound(self, bound: float) -> None:
        self.incumbent.raise_bound(bound + self.model.idle_cost)


def _least_t_within(curve: Floats, cost: float) -> float:
    row = min(int(np.searchsorted(-curve[:, COST], -cost)), len(curve) - 1)
    if curve[row, OPENS] or curve[row, COST] >= cost:
        return float(curve[row, T])
    (t0, cost0, _), (t1, cost1, _) = curve[row - 1], curve[row]
    return float(t1 - (t1 - t0) * ((cost - cost1) / (cost0 - cost1)))
