"""The `[redundancy]` table."""

from typing import Annotated, Any

from pydantic import Field

from relopt.design.redundancy.allocate import allocate_redundancy
from relopt.design.redundancy.catalogue_table import read_catalogue
from relopt.design.redundancy.problem import SlotRules, demanded
from relopt.design.redundancy.result import Redundancy
from relopt.solvers.control import Control
from relopt.study.questions import OnProgress, QuestionWithTarget
from relopt.study.schema_from_signature import SpelledAs
from relopt.study.system_model import Model


class Options(QuestionWithTarget):
    """Which parts, and how many, to put in each slot."""

    catalogue: list[dict[str, Any]] | str = Field(
        description="Rows with slot, name, a reliability and resources, or the path of a table."
    )
    limits: dict[str, float] | None = Field(None, description="The most to use of each resource.")
    minimize: str | None = Field(None, description="With a target, the resource to use least of.")
    max_units: int | None = Field(None, description="The most units in any one slot.")
    mixing: bool = Field(True, description="Whether a slot may hold parts of several types.")
    optional: bool = Field(False, description="Whether a slot may stay empty, and not work.")
    slots: dict[str, Annotated[Any, SpelledAs(SlotRules)]] = Field(
        {}, description="The rules of single slots."
    )
    gap: float | None = Field(None, description="The relative gap to prove.")
    time_limit: float = Field(Control.time_limit, description="Seconds allowed for the search.")

    def read_table(self, file: str, model: Model) -> list[Any]:
        has_target = self.target is not None or self.max_unreliability is not None
        resources = [*(self.limits or ()), *[self.minimize or "cost"] * has_target]
        resources += [each for each in demanded(self.slots) if each not in resources]
        return read_catalogue(model.source(file), model.system.components, resources)

    def answer(self, model: Model, on_progress: OnProgress) -> Redundancy:
        options = dict(self)
        if isinstance(self.catalogue, str):
            options["catalogue"] = self.read_table(self.catalogue, model)
        return allocate_redundancy(
            model.system,
            components=model.components,
            time=model.time,
            on_progress=on_progress,
            **options,
        )
