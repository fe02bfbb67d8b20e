"""The `[repair]` table."""

from pydantic import Field

from relopt.design.repair.compare import compare_repair
from relopt.design.repair.result import RepairComparison
from relopt.structures.errors import InputError
from relopt.study.questions import OnProgress, Question
from relopt.study.system_model import Model


class Options(Question):
    """Which repair policy is best, and to what level a failed bank should be restored."""

    policies: list[str] | None = Field(None, description="By default, all that fit the system.")
    level: int | None = Field(None, description="The level for restore_to. By default, the best.")
    times: list[float | str] | None = Field(None, description="When to give A(t) and R(t).")
    downtime_cost: float | str | None = Field(None, description="Per unit of time down.")
    repair_cost: float | None = Field(None, description="Per unit repaired.")
    labour_cost: float | str | None = Field(None, description="Per unit of time at work.")
    callout_cost: float | None = Field(None, description="Each time an idle crew is called.")
    simulate: bool | int = Field(
        False, description="Check by simulation: true, or how many events."
    )
    seed: int = Field(0, description="Of the simulation.")

    def answer(self, model: Model, on_progress: OnProgress) -> RepairComparison:
        if model.repairable is None:
            raise InputError("add a [repairable] or a [standby] table that describes the system.")
        return compare_repair(model.repairable, **dict(self))
