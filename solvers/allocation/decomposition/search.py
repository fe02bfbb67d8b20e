"""Adaptive refinement: solve the relaxation, add breakpoints where it errs, and repeat.

See "Decomposition" in docs/methods/allocation.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.decomposition.curve_model import CurveModel, RelaxedSolution
from relopt.solvers.allocation.decomposition.tree_passes import total_below
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.piecewise_linear import COST, OPENS, T, value_at, w_of, x_of
from relopt.solvers.control import MEMORY_LIMIT, STALLED, Stopped
from relopt.solvers.log_probability import X_PERFECT, log_q
from relopt.structures.arrays import Floats

# Once the gap is proved, a few more rounds bring the design itself to its KKT point.
_POLISHING_ROUNDS = {500: 4, 50_000: 1, math.inf: 0}  # for up to so many variables
_POLISHED = 1e-10  # the relative error at which polishing ends
_PATIENCE = 30  # idle rounds for each prime module, whose paused searches may still be advancing
_REPAIR_PERIOD, _REPAIR_MARGIN = 3, 1.5  # over budget, aim lower now and then, by over the error
_WORTH_REFINING = 0.1  # of the mean error: smaller ones would add breakpoints for little gain
_VAST_ERROR = 0.01  # of the bound: the most that the total error counts for in that mean
_MINOR_ERROR = 0.02  # beside a prime module's error, this share of it is not worth removing
_PRIME_SHARE = 0.7  # of the gap, which goes to the prime modules; the rest is for the curves
_ERROR_REDUCTION = 0.2  # what one search must leave of a prime module's error, at most
_INPUT_ERROR, _LONGEST_WAIT = 0.4, 5  # a search waits, some rounds, for inputs within its tolerance


def solve(incumbent: AllocationIncumbent) -> None:
    Search(incumbent).run()


class Search:
    def __init__(self, incumbent: AllocationIncumbent) -> None:
        self.incumbent, self.control = incumbent, incumbent.control
        self.model = CurveModel(incumbent)
        self.rounds, self.overspend = 0, 0.0
        self.waited = [0] * len(self.model.primes)
        self.prime_steps = np.array([prime.step.step for prime in self.model.primes], dtype=int)

    def run(self) -> None:
        incumbent, polished, idle = self.incumbent, 0, 0
        count = len(incumbent.variables)
        most_polishing = next(rounds for most, rounds in _POLISHING_ROUNDS.items() if count <= most)
        while True:
            before = incumbent.bound, incumbent.value
            relaxed, allowance = self._solve_relaxation()
            if incumbent.proved:
                polished += 1
                if polished > most_polishing or not self.control.has_time():
                    return
                if not self._refine(relaxed, _POLISHED * abs(relaxed.bound)):
                    return
                continue
            self.control.check_time()
            if any(prime.out_of_memory for prime in self.model.primes):
                raise Stopped(MEMORY_LIMIT)
            refined = self._refine(relaxed, 0.0)
            searched = self._tighten_primes(relaxed, allowance, forced=not refined)
            moved = refined or (incumbent.bound, incumbent.value) != before
            idle = 0 if moved else idle + 1
            if idle > (_PATIENCE * (1 + len(self.prime_steps)) if searched else 1):
                raise Stopped(STALLED)

    def _t_of(self, x: float) -> float:
        return w_of(x) if self.model.plan.root_in_w else x

    def _solve_relaxation(self) -> tuple[RelaxedSolution, float]:
        """Give the incumbent the relaxation's bound and design. Also gives the gap as a cost."""
        incumbent, curve = self.incumbent, self.model.root_curve()
        target, budget = incumbent.problem.target, incumbent.problem.budget
        if target is not None:
            relaxed = self.model.solve(self._t_of(max(log_q(target), X_PERFECT - 40)))
            incumbent.offer(relaxed.x)
            incumbent.raise_bound(relaxed.bound)
            return relaxed, self.control.gap * min(abs(incumbent.value), 1e99)
        assert budget is not None
        available = budget - self.model.irrelevant_cost + 1e-13 * abs(budget)
        self.rounds += 1
        if self.overspend > 0 and self.rounds % _REPAIR_PERIOD == 0:
            incumbent.offer(self.model.solve(_least_t_within(curve, available - self.overspend)).x)
        t = _least_t_within(curve, available)
        x = x_of(t) if self.model.plan.root_in_w else t
        relaxed = self.model.solve(t)
        self.overspend = 0.0
        if incumbent.offer(relaxed.x) == math.inf:
            self.overspend = _REPAIR_MARGIN * float(relaxed.trace.error.sum())
            incumbent.offer_between(incumbent.variables.x_worst, relaxed.x)
        incumbent.raise_bound(math.exp(x) if x > X_PERFECT else 0.0)
        return relaxed, available - value_at(curve, self._t_of(min(x + self.control.gap, -1e-300)))

    def _refine(self, relaxed: RelaxedSolution, negligible: float) -> bool:
        error = np.maximum(relaxed.trace.error, 0.0)
        of_primes = error[self.prime_steps].sum()
        error[self.prime_steps] = 0.0
        total = float(error.sum())
        floor = max(negligible, 1e-14 * abs(relaxed.bound))
        allowed = self.control.gap * abs(relaxed.bound + float(relaxed.trace.error.sum()))
        if not self.incumbent.proved and total < _MINOR_ERROR * min(of_primes, allowed):
            return False
        # A few vast errors must not hide the many that are still too large for the gap.
        scale = min(total, _VAST_ERROR * abs(relaxed.bound)) or total
        threshold = _WORTH_REFINING * scale / max(int(np.count_nonzero(error)), 1)
        return total > floor and self.model.refine(relaxed, threshold)

    def _tighten_primes(self, relaxed: RelaxedSolution, allowance: float, forced: bool) -> bool:
        """Search the prime modules that are furthest off, once their inputs' curves are sound."""
        plan, primes = self.model.plan, self.model.primes
        error = np.maximum(relaxed.trace.error, 0.0)
        inside, own = total_below(plan.steps, error), error[self.prime_steps]
        searched = False
        for i, prime in enumerate(primes):
            if own[i] <= max(_WORTH_REFINING * own.mean(), 1e-14 * abs(relaxed.bound)):
                continue
            whole = prime.step.step == plan.root and self.incumbent.problem.target is not None
            share = _PRIME_SHARE * allowance / len(primes)
            share = share if whole else max(share, _MINOR_ERROR * own[i])
            tolerance = float(min(_ERROR_REDUCTION * own[i], share))
            inputs_inexact = inside[prime.step.inputs].sum() > _INPUT_ERROR * tolerance
            if inputs_inexact and self.waited[i] < _LONGEST_WAIT and (searched or not forced):
                self.waited[i] += 1
                continue
            if not self.control.has_time():
                break
            if whole:
                prime.prove_cheapest(tolerance, self._proves_the_gap)
            else:
                prime.tighten(tolerance)
            self.model.update_prime(prime)
            self.waited[i], searched = 0, True
        return searched

    def _proves_the_gap(self, bound: float) -> bool:
        self.incumbent.raise_bound(bound + self.model.irrelevant_cost)
        return self.incumbent.proved


def _least_t_within(curve: Floats, cost: float) -> float:
    row = min(int(np.searchsorted(-curve[:, COST], -cost)), len(curve) - 1)
    if curve[row, OPENS] or curve[row, COST] >= cost:
        return float(curve[row, T])
    (t0, cost0, _), (t1, cost1, _) = curve[row - 1], curve[row]
    return float(t1 - (t1 - t0) * ((cost - cost1) / (cost0 - cost1)))
