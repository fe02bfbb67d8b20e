"""An allocation problem as the stage programs see it: quotes, curves, and rows of costs."""

import math

import numpy as np
from scipy import sparse

from relopt.solvers.allocation.breakpoints import Breakpoints
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.stages.stage import split_into_stages
from relopt.structures.arrays import Floats, Ints


class Plant:
    """Row r asks for `weights[r] @ component costs <= limits[r]`. Row 0 is the total cost.

    A variable `is_quoted` if its cost rises only in steps, so that a best design takes one of its
    quotes: those from `quote_start[v]` up to `quote_start[v + 1]`, the most reliable first.
    `stages` is None if one of them is too large.
    """

    def __init__(self, incumbent: AllocationIncumbent) -> None:
        self.incumbent, self.variables = incumbent, incumbent.variables
        problem, variables = incumbent.problem, incumbent.variables
        self.variable_of: Ints = variables.by_component(
            np.arange(len(variables), dtype=float)
        ).astype(np.int64)
        fixed = np.where(variables.x_best == variables.x_worst, variables.x_best, np.nan)
        self.stages = split_into_stages(problem.tree, self.variable_of, fixed)
        weights = [np.ones(len(problem.ranges))]
        limits = [math.inf if problem.budget is None else problem.budget]
        for side in problem.side_constraints:
            row = np.zeros(len(problem.ranges))
            row[list(side.weights)] = list(side.weights.values())
            for sign, limit in ((1, side.high), (-1, side.low)):
                if math.isfinite(limit):
                    weights.append(sign * row)
                    limits.append(sign * limit)
        self.weights, self.limits = np.array(weights), np.array(limits)
        self._find_quotes()

    def cost_breakpoints(self) -> Breakpoints:
        """Each variable's limits, and the breakpoints of its cost."""
        variables, found = self.variables, Breakpoints(len(self.variables))
        both_limits = np.append(variables.x_best, variables.x_worst)
        found.add(np.tile(np.arange(len(variables)), 2), both_limits)
        found.add(*variables.cost_breakpoints())
        return found

    def _find_quotes(self) -> None:
        breakpoints, count = self.cost_breakpoints(), len(self.variables)
        variable, x = breakpoints.variables(), breakpoints.values
        cost, above = (self.variables.cost(variable, x, better) for better in (False, True))
        follows = np.append(False, variable[1:] == variable[:-1])
        slopes = (follows & (above != np.roll(cost, 1))) | ~np.isfinite(cost)
        self.is_quoted = np.bincount(variable, slopes, count) == 0
        is_beaten = follows & (cost == np.roll(cost, 1)) & ~self.variables.can_fall[variable]
        quotes = self.is_quoted[variable] & ~is_beaten
        self.set_quotes(variable[quotes], x[quotes])

    def set_quotes(self, variable: Ints, x: Floats) -> None:
        self.quote_variable, self.quote_x = variable, x
        self.quote_start = np.searchsorted(variable, np.arange(len(self.variables) + 1))
        place, component = self.variables.members(self.quote_variable)
        costs = self.incumbent.components.cost(component, self.quote_x[place])
        self.quote_usage = self.usage(place, component, costs, costs)

    def quotes_of(self, variable: int) -> Ints:
        return np.arange(self.quote_start[variable], self.quote_start[variable + 1])

    def usage(self, place: Ints, component: Ints, least: Floats, most: Floats) -> Floats:
        """The least that each place adds to each row, given limits on its components' costs."""
        weights = self.weights[:, component]
        terms = weights * np.where(weights < 0, most, np.where(weights > 0, least, 0.0))
        shape = len(place), int(place.max(initial=-1)) + 1
        adding = sparse.csr_array((np.ones(len(place)), (np.arange(len(place)), place)), shape)
        return np.asarray(terms @ adding)
