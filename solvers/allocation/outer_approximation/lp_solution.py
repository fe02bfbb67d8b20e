"""A linear program's optimum as a convex combination of points, and its distance from a design.

See "One round" in docs/methods/pyomo.md.
"""

import numpy as np

from relopt.solvers.allocation.outer_approximation.lagrangian_subproblems import Lagrangian
from relopt.solvers.allocation.outer_approximation.lp_rows import OBJECTIVE_SIZE, MasterProblem
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Floats, Ints

# The weight of an error that the multipliers do not price.
_UNPRICED = 0.1


class ConvexCombination:
    """Variable `variable[k]` takes the point `x[k]` with some share. `span` holds its points."""

    def __init__(self, program: MasterProblem, variable: Ints, x: Floats, share: Floats) -> None:
        used = share > 1e-12
        self.variable, self.x = variable[used], x[used]
        self._share = share[used] / np.bincount(self.variable, share[used])[self.variable]
        self._program = program
        self.span = Box(np.zeros(len(program.cap)), np.full(len(program.cap), -np.inf))
        np.minimum.at(self.span.low, self.variable, self.x)
        np.maximum.at(self.span.high, self.variable, self.x)
        features = program.features_at(self.variable, self.x) @ self._share
        mean_x, mean_y, mean_w, self._costs = program.split_features(features)
        self.inputs = mean_x, mean_y
        design = self.mean(self.x)
        design[program.top_variables] = log_complement(-mean_w[program.top_variables])
        self.design = self.span.clip(design)

    def mean(self, values: Floats) -> Floats:
        """The mean over each variable's points."""
        return np.asarray(np.bincount(self.variable, self._share * values), dtype=float)

    def errors(self, lagrangian: Lagrangian) -> Floats:
        """What each variable gains over `design` by combining points, or by its cap."""
        cap, design, indices = self._program.cap, self.design, np.arange(len(self.design))
        term = lagrangian.term(indices, design)
        gain = term - self.mean(lagrangian.term(self.variable, self.x))
        saved = lagrangian.term(indices, np.minimum(design, cap)) - term
        past_cap = np.maximum(lagrangian.on_x * (design - cap), np.abs(saved))
        unpriced = np.maximum(self._lost_reliability(lagrangian), self._extra_cost())
        return np.asarray(np.nan_to_num(np.maximum(gain, _UNPRICED * unpriced) + past_cap))

    def _lost_reliability(self, lagrangian: Lagrangian) -> Floats:
        """A combination can push p so far down that the multiplier on ln p vanishes."""
        lost = -np.expm1(np.minimum(self.design, self._program.cap)) - np.exp(self.inputs[1])
        return np.asarray(lagrangian.on_x * lost * self._program.uses_y)

    def _extra_cost(self) -> Floats:
        """Multipliers can cancel on a cost that the design adds to its total or a broken limit."""
        domain = self._program.domain
        costs = domain.incumbent.component_costs(self.design)
        broken = domain.weights @ costs > domain.limits
        objective = self._program.split_features(self._program.objective)[-1]
        limits = OBJECTIVE_SIZE * (domain.weights / domain.row_sizes(costs)[:, None])[broken]
        weights = np.vstack([objective, limits])
        extra = np.maximum(weights * (costs - self._costs), 0.0).sum(axis=0)
        return domain.variables.by_variable(extra)
