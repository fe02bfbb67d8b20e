"""The master problem of the outer approximation: tangent cuts that hold for every design in a box.

See "One round" in docs/methods/pyomo.md.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from relopt.solvers.allocation.outer_approximation import tangents
from relopt.solvers.allocation.outer_approximation.cut_placement import CutGrid
from relopt.solvers.allocation.outer_approximation.log_circuit import NEVER, Circuit
from relopt.solvers.allocation.outer_approximation.tangents import Segments
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Domain
from relopt.solvers.log_probability import X_WORST, log_complement
from relopt.structures.arrays import Floats, Ints

# What the objective is scaled to, so that the solver's absolute tolerances are far below it.
OBJECTIVE_SIZE = 1e3
# A cap leaves at least this much reliability, so that ln p stays of modest size.
_LEAST_P = 1e-8
# Beyond this distance from 0, softplus is straight.
_STRAIGHT = 30.0
_SOFTPLUS_GRID = np.array([-2 * _STRAIGHT, -5, -3, -2, -1, 0, 1, 2, 3, 5, 2 * _STRAIGHT])


class MasterProblem:
    """Minimise `objective @ z` with `matrix @ z <= limit`.

    z starts with the `features` of a design: 0, then x, y and w by variable, then cost by
    component. The rest are gates and tangent segments, between `low` and `high`. The rows in `soft`
    are the goal and the limits on cost. x and y are those of min(design, `cap`), which is no less
    reliable than the design and so meets the goal too.
    """

    def __init__(self, domain: Domain, box: Box, grid: CutGrid) -> None:
        self.domain = domain
        count = len(box.low)
        circuit = Circuit(domain.incumbent.problem.tree, domain.variable_of, grid.fitted)
        turning = circuit.turning_points()
        self.uses_y = turning < 0
        self.cap = box.clip(np.where(self.uses_y, np.minimum(turning, -_LEAST_P), 0.0))
        self._first_w, self._first_cost = 1 + 2 * count, 1 + 3 * count
        self.features = self._first_cost + len(domain.variable_of)
        self._column = np.r_[: circuit.inputs, self.features + np.arange(len(circuit.gates))]
        self._entries: list[list[Any]] = []
        self.limit: Floats = np.empty(0)
        self._unit = 1.0

        self._least = circuit.run(box.low, log_complement(self.cap))
        self._most = np.minimum(circuit.run(self.cap, log_complement(box.low)), 0.0)
        self._least = np.minimum(self._least, self._most)
        self._now, self._before = circuit.run(*grid.inputs), circuit.run(*grid.inputs_before)
        self._fitted = circuit.run(grid.fitted, log_complement(grid.fitted))
        self.low, self.high = self._least[circuit.inputs :], self._most[circuit.inputs :]
        self._add_gates(circuit, grid)

        costs = domain.incumbent.component_costs(grid.x)
        goal, sizes = self._add_unreliability(circuit, grid), domain.row_sizes(costs)
        rows = self._add_rows(domain.limits / sizes)
        cost_columns = self._first_cost + np.arange(len(costs))
        self._add(rows[:, None], cost_columns, domain.weights / sizes[:, None])
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        shape = len(self.limit), self.features + len(self.low)
        self.matrix = sparse.csr_array((value, (row, column)), shape)
        self.matrix.eliminate_zeros()

        self._in_series = circuit.in_series
        self.top_variables = circuit.top_variables
        if domain.x_target is None:
            self.soft = rows
            self.objective = OBJECTIVE_SIZE * self.matrix[[goal]].toarray()[0]
            self._offset = -self.limit[goal]
            self._clear_row(goal)
        else:
            self.soft = np.r_[goal, rows]
            self.limit[goal] += 1.0 if circuit.in_series else domain.x_target / self._unit
            if domain.x_target >= X_WORST:  # a target of 0 rules out nothing, and has no finite w
                self._clear_row(goal)
            self._unit, self._offset = max(np.abs(costs).sum(), domain.forced_cost) or 1.0, 0.0
            self.objective = np.zeros(shape[1])
            self.objective[cost_columns] = OBJECTIVE_SIZE / self._unit

    def value_of(self, objective: float) -> float:
        """The cost or the unreliability that an objective value stands for."""
        value = float((objective / OBJECTIVE_SIZE + self._offset) * self._unit)
        if self.domain.x_target is not None:
            return value
        return -math.expm1(-max(value, 0.0)) if self._in_series else math.exp(min(value, 0.0))

    def objective_of(self, value: float) -> float:
        if self.domain.x_target is None:
            if not 0 < value < 1:
                return math.inf
            value = -math.log1p(-value) if self._in_series else math.log(value)
        return float((value / self._unit - self._offset) * OBJECTIVE_SIZE)

    def features_at(self, variable: Ints, x: Floats) -> Any:
        """A sparse column for each point: the features that its variable has there."""
        place, component = self.domain.variables.members(variable)
        capped, count = np.minimum(x, self.cap[variable]), len(self.cap)
        costs = self.domain.costs.cost(component, x[place])
        rows = np.r_[1 + variable, 1 + count + variable, self._first_w + variable]
        rows, columns = np.r_[rows, self._first_cost + component], np.tile(range(len(x)), 3)
        values = np.r_[capped, log_complement(capped), -log_complement(x), costs]
        return sparse.csc_array((values, (rows, np.r_[columns, place])), (self.features, len(x)))

    def split_features(self, values: Floats) -> list[Floats]:
        """The parts that belong to x, y, w and cost."""
        return np.split(values[1 : self.features], len(self.cap) * np.arange(1, 4))

    def _clear_row(self, row: int) -> None:
        self.matrix.data[self.matrix.indptr[row] : self.matrix.indptr[row + 1]] = 0.0
        self.limit[row] = 0.0

    def _add_rows(self, limits: Floats) -> Ints:
        self.limit = np.r_[self.limit, limits]
        return np.arange(len(self.limit) - len(limits), len(self.limit))

    def _add(self, row: Any, column: Any, value: Any) -> None:
        self._entries.append([part.ravel() for part in np.broadcast_arrays(row, column, value)])

    def _add_segments(self, segments: Segments, value_rows: Ints, unit: float = 1.0) -> Ints:
        """Add the curves' values to `value_rows`. Returns the rows that take their arguments."""
        columns = self.features + len(self.low) + np.arange(len(segments.function))
        self.low, self.high = np.r_[self.low, segments.low], np.r_[self.high, segments.high]
        argument_rows = self._add_rows(segments.centre)
        self._add(argument_rows[segments.function], columns, -1.0)
        self._add(value_rows[segments.function], columns, segments.slope / unit)
        np.subtract.at(self.limit, value_rows, segments.value / unit)
        return argument_rows

    def _add_gates(self, circuit: Circuit, grid: CutGrid) -> None:
        """Equation (1): gate >= first product + softplus(second product - first product)."""
        rows = self._add_rows(np.zeros(len(circuit.gates)))
        self._add(rows[:, None], self._column[circuit.gates[:, :2]], 1.0)
        self._add(rows, self._column[circuit.inputs :], -1.0)
        is_sum = circuit.gates[:, 2] != NEVER
        sums = circuit.gates[is_sum]

        def difference(second: Floats, first: Floats) -> Floats:
            return np.asarray(second[sums[:, 2:]].sum(axis=1) - first[sums[:, :2]].sum(axis=1))

        low, high = difference(self._least, self._most), difference(self._most, self._least)
        centre, before, fitted = (
            np.clip(difference(values, values), -_STRAIGHT, _STRAIGHT)
            for values in (self._now, self._before, self._fitted)
        )
        far = np.tile(_SOFTPLUS_GRID if grid.is_small else _SOFTPLUS_GRID[[0, -1]], (len(low), 1))
        near = grid.around(centre, before, fitted)
        points = np.clip(np.c_[near, far], low[:, None], high[:, None])
        segments = tangents.tangent_segments(
            tangents.softplus, np.clip(centre, low, high), points, low, high
        )
        arguments = self._add_segments(segments, rows[is_sum])
        self._add(arguments[:, None], self._column[sums], np.array([-1.0, -1.0, 1.0, 1.0]))

    def _add_unreliability(self, circuit: Circuit, grid: CutGrid) -> int:
        """A row that holds the system's w if it is a series, or else its x, divided by `_unit`."""
        goal, outputs, x_target = self._add_rows(np.zeros(1)), circuit.outputs, self.domain.x_target
        if not circuit.in_series:
            self._unit = 1.0 if x_target is None else min(max(-x_target, 1e-6), 1.0)
            self._add(goal, self._column[outputs], 1 / self._unit)
            return int(goal[0])
        low, high = self._least[outputs], self._most[outputs]
        top = np.minimum(high, min(x_target or 0.0, -_LEAST_P))
        low = np.minimum(low, top)
        centre = np.clip(self._now[outputs], low, top)
        system = np.r_[centre, grid.x[circuit.top_variables]] if x_target is None else x_target
        self._unit = max(float(-log_complement(np.array(system)).sum()), 1e-100)
        if x_target is None and self.domain.incumbent.value < 1:
            self._unit = max(self._unit, 1e-3 * self.domain.incumbent.value)
        top = np.minimum(top, np.maximum(centre, math.log(self._unit) + 5))
        near = grid.around(centre, self._before[outputs], self._fitted[outputs])
        last = near.max(axis=1)
        far = np.c_[centre - _STRAIGHT, np.minimum(last + 3, last / 2)]
        points = np.clip(np.c_[near, far], low[:, None], top[:, None])
        segments = tangents.tangent_segments(
            tangents.hazard, centre, points, low, np.maximum(high, top)
        )
        arguments = self._add_segments(segments, np.repeat(goal, len(outputs)), self._unit)
        self._add(arguments, self._column[outputs], 1.0)
        self._add(goal, self._first_w + circuit.top_variables, 1 / self._unit)
        return int(goal[0])
