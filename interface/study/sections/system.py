"""The `[system]` table: a structure in exactly one of its forms."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from relopt.design.components.cells import read_matrix
from relopt.design.networks.graphs import block_diagram, network
from relopt.design.notes import recording_notes
from relopt.model_files.reader import read_model_files
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, at
from relopt.structures.inputs.constructors import from_cuts, from_paths, structure
from relopt.structures.lattices.grid import Grid, read_grid
from relopt.structures.lattices.system import Lattice
from relopt.structures.lifetimes.survival_signature import SurvivalSignature
from relopt.structures.system import System
from relopt.structures.validation import check_one_of
from relopt.study.sections.base import Name, Section

# Each form, with the other keys that it takes.
_FORMS = {
    "structure": (),
    "edges": ("terminals", "directed"),
    "blocks": ("terminals",),
    "paths": (),
    "cuts": (),
    "file": ("terminals", "directed", "top"),
    "lattice": (),
    "survival_signature": (),
}


class LatticeSection(Section):
    """A grid that fails where all cells of a pattern have failed."""

    rows: int
    columns: int
    patterns: list[list[str]] = Field(
        description="Each a list of rows: # for a failed cell, and . for a cell in any state."
    )
    circular: bool = Field(False, description="Whether the last column joins the first.")
    reliability: list[list[float]] | None = Field(None, description="Of each cell, row by row.")

    def matrix(self, grid: Grid) -> Floats | None:
        with at("system: lattice: reliability"):
            return None if self.reliability is None else read_matrix(grid, self.reliability)


class SystemSection(Section):
    """The system's structure, in exactly one form."""

    structure: str | None = Field(None, description="Nested series(), parallel() and k_of_n().")
    edges: list[Annotated[list[Name], Field(min_length=3, max_length=3)]] | None = Field(
        None, description="A network whose edges are components: [from, to, name]."
    )
    blocks: list[Annotated[list[Name], Field(min_length=2, max_length=2)]] | None = Field(
        None, description="A block diagram whose nodes are components: [from, to]."
    )
    paths: list[list[Name]] | None = Field(None, description="Path sets: each keeps the system up.")
    cuts: list[list[Name]] | None = Field(None, description="Cut sets: each can stop the system.")
    file: str | list[str] | None = Field(
        None, description="A network (GraphML, GML or a table), or a fault tree's Open-PSA files."
    )
    lattice: LatticeSection | None = None
    survival_signature: list[float] | None = Field(
        None, description="The probability that the system works, with 0 to n identical units up."
    )
    terminals: list[Name] | Literal["all"] | None = Field(
        None, description="The nodes that must stay connected."
    )
    directed: bool | None = Field(None, description="Whether edges are one-way.")
    top: str | None = Field(None, description="The top event, if a fault tree has several.")

    def _form(self) -> str:
        check_one_of({form: getattr(self, form) for form in _FORMS})
        form = next(form for form in _FORMS if getattr(self, form) is not None)
        for key in sorted(self.model_fields_set - {*_FORMS, *_FORMS[form]}):
            if getattr(self, key):
                raise InputError(f"{key} has no meaning beside {form}. Remove it.")
        return form

    def names(
        self, folder: Path, time: float | None, encoding: str | None, measure: str | None = None
    ) -> list[str] | None:
        """The names that a table of components may use, if the system has a list of them."""
        try:
            with recording_notes(quiet=True):
                system = self.build(folder, time, (), encoding, measure)
        except InputError:  # reported when the system is built in earnest
            return None
        if isinstance(system, SurvivalSignature | Lattice):
            return None
        nodes = system.to_networkx() if self.terminals and not self.blocks else ()
        return [*system.components, *map(str, nodes)]

    def build(
        self,
        folder: Path,
        time: float | None,
        described: Collection[str],
        encoding: str | None,
        measure: str | None = None,
    ) -> System | SurvivalSignature:
        """Files are relative to `folder`. A network's node can fail if it is `described`."""
        form = self._form()
        if self.file is not None:
            names = [self.file] if isinstance(self.file, str) else self.file
            paths = [folder / name for name in names]
            return read_model_files(
                paths, self.terminals, self.top, time, self.directed, described, encoding, measure
            ).system
        with at(form):
            if self.structure is not None:
                return structure(self.structure)
            if (given := self.lattice) is not None:
                return Lattice(read_grid(given.rows, given.columns, given.patterns, given.circular))
            if self.survival_signature is not None:
                return SurvivalSignature(self.survival_signature)
            if self.paths is not None:
                return from_paths(self.paths)
            if self.cuts is not None:
                return from_cuts(self.cuts)
        if self.terminals is None:
            raise InputError(f'{form} need terminals, as in terminals = ["in", "out"].')
        if self.blocks is not None:
            return block_diagram([(u, v) for u, v in self.blocks], self.terminals)
        edges = [(u, v, name) for u, v, name in self.edges or ()]
        nodes = dict.fromkeys(node for edge in edges for node in edge[:2])
        links = {name for _, _, name in edges}
        failing = [node for node in nodes if node in described and node not in links]
        return network(edges, self.terminals, failing_nodes=failing, directed=self.directed)
