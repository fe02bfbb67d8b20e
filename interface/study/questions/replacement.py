"""The `[replacement]` table."""

from typing import Annotated, Any

from pydantic import Field

from relopt.design.components.model_registry import LIVES
from relopt.design.replacement.fleet_result import FleetReplacement
from relopt.design.replacement.plan import plan_replacement
from relopt.design.replacement.result import Replacement
from relopt.design.replacement.terms import TERMS, check_term
from relopt.solvers.replacement.problem import POLICIES
from relopt.structures.errors import InputError
from relopt.study.questions import OnProgress, Question
from relopt.study.schema_from_signature import SpelledAs
from relopt.study.system_model import Model


class Options(Question):
    """When to replace the system, or each asset of a fleet, before it fails."""

    preventive_cost: float | None = Field(None, description="The cost of a planned replacement.")
    failure_cost: float | None = Field(None, description="The cost of a replacement at failure.")
    preventive_time: float | str | None = Field(None, description="How long a planned one takes.")
    failure_time: float | str | None = Field(None, description="How long one at failure takes.")
    downtime_cost: float | str | None = Field(None, description="Per unit of time down.")
    discount_rate: float | str | None = Field(
        None, description='Continuous, per unit of time, or as in "5% per year".'
    )
    repair_cost: float | None = Field(None, description="The cost of a minimal repair.")
    ages: list[float | str] = Field([], description="Ages to price, today's practice first.")
    opportunities: list[Annotated[Any, SpelledAs(LIVES)]] = Field(
        [], description="The times at which running jobs end, as distributions."
    )
    opportunity_cost: float | None = Field(
        None, description="The cost of a replacement at a job's end. Default: preventive_cost."
    )
    policies: list[str] | None = Field(
        None, description=f"Any of: {', '.join(POLICIES)}. Default: all that fit."
    )
    fleet: str | None = Field(None, description="A table of assets, in place of the system.")
    years: int | None = Field(None, description="Coming years to count, from a fleet's ages.")
    simulate: bool | int = Field(False, description="Check by simulation: true, or the cycles.")
    seed: int = Field(0, description="The seed of the simulation.")

    def answer(self, model: Model, on_progress: OnProgress) -> Replacement | FleetReplacement:
        if self.fleet is not None:
            return self._answer_fleet(model, self.fleet)
        if self.years is not None:
            raise InputError("years is for a fleet whose assets have a present_age. Remove it.")
        options = {key: value for key, value in self if key not in ("fleet", "years")}
        return plan_replacement(model.system_or_signature, model.components, **options)

    def _answer_fleet(self, model: Model, file: str) -> FleetReplacement:
        from relopt.design.replacement.fleet import read_fleet, solve_fleet

        if self.simulate is not False:
            raise InputError("simulate checks one system, not a fleet. Remove it.")
        if len(self.ages) > 1:
            raise InputError(
                "a fleet takes one of ages, as today's interval. For each asset's own, add a "
                "column current_interval."
            )
        given = {key: value for key, value in self if key in TERMS and value is not None}
        given |= {"current_interval": self.ages[0]} if self.ages else {}
        given = {key: check_term(key, value) for key, value in given.items()}
        defaults = model.description.defaults
        fleet = read_fleet(model.source(file), given, defaults, self.policies, self.years)
        return solve_fleet(fleet, self.opportunities, self.policies, self.discount_rate, self.years)
