"""The best replacement age, by multisection at each local minimum on a grid, against both ends.

See "The optimum" in docs/methods/replacement.md.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from relopt.solvers.replacement.cycles import Cycle, Cycles
from relopt.solvers.replacement.minimal_repair import RepairCycles
from relopt.solvers.replacement.problem import MINIMAL_REPAIR, POLICIES, Optimum, Problem
from relopt.structures.arrays import Bools, Floats

# Cost rates that are closer than this, relatively, cannot be told apart.
TIE = 1e-11
NEAR = 0.01  # an age that costs at most this much more than the best is as good in practice
_SECTIONS = np.linspace(0, 1, 17)  # many ages cost little more than one, so a bracket is cut in 16
_MAX_SECTIONINGS, _ROOT_TOLERANCE = 300, 1e-14  # enough to cross the whole range of floats


def optimum(problem: Problem, policy: str = "age") -> Optimum:
    """One policy's best age, for the problem's life and terms."""
    return best_age(cycles_of(problem, policy), POLICIES[policy].waits)


def cycles_of(problem: Problem, policy: str) -> Cycles:
    if policy == MINIMAL_REPAIR:
        return RepairCycles(problem)
    return Cycles(problem, POLICIES[policy].jobs)


def figures_at(cycles: Cycles, waits: bool, age: float) -> Optimum:
    if age == math.inf:
        return cycles.unlimited(waits)
    return _optimum(np.array([age]), cycles.at(np.array([age]), waits), 0)


def best_age(cycles: Cycles, waits: bool) -> Optimum:
    grid, edges = cycles.on_grid(waits), cycles.edges
    cycles.check_reach(grid)
    with np.errstate(invalid="ignore"):
        slope = grid.marginal - grid.cost_rate
        sloping = np.flatnonzero(np.abs(slope) > TIE * grid.cost_rate)
    rising = slope[sloping] > 0
    turns = np.flatnonzero(~rising[:-1] & rising[1:])
    unlimited = cycles.unlimited(waits)

    # In order of preference. A cost rate that ends by rising has a true minimum at a finite age,
    # however slightly that beats having no limit.
    candidates = [] if rising.size and rising[-1] else [unlimited]
    if turns.size:
        low, high = edges[sloping[turns]], edges[sloping[turns + 1]]
        ages = _roots(cycles, waits, low, high, lambda cycle: cycle.marginal > cycle.cost_rate)
        minima = cycles.at(ages, waits)
        candidates.append(_optimum(ages, minima, int(minima.cost_rate.argmin())))
    if waits:
        candidates.append(_optimum(edges, grid, 0))
    elif cycles.costs.preventive_time:  # never running may be cheapest, if downtime is cheap
        candidates.insert(0, _optimum(edges, grid, 0))
    elif cycles.costs.preventive == 0 and grid.cost_rate[1] > 0 and rising.size and rising[0]:
        candidates.append(_limit_at_birth(cycles, grid))
    # A minimum at a jump has no root. Of equally good ages, the latest replaces least often.
    latest = len(edges) - 1 - int(grid.cost_rate[::-1].argmin())
    candidates += [unlimited, _optimum(edges, grid, latest)]
    least = min(candidate.cost_rate for candidate in candidates)
    best = next(each for each in candidates if each.cost_rate <= least * (1 + TIE))
    return _on_breakpoint(cycles, waits, best)


def _optimum(ages: Floats, cycle: Cycle, i: int) -> Optimum:
    values = (ages, cycle.cost_rate, cycle.failure_probability, cycle.length, cycle.unavailability)
    return Optimum(*(float(column[i]) for column in values))


def _roots(
    cycles: Cycles, waits: bool, low: Floats, high: Floats, is_past: Callable[[Cycle], Bools]
) -> Floats:
    """The last age in each bracket before `is_past` holds. It may come to do so by a jump."""
    rows = np.arange(low.size)
    for _ in range(_MAX_SECTIONINGS):
        if (high - low <= _ROOT_TOLERANCE * high).all():
            break
        ages = low[:, None] + (high - low)[:, None] * _SECTIONS
        past = is_past(cycles.at(ages.ravel(), waits)).reshape(ages.shape)
        past[:, 0], past[:, -1] = False, True
        first = past.argmax(axis=1)
        low, high = ages[rows, first - 1], ages[rows, first]
    return low


def _limit_at_birth(cycles: Cycles, grid: Cycle) -> Optimum:
    """As free and instant replacements are made ever earlier."""
    failures = cycles.life.density_at_birth()
    job_ends = cycles.job.density_at_birth() if cycles.job and cycles.costs.opportunity else 0.0
    if failures is None or job_ends is None or grid.failure_probability[0] > 0:
        return Optimum(0.0, float(grid.cost_rate[1]), 0.0, 0.0, float(grid.unavailability[1]))
    _, failure, opportunity = cycles.costs.prices()
    down = float(cycles.costs.spans()[1] * failures)
    rate = float(failure * failures + opportunity * job_ends)
    return Optimum(0.0, rate / (1 + down), 0.0, 0.0, down / (1 + down))


def _on_breakpoint(cycles: Cycles, waits: bool, best: Optimum) -> Optimum:
    """An age within rounding of where a lifetime's range starts or ends is that age itself."""
    breakpoints = cycles.life.support_ends()
    near = breakpoints[np.abs(breakpoints - best.time) <= 1e-13 * breakpoints][:1]
    if near.size:
        exact = _optimum(near, cycles.at(near, waits), 0)
        if exact.cost_rate <= best.cost_rate * (1 + TIE):
            return exact
    return best


def near_best(cycles: Cycles, waits: bool, best: Optimum) -> tuple[float, float]:
    """The unbroken range of ages around the best one that cost at most `NEAR` more."""
    edges, most = cycles.edges, best.cost_rate * (1 + NEAR)
    if best.cycle_length == 0 and most == 0:
        return 0.0, 0.0
    dear = cycles.on_grid(waits).cost_rate > most
    below, above = (np.flatnonzero(dear & side) for side in (edges < best.time, edges > best.time))
    low, high = 0.0, math.inf
    if below.size and below[-1] == edges.size - 1:
        low = math.inf
    elif below.size and most > 0:
        start, end = edges[below[-1:]], np.minimum(edges[below[-1:] + 1], best.time)
        low = float(_roots(cycles, waits, start, end, lambda cycle: cycle.cost_rate <= most)[0])
    if above.size:
        start, end = np.maximum(edges[above[:1] - 1], best.time), edges[above[:1]]
        high = float(_roots(cycles, waits, start, end, lambda cycle: cycle.cost_rate > most)[0])
    return low, high


def cost_curve(
    cycles: Cycles, waits: bool, best: Optimum, stated: Sequence[float] = ()
) -> tuple[Floats, Floats]:
    """Ages and cost rates to draw: over the usual lifetimes, the optimum and the `stated` ages."""
    edges = cycles.edges
    end = edges[np.append(cycles.life.at(edges[:-1]).sf < 0.05, True).argmax()]
    ages = np.linspace(0, end, 121)
    if stated:
        ages = np.union1d(ages, np.linspace(0, 1.1 * max(stated), 121))
    if 0 < best.time < math.inf:
        ages = np.union1d(ages, best.time * (np.arange(1, 121) / 40))
    ages = ages[(ages > 0) & (ages <= edges[-1])]
    return ages, cycles.at(ages, waits).cost_rate
