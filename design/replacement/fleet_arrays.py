"""A fleet's plainly valid rows of the common families, as arrays that are solved together."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relopt.design.components.component import RATE_KEYS
from relopt.design.components.mission import service_life
from relopt.design.components.model_registry import LIVES
from relopt.design.components.resolution import resolve_one
from relopt.design.replacement.assets import Fleet, Outlines
from relopt.design.replacement.terms import TERMS, check_term, costs_of, needed_costs
from relopt.solvers.replacement.fleet import FAMILIES, best_ages, cost_rates, near_best_ages
from relopt.solvers.replacement.problem import Costs
from relopt.structures.arrays import Floats, Ints
from relopt.structures.errors import InputError, at
from relopt.structures.lifetimes.distributions import (
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Weibull,
)
from relopt.structures.validation import check_known

# The rows of a fleet's values.
FIGURES = (
    *("time", "cost_rate", "failure_probability", "cycle_length", "unavailability"),
    *("run_to_failure", "low", "high", "current_cost_rate"),
)
# Within these, the closed forms of the common families neither overflow nor lose their digits.
_MAX_SIZE, _MIN_SHAPE, _MAX_SHAPE, _MAX_MU = 1e100, 0.01, 1e4, 700
_FAINT = 1e-10  # a failure whose present worth is a smaller share of its cost is lost in rounding
_KINDS = list(FAMILIES)
_LATER = -1.0
_UNKNOWN = (-1, math.nan, math.nan)


def life_at(fleet: Fleet, row: int) -> Distribution:
    entry = fleet.life_of(row)
    if isinstance(entry, Mapping) and any(key in entry for key in ("duty", *RATE_KEYS)):
        check_known("key", entry, ("life", "duty", *RATE_KEYS))
        if (entry := service_life(resolve_one(entry))) is None:
            raise InputError("it never fails, so it needs no replacement. Check its failure_rate.")
    with at("life"):
        return LIVES.make(entry)


def outlines_of(lives: Sequence[Any]) -> Outlines:
    """Plain Weibull lives, the usual list, are read an attribute at a time, which is quicker."""
    if set(map(type, lives)) == {Weibull}:
        units = {life._time_unit for life in lives}
        if len(units) == 1 and not any(x.location or x._fit for x in lives):
            shared = [(Weibull, *units)] * len(lives)
            return shared, [life.shape for life in lives], [life.scale for life in lives]
    patterns, shapes, scales = zip(*map(_outline_of, lives), strict=True)
    return patterns, shapes, scales


def _outline_of(life: Any) -> tuple[Any, Any, Any]:
    """The pattern, shape and scale of a life as Python gives it."""
    kind: Any = type(life)
    if getattr(life, "_fit", None):
        return None, None, None
    if (kind is Weibull or kind is Gamma) and not getattr(life, "location", 0):
        return (kind, life._time_unit), life.shape, life.scale
    if kind is dict and len(life) == 3 and type(life.get("dist")) is str:
        return life["dist"], life.get("shape"), life.get("scale")
    if kind is Exponential or kind is Lognormal:
        return (kind, life._time_unit), *_parameters(life)[1:]
    return None, None, None


def read_lives(fleet: Fleet) -> Floats:
    """Rows of family, shape and scale. The first life of each pattern speaks for the rest."""
    patterns, shapes, scales = fleet.outlines
    shape, scale = _floats(shapes), _floats(scales)
    numbers = {pattern: i for i, pattern in enumerate(dict.fromkeys([None, *patterns]))}
    groups = np.fromiter(map(numbers.__getitem__, patterns), int, len(patterns))
    groups[~((shape > _MIN_SHAPE) & (shape < _MAX_SHAPE) & (scale > 1 / _MAX_SIZE))] = 0
    kinds, factors = np.full(len(numbers), -1), np.ones(len(numbers))
    found, firsts = np.unique(groups, return_index=True)
    for row in np.sort(firsts[found > 0]).tolist():
        kinds[groups[row]], own_shape, own_scale = _read_life(fleet, row)
        factors[groups[row]] = own_scale / scale[row] if own_shape == shape[row] else math.nan
    lives = np.array([kinds[groups], shape, scale * factors[groups]])
    for row in np.flatnonzero((groups == 0) | np.isnan(lives[2])).tolist():
        lives[:, row] = _read_life(fleet, row)
    return lives


def _read_life(fleet: Fleet, row: int) -> tuple[int, float, float]:
    try:
        return _parameters(life_at(fleet, row))
    except InputError:  # reported when the row is taken on its own
        return _UNKNOWN


def _parameters(life: Distribution) -> tuple[int, float, float]:
    if isinstance(life, Weibull | Gamma) and not getattr(life, "location", 0):
        return (
            _KINDS.index("weibull" if isinstance(life, Weibull) else "gamma"),
            life.shape,
            life.scale,
        )
    if isinstance(life, Exponential):
        return _KINDS.index("weibull"), 1.0, life.mean
    if isinstance(life, Lognormal) and abs(life.mu) < _MAX_MU:
        return _KINDS.index("lognormal"), life.sigma, math.exp(life.mu)
    return _UNKNOWN


def read_column(key: str, column: Sequence[Any]) -> Floats:
    """In the unit of time that is in force. NaN for a blank, and -1 for a fault."""
    numbers = _floats(column)
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        if column[row] is not None:
            try:
                numbers[row] = check_term(key, column[row])
            except InputError:  # reported when the row is taken on its own
                numbers[row] = -1
    return numbers


def _is_huge(numbers: Sequence[float]) -> bool:
    return not -_MAX_SIZE < min(numbers) <= max(numbers) < _MAX_SIZE


def _floats(column: Sequence[Any]) -> Floats:
    plain = {float, int, np.float64}
    if not (types := set(map(type, column))) <= plain or (int in types and _is_huge(column)):
        column = [x if type(x) in plain and abs(x) < _MAX_SIZE else math.nan for x in column]
    numbers = np.array(column, float)
    return np.where(np.abs(numbers) < _MAX_SIZE, numbers, np.nan)


class Batch(NamedTuple):
    """The `rows` of one family, as the solver takes them."""

    rows: Ints
    kind: str
    shape: Floats
    scale: Floats
    costs: Costs

    def fill_ranges(self, values: Mapping[str, Floats]) -> None:
        """The ages within 1% of the best take as long again, and so wait until they are needed."""
        keep = values["low"][self.rows] == _LATER
        rows, discount_rate = self.rows[keep], self.costs.discount_rate
        costs = Costs._make([*(term[keep] for term in self.costs[:-1]), discount_rate])
        best = np.array([values[key][rows] for key in FIGURES[:6]])
        ends = near_best_ages(self.kind, self.shape[keep], self.scale[keep], costs, best)
        values["low"][rows], values["high"][rows] = ends


def solve_arrays(
    lives: Floats, numbers: Mapping[str, Floats], discount_rate: float
) -> tuple[Floats, list[Batch]]:
    """Rows of `FIGURES`, with NaN for an asset that must be taken on its own."""
    batches: list[Batch] = []
    kinds, shape, scale = lives
    values = np.full((len(FIGURES), kinds.size), np.nan)
    terms = {key: numbers[key] for key in TERMS if key in numbers}
    if not all(key in terms for key in needed_costs(terms)):
        return values, batches
    plain = (shape > _MIN_SHAPE) & (shape < _MAX_SHAPE)
    with np.errstate(all="ignore"):
        sizes = (scale, *costs_of(terms, discount_rate).prices()[:2])
    for size in sizes:
        plain &= (size > 1 / _MAX_SIZE) & (size < _MAX_SIZE)
    for key, column in numbers.items():
        if key == "opportunity_cost":
            plain &= np.isnan(column)
        else:
            wrong = column <= 0 if key in ("failure_cost", "current_interval") else column < 0
            plain &= ~wrong & ~(np.isnan(column) & (key in terms and key != "repair_cost"))
    for number, kind in enumerate(_KINDS):
        if (rows := plain & (kinds == number)).any():
            full = costs_of({key: column[rows] for key, column in terms.items()}, discount_rate)
            arrays = (np.broadcast_to(term, rows.sum()) for term in full[:-1])
            costs = Costs._make([*arrays, discount_rate])
            assets = kind, shape[rows], scale[rows], costs
            values[:6, rows] = best_ages(*assets)
            values[6:8, rows] = _LATER
            batches.append(Batch(np.flatnonzero(rows), *assets))
            values[8, rows] = 0.0
            if "current_interval" in numbers:
                ages = numbers["current_interval"][rows]
                values[8, rows] = np.where(np.isnan(ages), 0.0, cost_rates(*assets, ages))
            is_faint = values[5, rows] < _FAINT * discount_rate * costs.prices()[1]
            values[:, np.flatnonzero(rows)[is_faint]] = np.nan
    return values, batches
