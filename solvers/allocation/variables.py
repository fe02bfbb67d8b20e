"""The range and cost of each design variable, evaluated for many of them at once."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relopt.solvers.allocation.breakpoints import Breakpoints
from relopt.solvers.costs.models import Cost
from relopt.solvers.log_probability import X_PERFECT, log_q
from relopt.structures.arrays import Bools, Floats, Ints
from relopt.structures.probability import Probability

# A value this close, relatively, to a limit or a breakpoint of its cost is moved onto it.
_SNAP = 2e-12


@dataclass(frozen=True)
class ComponentRange:
    """The range open to one component. A fixed one has no cost, and `worst == best`."""

    worst: Probability
    best: Probability
    cost: Cost | None = None

    def breakpoints(self) -> tuple[Probability, ...]:
        """Its limits, and the breakpoints of its cost."""
        return self.worst, self.best, *(self.cost._breakpoints() if self.cost else ())


def make_range(worst: Probability, best: Probability, cost: Cost | None) -> ComponentRange:
    """Check `cost` on the range, and end the range where the cost ends."""
    return ComponentRange(worst, cost._usable_best(worst, best) if cost else best, cost)


def cost_at(ranges: Sequence[ComponentRange], p: Floats, q: Floats) -> Floats:
    """What each component costs in the design (p, q)."""
    x = np.array([log_q(Probability(*pair)) for pair in zip(p.tolist(), q.tolist(), strict=True)])
    variables = Variables(ranges)
    return variables.cost(np.arange(len(x)), np.clip(x, variables.x_best, variables.x_worst))


# A cost model, its family's table, the rows in it, and the places in the query that they answer.
_Part = Callable[[Cost, Floats, Ints, Ints], Floats]


class Variables:
    """Design variables in x = ln q. Variable v sets all the components in `groups[v]`.

    Without `groups`, each component is a variable. Queries take an array `variable` of indices and
    matching arrays of x, and add up over each variable's components.
    """

    def __init__(
        self, ranges: Sequence[ComponentRange], groups: Sequence[Sequence[int]] | None = None
    ) -> None:
        self.ranges = ranges
        self.groups = [(i,) for i in range(len(ranges))] if groups is None else groups
        self._size = np.array([len(group) for group in self.groups], dtype=np.int64)
        self._first = np.cumsum(self._size) - self._size
        self._members = np.array([i for group in self.groups for i in group], dtype=np.int64)
        limits = np.array([(log_q(each.best), log_q(each.worst)) for each in ranges])
        self.x_best: Floats = np.maximum.reduceat(limits[self._members, 0], self._first)
        self.x_worst: Floats = np.minimum.reduceat(limits[self._members, 1], self._first)
        self._stack_families()

    def __len__(self) -> int:
        return len(self.groups)

    def _stack_families(self) -> None:
        self._family = np.full(len(self.ranges), -1)
        self._row = np.zeros(len(self.ranges), dtype=np.int64)
        found: dict[Hashable, tuple[int, Cost, list[Sequence[float]]]] = {}
        for i, component in enumerate(self.ranges):
            if cost := component.cost:
                self._family[i], _, rows = found.setdefault(cost._family(), (len(found), cost, []))
                self._row[i] = len(rows)
                rows.append(cost._parameters(component.worst, component.best))
        self._families = [(cost, np.array(rows, dtype=float)) for _, cost, rows in found.values()]

    @cached_property
    def identity(self) -> Ints:
        """A number for each variable, from 0 up, shared by untied ones of one range and cost."""
        parameters = np.zeros(len(self.ranges))
        for number, (_, table) in enumerate(self._families):
            parameters[self._family == number] = _number_rows(table)
        first, tie = self._members[self._first], np.where(self._size > 1, self._first, -1)
        keys = tie, self._family[first], parameters[first], self.x_best, self.x_worst
        return _number_rows(np.column_stack(keys))

    def members(self, variable: Ints) -> tuple[Ints, Ints]:
        """The components of each entry of `variable`: that entry's place, and their numbers."""
        place = np.arange(len(variable))
        member = self._first[variable]
        if len(self._members) > len(self.groups):
            size = self._size[variable]
            place = np.repeat(place, size)
            member = member[place] + np.arange(len(place)) - (np.cumsum(size) - size)[place]
        return place, self._members[member]

    def _total(self, variable: Ints, part: _Part, outputs: int = 1) -> Floats:
        place, component = self.members(variable)
        family = self._family[component]
        terms = np.zeros((outputs, len(place)))
        with np.errstate(all="ignore"):
            for number, (cost, table) in enumerate(self._families):
                if len(mine := np.flatnonzero(family == number)):
                    terms[:, mine] = part(cost, table, self._row[component[mine]], place[mine])
        if len(self._members) > len(self.groups):
            return np.array([np.bincount(place, row, len(variable)) for row in terms], dtype=float)
        return terms

    def cost(self, variable: Ints, x: Floats, better: bool = False) -> Floats:
        """The cost at x or, if `better`, its limit from the more reliable side of a step."""
        (total,) = self._total(variable, lambda c, t, row, i: c._value(t, row, x[i], better))
        return np.asarray(total)

    def slope(self, variable: Ints, x: Floats, better: bool = False) -> Floats:
        """dc/dx on the less reliable side of x or, if `better`, on the more reliable side."""
        (total,) = self._total(variable, lambda c, t, row, i: c._slope(t, row, x[i], better))
        return np.asarray(total)

    def end_slopes(self, variable: Ints, left: Floats, right: Floats, in_w: Bools) -> Floats:
        """Slopes of two lines below the cost on each cell of x, one through each of its ends.

        The lines are straight in w = -ln p where `in_w`, and otherwise in x. No cell may hold a
        breakpoint. A slope is NaN or infinite where there is no such line.
        """

        def part(cost: Cost, table: Floats, row: Ints, i: Ints) -> Floats:
            return _end_slopes(cost, table, row, left[i], right[i], in_w[i])

        return self._total(variable, part, outputs=2)

    def cost_breakpoints(self) -> tuple[Ints, Floats]:
        """The variable and the x of each breakpoint or step that lies inside a range."""
        found = [
            (variable, x)
            for variable, group in enumerate(self.groups)
            for i in group
            if (cost := self.ranges[i].cost)
            for x in map(log_q, cost._breakpoints())
            if self.x_best[variable] < x < self.x_worst[variable]
        ]
        return np.array([v for v, _ in found], dtype=np.int64), np.array([x for _, x in found])

    @cached_property
    def _breakpoints(self) -> Breakpoints:
        breakpoints = Breakpoints(len(self))
        breakpoints.add(np.tile(np.arange(len(self)), 2), np.append(self.x_best, self.x_worst))
        breakpoints.add(*self.cost_breakpoints())
        return breakpoints

    def snapped(self, x: Floats) -> Floats:
        """The design within its limits, and on any breakpoint that it misses by rounding."""
        x = np.clip(x, self.x_best, self.x_worst)
        if len(perfect := np.flatnonzero(x < X_PERFECT)):
            perfect = perfect[np.isfinite(self.cost(perfect, self.x_best[perfect]))]
            x[perfect] = self.x_best[perfect]
        nearest = self._breakpoints.nearest(np.arange(len(x)), x)
        return np.where(np.abs(nearest - x) <= _SNAP * np.abs(x), nearest, x)

    @cached_property
    def can_fall(self) -> Bools:
        """The variables whose cost is in steps that go down as well as up."""
        falls = [each.cost is not None and each.cost._can_fall for each in self.ranges]
        return self.by_variable(np.array(falls, dtype=float)) > 0

    def cheapest(self, x: Floats) -> Floats:
        """The cheapest design that is nowhere less reliable than x, but for rounding."""
        if not self.can_fall.any():
            return x
        variable, top = self._breakpoints.variables(), self._breakpoints.values
        fits = self.can_fall[variable] & (top <= x[variable] * (1 - 1e-14))
        variable, top, x = variable[fits], top[fits], x.copy()
        dearest_first = np.lexsort((-top, -self.cost(variable, top)))
        x[variable[dearest_first]] = top[dearest_first]
        return x

    def is_smooth(self, x: Floats) -> Bools:
        """Which variables lie strictly inside their limits, and off their cost's breakpoints."""
        return np.asarray(self._breakpoints.nearest(np.arange(len(x)), x) != x)

    def breakpoints_around(self, x: Floats) -> tuple[Floats, Floats]:
        """The next breakpoint below each x and the next above it, or x itself at a limit."""
        cell, indices = self._breakpoints.cell, np.arange(len(x))
        return cell(indices, x)[0], cell(indices, np.nextafter(x, np.inf))[1]

    def by_component(self, values: Floats) -> Floats:
        """One value for each variable, spread over its components."""
        spread = np.zeros(len(self.ranges))
        spread[self._members] = np.repeat(values, self._size)
        return spread

    def by_variable(self, values: Floats) -> Floats:
        """One value for each component, added up over each variable."""
        return np.add.reduceat(values[self._members], self._first)


def _number_rows(table: Floats) -> Ints:
    """A number for each row, shared by those with the same bits."""
    rows = np.ascontiguousarray(table).view(np.dtype((np.void, table[0].nbytes)))
    return np.unique(rows.ravel(), return_inverse=True)[1]


def _end_slopes(
    cost: Cost, table: Floats, row: Ints, left: Floats, right: Floats, in_w: Bools
) -> Floats:
    dx_dt_left = np.where(in_w, np.expm1(-left), 1.0)  # dx/dw = p/q
    dx_dt_right = np.where(in_w, np.expm1(-right), 1.0)
    if cost._shape == "unknown":
        steep, gentle = cost._slope_range(table, row, left, right)
        return np.array([steep * dx_dt_left, np.minimum(gentle, 0.0) * dx_dt_right])
    at_left, at_right = cost._slope(table, row, left, False), cost._slope(table, row, right, True)
    slopes = np.array([at_left * dx_dt_left, at_right * dx_dt_right])
    if cost._shape == "concave":
        rise = cost._value(table, row, right, True) - cost._value(table, row, left, False)
        return np.where(in_w, slopes, rise / (right - left))
    return slopes
