"""The best number of units for a bank, by enumeration with lower bounds.

See docs/methods/repair.md, "Sizing". Availability is not monotone in n, so every n is tried in
turn. A policy is pruned once its bound at all larger n shows that it cannot win.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from relopt.solvers.repair.restore_level import compare_levels
from relopt.structures.probability import Probability
from relopt.structures.repairable.evaluation import Evaluator
from relopt.structures.repairable.policies import sizing_bound
from relopt.structures.repairable.sizing_bounds import check_bounded
from relopt.structures.repairable.systems import Bank

_ROUNDING = 1e-12  # relative: a design that misses only by rounding meets its target


@dataclass(frozen=True)
class Candidate:
    """One design that was compared in sizing a bank.

    Attributes
    ----------
    n : int
        The number of units.
    policy : str or None
        The repair policy, or None without repair.
    level : int or None
        Under ``restore_to``, the best level at this `n`.
    unavailability : float or None
        In the long run, with repair.
    unreliability : float or None
        Over the mission, without repair.
    cost_rate : float or None
        The cost of the units and of downtime per unit of time, if costs were given.
    meets_target : bool or None
        None if there is no target.
    """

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


def within(probability: float, limit: float) -> bool:
    return probability <= limit * (1 + _ROUNDING)


def _unavailability(down_per_up: float) -> float:
    return down_per_up / (1 + down_per_up)


def series_floor(bank: Bank, policy: str) -> float:
    """The unavailability that the series units would cause beside a bank that never failed."""
    check_bounded(bank)
    return _unavailability(sizing_bound(policy).series(bank))


def lower_bound(bank: Bank, policy: str, evaluator: Evaluator) -> float:
    """No larger bank has an unavailability below this, unless this one does too."""
    check_bounded(bank)
    return _unavailability(sizing_bound(policy).larger(bank, evaluator.mean_until_interrupted))


def size_bank(bank: Bank, policies: Sequence[str], goal: Goal, max_n: int) -> Search:
    evaluator, candidates, active = Evaluator(), [], list(policies)
    best, cutoff = None, (math.inf, math.inf)
    # A tie in cost goes to the smaller n, and a tie in n to the more available policy.
    margin = 1 if goal.unit_cost is None else 1 - _ROUNDING
    for n in range(bank.k, max_n + 1):
        sized, bounds = replace(bank, n=n), {}
        for policy in active:
            bounds[policy] = lower_bound(sized, policy, evaluator)
            level = compare_levels(sized).best[0] if policy == "restore_to" else None
            down = evaluator.long_run(sized, policy, level).unavailability
            cost, met = goal.cost(n, down), goal.met(down)
            cost_rate = None if goal.unit_cost is None else cost
            meets_target = None if goal.limit is None else met
            candidates.append(Candidate(n, policy, level, down, None, cost_rate, meets_target))
            if met and (cost, down * (1 + _ROUNDING)) < cutoff:
                best, cutoff = candidates[-1], (cost * margin, down)
        active = [
            policy
            for policy, bound in bounds.items()
            if goal.met(bound) and goal.cost(n + 1, bound) < cutoff[0]
        ]
        if not active:
            break
    return Search(best, tuple(candidates), tuple(active))


def unreliability_by_size(k: int, unit: Probability) -> Callable[[int], float]:
    """The probability that fewer than k of n units work."""
    from scipy.special import betainc, betaincc

    if unit.q <= 0.5:
        return lambda n: float(betainc(n - k + 1, k, unit.q))
    return lambda n: float(betaincc(k, n - k + 1, unit.p))
