"""One linear program, written as a Pyomo model and solved on HiGHS."""

from typing import Any, NamedTuple

import numpy as np
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import ConcreteModel, ConstraintList, Objective, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from relopt.solvers.control import Control
from relopt.structures.arrays import Floats

_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-8}
_ATTEMPTS = (
    {**_TIGHT, "presolve": "off"},
    {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-6, "presolve": "on"},
)
_ROWS_BETWEEN_CLOCK_CHECKS = 500
# HiGHS silently drops a row that holds a much larger number.
_LARGEST = 1e14


class Optimum(NamedTuple):
    """The values of the variables, and a multiplier of 0 or more for each row."""

    values: Floats
    multipliers: Floats


def minimise(
    cost: Floats, matrix: Any, limit: Floats, low: Floats, high: Floats, control: Control
) -> Optimum | None:
    """Minimise `cost @ z` with `matrix @ z <= limit` and `low <= z <= high`; None on failure."""
    if np.isnan(matrix.data).any() or np.isnan(limit).any():
        return None
    entries, limit = np.clip(matrix.data, -_LARGEST, _LARGEST), np.maximum(limit, -_LARGEST)
    model = ConcreteModel()
    solver = _quiet_solver(model)
    ranges = list(zip(low.tolist(), high.tolist(), strict=True))
    model.z = Var(range(len(cost)), bounds=lambda _, j: ranges[j])
    model.rows = ConstraintList()
    z = list(model.z.values())

    def linear(weights: Floats, columns: Any) -> Any:
        pairs = zip(weights.tolist(), columns.tolist(), strict=True)
        return LinearExpression([MonomialTermExpression((weight, z[j])) for weight, j in pairs])

    solver.add_variables(z)
    filled = np.flatnonzero(np.diff(matrix.indptr))
    rows: list[Any] = []
    for first in range(0, len(filled), _ROWS_BETWEEN_CLOCK_CHECKS):
        control.check_time()
        for i in filled[first : first + _ROWS_BETWEEN_CLOCK_CHECKS]:
            span = slice(matrix.indptr[i], matrix.indptr[i + 1])
            body = linear(entries[span], matrix.indices[span])
            rows.append(model.rows.add((None, body, float(limit[i]))))
        solver.add_constraints(rows[first:])
    model.objective = Objective(expr=linear(cost[cost != 0], np.flatnonzero(cost)))
    solver.set_objective(model.objective)

    for options in _ATTEMPTS:
        result = solver.solve(model, time_limit=control.check_time(), solver_options=options)
        if result.solution_status == SolutionStatus.optimal:
            result.solution_loader.load_vars(z)
            duals = result.solution_loader.get_duals(rows)
            multipliers = np.zeros(len(limit))
            multipliers[filled] = [max(-duals[row], 0.0) for row in rows]
            return Optimum(np.clip([each.value for each in z], low, high), multipliers)
    control.check_time()
    return None


def _quiet_solver(model: Any) -> Any:
    """A persistent solver for a model that is still empty, and is told of each addition."""
    solver = Highs(treat_fixed_vars_as_params=False)
    solver.config.load_solutions = solver.config.raise_exception_on_nonoptimal_result = False
    for check in solver.config.auto_updates:
        solver.config.auto_updates[check] = False
    # Options reach HiGHS only in a solve, and without this one it prints as the model is built.
    solver.solve(model, solver_options={"output_flag": False})
    return solver
