"""The answer to the replacement question for a fleet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from relopt.design.replacement.result import (
    COLUMNS,
    NO_LIMIT,
    Plan,
    cells,
    replacement_basis,
    saving,
    show_cost,
)
from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import Table
from relopt.design.results.views import Basis, Headline, Values, pick
from relopt.structures.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class AssetPlan(Plan):
    """One asset's best policy, at its best age.

    Attributes
    ----------
    time : float
        The best replacement age, or infinity for no age limit.
    cost_rate : float
        The long-run cost per unit of time.
    saving : float
        The share of the cost rate of running to failure that is saved. It can be negative.
    failure_probability : float
        The share of replacements that follow a failure.
    cycle_length : float
        The mean time between replacements.
    policy : str
        The policy's name.
    run_to_failure : float
        The cost rate with no planned replacement.
    """

    policy: str
    run_to_failure: float


class AssetPlans(Mapping[str, AssetPlan]):
    """Plans by name. They are held as arrays, and each is made when it is asked for."""

    def __init__(self, rows: Mapping[str, int], values: Floats, policies: Sequence[str]) -> None:
        self._rows, self._values, self._policies = rows, values, policies

    def __getitem__(self, name: str) -> AssetPlan:
        row = self._rows[name]
        time, rate, failures, length, unlimited = self._values[:, row].tolist()
        return AssetPlan(
            time=time,
            cost_rate=rate,
            saving=saving(rate, unlimited),
            failure_probability=failures,
            cycle_length=length,
            policy=self._policies[row],
            run_to_failure=unlimited,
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
    cost_rate : float
        The long-run cost per unit of time, summed over `assets`.
    run_to_failure : float
        The same with no planned replacement.
    saving : float
        The share of `run_to_failure` that is saved.
    assets : mapping of str to AssetPlan
        The plans, by name.
    no_age_limit : tuple of str
        The assets with no finite optimal age.
    errors : mapping of str to str
        The assets that were left out, each with its reason.
    """

    cost_rate: float
    run_to_failure: float
    saving: float
    assets: Mapping[str, AssetPlan] = field(repr=False)
    no_age_limit: tuple[str, ...]
    errors: Mapping[str, str]

    _heading = "Replacement"

    def summary(self) -> Summary:
        count, cost = len(self.assets), show_cost(self.cost_rate, self.saving)
        planned = f"Planned {count:,} of {count + len(self.errors):,} assets"
        notes = [f"Left out {name}: {error}" for name, error in self.errors.items()]
        if self.no_age_limit:
            notes.append(f"Best with {NO_LIMIT}: {', '.join(self.no_age_limit)}")
        rows = tuple((name, plan.policy, *cells(plan)) for name, plan in self.assets.items())
        table = Table("Assets", ("Asset", "Policy", *COLUMNS), rows)
        return Summary(f"{planned}: together they cost {cost}.", tuple(notes), (table,))

    def _basis(self) -> Basis:
        return replacement_basis(f" Assets left out: {len(self.errors):,}." * bool(self.errors))

    def _headline(self) -> Headline:
        counts = Counter(plan.policy for plan in self.assets.values())
        choice: Values = {
            "policies": ", ".join(f"{counts[name]} {name}" for name in sorted(counts)),
            "no_age_limit": len(self.no_age_limit),
        }
        figures = choice | pick(self, "cost_rate saving") | {"errors": len(self.errors) or None}
        return Headline(figures, choice, ["cost_rate"])
