"""The cost models: what a component costs, as a function of its reliability."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal, get_args

import numpy as np

from relopt.solvers.costs.formula_checks import (
    check_on_range,
    falling_cost,
    formula_value,
    singular_end,
)
from relopt.solvers.costs.formula_parser import Formula, parse_formula
from relopt.solvers.costs.interval_arithmetic import slope_range
from relopt.solvers.log_probability import X_BEST, hazard_of, log_complement, log_q, true_x
from relopt.structures.arrays import Floats, Ints
from relopt.structures.errors import InputError, LimitError
from relopt.structures.probability import Probability
from relopt.structures.validation import check_number, check_probability

MAX_TABLE_POINTS = 1000

Shape = Literal["convex", "concave", "unknown"]


class Cost(ABC):
    """A cost that does not fall as reliability rises.

    Costs of one `_family` are evaluated together: row `row[i]` of `table` holds the `_parameters`
    that apply at `x[i]`, where x = ln q. Every model declares its `_shape`. A `convex` or `concave`
    one has that shape in ln q between its `_breakpoints`, and is convex in ln p. An `unknown` one
    must enclose its slope in `_slope_range`.
    """

    _shape: Shape
    _can_fall = False  # only for the steps of allocation/accounts.py, which few searches take

    def __init_subclass__(cls) -> None:
        """A wrong shape gives false bounds, so none is assumed, or inherited by a new `_value`."""
        shape = vars(cls).get("_shape") if "_value" in vars(cls) else getattr(cls, "_shape", None)
        if shape not in get_args(Shape):
            raise TypeError(f"{cls.__name__} must set _shape to one of {get_args(Shape)}.")
        if shape == "unknown" and cls._slope_range is Cost._slope_range:
            raise TypeError(f"{cls.__name__} has an unknown _shape, so it needs a _slope_range.")

    @abstractmethod
    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]: ...

    @abstractmethod
    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        """The cost at x or, if `better`, its limit from the more reliable side."""

    @abstractmethod
    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        """The derivative in x, on the less or the more reliable side."""

    def _symbolic(self, q: Any, worst: Probability, best: Probability, functions: Any) -> Any:
        """The cost in a modelling language whose exp, log, sqrt and tan are in `functions`."""
        raise NotImplementedError(f"{type(self).__name__} has no closed form to export")

    def _slope_range(
        self, table: Floats, row: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats]:
        """The least and the greatest derivative in x on each cell."""
        raise NotImplementedError

    def _family(self) -> Hashable:
        return type(self)

    def _breakpoints(self) -> Sequence[Probability]:
        return ()

    def _usable_best(self, worst: Probability, best: Probability) -> Probability:
        """Check the cost on this range, and return how far up it is defined."""
        return best


def _check_rising(name: str, value: float, least: float = 0) -> None:
    if check_number(name, value) < least:
        raise InputError(
            f"{name} is {value}, so the cost would fall as reliability rises. Give {least} or more."
        )


@dataclass(frozen=True)
class PowerCost(Cost):
    """A power law: the cost is scale / q^exponent, where q = 1 - p is the unreliability.

    Parameters
    ----------
    scale : float
        The cost at p = 0. It must be 0 or more.
    exponent : float
        How fast the cost rises: each extra nine multiplies it by 10^exponent. It must be 0 or more.

    Examples
    --------
    >>> import relopt as ro
    >>> pump = {"reliability": 0.9, "cost": ro.PowerCost(scale=3, exponent=0.5)}
    >>> round(ro.allocate(ro.series("pump"), {"pump": pump}, target=0.99).cost, 2)
    30.0
    """

    _shape = "convex"

    scale: float
    exponent: float

    def __post_init__(self) -> None:
        _check_rising("scale", self.scale)
        _check_rising("exponent", self.exponent)

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        return self.scale, self.exponent if self.scale else 0.0

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        cost = table[row, 0] * np.exp(-table[row, 1] * x)
        return np.where((x <= X_BEST) & (table[row, 1] > 0), np.inf, cost)

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return np.asarray(-table[row, 1] * self._value(table, row, x, better))

    def _symbolic(self, q: Any, worst: Probability, best: Probability, functions: Any) -> Any:
        return self.scale * q**-self.exponent


@dataclass(frozen=True)
class LogCost(Cost):
    """A logarithmic cost, -scale ln q, where q = 1 - p: every extra nine costs the same.

    Parameters
    ----------
    scale : float
        The cost of dividing the unreliability q by e. It must be 0 or more.

    Examples
    --------
    >>> import relopt as ro
    >>> pump = {"reliability": 0.9, "cost": ro.LogCost(scale=10)}
    >>> round(ro.allocate(ro.series("pump"), {"pump": pump}, target=0.99).cost, 2)
    46.05
    """

    _shape = "convex"

    scale: float

    def __post_init__(self) -> None:
        _check_rising("scale", self.scale)

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        return (self.scale,)

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return np.where((x <= X_BEST) & (table[row, 0] > 0), np.inf, -table[row, 0] * true_x(x))

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return np.asarray(-table[row, 0])

    def _symbolic(self, q: Any, worst: Probability, best: Probability, functions: Any) -> Any:
        return -self.scale * functions.log(q)


@dataclass(frozen=True)
class LinearCost(Cost):
    """A cost in proportion to the reliability p: scale times p.

    Parameters
    ----------
    scale : float
        The cost of a perfect component. It must be 0 or more.

    Examples
    --------
    >>> import relopt as ro
    >>> pump = {"reliability": 0.9, "cost": ro.LinearCost(scale=200)}
    >>> round(ro.allocate(ro.series("pump"), {"pump": pump}, target=0.99).cost, 2)
    198.0
    """

    _shape = "concave"

    scale: float

    def __post_init__(self) -> None:
        _check_rising("scale", self.scale)

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        return (self.scale,)

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return np.asarray(-table[row, 0] * np.expm1(true_x(x)))

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return np.asarray(-table[row, 0] * np.exp(x))

    def _symbolic(self, q: Any, worst: Probability, best: Probability, functions: Any) -> Any:
        return self.scale * (1 - q)


@dataclass(frozen=True)
class MettasCost(Cost):
    """The cost of Mettas (2000): scale exp((1 - feasibility) (p - min) / (max - p)).

    Here p is the reliability, and `min` and `max` are the component's limits on it. Unless
    `feasibility` is 1, the cost grows without limit towards `max`.

    Parameters
    ----------
    feasibility : float
        How easy the component is to improve, from 0 (hardest) to 1 (no extra cost).
    scale : float, default 1
        The cost at `min`. It must be 0 or more.

    References
    ----------
    A. Mettas, "Reliability allocation and optimization for complex systems", Proceedings of the
    Annual Reliability and Maintainability Symposium, 2000.

    Examples
    --------
    >>> import relopt as ro
    >>> pump = {"reliability": 0.9, "cost": ro.MettasCost(feasibility=0.9)}
    >>> round(ro.allocate(ro.series("pump"), {"pump": pump}, target=0.99).cost, 2)
    2.46
    """

    _shape = "convex"

    feasibility: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        check_probability("feasibility", self.feasibility)
        _check_rising("scale", self.scale)

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        rises = self.scale > 0 and log_q(best) < log_q(worst)
        return self.scale, (1 - self.feasibility) * rises, log_q(best), log_q(worst)

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        scale, effort, x_best, x_worst = table[row].T
        ratio = np.expm1(x_worst - x) / np.abs(np.expm1(x_best - x))
        return np.asarray(np.where(effort > 0, scale * np.exp(effort * ratio), scale))

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        _, effort, x_best, x_worst = table[row].T
        rate = -np.exp(x_worst - x) * np.expm1(x_best - x_worst) / np.expm1(x_best - x) ** 2
        return np.where(effort > 0, -effort * rate * self._value(table, row, x, better), 0.0)

    def _symbolic(self, q: Any, worst: Probability, best: Probability, functions: Any) -> Any:
        effort = self._parameters(worst, best)[1]
        return self.scale * (functions.exp(effort * (worst.q - q) / (q - best.q)) if effort else 1)


@dataclass(frozen=True, kw_only=True)
class DoublingCost(Cost):
    """A price today, and a factor by which it rises each time the MTBF doubles.

    The cost is price (MTBF / present MTBF)^log2(factor). For a component with no MTBF,
    1 / -ln p takes its place, where p is the reliability.

    Parameters
    ----------
    price : float, optional
        The cost of one unit as it is today, 0 or more. The component's own `price`, if it has one,
        counts in place of this one. One of the two must be given.
    factor : float
        What the cost is multiplied by when the MTBF doubles. It must be 1 or more.

    Examples
    --------
    Squaring the target gives the present reliability, so the MTBF must double.

    >>> import relopt as ro
    >>> pump = {"reliability": 0.81, "cost": ro.DoublingCost(price=100, factor=1.5)}
    >>> round(ro.allocate(ro.series("pump"), {"pump": pump}, target=0.9).cost, 2)
    150.0
    """

    _shape = "unknown"  # convex in ln q only while w / q <= 1 + log2(factor), where w = -ln p

    price: float | None = None
    factor: float
    _present_w: float = field(default=math.nan, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.price is not None:
            _check_rising("price", self.price)
        _check_rising("factor", self.factor, least=1)

    def _priced(self, price: float, present: Probability) -> "DoublingCost":
        """This cost for a unit that has the reliability `present` today."""
        if not (present.p and present.q):
            raise InputError(
                f"a doubling cost starts from its present MTBF, and a reliability of {present.p:g} "
                "gives none. Correct that, or choose another cost model."
            )
        cost = replace(self, price=price)
        object.__setattr__(cost, "_present_w", hazard_of(present))
        return cost

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        return self.price or 0.0, math.log2(self.factor) if self.price else 0.0, self._present_w

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        price, power, present_w = table[row].T
        # It falls to 0 at p = 0 more steeply than floats can follow, so that is a step.
        cost = price * (present_w / -log_complement(x if better else true_x(x))) ** power
        return np.where((x <= X_BEST) & (power > 0), np.inf, cost)

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return np.asarray(-table[row, 1] * self._value(table, row, x, True) * _log_w_slope(x))

    def _slope_range(
        self, table: Floats, row: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats]:
        """The cost turns from convex to concave once, so it is steepest at an end of any cell."""
        power = table[row, 1]
        at_left, at_right = (self._slope(table, row, x, False) for x in (left, right))
        convex = -log_complement(right) <= (1 + power) * np.exp(right)
        gentlest = -power * self._value(table, row, right, True) * _log_w_slope(left)
        return np.minimum(at_left, at_right), np.where(convex, at_right, gentlest)

    def _symbolic(self, q: Any, worst: Probability, best: Probability, functions: Any) -> Any:
        price, power, present_w = self._parameters(worst, best)
        return price * (-functions.log(1 - q) / present_w) ** -power


def _log_w_slope(x: Floats) -> Floats:
    """d ln w / dx, which rises with x."""
    return np.asarray(-1 / (np.expm1(-x) * log_complement(x)))


@dataclass(frozen=True)
class TableCost(Cost):
    """A piecewise-linear cost through (p, cost) points, where p is the reliability.

    Parameters
    ----------
    points : sequence of (float, float)
        From 2 to 1,000 pairs of reliability and cost, in any order. The cost must not fall as p
        rises. A repeated p is a step, with the lower cost at p itself. The table must cover the
        component's `min`, and its last point acts as a `max`.

    Examples
    --------
    >>> import relopt as ro
    >>> pump = {"reliability": 0.9, "cost": ro.TableCost([(0.9, 10), (1.0, 60)])}
    >>> round(ro.allocate(ro.series("pump"), {"pump": pump}, target=0.99).cost, 2)
    55.0
    """

    _shape = "concave"

    points: Sequence[Sequence[float]]
    _exact: tuple[Probability, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", _sorted_points(self.points))
        object.__setattr__(self, "_exact", tuple(Probability.of_working(p) for p, _ in self.points))

    @classmethod
    def _of_steps(cls, tops: Sequence[Probability], costs: Sequence[float]) -> "TableCost":
        """Each cost buys up to its top. Both rise, and the tops keep the digits of their q."""
        steps = [(tops[0], costs[0])] * (1 if len(tops) > 1 else 2)
        for ends, cost in zip(pairwise(tops), costs[1:], strict=True):
            steps += [(end, cost) for end in ends]
        table = cls([(end.p, cost) for end, cost in steps])
        object.__setattr__(table, "_exact", tuple(end for end, _ in steps))
        return table

    def _family(self) -> Hashable:
        return type(self), len(self.points)

    def _breakpoints(self) -> Sequence[Probability]:
        return self._exact

    def _usable_best(self, worst: Probability, best: Probability) -> Probability:
        first, *_, last = self._breakpoints()
        if not log_q(last) <= log_q(worst) <= log_q(first):
            raise InputError(
                f"the cost table runs from {first.p} to {last.p}, which leaves out the lower limit "
                f"{worst.p}. Add a point there, or set min inside the table."
            )
        return max(best, last, key=log_q)

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        return [*map(log_q, self._breakpoints()[::-1]), *(cost for _, cost in self.points[::-1])]

    def _piece(self, table: Floats, row: Ints, x: Floats, better: bool) -> tuple[Floats, ...]:
        """The straight piece that holds x: the x and cost of its two ends, and -dc/dq."""
        count = len(self.points)
        start = last_below(table[:, :count], row, x, strictly=better)
        end = np.minimum(start + 1, count - 1)
        width = -np.exp(table[row, end]) * np.expm1(table[row, start] - table[row, end])
        start_cost, end_cost = table[row, count + start], table[row, count + end]
        rate = np.where(width > 0, (start_cost - end_cost) / width, 0.0)
        return table[row, start], start_cost, table[row, end], end_cost, rate

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        start, start_cost, end, end_cost, rate = self._piece(table, row, x, better)
        return np.where(x == start, start_cost, end_cost - rate * np.exp(end) * np.expm1(x - end))

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        return -self._piece(table, row, x, better)[-1] * np.exp(x)


def last_below(table: Floats, row: Ints, x: Floats, *, strictly: bool) -> Ints:
    """For each x, the last column of its sorted row that is at or below it, or else the first."""
    count, found = table.shape[1], np.zeros_like(row)
    for bit in reversed(range(count.bit_length())):
        trial = np.minimum(found + (1 << bit), count - 1)
        below = table[row, trial] < x if strictly else table[row, trial] <= x
        found = np.where(below, trial, found)
    return found


def _sorted_points(points: Sequence[Sequence[float]]) -> tuple[tuple[float, float], ...]:
    example = "such as [[0.9, 10], [0.99, 40]]"
    try:
        pairs = sorted((float(p), float(cost)) for p, cost in points)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"points must be pairs of reliability and cost, {example}.") from None
    if len(pairs) < 2:
        raise InputError(f"a cost table needs at least two points, {example}.")
    if len(pairs) > MAX_TABLE_POINTS:
        raise LimitError(
            f"a cost table has at most {MAX_TABLE_POINTS:,} points. Thin this one out."
        )
    for p, cost in pairs:
        if not (0 <= p <= 1 and math.isfinite(cost)):
            raise InputError(
                f"the point [{p}, {cost}] must be a reliability from 0 to 1, then a finite cost."
            )
    for (p, cost), (next_p, next_cost) in pairwise(pairs):
        if next_cost < cost:
            raise falling_cost(p, cost, next_p, next_cost)
    return tuple(pairs)


@dataclass(frozen=True)
class FormulaCost(Cost):
    """A cost given as a formula in the reliability p and the unreliability q = 1 - p.

    Parameters
    ----------
    formula : str
        Arithmetic in `p`, `q`, numbers and `pi`, with ``+ - * / **`` and the functions `exp`,
        `log`, `sqrt` and `tan`. It is parsed, and never run as code. It need not be convex, but it
        must not fall as p rises. Write a term that grows towards p = 1 in `q`, to keep its digits.

    Examples
    --------
    >>> import relopt as ro
    >>> pump = {"reliability": 0.9, "cost": ro.FormulaCost("5 + 2 / sqrt(q)")}
    >>> round(ro.allocate(ro.series("pump"), {"pump": pump}, target=0.99).cost, 2)
    25.0
    """

    _shape = "unknown"

    formula: str
    _parsed: Formula = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_parsed", parse_formula(self.formula))

    def _family(self) -> Hashable:
        return self._parsed.steps

    def _parameters(self, worst: Probability, best: Probability) -> Sequence[float]:
        ends = singular_end(self._parsed, best, 1), singular_end(self._parsed, worst, -1)
        return *ends[0], *ends[1], *self._parsed.constants

    def _value(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        x_best, at_best, x_worst, at_worst, *constants = table[row].T
        inside = formula_value(self._parsed, constants, x)
        return np.where(x < x_best, at_best, np.where(x > x_worst, at_worst, inside))

    def _slope(self, table: Floats, row: Ints, x: Floats, better: bool) -> Floats:
        x = np.clip(x, table[row, 0], table[row, 2])
        return self._slope_range(table, row, x, x)[0]

    def _slope_range(
        self, table: Floats, row: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats]:
        slope = slope_range(self._parsed, list(table[row, 4:].T), left, right)
        return slope.low, slope.high

    def _usable_best(self, worst: Probability, best: Probability) -> Probability:
        check_on_range(self._parsed, worst, best)
        return best

    def _symbolic(self, q: Any, worst: Probability, best: Probability, functions: Any) -> Any:
        return self._parsed.run({"p": 1 - q, "q": q}, functions)
