"""Stages in series as a mixed-integer linear program on HiGHS, with a binary for each option.

See "Slots that share a part number" in docs/methods/redundancy.md.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from relopt.solvers.control import STALLED, TIME_LIMIT, Stopped
from relopt.solvers.interrupts import interrupts_held
from relopt.solvers.redundancy.incumbent import RedundancyIncumbent
from relopt.structures.arrays import Floats, Ints

# HiGHS's tolerances are absolute, and 1e-6 at most. Caps are scaled to these and then eased, so no
# design that fits is near an edge, and its bound is lowered by far more than those tolerances.
_ROW_SCALE, _OBJECTIVE_SCALE = 1e4, 1e6
_ROW_EASING, _BOUND_MARGIN = 1e-9, 1e-10
_OPTIONS = {"output_flag": False, "presolve": "off", "mip_abs_gap": 0.0}


class StageProgram:
    """Take one row of each of `options`, and the entry of each table that those rows lead to.

    A row holds -ln p and the resources. A table holds more -ln p, has an axis for each choice in
    its key, and is infinite where it is ruled out.
    """

    def __init__(
        self,
        options: Sequence[Floats],
        tables: Mapping[tuple[int, ...], Floats],
        caps: Floats,
        incumbent: RedundancyIncumbent,
    ) -> None:
        import highspy
        from scipy.sparse import coo_array, csr_array, vstack

        self.incumbent, objective = incumbent, incumbent.objective
        self.start = np.cumsum([0, *map(len, options)])
        choices, binaries = len(options), int(self.start[-1])
        # Each choice takes one option, and in each table an option equals the ways that use it.
        entries = [(np.arange(choices).repeat(np.diff(self.start)), np.arange(binaries), 1.0)]
        totals, rows, columns = list(options), choices, binaries
        for scope, table in tables.items():
            ways = np.nonzero(table <= caps[0])
            for choice, way, size in zip(scope, ways, table.shape, strict=True):
                entries.append((rows + way, columns + np.arange(len(way)), 1.0))
                entries.append((rows + np.arange(size), self.start[choice] + np.arange(size), -1.0))
                rows += size
            totals.append(np.pad(table[ways][:, None], ((0, 0), (0, len(caps) - 1))))
            columns += len(ways[0])
        row, column = (np.concatenate([each[i] for each in entries]) for i in (0, 1))
        sign = np.concatenate([np.full(len(each), value) for each, _, value in entries])
        unit = np.maximum(caps, 1e-280)
        shares = np.minimum(incumbent.sloped_series(np.vstack(totals)), 2 * unit) / unit
        limits = csr_array(np.delete(shares, objective, axis=1).T * _ROW_SCALE)
        matrix = vstack([coo_array((sign, (row, column)), (rows, columns)), limits]).tocsc()
        equal, count = (np.arange(rows) < choices) * 1.0, len(caps) - 1
        program = highspy.HighsLp()
        program.num_row_, program.num_col_ = matrix.shape
        program.col_cost_ = shares[:, objective] * _OBJECTIVE_SCALE
        program.col_lower_, program.col_upper_ = np.zeros(columns), np.ones(columns)
        program.row_lower_ = np.append(equal, np.full(count, -np.inf))
        program.row_upper_ = np.append(equal, np.full(count, _ROW_SCALE * (1 + _ROW_EASING)))
        program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
        program.a_matrix_.value_ = matrix.data
        kinds = highspy.HighsVarType
        program.integrality_ = [kinds.kInteger] * binaries + [kinds.kContinuous] * (
            columns - binaries
        )
        self.ceiling, self.unit = float(caps[objective]), float(unit[objective])
        self.highs = highspy.Highs()
        cutoff = _OBJECTIVE_SCALE * (1 + 10 * _BOUND_MARGIN)
        for key, value in _OPTIONS.items():
            self.highs.setOptionValue(key, value)
        self.highs.setOptionValue("mip_rel_gap", incumbent.control.gap / 4)
        self.highs.setOptionValue("objective_bound", cutoff)
        self.highs.passModel(program)
        self._raised: list[BaseException] = []
        self.highs.cbMipInterrupt.subscribe(self._poll)

    def solve(self, offer: Callable[[Ints], None]) -> float:
        """Offer the best design to be checked, and leave it out from now on.

        Returns a bound on it and on all that are left, which is at most the objective's cap.
        """
        from highspy import HighsModelStatus as Status

        self.highs.setOptionValue("time_limit", self.incumbent.control.check_time())
        with interrupts_held(self._raised):
            self.highs.run()
        status, solution, bound = self.highs.getModelStatus(), self.highs.getSolution(), 0.0
        if solution.value_valid:
            values = np.split(np.array(solution.col_value), self.start[1:])[:-1]
            offer(rows := np.array([each.argmax() for each in values]))
        stopped = status in (Status.kTimeLimit, Status.kInterrupt)
        if status in (Status.kInfeasible, Status.kObjectiveBound):
            bound = math.inf
        elif status == Status.kOptimal or stopped:
            bound = self.highs.getInfo().mip_dual_bound / _OBJECTIVE_SCALE - _BOUND_MARGIN
        bound = min(max(0.0, bound) * self.unit, self.ceiling)
        self.incumbent.raise_series_bound(bound)
        if self._raised:
            raise self._raised[0]
        if stopped:
            raise Stopped(TIME_LIMIT)
        if solution.value_valid:
            taken = (self.start[:-1] + rows).astype(np.int32)
            self.highs.addRow(-np.inf, len(taken) - 1, len(taken), taken, np.ones(len(taken)))
        elif bound < self.ceiling:
            raise Stopped(STALLED)
        return bound

    def _poll(self, event: Any) -> None:
        try:
            self.incumbent.poll()
        except BaseException as error:
            self._raised.append(error)
        if self._raised:
            event.data_in.user_interrupt = True
