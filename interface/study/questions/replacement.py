"""The `[replacement]` table."""

from typing import Annotated, Any

from pydantic import Field

from relopt.design.components.model_registry import LIVES
from relopt.design.replacement.fleet_result import FleetReplacement
from relopt.design.replacement.plan import plan_replacement
from relopt.design.replacement.result import Replacement
from relopt.solvers.replacement.problem import POLICIES
from relopt.structures.errors import InputError
from relopt.structures.validation import check_positive
from relopt.study.questions import OnProgress, Question
from relopt.study.schema_from_signature import SpelledAs
from relopt.study.system_model import Model


class Options(Question):
    """When to replace the system, or each asset of a fleet, before it fails."""

    preventive_cost: float | None = Field(None, description="The cost of a planned replacement.")
    failure_cost: float | None = Field(None, description="The cost of a replacement at failure.")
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
    simulate: bool | int = Field(False, description="Check by simulation: true, or the cycles.")
    seed: int = Field(0, description="The seed of the simulation.")

    def answer(self, model: Model, on_progress: OnProgress) -> Replacement | FleetReplacement:
        if self.fleet is not None:
            return self._answer_fleet(model, self.fleet)
        options = {key: value for key, value in self if key != "fleet"}
        if missing := [key for key in ("preventive_cost", "failure_cost") if options[key] is None]:
            raise InputError(f"add the missing {' and '.join(missing)}.")
        return plan_replacement(model.system_or_signature, model.components, **options)

    def _answer_fleet(self, model: Model, file: str) -> FleetReplacement:
        from relopt.design.replacement.assets import COSTS, read_fleet
        from relopt.design.replacement.fleet import solve_fleet

        if self.simulate is not False:
            raise InputError("simulate checks one system, not a fleet. Remove it.")
        costs = [getattr(self, key) for key in COSTS]
        for key, cost in zip(COSTS, costs, strict=True):
            if cost is not None:
                check_positive(key, cost, or_zero=key != "failure_cost")
        fleet = read_fleet(model.source(file), costs, model.description.defaults)
        return solve_fleet(fleet, self.opportunities, self.policies)
