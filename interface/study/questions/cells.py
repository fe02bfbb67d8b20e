"""The `[cells]` table."""

from pydantic import Field

from relopt.design.lattices.cell_reliability import CellReliability, least_cell_reliability
from relopt.study.questions import OnProgress, Question
from relopt.study.system_model import Model


class Options(Question):
    """The least reliability, common to all cells, at which a lattice meets a target."""

    target: float | None = Field(None, description="The reliability that the lattice must reach.")
    max_unreliability: float | None = Field(None, description="The target, as 1 - reliability.")

    def answer(self, model: Model, on_progress: OnProgress) -> CellReliability:
        return least_cell_reliability(model.system, **dict(self))
