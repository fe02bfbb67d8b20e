"""Linear and mixed-integer programs whose rows are all upper limits."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from relopt.solvers.allocation.pyomo_highs import NO_HEURISTICS, Model
from relopt.solvers.control import Control
from relopt.structures.arrays import Bools, Floats

_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-8}
_ATTEMPTS = (
    {**_TIGHT, "presolve": "off"},
    {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-6, "presolve": "on"},
)
_MIXED = {**_TIGHT, "mip_feasibility_tolerance": 1e-9, "mip_rel_gap": 0.0, "mip_max_nodes": 2000}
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
    model = Model(cost, *_rows(matrix, limit), (low, high), control)
    if any(map(model.solve, _ATTEMPTS)):
        return Optimum(model.values(), np.maximum(-model.duals(), 0.0))
    control.check_time()
    return None


def minimise_mixed(
    cost: Floats, matrix: Any, limit: Floats, binary: Bools, gap: float, control: Control
) -> tuple[Floats, float] | None:
    """As `minimise`, for z from 0 to 1 with some `binary`: z, and a bound about `gap` below it."""
    ends = np.zeros(len(cost)), np.ones(len(cost))
    model = Model(cost, *_rows(matrix, limit), ends, control, binary)
    model.solve({**_MIXED, **NO_HEURISTICS, "mip_abs_gap": gap})
    return (model.values(), model.bound()) if model.has_values else None


def _rows(matrix: Any, limit: Floats) -> tuple[Any, tuple[Floats, Floats]]:
    matrix = matrix.copy()
    matrix.data = np.clip(matrix.data, -_LARGEST, _LARGEST)
    return matrix, (np.full(len(limit), -np.inf), np.maximum(limit, -_LARGEST))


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
