"""The best replacement age, by multisection at each local minimum on a grid, against both ends.

See "The optimum" in docs/methods/replacement.md.
"""

import math

import numpy as np

from relopt.solvers.replacement.cycles import Cycle, Cycles
from relopt.solvers.replacement.problem import Optimum
from relopt.structures.arrays import Floats

# Cost rates that are closer than this, relatively, cannot be told apart.
TIE = 1e-11
_SECTIONS = np.linspace(0, 1, 17)  # many ages cost little more than one, so a bracket is cut in 16
_MAX_SECTIONINGS, _ROOT_TOLERANCE = 300, 1e-14  # enough to cross the whole range of floats


def best_age(cycles: Cycles, waits: bool) -> Optimum:
    grid, edges = cycles.on_grid(waits), cycles.edges
    with np.errstate(invalid="ignore"):
        slope = grid.marginal - grid.cost_rate
        sloping = np.flatnonzero(np.abs(slope) > TIE * grid.cost_rate)
    rising = slope[sloping] > 0
    turns = np.flatnonzero(~rising[:-1] & rising[1:])
    unlimited = Optimum(math.inf, *cycles.unlimited(waits))

    # In order of preference. A cost rate that ends by rising has a true minimum at a finite age,
    # however slightly that beats having no limit.
    candidates = [] if rising.size and rising[-1] else [unlimited]
    if turns.size:
        ages = _roots(cycles, waits, edges[sloping[turns]], edges[sloping[turns + 1]])
        minima = cycles.at(ages, waits)
        candidates.append(_optimum(ages, minima, int(minima.cost_rate.argmin())))
    if waits:
        candidates.append(_optimum(edges, grid, 0))
    elif cycles.costs.preventive == 0 and grid.cost_rate[1] > 0 and rising.size and rising[0]:
        candidates.append(Optimum(0.0, _rate_at_birth(cycles, grid), 0.0, 0.0))
    # A minimum at a jump has no root. Of equally good ages, the latest replaces least often.
    latest = len(edges) - 1 - int(grid.cost_rate[::-1].argmin())
    candidates += [unlimited, _optimum(edges, grid, latest)]
    least = min(candidate.cost_rate for candidate in candidates)
    best = next(each for each in candidates if each.cost_rate <= least * (1 + TIE))
    return _on_breakpoint(cycles, waits, best)


def _optimum(ages: Floats, cycle: Cycle, i: int) -> Optimum:
    values = (ages, cycle.cost_rate, cycle.failure_probability, cycle.length)
    return Optimum(*(float(column[i]) for column in values))


def _roots(cycles: Cycles, waits: bool, low: Floats, high: Floats) -> Floats:
    """Where the slope turns positive in each bracket. It may do so by a jump."""
    rows = np.arange(low.size)
    for _ in range(_MAX_SECTIONINGS):
        if (high - low <= _ROOT_TOLERANCE * high).all():
            break
        ages = low[:, None] + (high - low)[:, None] * _SECTIONS
        cycle = cycles.at(ages.ravel(), waits)
        rising = (cycle.marginal > cycle.cost_rate).reshape(ages.shape)
        rising[:, 0], rising[:, -1] = False, True
        first = rising.argmax(axis=1)
        low, high = ages[rows, first - 1], ages[rows, first]
    return low


def _rate_at_birth(cycles: Cycles, grid: Cycle) -> float:
    """The limit of the cost rate as free replacements are made ever earlier."""
    failures = cycles.life.density_at_birth()
    job_ends = cycles.job.density_at_birth() if cycles.job and cycles.costs.opportunity else 0.0
    if failures is None or job_ends is None or grid.failure_probability[0] > 0:
        return float(grid.cost_rate[1])
    return cycles.costs.failure * failures + cycles.costs.opportunity * job_ends


def _on_breakpoint(cycles: Cycles, waits: bool, best: Optimum) -> Optimum:
    """An age within rounding of where a lifetime's range starts or ends is that age itself."""
    breakpoints = cycles.life.support_ends()
    near = breakpoints[np.abs(breakpoints - best.time) <= 1e-13 * breakpoints][:1]
    if near.size:
        exact = _optimum(near, cycles.at(near, waits), 0)
        if exact.cost_rate <= best.cost_rate * (1 + TIE):
            return exact
    return best


def cost_curve(cycles: Cycles, waits: bool, best: Optimum) -> tuple[Floats, Floats]:
    """Ages and cost rates to draw: over the system's usual lifetimes, and around the optimum."""
    edges = cycles.edges
    end = edges[np.append(cycles.life.at(edges[:-1]).sf < 0.05, True).argmax()]
    ages = np.linspace(0, end, 121)
    if 0 < best.time < math.inf:
        ages = np.union1d(ages, best.time * (np.arange(1, 121) / 40))
    ages = ages[(ages > 0) & (ages <= edges[-1])]
    return ages, cycles.at(ages, waits).cost_rate
