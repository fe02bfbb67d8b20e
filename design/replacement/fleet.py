"""Replacement of a fleet: many assets, each with its own life and costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.design.argument_types import DataFrame, DistributionLike, Spec
from relopt.design.components.component import RATE_KEYS
from relopt.design.components.mission import service_life
from relopt.design.components.model_registry import LIVES
from relopt.design.components.resolution import resolve_one
from relopt.design.reading import reads_input
from relopt.design.replacement.assets import COSTS, Fleet, read_fleet
from relopt.design.replacement.fleet_result import AssetPlans, FleetReplacement
from relopt.design.replacement.plan import check_costs, check_jobs, check_policies, solve
from relopt.design.replacement.result import saving
from relopt.design.tables.frames import frame_source, is_frame
from relopt.solvers.replacement.fleet import FAMILIES, best_ages
from relopt.solvers.replacement.problem import Problem
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, at
from relopt.structures.lifetimes.distributions import (
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Weibull,
)
from relopt.structures.lifetimes.system_lifetime import Lifetime
from relopt.structures.validation import check_known

# Within these, the closed forms of the common families neither overflow nor lose their digits.
_MAX_SIZE, _MIN_SHAPE, _MAX_SHAPE, _MAX_MU = 1e100, 0.01, 1e4, 700


@reads_input("replacement")
def plan_fleet(
    lives: Sequence[DistributionLike] | Spec | DataFrame,
    *,
    preventive_cost: ArrayLike | None = None,
    failure_cost: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    opportunities: Sequence[DistributionLike] = (),
    opportunity_cost: ArrayLike | None = None,
    policies: Sequence[str] | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> FleetReplacement:
    """The best replacement age for each of many single units.

    A bad asset is named in the answer and left out. Each cost is one number, or one for each asset.

    Parameters
    ----------
    lives : list or dict or DataFrame
        A lifetime distribution for each asset, which may be a dict with just an `mtbf` or a
        `failure_rate`. Or, fastest, the dict of one distribution with arrays as its values. Or a
        DataFrame with a row for each asset, whose own names and costs are used.
    preventive_cost : float or array_like, optional
        The cost of a replacement at the planned age.
    failure_cost : float or array_like, optional
        The whole cost of a replacement at failure.
    names : list of str, optional
        The assets' names. By default "1", "2" and so on.
    opportunities : list of Distribution or dict or frozen SciPy distribution, optional
        The times, from each renewal, at which running jobs end.
    opportunity_cost : float or array_like, optional
        The cost of a replacement at a job's end. By default, `preventive_cost`.
    policies : list of str, optional
        As in `plan_replacement`.
    time_unit : str, optional
        The unit of bare numbers and of the answer, such as "hour". Text such as "10 years" is
        converted to it. By default, the unit that the data state.
    columns : dict of str to str, optional
        What a DataFrame's headings mean, as a study's `[columns]` says.

    Returns
    -------
    FleetReplacement
        Each asset's plan, and the totals.

    Raises
    ------
    InputError
        If no asset can be planned.

    Examples
    --------
    >>> import relopt as ro
    >>> lives = {"dist": "weibull", "shape": [2.5, 0.8, -1], "scale": 1000}
    >>> fleet = ro.plan_fleet(lives, preventive_cost=1, failure_cost=[5, 9, 9])
    >>> round(fleet.assets["1"].time), fleet.no_age_limit, fleet.errors
    (493, ('2',), {'3': 'life: shape must be above 0, not -1.'})
    """
    given: list[Any] = [preventive_cost, failure_cost, opportunity_cost]
    if is_frame(lives):
        if names is not None or any(map(_is_column, given)):
            raise InputError("with a DataFrame, names and lists of costs go in its columns.")
        fleet = read_fleet(frame_source(lives, "lives"), given, None)
        return solve_fleet(fleet, opportunities, policies)
    count, life_of, parameters = _as_rows(lives)
    labels = [str(i + 1) for i in range(count)] if names is None else _column("names", names, count)
    labels = [str(label) for label in labels]
    if len(set(labels)) < count:
        raise InputError("names must give each asset its own name.")
    costs = [_column(key, value, count) for key, value in zip(COSTS, given, strict=True)]
    return solve_fleet(Fleet(labels, life_of, costs, parameters), opportunities, policies)


def solve_fleet(fleet: Fleet, opportunities: object, policies: object) -> FleetReplacement:
    jobs = check_jobs(opportunities)
    wanted = check_policies(policies, jobs)
    count = len(fleet.names)
    values = np.full((5, count), np.nan) if jobs else _solve_arrays(fleet)
    chosen, errors = ["age"] * count, {}
    rows = dict(zip(fleet.names, range(count), strict=True))
    for row in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        try:
            life = Lifetime([_life(fleet, row)])
            preventive, failure, opportunity = (column[row] for column in fleet.costs)
            costs = check_costs(preventive, failure, opportunity, jobs)
            result = solve(Problem(life, costs, jobs), wanted, draw=False)
        except InputError as error:
            name = fleet.names[row]
            errors[name] = f"{fleet.places[row]}: {error}" if fleet.places else str(error)
            values[:, row] = 0
            del rows[name]
            continue
        chosen[row], plan = result.best, result.policies[result.best]
        cycle = (plan.failure_probability, plan.cycle_length)
        values[:, row] = (plan.time, plan.cost_rate, *cycle, result.run_to_failure)
    if not rows:
        raise InputError(f"no asset can be planned. The first: {errors[fleet.names[0]]}")
    counts = np.where(values[4] != 0, fleet.counts, 1.0)  # a bad row may have a bad count
    rate, unlimited = float((counts * values[1]).sum()), float((counts * values[4]).sum())
    return FleetReplacement(
        cost_rate=rate,
        run_to_failure=unlimited,
        saving=saving(rate, unlimited),
        assets=AssetPlans(rows, values, chosen),
        no_age_limit=tuple(compress(fleet.names, values[0] == np.inf)),
        errors=errors,
    )


def _life(fleet: Fleet, row: int) -> Distribution:
    entry = fleet.life_of(row)
    if isinstance(entry, Mapping) and any(key in entry for key in ("duty", *RATE_KEYS)):
        check_known("key", entry, ("life", "duty", *RATE_KEYS))
        if (entry := service_life(resolve_one(entry))) is None:
            raise InputError("it never fails, so it needs no replacement. Check its failure_rate.")
    with at("life"):
        return LIVES.make(entry)


def _solve_arrays(fleet: Fleet) -> Floats:
    """The plainly valid rows of the common families. The rest are NaN, to be taken one by one."""
    count = len(fleet.names)
    by_row = (_parameters(fleet, row) for row in range(count))
    kinds, shape, scale = fleet.parameters or map(np.array, zip(*by_row, strict=True))
    numbers = np.array([shape, scale, _floats(fleet.costs[0]), _floats(fleet.costs[1])])
    plain = ((numbers > 1 / _MAX_SIZE) & (numbers < _MAX_SIZE)).all(axis=0)
    plain &= (shape > _MIN_SHAPE) & (shape < _MAX_SHAPE)
    plain &= [cost is None for cost in fleet.costs[2]]
    values = np.full((5, count), np.nan)
    for kind in FAMILIES:
        if (rows := plain & (kinds == kind)).any():
            values[:, rows] = best_ages(kind, *numbers[:, rows])
    return values


def _parameters(fleet: Fleet, row: int) -> tuple[str, float, float]:
    try:
        life = _life(fleet, row)
    except InputError:  # reported when the row is taken on its own
        return "", math.nan, math.nan
    if isinstance(life, Gamma) or (isinstance(life, Weibull) and not life.location):
        return type(life).__name__.lower(), life.shape, life.scale
    if isinstance(life, Exponential):
        return "weibull", 1.0, life.mean
    if isinstance(life, Lognormal) and abs(life.mu) < _MAX_MU:
        return "lognormal", life.sigma, math.exp(life.mu)
    return "", math.nan, math.nan


def _floats(column: Sequence[Any]) -> Floats:
    return np.array(
        [x if type(x) in (float, int) and abs(x) < _MAX_SIZE else math.nan for x in column], float
    )


def _is_column(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _column(key: str, value: Any, count: int) -> list[Any]:
    plain = value.tolist() if hasattr(value, "tolist") else value
    if not _is_column(plain):
        return [plain] * count
    if len(plain) != count:
        raise InputError(f"{key} has {len(plain):,} values for {count:,} assets. Give one each.")
    return list(plain)


def _as_rows(lives: Any) -> tuple[int, Callable[[int], object], tuple[Any, Floats, Floats] | None]:
    if _is_column(lives) and len(lives):
        return len(lives), list(lives).__getitem__, None
    table = lives if isinstance(lives, Mapping) else {}
    count = max((len(value) for value in table.values() if _is_column(value)), default=0)
    if not count:
        raise InputError(
            "lives must be a list of one or more lives, or a table such as "
            '{"dist": "weibull", "shape": [2, 3], "scale": [900, 1200]}.'
        )
    columns = {key: _column(key, value, count) for key, value in table.items()}
    parameters = None
    if columns.keys() == {"dist", "shape", "scale"}:
        kinds = [kind if kind in ("weibull", "gamma") else "" for kind in columns["dist"]]
        parameters = np.array(kinds), _floats(columns["shape"]), _floats(columns["scale"])
    return count, lambda row: {key: column[row] for key, column in columns.items()}, parameters
