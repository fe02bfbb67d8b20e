"""Replacement every T, with each failure between times patched so that the hazard is unchanged.

See "Minimal repair" in docs/methods/replacement.md.
"""

import math

import numpy as np

from relopt.solvers.replacement.cycles import Cycle, Cycles
from relopt.solvers.replacement.problem import Optimum, Problem, present_span
from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.lifetimes.hazards import hazards
from relopt.structures.lifetimes.quadrature import resolve_ages
from relopt.structures.quadrature import gauss_legendre

_FURTHER = 2.0 ** (np.arange(1, 801) / 4)  # a patched unit outlives the grid of its first life
_WORTHLESS = 200.0  # rate times age, past which nothing has any present worth


class RepairCycles(Cycles):
    """For units in series, whose hazards add up."""

    def __init__(self, problem: Problem) -> None:
        self.life, self.job = problem.life, None
        self.costs = problem.costs._replace(failure=problem.costs.repair)
        rate = self.costs.discount_rate
        edges = resolve_ages([self.life], 1e-30).edges
        with np.errstate(over="ignore"):
            further = np.append(edges[-1] * _FURTHER, edges[-1] / _FURTHER)
        edges = np.union1d(edges, further[further < 1e300])
        if rate:
            edges = np.union1d(edges, np.arange(_WORTHLESS) / rate)
        # Past the last finite H, either the life is over or its tail cannot be computed.
        repairs = self.hazards(edges)[0]
        known = int(np.append(repairs < 1e200, False).argmin())
        self._ends = known < edges.size and not np.isnan(repairs[known])
        self.edges = edges[: known + self._ends]
        final = (hazards(life, np.array([np.inf]))[1][0] for life in self.life.distributions)
        self._final_hazard = float(sum(final))
        is_whole = rate * self.edges[-1] > _WORTHLESS / 2 if rate else self._final_hazard >= 0
        self._is_cut = not (self._ends or is_whole)
        self._before = np.append(0.0, np.cumsum(self._deferred(self.edges[:-1], self.edges[1:])))

    def hazards(self, ages: Floats) -> Floats:
        # A replacement that is due at the very moment of a failure comes in time.
        just_before = np.nextafter(ages, 0)
        total: Floats = np.sum([hazards(each, just_before) for each in self.life.distributions], 0)
        return total

    def _deferred(self, starts: Floats, ends: Floats) -> Floats:
        """The second term of the repairs' present worth, integrated by parts."""
        if not self.costs.discount_rate:
            return np.zeros_like(starts)
        nodes, weights = gauss_legendre(starts, ends)
        with np.errstate(all="ignore"):
            terms = self.hazards(nodes)[0] * self._worth(nodes) * weights
        total: Floats = self.costs.discount_rate * np.nansum(terms, axis=1)
        return total

    def on_grid(self, waits: bool) -> Cycle:
        return self.at(self.edges, waits)

    def at(self, ages: Floats, waits: bool) -> Cycle:
        costs, panel = self.costs, np.maximum(np.searchsorted(self.edges, ages) - 1, 0)
        (repairs, hazard), worth = self.hazards(ages), self._worth(ages)
        deferred = self._before[panel] + self._deferred(self.edges[panel], ages)
        with np.errstate(all="ignore"):
            cost = (costs.preventive + costs.repair * repairs) * worth + costs.repair * deferred
            rate = cost / present_span(ages, costs.discount_rate)
            marginal = costs.repair * hazard - costs.discount_rate * costs.preventive
        rate = np.where((ages > 0) & (repairs != np.inf), rate, np.inf)
        return Cycle(rate, np.zeros_like(ages), ages, np.zeros_like(ages), marginal)

    def unlimited(self, waits: bool) -> Optimum:
        if self._ends or self._is_cut:
            rate = math.inf
        elif self.costs.discount_rate:
            rate = self.costs.repair * self.costs.discount_rate * self._before[-1]
        else:
            rate = self.costs.repair * self._final_hazard
        return Optimum(math.inf, float(rate), 0.0, math.inf)

    def check_reach(self, grid: Cycle) -> None:
        if self._is_cut and not grid.marginal[-1] > grid.cost_rate[-1]:
            raise LimitError(
                f"minimal_repair is still getting cheaper at age {self.edges[-1]:.4g}, past which "
                "this life's hazard cannot be computed. Use a Weibull, gamma or lognormal life."
            )
