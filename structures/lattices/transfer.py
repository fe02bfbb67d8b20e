"""A lattice's exact reliability and Birnbaum importances, by the transfer-matrix method.

See docs/methods/lattices.md. `p` and `q` are matrices of the grid's shape, or arrays of no
dimension for identical cells.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.lattices.automaton import Automaton, Sweep, build, sweeps, too_many_states
from relopt.structures.lattices.forward_backward import backward_pass, importances, line_logs
from relopt.structures.lattices.grid import Grid
from relopt.structures.limits import max_nodes

# Multiples of the diagram limit: the states that a sweep may pass, and that importances may keep.
_VISITS = 200
_KEPT = 2


@dataclass(frozen=True)
class TransferMatrix:
    sweep: Sweep
    automaton: Automaton

    @classmethod
    def of(cls, grid: Grid) -> "TransferMatrix":
        """Along the cheaper direction. Raises `LimitError` if neither is within the limit."""
        limit, directions = max_nodes(), sweeps(grid)
        if not grid.fitting:
            return cls(directions[0], build(directions[0].resized(1, 1), max(limit, 8)))
        mirrored = {x.transposed() for x in grid.fitting} == set(grid.fitting)
        if directions[0].span == 1 or (mirrored and not grid.circular):
            del directions[1]  # it cannot do better
        for sweep in directions:
            with suppress(LimitError):
                automaton = build(sweep, limit)
                if automaton.visits <= _VISITS * limit:
                    return cls(sweep, automaton)
        raise too_many_states(limit)

    def line_logs(self, p: Floats, q: Floats) -> Floats:
        return line_logs(*self.automaton, self._in_order(p), self._in_order(q))

    def log_reliability(self, p: Floats, q: Floats) -> float:
        return float(self.line_logs(p, q).sum())

    def birnbaum(self, p: Floats, q: Floats) -> Floats:
        """A matrix of the grid's shape."""
        grid, limit = self.sweep.grid, max_nodes()
        shape = grid.rows, grid.columns
        if not grid.fitting:
            return np.zeros(shape)
        if self.automaton.visits > _KEPT * limit:
            raise LimitError(
                f"the importances of this lattice need more states than the limit of {limit:,} "
                "allows. Raise it with diagram_limit(nodes)."
            )
        width, schedule, start, after, low, high = self.automaton
        steps = (schedule[:, None].astype(np.int64) * width + np.arange(width)).ravel()
        place = np.append(0, np.cumsum(after[steps]))
        p, q = (self._in_order(np.broadcast_to(each, shape)) for each in (p, q))
        packed = backward_pass(steps, place, start, low, high, p, q)
        found = importances(steps, place, packed, start, after, low, high, p, q)
        return found.reshape(shape, order="C" if self.sweep.by_rows else "F")

    def _in_order(self, values: Floats) -> Floats:
        return values.flatten("C" if self.sweep.by_rows else "F")
