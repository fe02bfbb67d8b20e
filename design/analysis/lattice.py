"""The analysis of a lattice: by transfer matrix and pattern bounds, and by BDD if it is small."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from relopt.design.analysis.availability import with_outages
from relopt.design.analysis.records import GridShape, Importance
from relopt.design.analysis.result import Analysis
from relopt.design.analysis.selection import Selection
from relopt.design.analysis.states import States
from relopt.design.components.cells import Cells
from relopt.design.components.measure import as_keys, from_keys
from relopt.structures.analysis.bounds import Bounds
from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.lattices.bounds import large_grid_limit, log_lower, log_upper
from relopt.structures.lattices.extrapolation import Estimator
from relopt.structures.lattices.system import Lattice, from_log
from relopt.structures.limits import max_nodes
from relopt.structures.system import System, formula_of

# Up to this many cells, a lattice also gets all that any other system does.
SMALL = 36
_MAX_RANKED_UNASKED = 10_000  # cells: more would swamp the answer
_MAX_CELLS_WITH_OUTAGES = 40_000
_BY_TRANSFER_MATRIX = ("importance", "bounds")
_TOO_LARGE = "the lattice is large; name it in include to ask for it"


def analyze_lattice(
    lattice: Lattice,
    cells: Cells,
    states: States,
    times: Sequence[float],
    selection: Selection,
    general: Callable[..., Analysis],
) -> Analysis:
    """`general` analyses the same cells, in a system that is not known to be a lattice.

    `states` are those of the cells' representatives.
    """
    grid, why_no_value, measure = lattice.grid, states.why_no_value, states.measure
    shape = GridShape(grid.rows, grid.columns, grid.circular)
    if states.tested and grid.size <= SMALL:
        found = general(System(formula_of(lattice)), selection=selection, times=times)
        return replace(found, grid=shape)
    states.refuse_tests(f"a lattice of over {SMALL} cells", "Give its failure patterns as cuts.")
    probabilities = states.probabilities and cells.probabilities(measure)
    has_lives = all(part.life for part in cells.representatives().values())
    result = _as_structure(lattice, selection, general, has_lives)
    result = replace(result, grid=shape)
    if probabilities is None:
        selection.skipped[measure.name] = str(why_no_value)
        if grid.size > SMALL:
            selection.skip(_BY_TRANSFER_MATRIX, str(why_no_value))
        return replace(result, skipped=selection.skipped)

    p, q = probabilities
    if result.method == "bounds" or from_keys(result) is None:
        result = _with_value(result, lattice, p, q, selection, measure.name)
    if measure.is_long_run and result.method == "exact" and result.failure_frequency is None:
        selection.skipped["failure_frequency"] = (
            f"the lattice has over {_MAX_CELLS_WITH_OUTAGES:,} cells"
        )
    if measure.is_long_run and result.method == "exact" and grid.size <= _MAX_CELLS_WITH_OUTAGES:
        selection.skipped.pop("failure_frequency", None)
        every = States(dict(cells), measure)
        try:
            result = with_outages(result, partial(_gradient, lattice), every, times, selection)
        except LimitError as error:
            selection.skipped["failure_frequency"] = str(error).rstrip(".")
    if "importance" in selection.wanted and result.importance is None:
        result = replace(result, importance=_importance(lattice, p, q, result.method, selection))
    if "bounds" in selection.wanted or result.method == "bounds":
        lower, upper = from_log(log_lower(grid, p, q)), from_log(log_upper(grid, p, q))
        pattern = Bounds(lower.p, upper.p, upper.q, lower.q)
        result = replace(result, bounds={"pattern": pattern, **(result.bounds or {})})
        selection.skipped.pop("bounds", None)
    limit = large_grid_limit(grid, float(q)) if q.ndim == 0 else None
    return replace(result, limit=limit, skipped=selection.skipped)


def _gradient(lattice: Lattice, p: Floats, q: Floats) -> tuple[Floats, Floats, Floats]:
    """Rows of probabilities are for A(t), which needs no slopes."""
    shape = (-1, lattice.grid.rows, lattice.grid.columns)
    cases = list(zip(p.reshape(shape), q.reshape(shape), strict=True))
    values = np.array([from_log(lattice.transfer.log_reliability(*case)) for case in cases])
    works, fails = values.T.reshape(2, *p.shape[:-1])
    return works, fails, lattice.transfer.birnbaum(*cases[0]).ravel() if p.ndim == 1 else p[:0]


def _as_structure(
    lattice: Lattice, selection: Selection, general: Callable[..., Analysis], has_lives: bool
) -> Analysis:
    """The parts that need a BDD."""
    small = lattice.grid.size <= SMALL
    items = [item for item in selection.wanted if small or item not in _BY_TRANSFER_MATRIX]
    if not small and not selection.explicit:
        unasked = [item for item in items if has_lives or item != "mttf"]
        selection.skip(unasked, _TOO_LARGE)
    elif items:
        named = [item for item in items if item != "importance"]
        named += selection.measures if "importance" in items else ()
        include = named if selection.explicit else None
        try:
            found = general(
                System(formula_of(lattice)), selection=Selection(include, selection.is_long_run)
            )
        except LimitError as error:
            selection.skip(items, str(error).rstrip("."))
        else:
            selection.skipped |= found.skipped
            return found
    return Analysis()


def _with_value(
    result: Analysis, lattice: Lattice, p: Floats, q: Floats, selection: Selection, measure: str
) -> Analysis:
    selection.skipped.pop(measure, None)
    try:
        value = from_log(lattice.transfer.log_reliability(p, q))
    except LimitError:
        if q.ndim:
            selection.skipped[measure] = (
                f"the exact value needs more states than the diagram limit of {max_nodes():,} "
                "allows, and only identical cells have an estimate"
            )
            return replace(result, method="bounds")
        log, least, greatest = Estimator(lattice.grid)(p, q)
        value = from_log(log)
        error = max(_difference(log, least), _difference(greatest, log))
        return replace(result, **as_keys(measure, value), method="estimate", error=error)
    return replace(result, **as_keys(measure, value), method="exact")


def _difference(log_greater: float, log_less: float) -> float:
    if log_greater == log_less:
        return 0.0
    return math.exp(log_greater) * -math.expm1(log_less - log_greater)


def _importance(
    lattice: Lattice, p: Floats, q: Floats, method: str, selection: Selection
) -> Importance | None:
    if method != "exact":
        selection.skipped["importance"] = "it needs the exact value"
        return None
    if lattice.grid.size > _MAX_RANKED_UNASKED and not selection.explicit:
        selection.skipped["importance"] = _TOO_LARGE
        return None
    try:
        names, found = lattice.components, lattice.transfer.birnbaum(p, q)
    except LimitError as error:
        selection.skipped["importance"] = str(error).rstrip(".")
        return None
    selection.skipped.pop("importance", None)
    others = (key for key in selection.measures if key != "importance.birnbaum")
    reason = f"only a lattice of up to {SMALL} cells, with its BDD, has them"
    selection.skipped |= dict.fromkeys(others, reason)
    return Importance(birnbaum=dict(zip(names, found.ravel().tolist(), strict=True)))
