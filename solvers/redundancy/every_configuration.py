"""All the configurations of a slot, even dominated ones, which another constraint may need."""

import math

import numpy as np

from relopt.solvers.log_probability import log_q
from relopt.solvers.redundancy.configurations import cases, mixtures, most_units, per_unit
from relopt.solvers.redundancy.continuous_units import whole_use
from relopt.solvers.redundancy.demand import shares
from relopt.solvers.redundancy.problem import ENOUGH, RedundancyProblem, Slot
from relopt.structures.arrays import Floats, Ints
from relopt.structures.errors import LimitError

MAX_CONFIGURATIONS = 20_000
_SPARES = 8  # room for a user's own constraints to move the design


def fillings(
    problem: RedundancyProblem, slot: Slot, capacity: Floats, held: int
) -> tuple[Ints, Ints]:
    """The counts and the strategy of each configuration. If none fits, of the smallest ones."""
    kinds = np.eye(len(slot.parts), dtype=np.int64)
    found, smallest = [(0 * kinds[0], 0)] * slot.optional, []
    for strategy, rows, case in cases(slot):
        counts = _counts(problem, case, capacity, max(held, case.k))
        distinct = counts[counts.sum(axis=1) >= slot.fewest_run_by(strategy, case.k)]
        found += [(units, strategy) for units in distinct @ kinds[rows]]
        if not (case.demand or case.strategy.level):
            smallest += [(case.k * units, strategy) for units in kinds[rows]]
        _check_size(len(found))
    units, strategies = zip(*found or smallest, strict=True)
    return np.array(units), np.array(strategies)


def _counts(problem: RedundancyProblem, slot: Slot, capacity: Floats, held: int) -> Ints:
    """Every configuration that fits. If nothing bounds their size, to just over twice `held`."""
    fallback, kinds = slot.max_units or 2 * held + _SPARES, np.eye(len(slot.parts), dtype=np.int64)
    rows, each = per_unit(problem, slot)
    found = []
    if len(rows):
        most = most_units(slot, each, capacity)
        depth = max(int(most), slot.k) if most < math.inf else fallback
        _check_size(depth)
        if slot.mixing:
            levels = list(mixtures(each, capacity, depth, MAX_CONFIGURATIONS))
            _check_size(sum(map(len, levels)) if len(levels) == depth else math.inf)
            found += [level @ kinds[rows] for level in levels[slot.k - 1 :]]
        else:
            found += [
                n * kinds[rows[(n * each <= capacity).all(axis=1)]]
                for n in range(slot.k, depth + 1)
            ]
    for row, part in enumerate(slot.parts):
        for n in range(slot.k, fallback + 1) if not part.is_plain else ():
            _check_size(len(found))
            if (whole_use(problem, part, n, log_q(part.worst))[problem.counted] <= capacity).all():
                found.append(n * kinds[row, None])
    counts = np.vstack([kinds[:0], *found])
    if slot.demand:
        counts = counts[(counts @ shares(slot) >= ENOUGH) & (np.count_nonzero(counts, axis=1) > 1)]
    return counts


def _check_size(count: float) -> None:
    if count > MAX_CONFIGURATIONS:
        raise LimitError(
            f"it can be filled in over {MAX_CONFIGURATIONS:,} ways, too many for a Pyomo "
            "model. Lower max_units, or set mixing = false."
        )
