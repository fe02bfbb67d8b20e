"""A lattice as a `System`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.gates import Formula, Gate
from relopt.structures.lattices.automaton import sweeps
from relopt.structures.lattices.grid import Grid, cell_name, read_grid
from relopt.structures.lattices.transfer import TransferMatrix
from relopt.structures.probability import Probability
from relopt.structures.system import Probabilities, System
from relopt.structures.tree import PARALLEL, SERIES

MAX_NAMED_CELLS = 2_000_000
_MAX_GATE_INPUTS = 1_000_000  # each is a Python object


def lattice(
    rows: int, columns: int, patterns: Sequence[Sequence[str]], circular: bool = False
) -> System:
    """A connected-X-out-of-(m, n):F lattice, which fails where all cells of a pattern have failed.

    Parameters
    ----------
    rows, columns : int
        The size of the grid. Its cells are the components, named ``r1c1``, ``r1c2`` and so on.
    patterns : sequence of sequence of str
        Each pattern is a list of rows, with ``#`` for a failed cell and ``.`` for a cell in any
        state. It is shifted, but never turned or mirrored.
    circular : bool, default False
        Whether the last column is joined to the first.

    Returns
    -------
    System
        The lattice.

    Raises
    ------
    InputError
        If a pattern is ragged, has no failed cell or holds another character.
    LimitError
        If there are too many cells or patterns.

    References
    ----------
    H. Yamamoto, "Reliability of a connected-X-out-of-(m, n):F system", 1996 (in Japanese).

    Examples
    --------
    >>> round(lattice(1, 4, [["##"]]).reliability(0.5), 12)
    0.5
    >>> round(lattice(8, 8, [["##", "##"]]).reliability(0.5), 6)
    0.106735
    """
    return Lattice(read_grid(rows, columns, patterns, circular))


class Lattice(System):
    """Its value and importances come from a sweep. Names and gates are made only when needed."""

    grid: Grid

    def __init__(self, grid: Grid) -> None:
        vars(self).update(grid=grid, _graph=None, _stated={})

    def __reduce__(self) -> tuple[Any, ...]:
        return Lattice, (self.grid,)

    def __repr__(self) -> str:
        kind = "circular lattice" if self.grid.circular else "lattice"
        return f"<System: a {self.grid.rows:,} by {self.grid.columns:,} {kind}>"

    @cached_property
    def transfer(self) -> TransferMatrix:
        return TransferMatrix.of(self.grid)

    @cached_property
    def components(self) -> tuple[str, ...]:
        """The cells' names, row by row."""
        if self.grid.size > MAX_NAMED_CELLS:
            raise LimitError(
                f"the lattice has {self.grid.size:,} cells, and at most {MAX_NAMED_CELLS:,} can be "
                "listed by name."
            )
        return tuple(self.grid.names())

    @cached_property
    def _formula(self) -> Formula:  # type: ignore[override]
        grid = self.grid
        if sum(math.prod(grid.anchors(x)) * len(x.cells) for x in grid.fitting) > _MAX_GATE_INPUTS:
            raise LimitError(
                f"this needs the lattice as a general structure, and its placements hold more than "
                f"{_MAX_GATE_INPUTS:,} cells, which is the limit. Use a smaller lattice."
            )
        # In the order of the sweep, which keeps the BDD narrow.
        sweep = sweeps(grid)[0]
        cuts = sorted(sorted((sweep.position(*x), x) for x in each) for each in grid.placements())
        gates = (Gate(PARALLEL, tuple(cell_name(*cell) for _, cell in cut)) for cut in cuts)
        return Gate(SERIES, tuple(gates), mentions=self.components)

    def birnbaum(
        self, values: Probabilities | None = None, *, unreliabilities: Probabilities | None = None
    ) -> dict[str, float | Floats]:
        names, (shape, cases) = self.components, self._cases(values, unreliabilities)
        found = np.array([self.transfer.birnbaum(*case) for case in cases])
        columns = found.reshape(-1, len(names)).T.reshape(len(names), *shape)
        return dict(zip(names, columns if shape else columns.tolist(), strict=True))

    def _evaluate(
        self, values: Probabilities | None, unreliabilities: Probabilities | None
    ) -> tuple[Floats, Floats]:
        shape, cases = self._cases(values, unreliabilities)
        logs = np.array([self.transfer.log_reliability(*case) for case in cases]).reshape(shape)
        return np.exp(logs), 0.0 - np.expm1(logs)

    def _cases(
        self, values: Probabilities | None, unreliabilities: Probabilities | None
    ) -> tuple[tuple[int, ...], Iterator[tuple[Floats, Floats]]]:
        """The shape of a batch, and the p and q of each case in it."""
        same = not any(hasattr(given, "items") for given in (values, unreliabilities))
        p, q = (System(cell_name(0, 0)) if same else self)._probabilities(values, unreliabilities)
        batch, cells = p.shape[:-1], () if same else (self.grid.rows, self.grid.columns)
        return batch, ((p[i].reshape(cells), q[i].reshape(cells)) for i in np.ndindex(batch))


def from_log(log_reliability: float) -> Probability:
    return Probability(math.exp(log_reliability), 0.0 - math.expm1(log_reliability))
