"""The Lagrangian relaxation of side constraints, which is the same problem with rescaled costs.

See "Side constraints" in docs/methods/pyomo.md.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box
from relopt.solvers.allocation.problem import AllocationProblem
from relopt.solvers.allocation.variables import ComponentRange
from relopt.solvers.costs.models import Cost, Shape
from relopt.solvers.log_probability import probabilities
from relopt.structures.arrays import Floats, Ints
from relopt.structures.probability import Probability


def rescaled(incumbent: AllocationIncumbent, factors: Floats, box: Box) -> AllocationProblem:
    """The untied problem within `box`, with each cost times its factor, and no side constraints."""
    variables, ranges = incumbent.variables, list(incumbent.problem.ranges)
    for i, whole in enumerate(ranges):
        best = whole.best if box.low[i] == variables.x_best[i] else _probability(box.low[i])
        worst = whole.worst if box.high[i] == variables.x_worst[i] else _probability(box.high[i])
        if whole.cost and factors[i] > 0:
            ranges[i] = ComponentRange(worst, best, ScaledCost(whole, float(factors[i])))
        else:
            ranges[i] = ComponentRange(best, best)
    return replace(incumbent.problem, ranges=tuple(ranges), side_constraints=())


def _probability(x: float) -> Probability:
    return Probability(*map(float, probabilities(np.asarray(x))))


class ScaledCost(Cost):
    """A component's cost times a positive factor. A row holds the factor, and then its own."""

    _shape: Shape = "unknown"

    def __init__(self, whole: ComponentRange, factor: float) -> None:
        assert whole.cost is not None
        self._whole, self._factor, self._cost = whole, factor, whole.cost
        self._shape = whole.cost._shape

    def _family(self) -> Hashable:
        return type(self), self._cost._family()

    def _breakpoints(self) -> Sequence[Probability]:
        return self._cost._breakpoints()

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        """Some costs depend on their range, and must not change when a branch narrows it."""
        return self._factor, *self._cost._parameters(self._whole.worst, self._whole.best)

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return np.asarray(table[row, 0] * self._cost._value(table[:, 1:], row, x, better))

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return np.asarray(table[row, 0] * self._cost._slope(table[:, 1:], row, x, better))

    def _slope_range(
        self, table: Floats, row: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats]:
        steep, gentle = self._cost._slope_range(table[:, 1:], row, left, right)
        return table[row, 0] * steep, table[row, 0] * gentle
