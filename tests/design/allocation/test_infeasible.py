"""`infeasible` is said exactly when it is true, by enumeration and by closed forms."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from allocation_rivals import random_problem, random_system, total_cost
from randomness import seeds

import relopt as ro
from relopt.solvers.allocation.problem import Infeasible
from relopt.solvers.allocation.solve import solve_allocation
from relopt.solvers.control import Control
from relopt.structures.evaluate import evaluate
from relopt.structures.probability import Probability


@pytest.mark.parametrize("seed", seeds(20))
def test_a_goal_is_out_of_reach_only_past_the_extreme_design(seed):
    problem = random_problem(seed, 1 + seed % 5, tied=seed % 3 == 0)
    method, control = "pyomo" if seed % 5 == 2 else "auto", Control(gap=0.5)

    def outcome(**goal):
        found = solve_allocation(replace(problem, **{"target": None, **goal}), control, method)
        return found.reason if isinstance(found, Infeasible) else "met"

    best, worst = np.array([[each.best.q, each.worst.q] for each in problem.ranges]).T
    least = float(total_cost(problem, worst[None])[0])
    assert (outcome(budget=least), outcome(budget=least * (1 - 1e-8))) == ("met", "budget")
    near = best + 0.01 * (worst - best)  # where every cost is still moderate
    least_q, near_q = (float(evaluate(problem.tree, 1 - q, q)[1]) for q in (best, near))
    assert outcome(target=Probability.of_failing(near_q)) == "met"
    if least_q:
        assert outcome(target=Probability.of_failing(least_q * (1 - 1e-8))) == "limits"
    if all(each.best.q for each in problem.ranges) and "Mettas" not in describe(problem):
        assert outcome(target=Probability.of_failing(least_q)) == "met"


def describe(problem):
    return repr([getattr(each.cost, "unit", each) for each in problem.ranges])


@pytest.mark.parametrize("seed", seeds(8))
def test_quotes_under_constraints_are_infeasible_exactly_when_enumeration_says_so(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, 2 + (seed % 4 == 1), series_parallel=False)
    names, levels = system.modules.names, np.array([0.7, 0.9, 0.98])
    prices = np.cumsum(rng.integers(1, 9, (len(names), 3)), axis=1)
    parts = {}
    for name, row in zip(names, prices, strict=True):
        points = zip(np.repeat(levels, 2)[:-1], np.repeat(row, 2)[1:], strict=True)
        parts[name] = {"min": 0.7, "cost": ro.TableCost(list(points))}
    tied = [names[:2]] * (seed % 3 == 0)
    designs = np.array(list(itertools.product(range(3), repeat=len(names))))
    designs = designs[designs[:, 0] == designs[:, 1]] if tied else designs
    costs = prices[np.arange(len(names)), designs]
    weights = np.append(1, rng.choice([1, 1, 2, 0, -1], len(names) - 1))
    high = rng.choice(costs @ weights) + rng.choice([0, -0.5])
    low = high - rng.choice([0, 3, 99])
    allowed = (low <= costs @ weights) & (costs @ weights <= high)
    weights = dict(zip(names, weights.tolist(), strict=True))
    side = ro.CostConstraint("side", weights=weights, min=low, max=high)

    def status(**goal):
        return ro.allocate(system, parts, constraints=[side], tied=tied, gap=0.5, **goal).status

    if not allowed.any():
        assert status(target=0.1) == status(budget=1e3) == "infeasible"
        return
    best = evaluate(system.modules, levels[designs], 1 - levels[designs])[0][allowed].max()
    least = float(costs.sum(axis=1)[allowed].min())
    assert status(target=best) == status(budget=least) == "optimal"
    assert status(target=best + 1e-4) == status(budget=least - 0.5) == "infeasible"


@pytest.mark.parametrize("seed", seeds(2))
def test_a_cap_on_curves_is_infeasible_exactly_below_the_closed_form(seed):
    a, b, q = 10 ** np.random.default_rng(seed).uniform([-2, -2, -9], [2, 2, -5])
    parts = {"a": {"cost": ro.PowerCost(a, 1)}, "b": {"cost": ro.PowerCost(b, 1)}}
    for share, status in ((1.0001, "optimal"), (0.9999, "infeasible")):
        cap = ro.CostConstraint("cap", components=["a", "b"], max=share * 2 * math.sqrt(a * b / q))
        result = ro.allocate(
            ro.parallel(*parts),
            parts,
            defaults={"min": 0.5},
            max_unreliability=q,
            constraints=[cap],
        )
        assert result.status == status
