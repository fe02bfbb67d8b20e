"""Identical units in series that move together, as one design variable."""

from collections.abc import Hashable, Sequence

import numpy as np

from relopt.solvers.allocation.variables import ComponentRange
from relopt.solvers.costs.models import Cost, Shape, last_below
from relopt.solvers.log_probability import X_WORST, log_complement, log_q
from relopt.structures.arrays import Floats, Ints
from relopt.structures.probability import Probability


def in_series(unit: ComponentRange, count: int) -> ComponentRange:
    """The range and the cost of `count` units, from those of one."""
    if count == 1:
        return unit
    cost = UnitsCost(unit, count) if unit.cost else None
    return ComponentRange(unit.worst.in_series(count), unit.best.in_series(count), cost)


def one_unit(component: ComponentRange) -> ComponentRange:
    return component.cost.unit if isinstance(component.cost, UnitsCost) else component


class UnitsCost(Cost):
    """n c(u), where u, the ln q of one unit, is a rising and convex function of x.

    So a concave c stays concave, but a convex one need not stay convex. In ln p the map is linear.
    A row holds n, the unit's breakpoints as x and as u, and then the parameters of c.
    """

    _shape: Shape = "unknown"

    def __init__(self, unit: ComponentRange, count: int) -> None:
        assert unit.cost is not None
        self.unit, self.count, self._each = unit, count, unit.cost
        # A breakpoint below the range could share the x of its end, where p ** n underflows.
        points = (min(point, unit.worst, key=log_q) for point in unit.breakpoints())
        self._points = sorted(points, key=log_q)
        self._shape = "concave" if unit.cost._shape == "concave" else "unknown"

    def _family(self) -> Hashable:
        return type(self), self._each._family()

    def _breakpoints(self) -> Sequence[Probability]:
        return [point.in_series(self.count) for point in self._each._breakpoints()]

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        x = [log_q(point.in_series(self.count)) for point in self._points]
        own = self._each._parameters(self.unit.worst, self.unit.best)
        return self.count, *x, *map(log_q, self._points), *own

    def _own(self, table: Floats) -> Floats:
        return table[:, 1 + 2 * len(self._points) :]

    def _u(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        """Exact at each breakpoint, so that rounding cannot carry a design over a step."""
        if better:  # the stretch over which p ** n underflows is a step too
            x = np.minimum(x, np.nextafter(X_WORST, -1))
        size = len(self._points)
        points_x, points_u = table[:, 1 : 1 + size], table[:, 1 + size :]
        k = last_below(points_x, row, x, strictly=False)
        low, high = points_u[row, k], points_u[row, np.minimum(k + 1, size - 1)]
        u = log_complement(log_complement(x) / table[row, 0])
        inside = np.clip(u, np.nextafter(low, high), np.nextafter(high, low))
        return np.where(x == points_x[row, k], low, inside)

    def _jacobian(self, table: Floats, row: Ints, x: Floats) -> Floats:
        """n du/dx, which rises with x."""
        w = -log_complement(x)
        return np.asarray(np.expm1(w) / np.expm1(w / table[row, 0]))

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        each = self._each._value(self._own(table), row, self._u(table, row, x, better), better)
        return np.asarray(table[row, 0] * each)

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        each = self._each._slope(self._own(table), row, self._u(table, row, x, better), better)
        return each * self._jacobian(table, row, x)

    def _slope_range(
        self, table: Floats, row: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats]:
        each, own = self._each, self._own(table)
        a, b = self._u(table, row, left, False), self._u(table, row, right, True)
        if each._shape == "convex":
            steep, gentle = each._slope(own, row, a, False), each._slope(own, row, b, True)
        else:
            steep, gentle = each._slope_range(own, row, a, b)
        least, most = self._jacobian(table, row, left), self._jacobian(table, row, right)
        return steep * most, np.minimum(gentle, 0.0) * least
