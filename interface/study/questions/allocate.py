"""The `[allocate]` table."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from relopt.design.allocation.allocate import METHODS, allocate, frontier
from relopt.design.allocation.constraints import CostConstraint
from relopt.design.allocation.cost_frontier import Frontier
from relopt.design.allocation.result import Allocation
from relopt.design.tables.quotes import quoted_names, read_quotes
from relopt.solvers.control import INTERRUPTED, Control
from relopt.study.questions import OnProgress, QuestionWithTarget
from relopt.study.schema_from_signature import SpelledAs
from relopt.study.system_model import Model


class Options(QuestionWithTarget):
    """The cheapest design that meets a target, or the most reliable one within a budget."""

    budget: float | None = Field(None, description="The most that all components may cost.")
    method: str = Field("auto", json_schema_extra={"enum": [*METHODS]})
    gap: float = Field(Control.gap, description="The relative gap to prove.")
    time_limit: float = Field(Control.time_limit, description="Seconds allowed for the search.")
    constraints: list[Annotated[Any, SpelledAs(CostConstraint)]] = Field(
        [], description="Linear limits on what chosen components cost."
    )
    tied: list[Any] | str = Field(
        [], description='Components that must be the same part: "part_number", or lists of names.'
    )
    quotes: list[dict[str, Any]] | str | None = Field(
        None, description="Rows with part_number, price and a reliability, or the path of a table."
    )
    frontier: bool | list[float] | dict[str, int | float] = Field(
        False,
        description="Also find the least cost at other targets: true, a list, or a range such as "
        "{ from = 0.9, to = 0.999, points = 10 }.",
    )

    def answer(self, model: Model, on_progress: OnProgress) -> Allocation | Frontier:
        options: dict[str, Any] = dict(self) | {"time": model.time, "on_progress": on_progress}
        if isinstance(self.quotes, str):
            options["quotes"] = read_quotes(
                model.source(self.quotes), quoted_names(model.components)
            )
        targets = options.pop("frontier")
        goal = {key: options.pop(key) for key in ("target", "max_unreliability", "budget")}
        if targets is False:
            return allocate(model.system, model.components, **goal, **options)
        targets = None if targets is True else targets
        curve = frontier(model.system, model.components, targets=targets, **options)
        if curve.stopped == INTERRUPTED or all(value is None for value in goal.values()):
            return curve
        design = allocate(model.system, model.components, **goal, **options)
        return replace(design, frontier=curve.frontier)
