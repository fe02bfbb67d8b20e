"""The best number of units for a bank. docs/methods/repair.md proves the bounds.

Availability is not monotone in n, so every n is tried in turn. A policy leaves the search once a
floor on its unavailability at all larger n shows that it cannot win.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from relopt.solvers.repair.restore_level import compare_levels
from relopt.structures.probability import Probability
from relopt.structures.repairable import closed_forms
from relopt.structures.repairable.evaluation import Evaluator
from relopt.structures.repairable.policies import bank_job
from relopt.structures.repairable.systems import Bank

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Candidate:
    """One design that was compared. Without repair, it has `unreliability` and no policy."""

    n: int
    policy: str | None = None
    level: int | None = None
    unavailability: float | None = None
    unreliability: float | None = None
    cost_rate: float | None = None
    meets_target: bool | None = None


@dataclass(frozen=True)
class Goal:
    """The most unavailability allowed, and the costs per unit of time. Either may be None."""

    limit: float | None
    unit_cost: float | None
    downtime_cost: float

    def met(self, down: float) -> bool:
        return self.limit is None or within(down, self.limit)

    def cost(self, n: int, down: float) -> float:
        return n if self.unit_cost is None else n * self.unit_cost + down * self.downtime_cost


@dataclass(frozen=True)
class Search:
    """`open` holds the policies that some n above the last one tried might still let win."""

    best: Candidate | None
    candidates: tuple[Candidate, ...]
    open: tuple[str, ...]


def within(chance: float, limit: float) -> bool:
    return chance <= limit * (1 + _ROUNDING)


def _share(down_per_up: float) -> float:
    return down_per_up / (1 + down_per_up)


def _series_load(bank: Bank, policy: str) -> float:
    if policy not in closed_forms.WHEN_DOWN:
        return sum(part.failure_rate * part.repair.mean for part in bank.series)
    if policy != "overhaul":
        return closed_forms.series_load(bank)
    load = 0.0
    for part in bank.series:
        sizes = [units for units, name in bank.jobs if name == part.name]
        sizes += [0, *(units + 1 for units in sizes)]  # with the smallest default job
        load += part.failure_rate * min(bank_job(bank, units, part).mean for units in sizes)
    return load


def series_floor(bank: Bank, policy: str) -> float:
    """The unavailability that the series units would cause beside a bank that never failed."""
    return _share(_series_load(bank, policy))


def _overhaul_floor(bank: Bank) -> float:
    plain = replace(bank, setup=None, jobs={})
    parts = {part.name: part for part in bank.series}
    speeds = [
        time.mean / default
        for (units, name), time in bank.jobs.items()
        if (default := bank_job(plain, units, parts[name] if name else None).mean)
    ]
    time = closed_forms.time_to_failure(bank)
    working = float((time * np.arange(bank.k, bank.n + 1)).sum() / time.sum())
    work = working * bank.unit.failure_rate * bank.unit.repair.mean
    setups = closed_forms.series_rate(bank) * (bank.setup.mean if bank.setup else 0)
    return min([1.0, *speeds]) * (work + closed_forms.series_load(plain)) + setups


def _floor(bank: Bank, policy: str, down: float, evaluator: Evaluator) -> float:
    """No larger bank is down less than this, unless this one is too. This one has `down`."""
    load, unit = _series_load(bank, policy), bank.unit
    if policy == "restore_one":
        return down
    if policy == "overhaul":
        return _share(max(load, _overhaul_floor(bank)))
    if policy in ("restore_all", "restore_to"):
        last = closed_forms.every_level(bank).bank_down[-1]
        own_jobs = any(name is None and units > bank.n - bank.k for units, name in bank.jobs)
        rising = not own_jobs and (bank.n + 1) * unit.repair.mean * unit.failure_rate >= last
        return _share(load + last * rising)
    work = unit.repair.mean
    if policy == "preempt_repeat":  # dropping a long repair can lighten the repairer's load
        work = evaluator.mean_until_interrupted(unit.repair, closed_forms.series_rate(bank))
    return _share(load + max(0.0, bank.k * unit.failure_rate * work - 1))


def size_bank(bank: Bank, policies: Sequence[str], goal: Goal, max_n: int) -> Search:
    evaluator, candidates, still = Evaluator(), [], list(policies)
    best, least = None, (math.inf, math.inf)
    for n in range(bank.k, max_n + 1):
        sized, floors = replace(bank, n=n), {}
        for policy in still:
            level = compare_levels(sized).best[0] if policy == "restore_to" else None
            down = evaluator.long_run(sized, policy, level).unavailability
            cost = goal.cost(n, down)
            candidate = Candidate(
                n,
                policy,
                level,
                unavailability=down,
                cost_rate=None if goal.unit_cost is None else cost,
                meets_target=None if goal.limit is None else goal.met(down),
            )
            candidates.append(candidate)
            floors[policy] = _floor(sized, policy, down, evaluator)
            if goal.met(down) and (cost, down * (1 + _ROUNDING)) < least:
                best, least = (
                    candidate,
                    (cost * (1 - _ROUNDING * (goal.unit_cost is not None)), down),
                )
        still = [
            policy
            for policy, floor in floors.items()
            if goal.met(floor) and goal.cost(n + 1, floor) < least[0]
        ]
        if not still:
            break
    return Search(best, tuple(candidates), tuple(still))


def unreliability_by_size(k: int, unit: Probability) -> Callable[[int], float]:
    """The chance that fewer than k of n units work."""
    from scipy.special import betainc, betaincc

    if unit.q <= 0.5:
        return lambda n: float(betainc(n - k + 1, k, unit.q))
    return lambda n: float(betaincc(k, n - k + 1, unit.p))
