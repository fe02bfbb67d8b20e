"""Replacement of a fleet: many assets, each with its own life and costs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.design.argument_types import DataFrame, DistributionLike, RateLike, Spec
from relopt.design.notes import note
from relopt.design.reading import reads_input
from relopt.design.replacement.assets import (
    ASSET_KEYS,
    Fleet,
    Outlines,
    fleet_of,
    has_records,
    read_assets,
)
from relopt.design.replacement.fleet_arrays import (
    FIGURES,
    life_at,
    outlines_of,
    read_column,
    read_lives,
    solve_arrays,
)
from relopt.design.replacement.fleet_result import AssetPlans, FleetReplacement
from relopt.design.replacement.from_records import fleet_fits
from relopt.design.replacement.outlook import MAX_YEARS, YEARS, expected, years_of
from relopt.design.replacement.plan import check_patchable, solve
from relopt.design.replacement.result import saving
from relopt.design.replacement.terms import (
    TERMS,
    check_combination,
    check_costs,
    check_discount,
    check_jobs,
    check_term,
    needed_costs,
)
from relopt.design.replacement.wording import Wording
from relopt.design.tables.frames import frame_source, is_frame
from relopt.design.tables.reader import Source
from relopt.solvers.replacement.problem import MINIMAL_REPAIR, Costs, Problem
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.system_lifetime import Lifetime
from relopt.structures.validation import check_count

_MAY_BE_BLANK = ("opportunity_cost", "repair_cost")


@reads_input("replacement")
def plan_fleet(
    lives: Sequence[DistributionLike] | Spec | DataFrame,
    *,
    preventive_cost: ArrayLike | None = None,
    failure_cost: ArrayLike | None = None,
    preventive_time: ArrayLike | None = None,
    failure_time: ArrayLike | None = None,
    downtime_cost: ArrayLike | None = None,
    discount_rate: RateLike | None = None,
    repair_cost: ArrayLike | None = None,
    current_interval: ArrayLike | None = None,
    present_age: ArrayLike | None = None,
    years: int | None = None,
    names: Sequence[str] | None = None,
    defaults: Spec | None = None,
    opportunities: Sequence[DistributionLike] = (),
    opportunity_cost: ArrayLike | None = None,
    policies: Sequence[str] | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> FleetReplacement:
    """The best replacement age for each of many single units.

    A bad asset is named in the answer and left out. Each term is one value, or one for each asset.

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
    preventive_time, failure_time : float or str or array_like, optional
        How long a planned replacement takes, and one at failure. With no costs, the most available
        age wins.
    downtime_cost : float or str or array_like, optional
        The cost of each unit of that time, or text such as "500 per hour".
    discount_rate : float or str, optional
        Continuous, per unit of time, or text such as "5% per year". A cost rate is then the
        constant rate with the same present worth.
    repair_cost : float or array_like, optional
        The cost of patching a failure without renewing, for the policy "minimal_repair".
    current_interval : float or str or array_like, optional
        The age at which an asset is replaced today, to price beside the best.
    present_age : float or str or array_like, optional
        An asset's age now. It gives what is overdue, what is due next, and the coming years.
    years : int, optional
        How many coming years to count. By default 5. It needs a unit of time.
    names : list of str, optional
        The assets' names. By default "1", "2" and so on.
    defaults : dict, optional
        For a DataFrame's blank cells, a `life` or a `duty`. A life with `records` is fitted for
        each type of asset.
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
    values = (preventive_cost, failure_cost, opportunity_cost, preventive_time, failure_time)
    more = (downtime_cost, repair_cost, current_interval, present_age)
    given = {k: x for k, x in zip(ASSET_KEYS, values + more, strict=True) if x is not None}
    if is_frame(lives):
        if names is not None or any(map(_is_column, given.values())):
            raise InputError("with a DataFrame, names and lists of costs go in its columns.")
        fleet = read_fleet(frame_source(lives, "lives"), given, defaults, policies, years)
    else:
        if defaults is not None:
            raise InputError("defaults fill a DataFrame's blanks. Put them in each of the lives.")
        life_of, outlines = _as_rows(lives)
        count = len(outlines[0])
        labels = range(1, count + 1) if names is None else _column("names", names, count)
        if len(set(texts := list(map(str, labels)))) < count:
            raise InputError("names must give each asset its own name.")
        own = {key: _column(key, value, count) for key, value in given.items()}
        fleet = Fleet(texts, life_of, outlines, own)
    return solve_fleet(fleet, opportunities, policies, discount_rate, years)


def read_fleet(
    source: Source, given: Mapping[str, Any], defaults: object, policies: object, years: object
) -> Fleet:
    repairs = isinstance(policies, list | tuple) and MINIMAL_REPAIR in policies
    asked = [*given, *["present_age"] * (years is not None), *["repair_cost"] * repairs]
    asked += ["records"] * has_records(defaults)
    return fleet_of(read_assets(source, asked), given, defaults)


def solve_fleet(
    fleet: Fleet, opportunities: object, policies: object, discount_rate: object, years: object
) -> FleetReplacement:
    planner = _Planner(fleet, opportunities, policies, discount_rate)
    ages, words = planner.numbers.get("present_age"), planner.words
    edges = _check_years(years, ages is not None, bool(planner.jobs), words.year)
    values, errors, is_planned = planner.values, {}, np.ones(len(fleet.names), bool)
    rows = dict(zip(fleet.names, range(len(fleet.names)), strict=True))
    for row in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        try:
            planner.solve_alone(row)
        except InputError as error:
            name = fleet.names[row]
            errors[name] = f"{fleet.place_of(row)}: {error}" if fleet.place_of else str(error)
            values[:, row] = 0
            is_planned[rows.pop(name)] = False
    if not rows:
        raise InputError(f"no asset can be planned. The first: {errors[fleet.names[0]]}")
    counts = np.where(is_planned, fleet.counts, 0.0)  # a bad row may have a bad count
    outlooks, uncounted = ({}, {}) if edges is None else planner.look_ahead(rows, edges)
    own = dict(zip(FIGURES, values, strict=True)) | planner.numbers | {"quantity": counts}
    rate, unlimited = (float((counts * own[key]).sum()) for key in ("cost_rate", "run_to_failure"))
    totals = np.sum([counts[row] * each for row, each in outlooks.items()], axis=0)
    fits, fitted = fleet_fits(
        fleet,
        rows,
        lambda other: _Planner(other, opportunities, policies, discount_rate).best_ages(),
        as_arrays=not planner.jobs and planner.wanted == ["age"],
    )
    return FleetReplacement(
        objective=words.objective,
        cost_rate=rate,
        run_to_failure=words.baseline(unlimited),
        saving=saving(rate, words.baseline(unlimited)),
        assets=AssetPlans(
            rows, own, planner.chosen, planner.repairs, outlooks, words, planner.batches, fitted
        ),
        no_age_limit=tuple(compress(fleet.names, (values[0] == np.inf).tolist())),
        errors=errors,
        **_against_today(own, counts),
        **_by_due_date(fleet.names, own, is_planned),
        years=years_of(totals, words) if outlooks else None,
        not_in_years=uncounted or None,
        fits=fits,
        _words=words,
    )


def _check_years(
    years: object, has_ages: bool, has_jobs: bool, year: float | None
) -> Floats | None:
    """The edges of the years to count, if any."""
    count = YEARS if years is None else check_count("years", years, 1, MAX_YEARS)
    if years is not None and not has_ages:
        raise InputError("years needs each asset's age now. Add a column present_age.")
    if has_ages and has_jobs:
        raise InputError(
            "present_age with opportunities is not supported, as it does not say how far the jobs "
            "have run. Remove one of them."
        )
    if has_ages and year is None:
        problem = 'counting by the year needs a unit of time. Add one, as in time_unit = "hour".'
        if years is not None:
            raise InputError(problem)
        note(problem)
    return year * np.arange(count + 1.0) if has_ages and year else None


def _against_today(own: Mapping[str, Floats], counts: Floats) -> dict[str, Any]:
    if (
        "current_interval" not in own
        or not (rows := (own["current_interval"] > 0) & (counts > 0)).any()
    ):
        return {}
    today, best = (
        float(counts[rows] @ own[key][rows]) for key in ("current_cost_rate", "cost_rate")
    )
    return {"current_cost_rate": today, "avoidable_cost_rate": today - best}


def _by_due_date(
    names: Sequence[str], own: Mapping[str, Floats], is_planned: Any
) -> dict[str, Any]:
    if "present_age" not in own:
        return {}
    left = np.where(is_planned, own["time"] - own["present_age"], np.nan)
    order = [row for row in np.argsort(left, kind="stable").tolist() if left[row] < np.inf]
    return {
        "overdue": tuple(names[row] for row in order if left[row] <= 0),
        "due_next": tuple(names[row] for row in order if left[row] > 0),
    }


class _Planner:
    """Solves what it can as arrays, and leaves NaN in `values` for the rows to be taken alone."""

    def __init__(self, fleet: Fleet, opportunities: object, policies: object, discount: object):
        self.fleet, self.jobs, lives = fleet, check_jobs(opportunities), read_lives(fleet)
        self.discount, count = check_discount(discount), len(fleet.names)
        self.numbers = {key: read_column(key, column) for key, column in fleet.columns.items()}
        self.wanted = check_combination(fleet.columns, policies, self.jobs, self.discount)
        self.words = Wording.of(fleet.columns, self.discount)
        self.chosen = ["age"] * count
        self.repairs: dict[int, float | None] = {}
        if self.jobs or self.wanted[0] != "age":
            lives[0] = -1
        elif MINIMAL_REPAIR in self.wanted:
            lives[0, ~np.isnan(self.numbers["repair_cost"])] = -1
        self.values, self.batches = solve_arrays(lives, self.numbers, self.discount)

    def best_ages(self) -> list[float]:
        """NaN for a row that cannot be planned."""
        for row in np.flatnonzero(np.isnan(self.values[0])).tolist():
            with suppress(InputError):
                self.solve_alone(row)
        return list(self.values[0].tolist())

    def costs_at(self, row: int) -> Costs:
        columns = self.fleet.columns
        given = {key: column[row] for key, column in columns.items() if column[row] is not None}
        optional = _MAY_BE_BLANK[: 1 + (self.wanted != [MINIMAL_REPAIR])]
        for key in (
            *needed_costs(columns),
            *(x for x in TERMS if x in columns and x not in optional),
        ):
            if key not in given:
                where = ", or give one under [replacement]" if self.fleet.place_of else ""
                raise InputError(f"fill in the {key}{where}.")
        for key in given.keys() - TERMS:
            check_term(key, given[key])
        return check_costs(given, self.jobs, self.discount)

    def solve_alone(self, row: int) -> None:
        life, costs = Lifetime([life_at(self.fleet, row)]), self.costs_at(row)
        names = [name for name in self.wanted if name != MINIMAL_REPAIR or costs.repair]
        if MINIMAL_REPAIR in names:
            check_patchable(life, {})
        intervals = self.numbers.get("current_interval")
        ages = [float(intervals[row])] if intervals is not None and intervals[row] > 0 else []
        result = solve(Problem(life, costs, self.jobs), names, self.words, ages, draw=False)
        plan, today = result.policies[result.best], result._today()[1]
        self.chosen[row], self.repairs[row] = result.best, plan.repairs
        self.values[:, row] = (
            *(plan.time, plan.cost_rate, plan.failure_probability, plan.cycle_length),
            *(plan.unavailability or 0, result.run_to_failure or 0),
            *(plan.near_best.low, plan.near_best.high, today.cost_rate if today else 0),
        )

    def look_ahead(
        self, rows: Mapping[str, int], edges: Floats
    ) -> tuple[dict[int, Floats], dict[str, str]]:
        """Each row's coming years, and why any asset has none."""
        outlooks, uncounted = {}, {}
        for name, row in rows.items():
            limit, age = float(self.values[0, row]), float(self.numbers["present_age"][row])
            try:
                if np.isnan(age) or limit == 0:
                    raise InputError("its best age is 0." if age >= 0 else "it has no present_age.")
                life, costs = life_at(self.fleet, row), self.costs_at(row)
                outlooks[row] = expected(life, self.chosen[row], limit, age, costs, edges)
            except InputError as error:
                uncounted[name] = str(error)
        return outlooks, uncounted


def _is_column(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _column(key: str, value: Any, count: int) -> list[Any]:
    plain = value.tolist() if hasattr(value, "tolist") else value
    if not _is_column(plain):
        return [plain] * count
    if len(plain) != count:
        raise InputError(f"{key} has {len(plain):,} values for {count:,} assets. Give one each.")
    return list(plain)


def _as_rows(lives: Any) -> tuple[Callable[[int], object], Outlines]:
    if _is_column(lives) and len(lives):
        listed = list(lives)
        return listed.__getitem__, outlines_of(listed)
    table = lives if isinstance(lives, Mapping) else {}
    count = max((len(value) for value in table.values() if _is_column(value)), default=0)
    if not count:
        raise InputError(
            "lives must be a list of one or more lives, or a table such as "
            '{"dist": "weibull", "shape": [2, 3], "scale": [900, 1200]}.'
        )
    columns = {key: _column(key, value, count) for key, value in table.items()}
    outlines: Outlines = ([None] * count,) * 3
    if columns.keys() - {"dist"} == {"shape", "scale"}:
        kinds = list(map(str, columns.get("dist", [""] * count)))
        outlines = kinds, columns["shape"], columns["scale"]
    return lambda row: {key: column[row] for key, column in columns.items()}, outlines
