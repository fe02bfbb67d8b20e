"""The incumbent of an allocation, which every method offers its designs and bounds to."""

import math
from functools import cached_property

import numpy as np

from relopt.solvers.allocation.problem import AllocationProblem
from relopt.solvers.allocation.spend_grid import SpendGrid
from relopt.solvers.allocation.variables import Variables
from relopt.solvers.control import Control
from relopt.solvers.incumbent import GOAL_TOLERANCE, Incumbent
from relopt.solvers.log_probability import NEGLIGIBLE, log_q, probabilities, true_x
from relopt.structures.arrays import Floats
from relopt.structures.evaluate import evaluate
from relopt.structures.probability import Probability

# Bounds are computed in floating point, and then lowered by this share to cover its rounding.
ROUNDING_MARGIN = 1e-12
_FALSE_BOUND = 1e-5  # no rounding puts a bound this far, relatively, above a design
_HEADROOM = 1.5  # ranges reach past the cost cutoff, so that no optimum sits on their end
_FIRST_DESIGN_STEPS = 200  # the first design need only be rough: within one step of so many
_BISECTIONS, _LOG2_CLOSEST = 12, -40.0  # enough to place a step within 1%, at any scale


class AllocationIncumbent(Incumbent[Floats]):
    """Evaluates designs on the exact structure and the exact costs, whatever method proposed them.

    A design is one x = ln q for each of `variables`. `value` and `bound` are costs under a target,
    and unreliabilities under a budget.
    """

    def __init__(self, problem: AllocationProblem, control: Control) -> None:
        self.problem = problem
        tied = {i for group in problem.ties for i in group}
        singles = [(i,) for i in range(len(problem.ranges)) if i not in tied]
        self.variables = Variables(problem.ranges, [*singles, *problem.ties])
        self.components = Variables(problem.ranges) if tied else self.variables
        self._cheapest = self.variables.cheapest(self.variables.x_worst)
        self.least_cost = self.cost(self._cheapest)
        self.most_reliable = self.system_probability(self.variables.x_best)
        super().__init__(control, self.least_cost if problem.target else self.most_reliable.q)

    @cached_property
    def spend_grid(self) -> SpendGrid:
        return SpendGrid(self.variables)

    def useful_limits(self) -> Floats:
        """Each variable's most reliable x that a better design than the present one could use."""
        cutoff = self.cost_cutoff
        return self.spend_grid.beyond(_HEADROOM * (cutoff - self.least_cost) + 1e-9 * abs(cutoff))

    @property
    def cost_cutoff(self) -> float:
        """The most that a better design can cost."""
        return self.value if self.problem.budget is None else self.problem.budget

    def gap_of(self, value: float) -> float:
        is_zero = self.problem.budget is not None and value < NEGLIGIBLE
        return 0.0 if is_zero else super().gap_of(value)

    def raise_bound(self, bound: float) -> None:
        if self.problem.budget is not None and bound < NEGLIGIBLE:
            bound = 0.0
        if bound < math.inf:
            bound -= ROUNDING_MARGIN * abs(bound)
        self.bound = max(self.bound, bound)
        self._check_bound()
        self.control.report(self.gap)

    def _check_bound(self) -> None:
        """A design that beats the bound exposes a fault, which must never pass for a proof.

        One that leans on the goal's tolerance may do so, since the bound is for the exact goal.
        """
        allowed = _FALSE_BOUND * max(abs(self.value), 1e-200)
        if self.design is None or self.bound - self.value <= allowed:
            return
        if self.objective(self.design, tolerance=1e-14) < math.inf:
            raise ArithmeticError(
                f"the bound {self.bound!r} is above a real design's {self.value!r}, so it proves "
                "nothing. Check that no cost falls as reliability rises, or try another method."
            )

    def component_costs(self, x: Floats) -> Floats:
        indices = np.arange(len(self.components))
        return self.components.cost(indices, self.variables.by_component(x))

    def cost(self, x: Floats) -> float:
        return float(self.component_costs(x).sum())

    def system_probability(self, x: Floats) -> Probability:
        p, q = evaluate(self.problem.tree, *probabilities(true_x(self.variables.by_component(x))))
        return Probability(float(p), float(q))

    def objective(self, x: Floats, tolerance: float = GOAL_TOLERANCE) -> float:
        """The design's value, or infinity if it misses the goal or a side constraint."""
        costs = self.component_costs(x)
        if not np.isfinite(costs).all():
            return math.inf
        if not all(side.slack(costs) >= -GOAL_TOLERANCE for side in self.problem.side_constraints):
            return math.inf
        cost, system = float(costs.sum()), self.system_probability(x)
        if self.problem.budget is None:
            return cost if self.meets_target(system, tolerance) else math.inf
        return system.q if self.fits_budget(cost, tolerance) else math.inf

    def fits_budget(self, cost: float, tolerance: float = GOAL_TOLERANCE) -> bool:
        budget = self.problem.budget
        assert budget is not None
        return cost <= budget + tolerance * abs(budget)

    def meets_target(self, system: Probability, tolerance: float = GOAL_TOLERANCE) -> bool:
        target = self.problem.target
        assert target is not None
        return system.q <= target.q * (1 + tolerance) and system.p >= target.p * (1 - tolerance)

    def offer(self, x: Floats) -> float:
        """Keep the design if it is the best yet. Returns its value, as `objective` does."""
        x = self.variables.snapped(x)
        value = self.objective(x)
        if value < self.value:
            self.design, self.value = x, value
            self._check_bound()
        return value

    def offer_first_designs(self) -> None:
        """Have some design in hand, however soon the search is stopped."""
        self.offer(self._cheapest)
        self.offer(self.variables.x_best)
        if self.gap == 0:
            return
        # Spend the same on every variable, and bisect for the spend that just reaches the goal.
        spend_grid, has_target = self.spend_grid, self.problem.target is not None
        spends = np.unique(spend_grid.spends[np.isfinite(spend_grid.spends)])
        low, high = 0, len(spends)
        while low < high and (high - low) * _FIRST_DESIGN_STEPS > len(spends):
            middle = (low + high) // 2
            if (self.offer(spend_grid.within(spends[middle])) < math.inf) == has_target:
                high = middle
            else:
                low = middle + 1

    def offer_between(self, good: Floats, bad: Floats) -> None:
        """Offer designs ever closer to `bad`, which misses the goal, on the line from `good`."""
        fails, passes = _LOG2_CLOSEST, 0.0  # log2 of the share of the way back to `good`
        for _ in range(_BISECTIONS):
            middle = (fails + passes) / 2
            if self.offer(bad + 2**middle * (good - bad)) < math.inf:
                passes = middle
            else:
                fails = middle

    def exact_design(self, x: Floats) -> tuple[Floats, Floats]:
        """p and q by component, with limits and breakpoints exactly as the user gave them."""
        p, q = probabilities(self.variables.by_component(x))
        for variable in np.flatnonzero(~self.variables.is_smooth(x)).tolist():
            group = list(self.variables.groups[variable])
            points = (point for i in group for point in self.problem.ranges[i].breakpoints())
            p[group], q[group] = next(point for point in points if log_q(point) == x[variable])
        return p, q
