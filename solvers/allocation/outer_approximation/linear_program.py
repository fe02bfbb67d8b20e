"""One linear or mixed-integer program, written as a Pyomo model and solved on HiGHS."""

import logging
import signal
import threading
from typing import Any, NamedTuple

import numpy as np
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from relopt.solvers.control import Control
from relopt.structures.arrays import Bools, Floats
from relopt.structures.jit.interrupts import interrupts_deferred

_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-8}
_ATTEMPTS = (
    {**_TIGHT, "presolve": "off"},
    {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-6, "presolve": "on"},
)
_MIXED = {**_TIGHT, "mip_feasibility_tolerance": 1e-9, "mip_rel_gap": 0.0, "mip_max_nodes": 2000}
# On small programs these take longer than the search that they are meant to shorten.
_MIXED |= {
    f"mip_heuristic_run_{name}": False
    for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
_ROWS_BETWEEN_CLOCK_CHECKS = 500
# HiGHS silently drops a row that holds a much larger number.
_LARGEST = 1e14
_PENALTY = 1e6  # for missing a row, once rows and objective are scaled to 1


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
    model, solver, z, rows = _build(cost, matrix, limit, low, high, control)
    for options in _ATTEMPTS:
        result = _solve(solver, model, time_limit=control.check_time(), solver_options=options)
        if result.solution_status == SolutionStatus.optimal:
            result.solution_loader.load_vars(z)
            duals = result.solution_loader.get_duals(rows)
            multipliers = np.zeros(len(limit))
            multipliers[np.diff(matrix.indptr) > 0] = [max(-duals[row], 0.0) for row in rows]
            return Optimum(np.clip([each.value for each in z], low, high), multipliers)
    control.check_time()
    return None


def minimise_mixed(
    cost: Floats, matrix: Any, limit: Floats, binary: Bools, gap: float, control: Control
) -> tuple[Floats, float] | None:
    """As `minimise`, for z from 0 to 1 with some `binary`: z, and a bound about `gap` below it."""
    ends = np.zeros(len(cost)), np.ones(len(cost))
    model, solver, z, _ = _build(cost, matrix, limit, *ends, control, np.flatnonzero(binary))
    options = {**_MIXED, "mip_abs_gap": gap}
    result = _solve(solver, model, time_limit=control.check_time(), solver_options=options)
    if result.solution_status == SolutionStatus.noSolution or result.objective_bound is None:
        return None
    result.solution_loader.load_vars(z)
    return np.clip([each.value for each in z], *ends), float(result.objective_bound)


def _build(
    cost: Floats,
    matrix: Any,
    limit: Floats,
    low: Floats,
    high: Floats,
    control: Control,
    binaries: Any = (),
) -> tuple[Any, Any, list[Any], list[Any]]:
    """The model, a solver that holds it, its variables, and those of its rows that have entries."""
    entries, limit = np.clip(matrix.data, -_LARGEST, _LARGEST), np.maximum(limit, -_LARGEST)
    model = ConcreteModel()
    solver = _quiet_solver(model)
    ranges = list(zip(low.tolist(), high.tolist(), strict=True))
    with interrupts_deferred():  # Pyomo prints an error if it is stopped while it adds a part
        model.z = Var(range(len(cost)), bounds=lambda _, j: ranges[j])
        model.rows = ConstraintList()
    z = list(model.z.values())
    for j in binaries:
        z[j].domain = Binary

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
    with interrupts_deferred():
        model.objective = Objective(expr=linear(cost[cost != 0], np.flatnonzero(cost)))
    solver.set_objective(model.objective)
    return model, solver, z, rows


def minimise_elastic(
    cost: Floats, rows: Floats, limit: Floats, high: Floats, control: Control
) -> tuple[Floats, Floats | None]:
    """As `minimise`, from 0 and unscaled. If rows must be missed: by least, with no multipliers."""
    whole = np.vstack([cost, rows]) * high
    size = np.abs(whole).max(axis=1)
    size[size == 0] = 1.0
    whole, count = whole / size[:, None], len(limit)
    optimum = minimise(
        np.append(whole[0], np.full(count, _PENALTY)),
        sparse.csr_array(np.hstack([whole[1:], -np.eye(count)])),
        limit / size[1:],
        np.zeros(len(high) + count),
        np.append(np.ones(len(high)), np.full(count, np.inf)),
        control,
    )
    if optimum is None:
        return np.zeros(len(high)), None
    met = optimum.multipliers.max() < _PENALTY / 2
    return optimum.values[:-count] * high, optimum.multipliers * size[0] / size[1:] if met else None


def _quiet_solver(model: Any) -> Any:
    """A persistent solver for a model that is still empty, and is told of each addition."""
    solver = Highs(treat_fixed_vars_as_params=False)
    solver.config.load_solutions = solver.config.raise_exception_on_nonoptimal_result = False
    for check in solver.config.auto_updates:
        solver.config.auto_updates[check] = False
    # Options reach HiGHS only in a solve, and without this one it prints as the model is built.
    _solve(solver, model, solver_options={"output_flag": False})
    return solver


def _solve(solver: Any, model: Any, **options: Any) -> Any:
    """Solve, and on Ctrl-C ask HiGHS to stop, and raise only once it has.

    Pyomo has HiGHS call back into Python as it iterates, so signal handlers run inside HiGHS. An
    exception that unwinds from there can crash the process.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        return solver.solve(model, **options)
    raised: list[BaseException] = []

    def cancel(number: int, frame: Any) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            raised.append(error)
            if highs := getattr(solver, "_solver_model", None):
                highs.cancelSolve()

    def is_wanted(_: object) -> bool:
        return not raised  # Pyomo would print a warning about HiGHS's status

    logger = logging.getLogger(Highs.__module__)
    try:
        signal.signal(signal.SIGINT, cancel)
        logger.addFilter(is_wanted)
        return solver.solve(model, **options)
    finally:
        logger.removeFilter(is_wanted)
        signal.signal(signal.SIGINT, handler)
        if raised:
            raise raised[0]
