"""The `lattice` form of the `[system]` table."""

from pydantic import Field

from relopt.design.components.cells import read_matrix
from relopt.structures.arrays import Floats
from relopt.structures.errors import at
from relopt.structures.lattices.grid import Grid, read_grid
from relopt.study.sections.base import Section


class LatticeSection(Section):
    """A grid that fails where all cells of a pattern have failed."""

    rows: int
    columns: int
    patterns: list[list[str]] = Field(
        description="Each a list of rows: # for a failed cell, and . for a cell in any state."
    )
    circular: bool = Field(False, description="Whether the last column joins the first.")
    reliability: list[list[float]] | None = Field(None, description="Of each cell, row by row.")

    def grid(self) -> Grid:
        return read_grid(self.rows, self.columns, self.patterns, self.circular)

    def matrix(self, grid: Grid) -> Floats | None:
        with at("system: lattice: reliability"):
            return None if self.reliability is None else read_matrix(grid, self.reliability)
