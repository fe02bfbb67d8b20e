"""A policy's cost rate and marginal cost at any age, by the renewal-reward theorem.

See equation (1) in docs/methods/replacement.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from relopt.solvers.replacement.problem import Optimum, Problem
from relopt.structures.arrays import Floats
from relopt.structures.inputs.constructors import parallel, series
from relopt.structures.lifetimes.distributions import Exponential
from relopt.structures.lifetimes.quadrature import mass, resolve_ages, tail_area
from relopt.structures.lifetimes.system_lifetime import Lifetime, State
from relopt.structures.quadrature import gauss_legendre


class Cycle(NamedTuple):
    """One renewal cycle, by replacement age.

    The cost rate rises with that age where `marginal` is above it. That is NaN where the age
    is almost never what ends a cycle. With discounting, every figure is a present worth.
    """

    cost_rate: Floats
    failure_probability: Floats
    length: Floats
    unavailability: Floats
    marginal: Floats


class Cycles:
    """The integrals that the policies on one kind of job end share."""

    def __init__(self, problem: Problem, jobs: str | None) -> None:
        self.life, self.costs = problem.life, problem.costs
        self.job: Lifetime | None = None
        if jobs:
            names = [f"job{i}" for i in range(len(problem.jobs))]
            group = series if jobs == "any" else parallel
            self.job = Lifetime(problem.jobs, group(*names) if len(names) > 1 else None)
        lifetimes = [self.life, self.job] if self.job else [self.life]
        # Discounting weighs an age as one more exponential lifetime would.
        rate = self.costs.discount_rate
        money = [Lifetime([Exponential(rate=rate)])] if rate else []
        prices = self.costs.prices()
        cheapest = min(price for price in prices if price > 0) / max(prices)
        self.edges, self._noise = resolve_ages(lifetimes + money, max(1e-20 * cheapest, 1e-280))
        panels = self._integrals(self.edges[:-1], self.edges[1:])
        life, job = self._states(np.zeros(1))
        at_birth = np.array([[0.0], [0.0], life.cdf * job.sf, job.cdf, life.cdf])
        self._before = np.cumsum(np.hstack([at_birth, panels]), axis=1)
        end = self.edges[-1]
        areas = [tail_area(each + money, end) for each in (lifetimes[:1], lifetimes)]
        tail = np.array([*areas, 0, 0, 0])[:, None]
        self._after = np.cumsum(np.hstack([panels, tail])[:, ::-1], axis=1)[:, ::-1]

    def _states(self, ages: Floats) -> tuple[State, State]:
        # A replacement that is due at the very moment of a failure comes in time.
        life = self.life.at(np.nextafter(ages, 0))
        if self.job:
            return life, self.job.at(ages)
        return life, State(np.ones_like(ages), np.zeros_like(ages), np.zeros_like(ages))

    def _worth(self, ages: Floats) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(-self.costs.discount_rate * ages)

    def _integrals(self, starts: Floats, ends: Floats) -> Floats:
        """By panel: time alive, that with jobs running, failures then, job ends, all failures."""
        nodes, weights = gauss_legendre(starts, ends)
        ages = np.vstack([starts, ends, nodes.T])
        (life, job), worth = self._states(ages), self._worth(ages)
        alive = weights.T * life.sf[2:] * worth[2:]

        def ending(first: State, survival: Floats, side: int) -> Any:
            # The exact mass times a weighted mean stays right at atoms and at infinite densities.
            density = weights.T * first.pdf[2:]
            total = density.sum(axis=0)
            share = np.divide(density, total, out=np.zeros_like(density), where=total > 0)
            mean = np.where(total > 0, (share * survival[2:]).sum(axis=0), survival[side])
            return mass(first.sf, first.cdf) * mean

        times = alive.sum(axis=0), (alive * job.sf[2:]).sum(axis=0)
        events = ending(life, job.sf * worth, 0), ending(job, life.sf * worth, 1)
        return np.array([*times, *events, ending(life, worth, 0)])

    def on_grid(self, waits: bool) -> Cycle:
        return self._cycle(self.edges, self._before, self._after, waits)

    def at(self, ages: Floats, waits: bool) -> Cycle:
        ages = np.minimum(ages, self.edges[-1])  # no later one is ever reached
        panel = np.clip(np.searchsorted(self.edges, ages) - 1, 0, len(self.edges) - 2)
        starts, ends = np.append(self.edges[panel], ages), np.append(ages, self.edges[panel + 1])
        head, rest = np.split(self._integrals(starts, ends), 2, axis=1)
        before, after = self._before[:, panel] + head, self._after[:, panel + 1] + rest
        return self._cycle(ages, before, after, waits)

    def unlimited(self, waits: bool) -> Optimum:
        """With no age limit."""
        whole = self._before[:, 0] + self._after[:, 0]
        if waits or not self.job:
            ends = whole[0], whole[4] if self.costs.discount_rate else 1.0, 0.0, 0.0
        else:
            ends = whole[1], whole[2], whole[3], 0.0
        return Optimum(math.inf, *map(float, self._figures(*ends)))

    def check_reach(self, grid: Cycle) -> None:
        """This grid runs to the end of life, so that no better age can lie past it."""

    def _figures(self, alive: Any, failures: Any, job_ends: Any, planned: Any) -> tuple[Any, ...]:
        """From a cycle's time in service, and the probability of each way for it to end."""
        preventive, failure, opportunity = self.costs.prices()
        preventive_time, failure_time = self.costs.spans()
        cost = failure * failures + opportunity * job_ends + preventive * planned
        down = failure_time * failures + preventive_time * (job_ends + planned)
        length = alive + down
        with np.errstate(all="ignore"):
            rate = np.where(length > 0, cost / length, np.inf)
            return rate, np.minimum(failures, 1.0), length, np.where(down > 0, down / length, 0.0)

    def _cycle(self, ages: Floats, before: Floats, after: Floats, waits: bool) -> Cycle:
        life, job = self._states(ages)
        preventive, failure, opportunity = self.costs.prices()
        (preventive_time, failure_time), discount = self.costs.spans(), self.costs.discount_rate
        if waits:
            early = before[4] if discount else life.cdf
            alive, failures, job_ends = before[0] + after[1], early + after[2], after[3]
            binding, extra_cost = job.cdf, preventive - opportunity
        else:
            alive, failures, job_ends = before[1:4]
            binding, extra_cost = job.sf, opportunity - preventive
        reach = life.sf * binding
        rate, *figures = self._figures(alive, failures, job_ends, reach * self._worth(ages))
        with np.errstate(all="ignore"):
            hazard, job_hazard = life.pdf / life.sf, job.pdf / binding
            marginal = (failure - preventive) * hazard + extra_cost * job_hazard
            marginal -= discount * preventive
            if preventive_time or failure_time:
                longer = (failure_time - preventive_time) * hazard - discount * preventive_time
                marginal -= rate * longer
        return Cycle._make([rate, *figures, np.where(reach > self._noise, marginal, np.nan)])
