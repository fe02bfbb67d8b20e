"""All the modules' curves together: built, read at a target, and refined where they were wrong."""

from dataclasses import dataclass

import numpy as np

from relopt.solvers.allocation.breakpoints import Knots
from relopt.solvers.allocation.decomposition import merge_plan
from relopt.solvers.allocation.decomposition.prime_curves import PrimeCurve
from relopt.solvers.allocation.decomposition.tree_passes import (
    Pool,
    Visit,
    build_curves,
    share_out,
    total_below,
)
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.underestimators import COST_CEILING, Underestimates
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Bools, Floats, Ints

_ALONG_SEGMENT = np.array([-0.5, -0.15, 0.0, 0.15, 0.5])  # refinement points, in segment widths
_CELLS, _CELLS_UNDER_PRIMES = 12, 32  # finer at first where each round costs a branch and bound


@dataclass(frozen=True)
class Reading:
    """A design that meets a target. Its cost is `bound` plus all the steps' errors."""

    x: Floats
    bound: float
    visit: Visit


class CurveModel:
    def __init__(self, incumbent: AllocationIncumbent) -> None:
        self._variables = variables = incumbent.variables
        self.plan = plan = merge_plan.make_plan(incumbent.problem.tree, variables)
        count, control = len(variables), incumbent.control
        cells = _CELLS_UNDER_PRIMES if plan.primes else _CELLS
        x_best = incumbent.useful_limits()
        self._leaves = Underestimates(variables, plan.source_in_w[:count], cells, x_best)
        self._used = np.flatnonzero(plan.source_step[:count] >= 0)
        unused = np.flatnonzero(plan.source_step[:count] < 0)
        self.idle_cost = float(variables.cost(unused, variables.x_worst[unused]).sum())
        self._knots = Knots(len(plan.steps.kind))
        self._stale: Bools = np.ones(len(plan.steps.kind), dtype=bool)
        self._pool = Pool(np.zeros(1, dtype=np.int64), np.empty((0, 3)))
        self._leaf_lines = self._read_leaves()
        self._prime_lines = [np.array([[-1.0, 0.0, 1.0]]) for _ in plan.primes]
        self.primes: list[PrimeCurve] = []
        self._build()
        for step, in_w in zip(plan.primes, plan.source_in_w[count:].tolist(), strict=True):
            if self._above_stale(step.inputs):
                self._build()
            self.primes.append(PrimeCurve(step, in_w, self._curves(step.inputs), control))
            if step.step != plan.root or incumbent.problem.target is None:
                self.primes[-1].sketch(incumbent.dearest)
            self.redraw(self.primes[-1])

    def _above_stale(self, steps: Ints) -> bool:
        return bool(total_below(self.plan.steps, self._stale.astype(float))[steps].any())

    def _read_leaves(self) -> Pool:
        lines = self._leaves.polylines()
        return Pool(lines.start, np.column_stack([lines.t, lines.cost, np.zeros(len(lines.t))]))

    def _curves(self, steps: Ints) -> list[Floats]:
        start, rows = self._pool
        return [rows[start[step] : start[step + 1]] for step in steps]

    def _build(self) -> Bools:
        start, rows = self._leaf_lines
        if self._prime_lines:
            start = np.concatenate([start, len(rows) + np.cumsum([*map(len, self._prime_lines)])])
            rows = np.concatenate([rows, *self._prime_lines])
        knots, rebuilt = self._knots, self._stale
        self._pool = build_curves(
            self.plan.steps, Pool(start, rows), knots.start, knots.values, self._pool, rebuilt
        )
        self._stale = np.zeros_like(rebuilt)
        return rebuilt

    def redraw(self, prime: PrimeCurve) -> None:
        """Take in the lines that a prime module has proved."""
        source = self.plan.steps.first[prime.step.step]
        self._prime_lines[source - len(self._variables)] = prime.curve()
        self._stale[prime.step.step] = True

    def root_curve(self) -> Floats:
        """The system's least cost, less `idle_cost`, is nowhere below this."""
        rebuilt = self._build()
        for prime in self.primes:
            if rebuilt[prime.step.inputs].any():
                prime.set_inputs(self._curves(prime.step.inputs))
        return self._curves(np.array([self.plan.root]))[0]

    def read(self, target: float) -> Reading:
        steps = self.plan.steps
        visit = Visit(*np.zeros((5, len(steps.kind))))
        share_out(steps, self._pool, np.array([self.plan.root]), np.array([target]), visit)
        for prime in reversed(self.primes):
            step = prime.step.step
            design = prime.visit(float(visit.t[step]))
            visit.error[step] = design.cost - visit.value[step]
            share_out(steps, self._pool, prime.step.inputs, design.inputs, visit)
        used, variables = self._used, self._variables
        leaf = self.plan.source_step[used]
        x = variables.x_worst.copy()
        x[used] = visit.t[leaf]
        in_w = used[self.plan.source_in_w[used]]
        x[in_w] = log_complement(-x[in_w])
        x = variables.snapped(x)
        visit.error[leaf] = np.fmin(variables.cost(used, x[used]), COST_CEILING) - visit.value[leaf]
        return Reading(x, float(visit.value[self.plan.root]) + self.idle_cost, visit)

    def refine(self, reading: Reading, threshold: float) -> bool:
        """Add knots wherever a step's error is above `threshold`. Returns whether any was new."""
        t, _, error, last_corner, next_corner = reading.visit
        wrong = error > threshold

        leaves = self._used[wrong[self.plan.source_step[self._used]]]
        if new_leaves := len(leaves) > 0 and self._leaves.refine(leaves, reading.x[leaves]):
            self._leaf_lines = self._read_leaves()
            self._stale[self.plan.source_step[leaves]] = True

        # A hull's error is a bridge over a stretch that is not convex, and it may end on a step.
        kind = self.plan.steps.kind
        split = np.flatnonzero(wrong & (kind >= merge_plan.HULL) & (kind < merge_plan.INTO_W))
        coarse = np.flatnonzero(wrong & (kind >= merge_plan.INTO_W))
        near = t[coarse] + _ALONG_SEGMENT[:, None] * (next_corner - t)[coarse]
        near = np.where(kind[coarse] == merge_plan.INTO_W, np.maximum(near, t[coarse] / 2), near)
        middle, half = (last_corner + next_corner) / 2, (next_corner - last_corner) / 2
        creeping = split[(np.abs(t - middle) > (1 - 2 * merge_plan.CREEPING) * half)[split]]
        owners = np.concatenate([split, split, creeping, np.tile(coarse, len(near))])
        values = np.concatenate([t[split], next_corner[split], middle[creeping], near.ravel()])
        if new_knots := len(owners) > 0 and self._knots.add(owners, values):
            self._stale[owners] = True
        return new_leaves or new_knots
