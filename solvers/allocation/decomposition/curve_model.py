"""The piecewise-linear relaxation of the whole tree: built, solved at a target, and refined.

See "Decomposition" in docs/methods/allocation.md.
"""

from dataclasses import dataclass

import numpy as np

from relopt.solvers.allocation.breakpoints import Breakpoints
from relopt.solvers.allocation.decomposition import merge_plan, tree_passes
from relopt.solvers.allocation.decomposition.prime_curves import PrimeCurve
from relopt.solvers.allocation.decomposition.tree_passes import Pool, Trace
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.underestimators import COST_CEILING, Underestimators
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Bools, Floats, Ints

_ALONG_SEGMENT = np.array([-0.5, -0.15, 0.0, 0.15, 0.5])  # refinement points, in segment widths
_CELLS, _CELLS_UNDER_PRIMES = 12, 32  # finer at first where each round costs a branch and bound


@dataclass(frozen=True)
class RelaxedSolution:
    """A design that meets a target. Its cost is `bound` plus all the steps' errors."""

    x: Floats
    bound: float
    trace: Trace


class CurveModel:
    def __init__(self, incumbent: AllocationIncumbent) -> None:
        self._variables = variables = incumbent.variables
        self.plan = plan = merge_plan.make_plan(incumbent.problem.tree, variables)
        count, control = len(variables), incumbent.control
        cells = _CELLS_UNDER_PRIMES if plan.primes else _CELLS
        x_best = incumbent.useful_limits()
        self._leaves = Underestimators(variables, plan.source_in_w[:count], cells, x_best)
        self._used = np.flatnonzero(plan.source_step[:count] >= 0)
        unused = np.flatnonzero(plan.source_step[:count] < 0)
        self.irrelevant_cost = float(variables.cost(unused, variables.x_worst[unused]).sum())
        self._copies = {step: same for same in map(list, plan.copies) for step in same}
        inputs = np.array([step for prime in plan.primes for step in prime.inputs], dtype=np.int64)
        self._hulls_of_convex = inputs[plan.steps.kind[inputs] == merge_plan.HULL]
        self._breakpoints = Breakpoints(len(plan.steps.kind))
        self._stale: Bools = np.ones(len(plan.steps.kind), dtype=bool)
        self._pool = Pool(np.zeros(1, np.int64), np.zeros(1, np.int64), np.empty((0, 3)))
        self._spare_rows: Floats = np.empty((0, 3))
        self._prime_curves = [np.array([[-1.0, 0.0, 1.0]]) for _ in plan.primes]
        self.primes: list[PrimeCurve] = []
        self._build()
        for step, in_w in zip(plan.primes, plan.source_in_w[count:].tolist(), strict=True):
            if self._above_stale(step.inputs):
                self._build()
            self.primes.append(PrimeCurve(step, in_w, self.curves(step.inputs), control))
            if step.step != plan.root or incumbent.problem.target is None:
                self.primes[-1].add_first_cuts(incumbent.cost_cutoff)
            self.update_prime(self.primes[-1])

    def _above_stale(self, steps: Ints) -> bool:
        stale_below = tree_passes.total_below(self.plan.steps, self._stale.astype(float))
        return bool(stale_below[steps].any())

    def _sources(self) -> Pool:
        """The curves of the stale variables, and of the prime modules."""
        stale = self._stale[self.plan.source_step[: len(self._variables)]]
        start, rows = np.zeros(len(stale) + 1, dtype=np.int64), np.empty((0, 3))
        if stale.any():
            start, t, cost = self._leaves.piecewise_linear(stale)
            rows = np.column_stack([t, cost, np.zeros(len(t))])
        if self._prime_curves:
            start = np.concatenate([start, len(rows) + np.cumsum([*map(len, self._prime_curves)])])
            rows = np.concatenate([rows, *self._prime_curves])
        return Pool(start[:-1], start[1:], rows)

    def curves(self, steps: Ints) -> list[Floats]:
        start, end, rows = self._pool
        return [rows[start[step] : end[step]].copy() for step in steps]

    def _build(self) -> Bools:
        if not self._stale.any():
            return self._stale.copy()
        points, rebuilt, sources = self._breakpoints, self._stale, self._sources()
        # Fresh memory costs as much as the work, so two buffers take turns.
        rows, self._spare_rows = self._spare_rows, self._pool.rows
        if len(rows) < (size := int(self._pool.end.max()) * 5 // 4 + 4 * len(sources.rows)):
            rows = np.empty((max(2 * size, 16 * len(sources.rows)), 3))
        self._pool = tree_passes.build_curves(
            self.plan.steps, sources, points.start, points.values, self._pool, rebuilt, rows
        )
        self._stale = np.zeros_like(rebuilt)
        return rebuilt

    def update_prime(self, prime: PrimeCurve) -> None:
        """Take in the cuts that a prime module has proved."""
        source = self.plan.steps.first[prime.step.step]
        self._prime_curves[source - len(self._variables)] = prime.curve()
        self._stale[prime.step.step] = True

    def root_curve(self) -> Floats:
        """The system's least cost, less `irrelevant_cost`, is nowhere below this."""
        rebuilt = self._build()
        for prime in self.primes:
            if rebuilt[prime.step.inputs].any():
                prime.set_inputs(self.curves(prime.step.inputs))
        return self.curves(np.array([self.plan.root]))[0]

    def solve(self, target: float) -> RelaxedSolution:
        return self.solve_from(np.array([self.plan.root]), np.array([target]))

    def solve_from(self, tops: Ints, targets: Floats) -> RelaxedSolution:
        """The design in which each of `tops`, which together make the system, meets its target."""
        steps = self.plan.steps
        trace = Trace(*np.zeros((5, len(steps.kind))))
        tree_passes.backtrack(steps, self._pool, tops, targets, trace)
        for prime in reversed(self.primes):
            step = prime.step.step
            design = prime.design_at(float(trace.t[step]))
            trace.error[step] = design.cost - trace.value[step]
            tree_passes.backtrack(steps, self._pool, prime.step.inputs, design.inputs, trace)
        used, variables = self._used, self._variables
        leaf = self.plan.source_step[used]
        x = variables.x_worst.copy()
        x[used] = trace.t[leaf]
        in_w = used[self.plan.source_in_w[used]]
        x[in_w] = log_complement(-x[in_w])
        x = variables.snapped(x)
        trace.error[leaf] = np.fmin(variables.cost(used, x[used]), COST_CEILING) - trace.value[leaf]
        return RelaxedSolution(x, float(trace.value[tops].sum()) + self.irrelevant_cost, trace)

    def refine(self, relaxed: RelaxedSolution, threshold: float) -> bool:
        """Add breakpoints where a step's error is above `threshold`. Returns whether any is new."""
        t, _, error, left_end, right_end = relaxed.trace
        inexact = error > threshold
        for same in self.plan.copies:  # they share their breakpoints, so one to a segment is enough
            worst_first = same[np.argsort(-error[same], kind="stable")]
            _, first = np.unique(left_end[worst_first], return_index=True)
            inexact[np.delete(worst_first, first)] = False

        leaves = self._used[inexact[self.plan.source_step[self._used]]]
        new_leaves = self._refine_leaves(self.plan.source_step[leaves], relaxed.x[leaves])

        # Under a convex cost, a chord runs between two kinks that lie too low.
        hulls = self._hulls_of_convex[inexact[self._hulls_of_convex]]
        ends = np.append(left_end[hulls], right_end[hulls])
        if self._refine_leaves(np.tile(self.plan.steps.first[hulls], 2), ends):
            inexact[hulls], new_leaves = False, True

        # An envelope's error is a chord over a nonconvex stretch, and it may end on a step.
        kind = self.plan.steps.kind
        split = np.flatnonzero(inexact & (kind >= merge_plan.HULL) & (kind < merge_plan.INTO_W))
        coarse = np.flatnonzero(inexact & (kind >= merge_plan.INTO_W))
        near = t[coarse] + _ALONG_SEGMENT[:, None] * (right_end - t)[coarse]
        near = np.where(kind[coarse] == merge_plan.INTO_W, np.maximum(near, t[coarse] / 2), near)
        middle, half = (left_end + right_end) / 2, (right_end - left_end) / 2
        near_end = split[(np.abs(t - middle) > (1 - 2 * merge_plan.NEAR_END) * half)[split]]
        steps = np.concatenate([split, split, near_end, np.tile(coarse, len(near))])
        values = np.concatenate([t[split], right_end[split], middle[near_end], near.ravel()])
        steps, values = self._for_all_copies(steps, values)
        if new_breakpoints := len(steps) > 0 and self._breakpoints.add(steps, values):
            self._stale[steps] = True
        return new_leaves or new_breakpoints

    def _refine_leaves(self, steps: Ints, x: Floats) -> bool:
        steps, x = self._for_all_copies(steps, x)
        if any_new := len(steps) > 0 and self._leaves.refine(self.plan.steps.first[steps], x):
            self._stale[steps] = True
        return any_new

    def _for_all_copies(self, steps: Ints, values: Floats) -> tuple[Ints, Floats]:
        """Give each step's value to its copies too, so that their curves stay the same."""
        if not self._copies or not len(steps):
            return steps, values
        copies = [self._copies.get(step, [step]) for step in steps.tolist()]
        return np.concatenate(copies), np.repeat(values, [*map(len, copies)])
