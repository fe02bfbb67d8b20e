"""Resource-directive decomposition: a master program shares the goal among the top subproblems.

See "Sharing the goal" in docs/methods/pyomo.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.decomposition.curve_model import RelaxedSolution
from relopt.solvers.allocation.decomposition.merge_plan import COARSEN, MERGE, Plan
from relopt.solvers.allocation.decomposition.search import Search
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.master_programs.knapsack import Knapsack
from relopt.solvers.allocation.outer_approximation.primal_heuristic import offer_repaired
from relopt.solvers.allocation.outer_approximation.variable_bounds import Domain
from relopt.solvers.allocation.piecewise_linear import COST, OPENS, T, x_of
from relopt.solvers.log_probability import X_PERFECT, log_q
from relopt.structures.arrays import Floats, Ints

_MASTER_SHARE = 0.1  # of the present gap, which the master program may leave


def solve(incumbent: AllocationIncumbent) -> None:
    _GoalSharing(incumbent).run()


class _GoalSharing(Search):
    """The decomposition refines each subproblem's curve around the share that it is given."""

    def __init__(self, incumbent: AllocationIncumbent) -> None:
        super().__init__(incumbent)
        self._tops, self._domain = _subproblems(self.model.plan), Domain(incumbent)

    @property
    def _master_gap(self) -> float:
        return _MASTER_SHARE * max(self.control.gap, min(self.incumbent.gap, 1.0))

    def _solve_relaxation(self) -> tuple[RelaxedSolution, float]:
        incumbent, model, gap = self.incumbent, self.model, self.control.gap
        model.root_curve()  # brings the subproblems' curves up to date
        curves, target = model.curves(self._tops), incumbent.problem.target
        if target is None:
            return self._spend(curves)
        limit = self._t_of(max(log_q(target), X_PERFECT - 40))
        with np.errstate(over="ignore", invalid="ignore"):
            tolerance = self._master_gap * abs(incumbent.bound)
            shares, bound = Knapsack(curves, limit, self.control).solve(tolerance)
        relaxed = model.solve_from(self._tops, shares)
        incumbent.offer(relaxed.x)
        incumbent.raise_bound(bound + model.irrelevant_cost)
        return relaxed, gap * min(abs(incumbent.value), 1e99)

    def _spend(self, curves: list[Floats]) -> tuple[RelaxedSolution, float]:
        """Under a budget, money is the resource, and each curve is read from its other axis."""
        incumbent, model, gap = self.incumbent, self.model, self.control.gap
        budget = incumbent.cost_cutoff
        available = budget - model.irrelevant_cost + 1e-13 * abs(budget)
        # To first order, a relative change in q is that in x, and no less than that in w.
        tolerance = self._master_gap * (incumbent.bound if model.plan.root_in_w else 1.0)
        inverses = [*map(_inverse, curves)]
        with np.errstate(over="ignore", invalid="ignore"):
            knapsack = Knapsack(inverses, available, self.control)
            spends, t = knapsack.solve(tolerance)
        relaxed = model.solve_from(self._tops, knapsack.values_at(spends))
        if incumbent.offer(relaxed.x) == math.inf:
            offer_repaired(self._domain, relaxed.x)
            incumbent.offer_between(incumbent.variables.x_worst, relaxed.x)
        x = x_of(t) if model.plan.root_in_w else t
        incumbent.raise_bound(math.exp(x) if x > X_PERFECT else 0.0)
        per_x = math.exp(x) / -math.expm1(min(x, -1e-300)) if model.plan.root_in_w else 1.0
        return relaxed, min(gap * per_x / max(knapsack.price, 1e-300), abs(budget))


def _subproblems(plan: Plan) -> Ints:
    """The steps that give the curves of the parts of the system's outermost group."""
    steps, tops, pending = plan.steps, [], [plan.root]
    while pending:
        step = pending.pop()
        if steps.kind[step] in (MERGE, COARSEN):
            pending += {steps.first[step], steps.second[step]}
        else:
            tops.append(step)
    return np.array(sorted(tops), dtype=np.int64)


def _inverse(curve: Floats) -> Floats:
    """The least t at each cost."""
    opens = np.append(curve[1:, OPENS], 1.0)
    return np.ascontiguousarray(np.column_stack([curve[:, COST], curve[:, T], opens])[::-1])
