"""The variables' bounds and the linear limits on their costs, with bound tightening from them."""

import math
from typing import Any, NamedTuple

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.problem import SideConstraint
from relopt.solvers.log_probability import log_complement, log_q
from relopt.structures.arrays import Floats, Ints

_BISECTIONS = 40  # these narrow the widest range of ln q to 1e-9


class Box(NamedTuple):
    """A range of x = ln q for each variable."""

    low: Floats
    high: Floats

    def clip(self, x: Floats) -> Floats:
        return np.clip(x, self.low, self.high)

    def around(self, x: Floats, radius: float) -> "Box":
        """The part in which the odds of failure are within a factor exp(reach) of those at x."""
        odds = x - log_complement(x)
        low = np.minimum(-np.logaddexp(0.0, radius - odds), x - 0.1 * radius)
        high = np.where(odds > 4 - np.log(radius), 0.0, -np.logaddexp(0.0, -radius - odds))
        return Box(self.clip(low), self.clip(high))

    def points(self, *groups: tuple[Any, Floats]) -> tuple[Ints, Floats]:
        """Groups of (variable, x), moved into the box, sorted, and without repeats."""
        variable = np.concatenate([np.broadcast_to(who, x.shape).ravel() for who, x in groups])
        x = np.concatenate([x.ravel() for _, x in groups])
        x = np.clip(x, self.low[variable], self.high[variable])
        order = np.lexsort((x, variable))
        variable, x = variable[order], x[order]
        new = np.r_[True, (np.diff(variable) != 0) | (np.diff(x) != 0)]
        return variable[new], x[new]


class Domain:
    """What stays the same all through a search.

    `weights @ component costs <= limits` holds the budget, if any, and then the side constraints.
    """

    def __init__(self, incumbent: AllocationIncumbent) -> None:
        problem, variables = incumbent.problem, incumbent.variables
        self.incumbent, self.variables, self.costs = incumbent, variables, incumbent.components
        self.box = Box(variables.x_best, variables.x_worst)
        self.cost_breakpoints = variables.cost_breakpoints()
        numbers = np.arange(len(variables), dtype=np.float64)
        self.variable_of = variables.by_component(numbers).astype(np.int64)
        self.x_target = None if problem.target is None else log_q(problem.target)

        count, sides = len(problem.ranges), list(problem.side_constraints)
        if problem.budget is not None:
            everything = dict.fromkeys(range(count), 1.0)
            sides.insert(0, SideConstraint(everything, -math.inf, problem.budget))
        rows = [
            (sign * np.bincount(list(side.weights), list(side.weights.values()), count), limit)
            for side in sides
            for sign, limit in ((1.0, side.high), (-1.0, -side.low))
            if limit < math.inf
        ]
        self.weights = np.array([weights for weights, _ in rows]).reshape(-1, count)
        self.limits = np.array([limit for _, limit in rows], dtype=float)
        # A lower limit on some costs can make the total far larger than the goal alone would.
        heaviest = np.abs(self.weights).max(axis=1)
        forced = -self.limits[heaviest > 0] / heaviest[heaviest > 0]
        self.forced_cost = float(forced.max(initial=0.0))

    def affordable(self, box: Box) -> Box:
        """Cut off costs that the limits or the incumbent rule out, if they are infinite.

        A negative multiplier on an infinite cost would otherwise leave no bound at all.
        """
        incumbent = self.incumbent
        if not (self.weights < 0).any() or incumbent.cost(box.low) < math.inf:
            return box
        ceilings = (self.weights >= 0).all(axis=1)
        weights, limits = self.weights[ceilings], self.limits[ceilings]
        if self.x_target is not None:
            weights = np.vstack([weights, np.ones(weights.shape[1])])
            limits = np.r_[limits, incumbent.value]
        least = np.where(self.costs.can_fall, 0.0, incumbent.component_costs(box.high))
        spare = limits - weights @ least + 1e-9 * (np.abs(limits) + weights @ np.abs(least))
        rise = np.full(weights.shape, np.inf)
        np.divide(spare[:, None], weights, out=rise, where=weights > 0)
        most = least + rise.min(axis=0, initial=np.inf)
        low, high = box
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            over = self.variables.by_variable(1.0 * (incumbent.component_costs(middle) > most))
            over *= ~self.variables.can_fall
            low, high = np.where(over, middle, low), np.where(over, high, middle)
        return Box(low, box.high)

    def row_sizes(self, costs: Floats) -> Floats:
        """The size of the numbers in each limit on cost, for scaling it."""
        size = np.abs(self.weights) @ np.abs(costs) + np.abs(self.limits)
        return np.where(size > 0, size, 1.0)
