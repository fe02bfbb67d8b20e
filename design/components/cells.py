"""What is known of a lattice's cells, with no object for a cell that was not described by name."""

import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from relopt.design.components.banks import bank_probability, is_bank
from relopt.design.components.component import Component
from relopt.design.components.lifetimes import resolve_parts
from relopt.design.components.long_run import has_long_run
from relopt.design.components.measure import Measure
from relopt.design.components.resolution import overlay, resolve
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, at
from relopt.structures.lattices.grid import Grid, cell_name
from relopt.structures.lattices.system import Lattice
from relopt.structures.probability import Probability, complements
from relopt.structures.validation import check_probability


@dataclass(frozen=True, eq=False)
class Cells(Mapping[str, Component]):
    """A cell is as in `named`, or else is `usual`, with its reliability from any `matrix`."""

    grid: Grid
    named: Mapping[str, Component]
    usual: Component
    matrix: Floats | None

    def __len__(self) -> int:
        return self.grid.size

    def __iter__(self) -> Iterator[str]:
        return self.grid.names()

    def __getitem__(self, name: str) -> Component:
        if name in self.named:
            return self.named[name]
        if (cell := self.grid.find(name)) is None:
            raise KeyError(name)
        if self.matrix is None:
            return self.usual
        return replace(self._plain, reliability=self.matrix[cell])

    @cached_property
    def _plain(self) -> Component:
        """What a cell of the matrix keeps of `usual`."""
        return replace(self.usual, reliability=None, unreliability=None, life=None)

    def representatives(self) -> dict[str, Component]:
        """The named cells, and the first of the others."""
        other = _first_other(self.grid, self.named)
        return {**self.named, **{name: self[name] for name in other}}

    def probabilities(self, measure: Measure) -> tuple[Floats, Floats]:
        """p and q as matrices, or with no dimension if all cells are identical."""
        parts = self.representatives()
        found = dict(zip(parts, measure.of_all(parts), strict=True))
        last = list(found.values())[-1]
        if self.matrix is not None and not (measure.is_long_run and has_long_run(self._plain)):
            p, q = self.matrix.copy(), complements(self.matrix)
            if is_bank(self.usual):
                of_bank = cache(lambda *one: bank_probability(self.usual, Probability(*one), None))
                p, q = np.vectorize(of_bank)(p, q)
            if (count := self.usual.quantity or 1) > 1:
                p, q = np.vectorize(lambda *one: Probability(*one).in_series(count))(p, q)
        elif len(set(found.values())) > 1:
            p, q = (np.full((self.grid.rows, self.grid.columns), each) for each in last)
        else:
            return np.array(last.p), np.array(last.q)
        for name in self.named:
            cell = self.grid.find(name)
            p[cell], q[cell] = found[name]
        if np.ptp(p) == 0 and np.ptp(q) == 0:
            return np.array(p[0, 0]), np.array(q[0, 0])
        return p, q


def resolve_cells(grid: Grid, components: Any, defaults: Any, matrix: Any = None) -> Cells:
    """`components` maps names to components, or is itself the matrix of reliabilities."""
    if isinstance(components, Cells) and components.grid == grid and defaults is None:
        return components
    if isinstance(components, list | tuple | np.ndarray):
        with at("components"):
            components, matrix = None, read_matrix(grid, components)
    given, stated = overlay({}, components), {}
    for name, entry in given.items():
        if (cell := grid.find(name)) is None:
            place = getattr(entry, "place", f"components.{name}")
            last = cell_name(grid.rows - 1, grid.columns - 1)
            raise InputError(f"{place}: {name!r} is not a cell. They run from r1c1 to {last}.")
        if matrix is not None:
            stated[name] = float(matrix[cell])
    other = _first_other(grid, given)
    named = resolve([*given, *other], overlay(stated, given), defaults)
    usual = named.pop(other[0]) if other else Component()
    return Cells(grid, named, usual, matrix)


def _first_other(grid: Grid, named: Mapping[str, object]) -> list[str]:
    return next(([name] for name in grid.names() if name not in named), [])


def read_matrix(grid: Grid, values: Any) -> Floats:
    """The checked reliabilities, given row by row."""
    wanted = f"Give {grid.rows:,} rows of {grid.columns:,} reliabilities each."
    if not _is_row(values) or len(values) != grid.rows:
        found = f"has {len(values):,} rows" if _is_row(values) else f"is {reprlib.repr(values)}"
        raise InputError(f"the matrix {found}. {wanted}")
    for i, row in enumerate(values):
        if not _is_row(row) or len(row) != grid.columns:
            found = f"has {len(row):,} entries" if _is_row(row) else f"is {reprlib.repr(row)}"
            raise InputError(f"row {i + 1} {found}. {wanted}")
        plain = isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind == "f"
        if not plain and set(map(type, row)) != {float}:
            for j, value in enumerate(row):
                check_probability(cell_name(i, j), value)
    matrix = np.array(values, dtype=np.float64)
    for i, j in np.argwhere(~((matrix >= 0) & (matrix <= 1)))[:1]:
        check_probability(cell_name(i, j), float(matrix[i, j]))
    return matrix


def _is_row(values: object) -> bool:
    return isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim > 0)


def resolve_any(system: Any, components: Any, defaults: Any) -> Mapping[str, Component]:
    """The components of any kind of system. Those of a lattice are not made one by one."""
    if isinstance(system, Lattice):
        return resolve_cells(system.grid, components, defaults)
    return resolve_parts(system, components, defaults)
