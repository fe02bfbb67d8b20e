"""Enumeration of a slot's Pareto configurations.

They are listed up to a depth. All the rest are covered by ideal points, each at least as good in
every respect as any that it stands for. If the best design uses none, nothing was missed.

See "Configurations" in docs/methods/redundancy.md.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from relopt.solvers.log_probability import log_q
from relopt.solvers.redundancy import standby
from relopt.solvers.redundancy.configuration_table import USE, efficient, make_points
from relopt.solvers.redundancy.continuous_units import Curve, make_curve, uses_by_count
from relopt.solvers.redundancy.pareto import undominated
from relopt.solvers.redundancy.problem import MAX_UNITS, Part, RedundancyProblem, Slot
from relopt.structures.arrays import Floats, Ints
from relopt.structures.errors import InputError

# Each effort lists twice as many spares, and four times as many mixtures, as the one before.
MAX_EFFORT = 9
_FIRST_SPARES = 12
# How many mixtures to list at first, and at most. Each cold one takes a convolution.
_ACTIVE_MIXTURES, _COLD_MIXTURES = (2000, 500_000), (120, 30_000)
_MAX_CURVES = _MAX_AGEING_SPARES = 200  # each takes interval arithmetic or a convolution
_MAX_CELLS = 20_000_000  # in one array, for memory
_ALWAYS_LISTED = 32  # spares: so few are all tried, and their formula may then fall with n
_RUN_GROWTH, _RUNS = 1.1, 40  # an ideal point covers 10% more units, and the last all the rest


@dataclass(frozen=True)
class Listing:
    """Row i of `units` counts the parts behind `points[i]`. Further points are ideal points."""

    units: Ints
    points: Floats
    curves: tuple[Curve, ...] = ()


def least_use(problem: RedundancyProblem, slot: Slot) -> Floats:
    """The least that a slot can use of each resource, taking one resource at a time."""
    uses = []
    for part in () if slot.optional else slot.parts:
        if part.is_plain:
            uses.append(slot.k * np.array(part.use, dtype=np.float64))
        else:
            uses.append(_formula_uses(problem, slot, part, _FIRST_SPARES).min(axis=0))
    return np.min(uses, axis=0) if uses else np.zeros(len(problem.resources))


def capacities(problem: RedundancyProblem) -> Floats:
    """For each slot, what is left of each counted resource when the others use their least."""
    least = np.array([least_use(problem, slot)[problem.counted] for slot in problem.slots])
    capacity: Floats = problem.caps - least.sum(axis=0) + least
    return capacity


def list_configurations(
    problem: RedundancyProblem, slot: Slot, capacity: Floats, effort: int, poll: Callable[[], None]
) -> Listing:
    if slot.fixed:
        point = make_points(*slot.fixed, np.zeros((1, len(capacity))))
        return Listing(np.zeros((1, 0), np.int64), point)
    spares = _FIRST_SPARES * 2**effort
    units, use, ideal_points = _plain(problem, slot, capacity, spares, effort, poll)
    curves = []
    for row, part in enumerate(slot.parts):
        if part.is_plain:
            continue
        uses = _formula_uses(problem, slot, part, min(spares, _MAX_CURVES))[:, problem.counted]
        counts = slot.k + np.flatnonzero((uses <= capacity).all(axis=1))
        if slot.k + len(uses) - 1 != slot.max_units:
            ideal_points.append(make_points(1.0, 0.0, uses[-1:]))
        if part.worst != part.best:
            curves += [make_curve(problem, slot, row, n) for n in counts.tolist()]
        else:
            units = np.vstack([units, np.outer(counts, np.arange(len(slot.parts)) == row)])
            use = np.vstack([use, uses[counts - slot.k]])
    if slot.optional:
        units, use = (np.pad(each, ((1, 0), (0, 0))) for each in (units, use))
    points = make_points(*standby.slot_probabilities(slot, units, poll)[:2], use)
    kept = efficient(points)
    points = np.vstack([points[kept], *ideal_points])
    return Listing(units[kept], points[(points[:, USE:] <= capacity).all(axis=1)], tuple(curves))


def _formula_uses(problem: RedundancyProblem, slot: Slot, part: Part, spares: int) -> Floats:
    """A row for each count from k up, at the part's lowest reliability.

    If the rows stop short of `max_units`, the last is taken as a bound on all later ones.
    """
    complete = slot.max_units is not None and slot.max_units - slot.k <= max(spares, _ALWAYS_LISTED)
    last = slot.max_units if complete and slot.max_units else slot.k + spares
    uses = uses_by_count(problem, part, range(slot.k, last + 1), log_q(part.worst))
    falls = (uses[1:] < uses[:-1] * (1 - 1e-12))[:, problem.counted].any(axis=0)
    if not complete and falls.any():
        raise InputError(
            f"{part.place}: {problem.resources[problem.counted[falls.argmax()]]} falls as n rises. "
            f"Correct the formula, or give a max_units of at most {slot.k + _ALWAYS_LISTED}."
        )
    return uses


def per_unit(problem: RedundancyProblem, slot: Slot) -> tuple[Ints, Floats]:
    """The slot's plain parts, and what one of each uses of the counted resources."""
    rows = np.flatnonzero([part.is_plain for part in slot.parts])
    use = np.array([slot.parts[row].use for row in rows], dtype=np.float64)
    return rows, use.reshape(len(rows), len(problem.resources))[:, problem.counted]


def most_units(slot: Slot, each: Floats, capacity: Floats) -> float:
    """A bound on how many units fit, which may be infinite."""
    least = each.min(axis=0)
    fit = np.floor(capacity[least > 0] / least[least > 0] * (1 + 1e-12)).min(initial=math.inf)
    return float(min(fit, slot.max_units or math.inf))


def _plain(
    problem: RedundancyProblem,
    slot: Slot,
    capacity: Floats,
    spares: int,
    effort: int,
    poll: Callable[[], None],
) -> tuple[Ints, Floats, list[Floats]]:
    """The counts and use of configurations of plain parts, and ideal points for the others."""
    rows, each = per_unit(problem, slot)
    p_and_q = np.array([slot.parts[row].best for row in rows]).reshape(-1, 2)
    ageing = slot.cold and not all(standby.is_memoryless(slot.parts[row]) for row in rows)
    useful = np.flatnonzero((each <= capacity).all(axis=1))
    neg_log_q = standby.hazard(p_and_q[:, 1], p_and_q[:, 0])
    if not ageing:
        useful = useful[undominated(np.column_stack([-neg_log_q, each])[useful])]
    rows, each, p_and_q, neg_log_q = (
        rows[useful],
        each[useful],
        p_and_q[useful],
        neg_log_q[useful],
    )
    if not len(rows):
        return np.zeros((0, len(slot.parts)), np.int64), each, []
    most = most_units(slot, each, capacity)
    spares = min(spares, _MAX_AGEING_SPARES if ageing else MAX_UNITS)
    covered = depth = int(min(most, slot.k + spares))
    pure = np.arange(slot.k, depth + 1)[:, None, None] * np.eye(len(rows), dtype=np.int64)
    found = [pure.reshape(-1, len(rows))]
    if slot.mixing and len(rows) > 1 and depth > 1:
        first, last = _COLD_MIXTURES if slot.cold else _ACTIVE_MIXTURES
        allowed = min(first * 4**effort, last)
        additive = slot.k == 1 and not slot.cold
        levels = []
        for level in mixtures(each, capacity, depth, allowed, neg_log_q if additive else None):
            poll()
            levels.append(level)
        covered = max(len(levels), slot.k - 1)
        found = [*levels[slot.k - 1 :], pure[covered - slot.k + 1 :].reshape(-1, len(rows))]
    counts = np.vstack(found)
    counts = counts[(counts @ each <= capacity).all(axis=1)]
    units = np.zeros((len(counts), len(slot.parts)), np.int64)
    units[:, rows] = counts
    best = None if ageing else p_and_q[neg_log_q.argmax()]
    return units, counts @ each, _ideal_points(slot, best, each.min(axis=0), covered + 1, most)


def mixtures(
    each: Floats, capacity: Floats, depth: int, allowed: int, neg_log_q: Floats | None = None
) -> Iterator[Ints]:
    """The counts that fit, for 1 unit, 2 units and so on, until over `allowed` have been given.

    If the slot's -ln q is the sum of its units' `neg_log_q`, only Pareto counts are extended.
    """
    kinds = len(each)
    level = np.zeros((1, kinds), np.int64)
    for _ in range(depth):
        if allowed < 0 or len(level) * kinds * kinds > _MAX_CELLS:
            return
        grows = ((level @ each)[:, None] + each <= capacity).all(axis=2)
        if neg_log_q is None:  # parts are added in order, so that each count arises once
            grows &= np.cumsum(level, axis=1) == level.sum(axis=1, keepdims=True)
        parent, added = np.nonzero(grows)
        level = level[parent]
        level[np.arange(len(level)), added] += 1
        if neg_log_q is not None:
            columns = np.vstack([-neg_log_q, each.T])
            level = level[undominated((level[:, None, :] * columns).sum(axis=2))]
        allowed -= len(level)
        yield level


def _ideal_points(
    slot: Slot, best: Floats | None, least: Floats, first: int, most: float
) -> list[Floats]:
    """For runs of counts from `first` up: the reliability of the last, for the use of the first."""
    if first > most:
        return []
    if best is None:
        return [make_points(1.0, 0.0, first * least[None, :])]
    fewest = np.unique(np.floor(first * _RUN_GROWTH ** np.arange(_RUNS)))
    fewest = fewest[fewest <= most]
    p, q = standby.identical_units(
        slot, np.append(fewest[1:] - 1, min(most, 1e15)), best[0], best[1]
    )
    if most > 1e15 and best[0] > 0:
        p[-1], q[-1] = 1.0, 0.0
    return [make_points(p, q, np.outer(fewest, least))]
