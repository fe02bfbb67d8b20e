"""The answer to the replacement question for a fleet."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from relopt.design.fitting.result import Interval, LifeFit, fits_table
from relopt.design.notes import some_of
from relopt.design.replacement.fleet_arrays import Batch
from relopt.design.replacement.from_records import (
    fleet_notes,
    show_ages,
    wear_out_warning,
    with_fits,
)
from relopt.design.replacement.outlook import Year, years_of
from relopt.design.replacement.result import (
    IDLE,
    Plan,
    excess,
    near_range,
    plan_columns,
    saving,
    stands_idle,
)
from relopt.design.replacement.wording import NO_LIMIT, Wording, against_failure, show_range
from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import Cell, Table, filled_table, show
from relopt.design.results.views import Basis, Headline, Values, pick
from relopt.design.unit_names import HOURS_A_YEAR
from relopt.solvers.replacement.problem import MINIMAL_REPAIR
from relopt.solvers.replacement.search import NEAR
from relopt.structures.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class AssetPlan(Plan):
    """One asset's best policy, at its best age.

    Attributes
    ----------
    time : float
        The replacement age, or infinity for no age limit.
    cost_rate : float
        The long-run cost per unit of time. With no costs, the unavailability.
    saving : float or None
        The share of the cost rate of running to failure that is saved. It can be negative.
    failure_probability : float
        The share of replacements that follow a failure.
    cycle_length : float
        The mean time between replacements.
    availability, unavailability : float or None
        The long-run shares of time up and down, if replacements take time.
    repairs : float or None
        Under minimal repair, the mean number between two replacements.
    near_best : AgeRange
        The ages that are within 1% of the best.
    policy : str
        The policy's name.
    run_to_failure : float or None
        The cost rate with no planned replacement.
    quantity : int or None
        How many such assets the totals count, if not one. The other figures are for one.
    current_interval, current_cost_rate : float or None
        The age at which it is replaced today, if that was given, and what that costs.
    present_age, due_in : float or None
        Its age now, if that was given, and the time left to its best age: below 0 if overdue.
    years : tuple of Year or None
        What to expect of it in each coming year.
    fit : str or None
        The name of its life among the fleet's `fits`.
    best_ages : Interval or None
        The `low` and `high` best ages that the records of that fit allow.
    """

    policy: str
    run_to_failure: float | None
    quantity: int | None = None
    current_interval: float | None = None
    current_cost_rate: float | None = None
    present_age: float | None = None
    due_in: float | None = None
    years: tuple[Year, ...] | None = None
    fit: str | None = None
    best_ages: Interval | None = None


class AssetPlans(Mapping[str, AssetPlan]):
    """Plans by name. They are held as arrays, and each is made when it is asked for."""

    def __init__(
        self,
        rows: Mapping[str, int],
        values: Mapping[str, Floats],
        policies: Sequence[str],
        repairs: Mapping[int, float | None],
        outlooks: Mapping[int, Floats],
        words: Wording,
        batches: Sequence[Batch],
        fitted: Mapping[int, Mapping[str, Any]],
    ) -> None:
        self._fitted = fitted
        self._rows, self._values, self._policies = rows, values, policies
        self._repairs, self._outlooks, self._words = repairs, outlooks, words
        self._batches = batches

    def __getitem__(self, name: str) -> AssetPlan:
        row = self._rows[name]
        for batch in self._batches:
            batch.fill_ranges(self._values)
        self._batches = ()
        own = {key: float(column[row]) for key, column in self._values.items()}
        keys = ["time", "cost_rate", "failure_probability", "cycle_length"]
        keys += ["current_interval", "current_cost_rate"] * (own.get("current_interval", 0) > 0)
        figures: dict[str, Any] = {key: own[key] for key in keys}
        if (age := own.get("present_age", -1)) >= 0:
            figures |= {"present_age": age, "due_in": own["time"] - age}
        figures |= {"quantity": int(own["quantity"])} if own["quantity"] != 1 else {}
        figures |= self._words.availability(own["unavailability"])
        return AssetPlan(
            **figures,
            run_to_failure=(baseline := self._words.baseline(own["run_to_failure"])),
            saving=saving(own["cost_rate"], baseline),
            near_best=near_range(own["low"], own["high"], own["time"]),
            policy=self._policies[row],
            **self._fitted.get(row, {}),
            repairs=self._repairs.get(row),
            years=years_of(self._outlooks[row], self._words) if row in self._outlooks else None,
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


@dataclass(frozen=True, kw_only=True)
class FleetReplacement(Result):
    """What `plan_fleet` found.

    Attributes
    ----------
    objective : str
        "cost", or "availability" if no costs were given. Each cost rate is then an unavailability.
    cost_rate : float
        The long-run cost per unit of time, summed over `assets`.
    run_to_failure : float or None
        The same with no planned replacement.
    saving : float or None
        The share of `run_to_failure` that is saved.
    assets : mapping of str to AssetPlan
        The plans, by name.
    no_age_limit : tuple of str
        The assets with no finite optimal age.
    errors : mapping of str to str
        The assets that were left out, each with its reason.
    current_cost_rate, avoidable_cost_rate : float or None
        Over the assets with a `current_interval`: its cost rate, and how much the best plans save.
    overdue, due_next : tuple of str or None
        The assets at or past their best ages, longest overdue first; and the rest, soonest first.
    years : tuple of Year or None
        What to expect of the whole fleet in each coming year.
    not_in_years : mapping of str to str or None
        The planned assets that `years` leaves out, each with its reason.
    fits : mapping of str to LifeFit or None
        The lives that were fitted to records, by type of asset.
    """

    objective: str = "cost"
    cost_rate: float
    run_to_failure: float | None
    saving: float | None
    assets: Mapping[str, AssetPlan] = field(repr=False)
    no_age_limit: tuple[str, ...]
    errors: Mapping[str, str]
    current_cost_rate: float | None = None
    avoidable_cost_rate: float | None = None
    overdue: tuple[str, ...] | None = None
    due_next: tuple[str, ...] | None = None
    years: tuple[Year, ...] | None = None
    not_in_years: Mapping[str, str] | None = None
    fits: Mapping[str, LifeFit] | None = None
    _words: Wording = field(default=Wording(), repr=False, compare=False)

    _heading = "Replacement"

    def summary(self) -> Summary:
        plans, words = dict(self.assets), self._words
        planned = f"Planned {len(plans):,} of {len(plans) + len(self.errors):,} assets"
        total = f"cost {show(self.cost_rate)} per {words.time_unit or 'unit of time'}"
        total = total if words.is_cost else f"have {show(self.cost_rate)} down on average"
        overall = f"{planned}: together they {total}{against_failure(self.saving)}."
        verdict = " ".join(
            [*self._on_today(plans), *self._on_due(plans), overall, *wear_out_warning(self.fits)]
        )
        columns: dict[str, list[Cell]] = {
            "Asset": list(plans),
            "Policy": [plan.policy for plan in plans.values()],
            **plan_columns(list(plans.values()), words),
            f"Within {NEAR:.0%}": [_near(plan) for plan in plans.values()],
            "Records allow": [show_ages(plan.best_ages) for plan in plans.values()],
        }
        tables = self._intervals(plans), self._schedule(plans), self._coming_years()
        notes = (*self._notes(plans), *fleet_notes(self.fits))
        fits = [fits_table(self.fits)] if self.fits else []
        return Summary(verdict, notes, (*tables, filled_table("Assets", columns), *fits))

    def _on_today(self, plans: Mapping[str, AssetPlan]) -> Iterator[str]:
        if self.avoidable_cost_rate is not None:
            extras = [_excess(plan) for plan in plans.values() if plan.current_interval]
            if wrong := sum(extra > NEAR for extra in extras):
                yield (
                    f"Today's interval should change for {wrong:,} of {len(extras):,} assets: the "
                    f"best ages save {self._words.amount(self.avoidable_cost_rate)}."
                )
            else:
                yield f"Today's intervals can stay: each is within {NEAR:.0%} of the best."

    def _on_due(self, plans: Mapping[str, AssetPlan]) -> Iterator[str]:
        if self.overdue is not None:
            yield f"Overdue now: {some_of(self.overdue, str) or 'none'}."
        for name in (self.due_next or ())[:1]:
            yield f"Due next: {name}, in {self._words.age(plans[name].due_in or 0.0)}."

    def _notes(self, plans: Mapping[str, AssetPlan]) -> Iterator[str]:
        yield from (f"Left out {name}: {error}" for name, error in self.errors.items())
        if self.no_age_limit:
            yield f"Best with {NO_LIMIT}: {', '.join(self.no_age_limit)}"
        if self._words.year and not (self._words.is_cost and self._words.year == 1):
            yield f"In the long run, the best plans come to {self._words.amount(self.cost_rate)}."
        if self._words.is_cost and (idle := [x for x, plan in plans.items() if stands_idle(plan)]):
            yield f"The best plan for {some_of(idle, str)} {IDLE}"
        yield from self._words.discounting()
        if self.years:
            yield (
                "The coming years follow the best ages, with overdue assets replaced now. They are "
                "undiscounted means, whose counts have a numerical error of about "
                f"{max(year.error for year in self.years):.1g} or less."
            )
        reasons = self.not_in_years or {}
        for reason in dict.fromkeys(reasons.values()):
            names = some_of((name for name in reasons if reasons[name] == reason), str)
            yield f"The coming years leave out {names}: {reason}"

    def _intervals(self, plans: Mapping[str, AssetPlan]) -> Table:
        stated = {name: plan for name, plan in plans.items() if plan.current_interval}
        gains = {
            name: (x.quantity or 1) * ((x.current_cost_rate or 0.0) - x.cost_rate)
            for name, x in stated.items()
        }
        names, words = sorted(stated, key=lambda name: -gains[name]), self._words
        title, span = "Change saves", 1.0
        if words.year:
            title = "Saves a year" if words.is_cost else "Saves (hours a year)"
            span = words.year if words.is_cost else HOURS_A_YEAR
        own = [stated[name] for name in names]
        columns: dict[str, list[Cell]] = {
            "Asset": list(names),
            "Quantity": _quantities(own),
            "Today": [plan.current_interval for plan in own],
            "Advice": [_advice(plan) for plan in own],
            "Above best %": [round(100 * _excess(plan), 2) for plan in own],
            title: [gains[name] * span for name in names],
        }
        return filled_table("Today's intervals", columns)

    def _schedule(self, plans: Mapping[str, AssetPlan]) -> Table:
        names, year = [*(self.overdue or ()), *(self.due_next or ())], self._words.year
        year = None if self._words.time_unit == "month" else year
        left = [plans[name].due_in or 0.0 for name in names]
        columns: dict[str, list[Cell]] = {
            "Asset": list(names),
            "Quantity": _quantities([plans[name] for name in names]),
            "Age now": [plans[name].present_age for name in names],
            "Replace at age": [plans[name].time for name in names],
            "Overdue by": [-time if time <= 0 else None for time in left],
            "Due in": [time if time > 0 else None for time in left],
            "In months": [round(12 * x / year, 1) if year and x > 0 else None for x in left],
        }
        return filled_table("What falls due", columns)

    def _coming_years(self) -> Table:
        headings = {
            "year": "Year",
            "replacements": "Replacements",
            "planned": "Planned",
            "failures": "Failures",
            "spend": "Spend",
            "downtime": "Hours down",
            "downtime_cost": "Downtime cost",
        }
        years = self.years or ()
        columns = {title: [getattr(x, key) for x in years] for key, title in headings.items()}
        for title in ("Replacements", "Planned", "Failures"):  # to the digits that are sure
            columns[title] = [float(f"{count:.4g}") for count in columns[title]]
        hours = HOURS_A_YEAR / (self._words.year or 1)
        columns["Hours down"] = [x and float(f"{x * hours:.4g}") for x in columns["Hours down"]]
        return filled_table("Coming years", columns)

    def _basis(self) -> Basis:
        remark = f" Assets left out: {len(self.errors):,}." * bool(self.errors)
        repairs = any(plan.policy == MINIMAL_REPAIR for plan in self.assets.values())
        return with_fits(self._words.basis(remark, repairs), self.fits)

    def _headline(self) -> Headline:
        counts = Counter(plan.policy for plan in self.assets.values())
        choice: Values = {
            "policies": ", ".join(f"{counts[name]} {name}" for name in sorted(counts)),
            "no_age_limit": len(self.no_age_limit),
        }
        rate = "cost_rate" if self._words.is_cost else "assets_down"
        figures = choice | {rate: self.cost_rate} | pick(self, "saving")
        return Headline(figures | {"errors": len(self.errors) or None}, choice, [rate])


def _quantities(plans: Sequence[AssetPlan]) -> list[Cell]:
    usual = 1 if any(plan.quantity for plan in plans) else None
    return [plan.quantity or usual for plan in plans]


def _near(plan: AssetPlan) -> str:
    return show_range(plan.near_best.low, plan.near_best.high)


def _excess(plan: AssetPlan) -> float:
    return excess(plan.current_cost_rate or 0.0, plan.cost_rate)


def _advice(plan: AssetPlan) -> str:
    if _excess(plan) <= NEAR:
        return "keep"
    if plan.time == math.inf:
        return "run to failure" if plan.policy == "age" else f"{plan.policy}, with {NO_LIMIT}"
    age = show(plan.near_best.round)
    if plan.policy != "age":
        return f"{plan.policy}, at {age}"
    return f"{'shorten' if plan.time < (plan.current_interval or 0) else 'lengthen'} to {age}"
