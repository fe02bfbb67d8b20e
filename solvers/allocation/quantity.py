"""Identical units in series that move together, as one design variable."""

from collections.abc import Hashable, Sequence

import numpy as np

from relopt.solvers.allocation.variables import ComponentRange
from relopt.solvers.costs.models import Cost, last_below
from relopt.solvers.log_probability import X_WORST, log_complement, log_q
from relopt.structures.arrays import Floats, Ints
from relopt.structures.probability import Probability


def in_series(unit: ComponentRange, count: int) -> ComponentRange:
    """The range and the cost of `count` units, from those of one."""
    if count == 1:
        return unit
    cost = UnitsCost(unit, count) if unit.cost else None
    return ComponentRange(unit.worst.in_series(count), unit.best.in_series(count), cost)


def one_unit(choice: ComponentRange) -> ComponentRange:
    return choice.cost.unit if isinstance(choice.cost, UnitsCost) else choice


class UnitsCost(Cost):
    """n c(u), where u, the ln q of one unit, is a rising and convex function of x.

    So a concave c stays concave, but a convex one need not stay convex. In ln p the map is linear.
    A row holds n, the unit's landmarks as x and as u, and then the parameters of c.
    """

    _shape = "unknown"

    def __init__(self, unit: ComponentRange, count: int) -> None:
        assert unit.cost is not None
        self.unit, self.count, self._each = unit, count, unit.cost
        # A corner below the range could share the x of its end, where p ** n underflows.
        self._marks = sorted((min(m, unit.worst, key=log_q) for m in unit.landmarks()), key=log_q)
        self._shape = "concave" if unit.cost._shape == "concave" else "unknown"

    def _family(self) -> Hashable:
        return type(self), self._each._family()

    def _corners(self) -> Sequence[Probability]:
        return [corner.in_series(self.count) for corner in self._each._corners()]

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        x = [log_q(mark.in_series(self.count)) for mark in self._marks]
        own = self._each._parameters(self.unit.worst, self.unit.best)
        return self.count, *x, *map(log_q, self._marks), *own

    def _own(self, table: Floats) -> Floats:
        return table[:, 1 + 2 * len(self._marks) :]

    def _u(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        """Exact at each landmark, so that rounding cannot carry a design over a step."""
        if better:  # the stretch over which p ** n underflows is a step too
            x = np.minimum(x, np.nextafter(X_WORST, -1))
        size = len(self._marks)
        marks_x, marks_u = table[:, 1 : 1 + size], table[:, 1 + size :]
        k = last_below(marks_x, row, x, strictly=False)
        low, high = marks_u[row, k], marks_u[row, np.minimum(k + 1, size - 1)]
        u = log_complement(log_complement(x) / table[row, 0])
        inside = np.clip(u, np.nextafter(low, high), np.nextafter(high, low))
        return np.where(x == marks_x[row, k], low, inside)

    def _stretch(self, table: Floats, row: Ints, x: Floats) -> Floats:
        """n du/dx, which rises with x."""
        w = -log_complement(x)
        return np.asarray(np.expm1(w) / np.expm1(w / table[row, 0]))

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        each = self._each._value(self._own(table), row, self._u(table, row, x, better), better)
        return np.asarray(table[row, 0] * each)

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        each = self._each._slope(self._own(table), row, self._u(table, row, x, better), better)
        return each * self._stretch(table, row, x)

    def _slope_range(
        self, table: Floats, row: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats]:
        each, own = self._each, self._own(table)
        a, b = self._u(table, row, left, False), self._u(table, row, right, True)
        if each._shape == "convex":
            steep, gentle = each._slope(own, row, a, False), each._slope(own, row, b, True)
        else:
            steep, gentle = each._slope_range(own, row, a, b)
        least, most = self._stretch(table, row, left), self._stretch(table, row, right)
        return steep * most, np.minimum(gentle, 0.0) * least
