"""The analysis of a lattice: by transfer matrix and pattern bounds, and by BDD if it is small."""

import math
from collections.abc import Callable
from dataclasses import replace

from relopt.design.analysis.result import Analysis, GridShape, Importance
from relopt.design.analysis.selection import Selection
from relopt.design.components.cells import Cells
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
_BY_TRANSFER_MATRIX = ("importance", "bounds")
_TOO_LARGE = "the lattice is large; name it in include to ask for it"


def analyze_lattice(
    lattice: Lattice,
    cells: Cells,
    time: float | None,
    why_no_value: str | None,
    selection: Selection,
    general: Callable[..., Analysis],
) -> Analysis:
    """`general` is `analyze` of the same cells, for a system that is not known to be a lattice."""
    grid = lattice.grid
    probabilities = None if why_no_value else cells.probabilities(time)
    has_lives = all(part.life for part in cells.representatives().values())
    result = _as_structure(lattice, selection, general, has_lives)
    result = replace(result, grid=GridShape(grid.rows, grid.columns, grid.circular))
    if probabilities is None:
        selection.skipped["reliability"] = str(why_no_value)
        if grid.size > SMALL:
            selection.skip(_BY_TRANSFER_MATRIX, str(why_no_value))
        return replace(result, skipped=selection.skipped)

    p, q = probabilities
    if result.method == "bounds" or result.reliability is None:
        result = _with_value(result, lattice, p, q, selection)
    if "importance" in selection.wanted and result.importance is None:
        result = replace(result, importance=_importance(lattice, p, q, result.method, selection))
    if "bounds" in selection.wanted or result.method == "bounds":
        lower, upper = from_log(log_lower(grid, p, q)), from_log(log_upper(grid, p, q))
        pattern = Bounds(lower.p, upper.p, upper.q, lower.q)
        result = replace(result, bounds={"pattern": pattern, **(result.bounds or {})})
        selection.skipped.pop("bounds", None)
    limit = large_grid_limit(grid, float(q)) if q.ndim == 0 else None
    return replace(result, limit=limit, skipped=selection.skipped)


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
            found = general(System(formula_of(lattice)), include=include)
        except LimitError as error:
            selection.skip(items, str(error).rstrip("."))
        else:
            selection.skipped |= found.skipped
            return found
    return Analysis()


def _with_value(
    result: Analysis, lattice: Lattice, p: Floats, q: Floats, selection: Selection
) -> Analysis:
    selection.skipped.pop("reliability", None)
    try:
        value = from_log(lattice.transfer.log_reliability(p, q))
    except LimitError:
        if q.ndim:
            selection.skipped["reliability"] = (
                f"the exact value needs more states than the diagram limit of {max_nodes():,} "
                "allows, and only identical cells have an estimate"
            )
            return replace(result, method="bounds")
        log, least, greatest = Estimator(lattice.grid)(p, q)
        value = from_log(log)
        error = max(_difference(log, least), _difference(greatest, log))
        return replace(
            result, reliability=value.p, unreliability=value.q, method="estimate", error=error
        )
    return replace(result, reliability=value.p, unreliability=value.q, method="exact")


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
