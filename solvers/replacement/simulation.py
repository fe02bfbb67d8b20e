"""Monte Carlo simulation of the policies' renewal cycles, with none of the solver's mathematics.

See "The simulator" in docs/methods/replacement.md.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relopt.solvers.replacement.problem import Problem, present_span
from relopt.structures.arrays import Bools, Floats
from relopt.structures.confidence_intervals import CONFIDENCE, Estimate, ratio_estimate
from relopt.structures.evaluate import evaluate
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.survival_signature import SurvivalSignature
from relopt.structures.lifetimes.system_lifetime import Lifetime

_DRAWS_AT_ONCE = 1_000_000
_FEW = 100  # an outcome drawn less often than this is poorly seen in the sample's variance


class Simulator:
    """Draws the cycles once, so that every policy meets the same lifetimes and jobs."""

    def __init__(self, problem: Problem, cycles: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.costs, self.life, self.random = problem.costs, problem.life, random
        step = max(_DRAWS_AT_ONCE // problem.life.width, 1)
        sizes = [min(step, cycles - done) for done in range(0, cycles, step)]
        self.lifetimes = np.concatenate([_system_lifetimes(problem.life, n, random) for n in sizes])
        self.first_end, self.last_end = np.full(cycles, np.inf), np.zeros(cycles)
        for job in problem.jobs:
            ends = job.ppf(random.random(cycles))
            self.first_end = np.minimum(self.first_end, ends)
            self.last_end = np.maximum(self.last_end, ends)

    def cost_rate(self, policy: str, age: float) -> Estimate:
        """With discounting, the ratio of the present worths of a cycle's cost and of its length."""
        due, at_job_end = self._due(policy, age)
        failed, terms = self.lifetimes < due, self.costs
        outcomes = np.where(failed, 1, np.where(at_job_end, 2, 0))
        times = np.array([terms.preventive_time, terms.failure_time, terms.preventive_time])
        prices = np.array(terms[:3]) + terms.downtime * present_span(times, terms.discount_rate)
        stops = np.minimum(self.lifetimes, due)
        costs = prices[outcomes] * np.exp(-terms.discount_rate * stops)
        lengths = present_span(stops + times[outcomes], terms.discount_rate)
        rare = np.bincount(outcomes, minlength=3) < _FEW
        return _estimate(costs, lengths, np.abs(prices - np.median(prices[outcomes]))[rare].sum())

    def minimal_repair(self, age: float) -> Estimate:
        """Each unit's next failure is drawn from its life, given survival to the one before."""
        terms, cycles, count = self.costs, self.lifetimes.size, 0
        costs = np.full(cycles, terms.preventive * np.exp(-terms.discount_rate * age))
        for life in self.life.distributions:
            rows, survival = np.arange(cycles), np.ones(cycles)
            while rows.size:
                survival = survival * self.random.random(rows.size)
                times = life.isf(survival)
                early = times < age
                rows, survival, times = rows[early], survival[early], times[early]
                costs[rows] += terms.repair * np.exp(-terms.discount_rate * times)
                count += rows.size
        lengths = np.full(cycles, present_span(age, terms.discount_rate))
        return _estimate(costs, lengths, terms.repair * (count < _FEW))

    def _due(self, policy: str, age: float) -> tuple[Floats, Bools]:
        if policy == "age":
            return np.full(self.lifetimes.size, age), np.zeros(self.lifetimes.size, bool)
        job_end = self.first_end if policy in ("first", "last_extended") else self.last_end
        at_job_end = job_end <= age if policy.startswith("first") else job_end > age
        return np.where(at_job_end, job_end, age), at_job_end


def _estimate(costs: Floats, lengths: Floats, rare_costs: float) -> Estimate:
    found = ratio_estimate(costs, lengths)
    # A costly outcome that was seldom or never drawn is missing from the sample's variance.
    margin = float(-np.log((1 - CONFIDENCE) / 2) * rare_costs / lengths.sum())
    return replace(found, low=max(found.low - margin, 0.0), high=found.high + margin)


def _draw(
    distributions: Sequence[Distribution], cycles: int, random: np.random.Generator
) -> Floats:
    return np.column_stack([life.ppf(random.random(cycles)) for life in distributions])


def _system_lifetimes(life: Lifetime, cycles: int, random: np.random.Generator) -> Floats:
    system, rows = life.system, np.arange(cycles)
    if system is None:
        return _draw(life.distributions, cycles, random)[:, 0]
    if isinstance(system, SurvivalSignature):
        failures = np.sort(_draw(life.distributions * system.units, cycles, random))
        needed = np.searchsorted(system.chances, random.random(cycles), side="right")
        return failures[rows, system.units - needed]
    units = _draw(life.distributions, cycles, random)
    failures = np.sort(units)
    low, high = np.zeros(cycles, int), np.full(cycles, life.width - 1)
    while (low < high).any():  # bisect for the component failure that stops the system
        middle = (low + high) // 2
        working = units > failures[rows, middle][:, None]
        up = evaluate(system.tree, working, ~working)[0] > 0.5
        low, high = np.where(up, np.minimum(middle + 1, high), low), np.where(up, high, middle)
    return failures[rows, low]
