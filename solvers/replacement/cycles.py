"""A policy's cost rate and marginal cost at any age, by the renewal-reward theorem.

See equation (1) in docs/methods/replacement.md.
"""

from typing import NamedTuple

import numpy as np

from relopt.solvers.replacement.problem import Problem
from relopt.structures.arrays import Floats
from relopt.structures.inputs.constructors import parallel, series
from relopt.structures.lifetimes.quadrature import mass, resolve_ages, tail_area
from relopt.structures.lifetimes.system_lifetime import Lifetime, State
from relopt.structures.quadrature import gauss_legendre


class Cycle(NamedTuple):
    """One renewal cycle, by replacement age.

    The cost rate rises with that age where `marginal` is above it. That is NaN where the age
    is almost never what ends a cycle.
    """

    cost_rate: Floats
    failure_probability: Floats
    length: Floats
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
        cheapest = min(cost for cost in self.costs if cost > 0) / max(self.costs)
        self.edges, self._noise = resolve_ages(lifetimes, max(1e-20 * cheapest, 1e-280))
        panels = self._integrals(self.edges[:-1], self.edges[1:])
        life, job = self._states(np.zeros(1))
        at_birth = np.array([[0.0], [0.0], life.cdf * job.sf, job.cdf])
        self._before = np.cumsum(np.hstack([at_birth, panels]), axis=1)
        end = self.edges[-1]
        tail = np.array([[tail_area([self.life], end)], [tail_area(lifetimes, end)], [0], [0]])
        self._after = np.cumsum(np.hstack([panels, tail])[:, ::-1], axis=1)[:, ::-1]

    def _states(self, ages: Floats) -> tuple[State, State]:
        # A replacement that is due at the very moment of a failure comes in time.
        life = self.life.at(np.nextafter(ages, 0))
        if self.job:
            return life, self.job.at(ages)
        return life, State(np.ones_like(ages), np.zeros_like(ages), np.zeros_like(ages))

    def _integrals(self, starts: Floats, ends: Floats) -> Floats:
        """Over each panel: time alive, time alive with jobs running, failures then, job ends."""
        nodes, weights = gauss_legendre(starts, ends)
        life, job = self._states(np.vstack([starts, ends, nodes.T]))
        alive = weights.T * life.sf[2:]

        def ending(first: State, survival: Floats, at_atom: Floats) -> Floats:
            # The exact mass times a weighted mean stays right at atoms and at infinite densities.
            density = weights.T * first.pdf[2:]
            total = density.sum(axis=0)
            share = np.divide(density, total, out=np.zeros_like(density), where=total > 0)
            mean = np.where(total > 0, (share * survival[2:]).sum(axis=0), at_atom)
            return mass(first.sf, first.cdf) * mean

        failures, job_ends = ending(life, job.sf, job.sf[0]), ending(job, life.sf, life.sf[1])
        return np.array([alive.sum(axis=0), (alive * job.sf[2:]).sum(axis=0), failures, job_ends])

    def on_grid(self, waits: bool) -> Cycle:
        return self._cycle(self.edges, self._before, self._after, waits)

    def at(self, ages: Floats, waits: bool) -> Cycle:
        """At ages within the grid."""
        panel = np.clip(np.searchsorted(self.edges, ages) - 1, 0, len(self.edges) - 2)
        starts, ends = np.append(self.edges[panel], ages), np.append(ages, self.edges[panel + 1])
        head, rest = np.split(self._integrals(starts, ends), 2, axis=1)
        before, after = self._before[:, panel] + head, self._after[:, panel + 1] + rest
        return self._cycle(ages, before, after, waits)

    def unlimited(self, waits: bool) -> tuple[float, float, float]:
        """The cost rate, failure probability and length of a cycle with no age limit."""
        whole = (self._before[:, 0] + self._after[:, 0]).tolist()
        if waits or not self.job:
            return self.costs.failure / whole[0], 1.0, whole[0]
        _, length, failures, job_ends = whole
        cost = self.costs.failure * failures + self.costs.opportunity * job_ends
        return cost / length, min(failures, 1.0), length

    def _cycle(self, ages: Floats, before: Floats, after: Floats, waits: bool) -> Cycle:
        life, job = self._states(ages)
        preventive, failure, opportunity = self.costs
        if waits:
            length, failures, job_ends = before[0] + after[1], life.cdf + after[2], after[3]
            binding, extra_cost = job.cdf, preventive - opportunity
        else:
            _, length, failures, job_ends = before
            binding, extra_cost = job.sf, opportunity - preventive
        reach = life.sf * binding
        cost = failure * failures + opportunity * job_ends + preventive * reach
        with np.errstate(all="ignore"):
            hazard, job_hazard = life.pdf / life.sf, job.pdf / binding
            marginal = (failure - preventive) * hazard + extra_cost * job_hazard
            rate = np.where(length > 0, cost / length, np.inf)
        marginal = np.where(reach > self._noise, marginal, np.nan)
        return Cycle(rate, np.minimum(failures, 1.0), length, marginal)
