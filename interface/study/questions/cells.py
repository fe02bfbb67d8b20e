"""The `[cells]` table."""

from relopt.design.lattices.cell_reliability import CellReliability, least_cell_reliability
from relopt.study.questions import OnProgress, QuestionWithTarget
from relopt.study.system_model import Model


class Options(QuestionWithTarget):
    """The least reliability, common to all cells, at which a lattice meets a target."""

    def answer(self, model: Model, on_progress: OnProgress) -> CellReliability:
        model.note_other_measure("cells", "reliability")
        return least_cell_reliability(model.system, **dict(self))
