"""A program given as arrays, written as a Pyomo model and solved on HiGHS."""

import logging
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import ConcreteModel, ConstraintList, Integers, Objective, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from relopt.solvers.control import Control
from relopt.solvers.interrupts import interrupts_held
from relopt.structures.arrays import Bools, Floats
from relopt.structures.jit.interrupts import interrupts_deferred

# On small programs these take longer than the search that they are meant to shorten.
NO_HEURISTICS = {
    f"mip_heuristic_run_{name}": False
    for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
_ROWS_BETWEEN_CLOCK_CHECKS = 500


class Model:
    """Minimise `cost @ z`, with `matrix @ z` within `limits` and z within `ranges`.

    Each of those is a pair of arrays, the lower first. A row with no entries is left out.
    """

    def __init__(
        self,
        cost: Floats,
        matrix: Any,
        limits: tuple[Floats, Floats],
        ranges: tuple[Floats, Floats],
        control: Control,
        is_integer: Bools | None = None,
    ) -> None:
        self._control, self._ranges = control, ranges
        self._model = ConcreteModel()
        self._solver = solver = Highs(treat_fixed_vars_as_params=False)
        solver.config.load_solutions = solver.config.raise_exception_on_nonoptimal_result = False
        for check in solver.config.auto_updates:  # it is told of each addition
            solver.config.auto_updates[check] = False
        # Options reach HiGHS only in a solve, and without this one it prints as the model is built.
        self.solve({"output_flag": False})
        with PauseGC():  # collections would scan the growing model again and again
            self._fill(cost, matrix, limits, is_integer)

    def _fill(
        self, cost: Floats, matrix: Any, limits: tuple[Floats, Floats], is_integer: Bools | None
    ) -> None:
        model, solver, control, ranges = self._model, self._solver, self._control, self._ranges
        bounds, (least, most) = np.transpose(ranges).tolist(), np.array(limits).tolist()
        with interrupts_deferred():  # Pyomo prints an error if it is stopped while it adds a part
            model.z = Var(range(len(cost)), bounds=lambda _, j: tuple(bounds[j]))
            model.rows = ConstraintList()
        self._z = z = list(model.z.values())
        for j in () if is_integer is None else np.flatnonzero(is_integer).tolist():
            z[j].domain = Integers

        def linear(weights: Floats, columns: Any) -> Any:
            pairs = zip(weights.tolist(), columns.tolist(), strict=True)
            # Pyomo walks a bare variable far faster than a product.
            terms = [z[j] if a == 1 else MonomialTermExpression((a, z[j])) for a, j in pairs]
            return LinearExpression(terms)

        solver.add_variables(z)
        self._is_filled = np.diff(matrix.indptr) > 0
        self._rows: list[Any] = []
        filled = np.flatnonzero(self._is_filled).tolist()
        for first in range(0, len(filled), _ROWS_BETWEEN_CLOCK_CHECKS):
            control.check_time()
            for i in filled[first : first + _ROWS_BETWEEN_CLOCK_CHECKS]:
                span = slice(matrix.indptr[i], matrix.indptr[i + 1])
                body = linear(matrix.data[span], matrix.indices[span])
                self._rows.append(model.rows.add((least[i], body, most[i])))
            solver.add_constraints(self._rows[first:])
        with interrupts_deferred():
            model.objective = Objective(expr=linear(cost[cost != 0], np.flatnonzero(cost)))
        solver.set_objective(model.objective)

    def solve(self, options: dict[str, Any]) -> bool:
        """Whether it found an optimum. Ctrl-C asks HiGHS to stop, and is raised once it has."""
        raised: list[BaseException] = []

        def cancel() -> None:
            if highs := getattr(self._solver, "_solver_model", None):
                highs.cancelSolve()

        def is_wanted(_: object) -> bool:
            return not raised  # Pyomo would print a warning about HiGHS's status

        seconds, logger = self._control.check_time(), logging.getLogger(Highs.__module__)
        try:
            logger.addFilter(is_wanted)
            with interrupts_held(raised, cancel):
                self._result = self._solver.solve(
                    self._model, time_limit=seconds, solver_options=options
                )
        finally:
            logger.removeFilter(is_wanted)
            if raised:
                raise raised[0]
        return bool(self._result.solution_status == SolutionStatus.optimal)

    @property
    def has_values(self) -> bool:
        return self._result.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)

    def values(self) -> Floats:
        found = self._result.solution_loader.get_vars(self._z)
        return np.asarray(np.clip([found[each] for each in self._z], *self._ranges))

    def duals(self) -> Floats:
        """The rise in the optimum for each unit that a row's limit rises."""
        found, duals = self._result.solution_loader.get_duals(self._rows), 0.0 * self._is_filled
        duals[self._is_filled] = [found[row] for row in self._rows]
        return np.asarray(duals)

    def bound(self) -> float:
        """HiGHS's own. It is infinite if nothing is feasible, or below the `objective_bound`."""
        ended, why = self._result.termination_condition, TerminationCondition
        if ended in (why.provenInfeasible, why.objectiveLimit):
            return np.inf
        is_sound = ended in (why.convergenceCriteriaSatisfied, why.maxTimeLimit, why.iterationLimit)
        bound = self._result.objective_bound
        return float(bound) if is_sound and bound is not None else -np.inf
