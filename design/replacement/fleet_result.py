"""The answer to the replacement question for a fleet."""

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
    """One asset's best policy and plan."""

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
    """What `plan_fleet` found. The cost rates are totals over `assets`, which omits `errors`."""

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
