"""A formula as a cost: its value at x = ln q, and a monotonicity check by interval subdivision.

See "What the proof assumes" in docs/methods/allocation.md.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from relopt.solvers.costs.formula_parser import Formula
from relopt.solvers.costs.interval_arithmetic import slope_range
from relopt.solvers.log_probability import X_BEST, log_complement, log_q, probabilities, true_x
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError
from relopt.structures.probability import Probability

_FIRST_CELLS, _MAX_CELLS, _REFINEMENTS = 256, 4096, 4  # the check runs for every formula
_ROUNDING = 1e-12  # a relative fall that is no more than rounding
_BLUR = 2e-15  # rounding in p, q and a formula's own numbers moves a singularity less than this
_APPROACH = np.array([1.0, 30.0, 900.0])  # distances from a limit, in blurs


class End(NamedTuple):
    """Between `x` and the limit that it lies just inside, a formula is taken to be `value`."""

    x: float
    value: float


def formula_value(
    formula: Formula, constants: Sequence[Any], x: Floats, fixed: Mapping[str, Any] | None = None
) -> Floats:
    """The formula at each x. At p = 1 it is infinite if it grows without limit towards there."""
    x = true_x(x)
    p, q = probabilities(x)
    variables = {"p": p, "q": np.exp(x), "log(p)": log_complement(x), **(fixed or {})}
    with np.errstate(all="ignore"):
        value: Floats = formula.run(variables, np, constants) + np.zeros_like(x)
        if (perfect := x <= X_BEST).any():
            variables |= {"q": q, "log(p)": -q}
            value[perfect & np.isinf(formula.run(variables, np, constants))] = np.inf
    return value


@lru_cache(maxsize=2**16)
def singular_end(formula: Formula, limit: Probability, inwards: int) -> End:
    """The formula at a limit where it has a pole or a root, as 1 / (0.7 - p) has at 0.7.

    Rounding puts such a limit on either side of the singularity, so the value is found from inside
    the range. `inwards` is the sign of that way in x. A regular end is at an infinite x.
    """
    regular = End(-inwards * np.inf, np.nan)
    if min(limit) <= _BLUR * _APPROACH[-1]:
        return regular
    x, blur = log_q(limit), _BLUR / limit.q
    slope = slope_range(formula, formula.constants, np.array([x - blur]), np.array([x + blur]))
    if np.isfinite([slope.low, slope.high]).all():
        return regular
    constants = [np.float64(number) for number in formula.constants]
    near, middle, far = formula_value(formula, constants, x + inwards * blur * _APPROACH)
    with np.errstate(all="ignore"):
        exact = formula.run({"p": np.float64(limit.p), "q": np.float64(limit.q)}, np, constants)
        # Towards a pole, even a logarithm's, the rises do not shrink.
        rise, earlier = inwards * (near - middle), inwards * (middle - far)
        if rise > max(0.9 * earlier, _ROUNDING * abs(near)):
            exact = inwards * np.inf
        elif not (np.isfinite(exact) and inwards * (exact - near) >= 0):
            exact = near
    return End(x + inwards * blur, float(exact))


def check_on_range(formula: Formula, worst: Probability, best: Probability) -> None:
    """`check_rising`, for a formula that is used with its `singular_end`s."""
    top, bottom = singular_end(formula, best, 1), singular_end(formula, worst, -1)
    if bottom.value == -np.inf:
        raise _undefined(worst.p)
    x_best, x_worst = max(log_q(best), top.x), min(log_q(worst), bottom.x)
    if x_best <= x_worst:
        check_rising(formula, x_best, x_worst)


@lru_cache(maxsize=1024)
def check_rising(formula: Formula, x_best: float, x_worst: float) -> None:
    """Refuse a formula that is undefined on this range, or falls as reliability rises.

    Cells on which the slope's enclosure cannot rule out a fall are searched more finely.
    """
    share = np.linspace(0, 1, _FIRST_CELLS)
    near = max(x_best, x_worst - 40)
    even_in_q = np.log(np.exp(x_best) + share * (np.exp(x_worst) - np.exp(x_best)))
    inside = np.concatenate([near + share * (x_worst - near), even_in_q])
    x = np.unique(np.concatenate([[x_best, x_worst], np.clip(inside, x_best, x_worst)]))
    for _ in range(_REFINEMENTS):
        _check_points(formula, x)
        unsure = np.flatnonzero(slope_range(formula, formula.constants, x[:-1], x[1:]).high > 0)
        if not 0 < len(unsure) <= _MAX_CELLS // 2:
            return
        inner = np.linspace(x[unsure], x[unsure + 1], min(_MAX_CELLS // len(unsure), 64) + 1)
        x = np.union1d(x, inner)
    _check_points(formula, x)


def _check_points(formula: Formula, x: Floats) -> None:
    cost = formula_value(formula, [np.float64(number) for number in formula.constants], x)
    p = probabilities(x)[0].round(15)
    undefined = np.isnan(cost) | (cost == -np.inf)
    undefined[-1] = not np.isfinite(cost[-1])
    if undefined.any():
        raise _undefined(p[undefined][-1])
    with np.errstate(invalid="ignore"):
        size = np.maximum(np.abs(cost[:-1]), abs(cost[-1]))
        falls = np.flatnonzero(cost[1:] - cost[:-1] > _ROUNDING * size)
    if len(falls):
        top = falls[-1] + 1
        bottom = int(np.argmin(cost[:top]))
        cost[np.abs(cost) < 1e-100] = 0.0  # what is left of q = 0 in the solvers' coordinates
        raise falling_cost(p[top], cost[top], p[bottom], cost[bottom])


def _undefined(p: float) -> InputError:
    return InputError(
        f"the formula has no finite value at p = {p:.12g}. Correct it, or narrow min and max."
    )


def falling_cost(p: float, cost: float, next_p: float, next_cost: float) -> InputError:
    return InputError(
        f"the cost falls as reliability rises, from {cost:.10g} at p = {p:.12g} to "
        f"{next_cost:.10g} at p = {next_p:.12g}. Correct the cost, or narrow min and max."
    )
