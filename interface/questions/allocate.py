"""The `[allocate]` table."""

from typing import Annotated, Any

from pydantic import Field

from relopt.design.allocate import METHODS, allocate
from relopt.design.allocation import Allocation
from relopt.design.constraints import CostConstraint
from relopt.model import Model
from relopt.questions import OnProgress, Question
from relopt.solvers.control import Control
from relopt.spelling import SpelledAs


class Options(Question):
    """The cheapest design that meets a target, or the most reliable one within a budget."""

    target: float | None = Field(None, description="The system reliability to reach.")
    max_unreliability: float | None = Field(None, description="The target, as 1 - reliability.")
    budget: float | None = Field(None, description="The most that all components may cost.")
    method: str = Field("auto", json_schema_extra={"enum": [*METHODS]})
    gap: float = Field(Control.gap, description="The relative gap to prove.")
    time_limit: float = Field(Control.time_limit, description="Seconds allowed for the search.")
    constraints: list[Annotated[Any, SpelledAs(CostConstraint)]] = Field(
        [], description="Linear limits on what chosen components cost."
    )

    def answer(self, model: Model, on_progress: OnProgress) -> Allocation:
        return allocate(
            model.system, model.components, time=model.time, on_progress=on_progress, **dict(self)
        )
