"""The `[sizing]` table."""

from pydantic import Field

from relopt.design.sizing.result import Sizing
from relopt.design.sizing.size import size
from relopt.study.questions import OnProgress, Question
from relopt.study.system_model import ComponentEntry, Model


class Options(Question):
    """How many units a K-out-of-N bank needs, and under which repair policy."""

    target: float | None = Field(None, description="The availability or reliability to reach.")
    max_unavailability: float | None = Field(None, description="The target, as 1 - availability.")
    unit_cost: float | str | None = Field(None, description="Per unit installed, per unit of time.")
    downtime_cost: float | str | None = Field(None, description="Per unit of time down.")
    policies: list[str] | None = Field(None, description="By default, all seven.")
    max_n: int | None = Field(None, description="The largest n to try.")
    k: int | None = Field(None, description="Without repair: how many units must work.")
    unit: ComponentEntry = Field(None, description="Without repair: one unit.")
    max_unreliability: float | None = Field(None, description="Without repair: 1 - the target.")

    def answer(self, model: Model, on_progress: OnProgress) -> Sizing:
        return size(model.repairable, **dict(self), time=model.time)
