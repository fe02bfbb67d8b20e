"""The master programs, with no outer approximation to fall back on, against independent rivals."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from allocation_rivals import (
    best_rival,
    component_cost,
    random_problem,
    total_cost,
    unreliability,
)
from randomness import fresh, seeds
from scipy.optimize import minimize

import relopt as ro
from relopt.solvers.allocation import routes
from relopt.solvers.allocation.master_programs import branch_and_price
from relopt.solvers.allocation.master_programs.knapsack import Knapsack
from relopt.solvers.allocation.outer_approximation import search as outer_approximation
from relopt.solvers.allocation.problem import AllocationProblem, SideConstraint
from relopt.solvers.allocation.solve import solve_allocation
from relopt.solvers.allocation.variables import make_range
from relopt.solvers.control import INTERRUPTED, STALLED, TIME_LIMIT, Control, Stopped
from relopt.structures.probability import Probability


@pytest.fixture(autouse=True)
def _no_outer_approximation(monkeypatch):
    def give_up(_):
        raise Stopped(STALLED)

    monkeypatch.setattr(outer_approximation, "solve", give_up)
    monkeypatch.setattr(routes, "_FEW_VARIABLES", 0)


def solve(problem):
    return solve_allocation(problem, Control(), "pyomo")


def cap(limit, components):
    return SideConstraint(dict.fromkeys(components, 1.0), -math.inf, limit)


def value_of(problem, q):
    return (total_cost if problem.target else unreliability)(problem, np.atleast_2d(q))


def slacks(problem, q):
    """By design, the relative room in the goal and in each cap."""
    q = np.atleast_2d(q)
    costs = [component_cost(choice, q[:, i]) for i, choice in enumerate(problem.ranges)]
    used = [sum(costs[i] for i in side.weights) / side.high for side in problem.side_constraints]
    goal = (
        unreliability(problem, q) / problem.target.q
        if problem.target
        else sum(costs) / problem.budget
    )
    return 1 - np.array([goal, *used])


def plant(stages, cost, budget=False, shares=()):
    """Pairs, trains beside a spare and votes in series. Cap k has every third component from k."""
    kinds = itertools.cycle(
        [
            lambda a, b, c: ro.series(ro.parallel(a, b), c),
            lambda a, b, c: ro.parallel(ro.series(a, b), c),
            lambda a, b, c: ro.k_of_n(2, a, b, c),
        ]
    )
    tree = ro.series(*(next(kinds)(f"a{i}", f"b{i}", f"c{i}") for i in range(stages))).modules
    rng, limits = np.random.default_rng(fresh(stages)), map(Probability.of_working, (0.9, 0.99999))
    worst, best = limits
    ranges = tuple(make_range(worst, best, cost(rng)) for _ in tree.names)
    problem = AllocationProblem(tree, ranges, Probability.of_failing(0.01))
    costs = solve_allocation(problem, Control()).costs
    caps = [
        cap(share * costs[k::3].sum(), range(k, len(costs), 3)) for k, share in enumerate(shares)
    ]
    goal = {"target": None, "budget": costs.sum()} if budget else {}
    return replace(problem, side_constraints=tuple(caps), **goal)


def power(rng):
    return ro.PowerCost(rng.uniform(1, 5), rng.uniform(0.4, 1.2))


def log(rng):
    return ro.LogCost(rng.uniform(2, 9))


@pytest.mark.parametrize("seed", seeds(6))
def test_the_knapsack_matches_enumeration_on_steps(seed):
    rng = np.random.default_rng(seed)
    uses, values = np.sort(rng.random((2, 6, 4))) * [[[10.0 ** -(seed % 9)]], [[-1e3]]]
    curves = [np.c_[use, value, np.ones(4)] for use, value in zip(uses, values, strict=True)]
    limit, picks = uses.mean(axis=1).sum(), np.array([*itertools.product(range(4), repeat=6)])
    least = values[range(6), picks].sum(axis=1)[uses[range(6), picks].sum(axis=1) <= limit].min()
    knapsack = Knapsack(curves, limit, Control())
    shares, bound = knapsack.solve(1e-6)
    assert least - 0.01 <= bound <= least + 1e-9
    assert shares.sum() <= limit * (1 + 1e-12)
    assert knapsack.values_at(shares).sum() == pytest.approx(least)


@pytest.mark.parametrize("seed", seeds(6))
def test_no_rival_beats_the_bound_of_a_shared_goal(seed):
    problem = random_problem(seed, 3 + seed % 6, series_parallel=True, budget=seed % 2 == 1)
    found = solve(problem)
    assert found.gap <= 1e-4
    assert slacks(problem, found.q).min() >= -1e-6
    assert found.bound * (1 - 1e-9) <= best_rival(problem)


@pytest.mark.parametrize("budget", [False, True])
@pytest.mark.parametrize(("cost", "shares"), [(power, ()), (power, (0.9, 0.97)), (log, (0.95,))])
def test_a_plant_is_proved_and_no_local_solver_does_better(cost, shares, budget):
    problem = plant(4, cost, budget, shares)
    found = solve(problem)
    local = minimize(
        lambda x: 10 * np.log(value_of(problem, np.exp(x))[0]),
        np.log(found.q) + 0.1,
        bounds=[(math.log(1e-5), math.log(0.1))] * len(found.q),
        constraints={"type": "ineq", "fun": lambda x: 10 * slacks(problem, np.exp(x))[:, 0]},
        method="SLSQP",
    )
    assert found.gap <= 1e-4
    assert found.marginal_cost > 0
    assert slacks(problem, found.q).min() >= -1e-9
    assert found.bound <= math.exp(local.fun / 10) * (1 + 1e-6)
    assert value_of(problem, found.q)[0] == pytest.approx(math.exp(local.fun / 10), rel=2e-4)


@pytest.mark.parametrize("seed", seeds(6))
def test_branching_closes_the_duality_gap_of_a_cap_on_quotes(seed):
    rng, levels = np.random.default_rng(seed), np.array([0.8, 0.9, 0.97])
    tree = ro.structure("series(parallel(a, b), parallel(c, series(d, e)))").modules
    prices = np.cumsum(rng.uniform(1, 9, (5, 3)), axis=1)
    tables = [zip(np.repeat(levels, 2)[1:], np.repeat(row, 2), strict=False) for row in prices]
    limits = [Probability.of_working(p) for p in levels[[0, -1]]]
    ranges = tuple(make_range(*limits, ro.TableCost(list(table))) for table in tables)
    goal = {"budget": prices[:, 1].sum()} if seed % 2 else {"target": Probability.of_working(0.97)}
    side = cap(prices[[0, 2], 1].sum() - 0.1, [0, 2])
    problem = AllocationProblem(tree, ranges, side_constraints=(side,), **goal)
    q = 1 - np.array([*itertools.product(levels, repeat=5)])
    least = value_of(problem, q)[slacks(problem, q).min(axis=0) >= -1e-12].min()
    found = solve(problem)
    assert found.gap <= 1e-4
    assert least * (1 - 1e-4) <= found.bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_constraint_that_does_not_bind_keeps_the_proof_with_ties_and_primes(seed):
    problem = random_problem(seed, 5, tied=seed % 4 < 2, budget=seed % 2 == 1)
    free = solve_allocation(problem, Control())
    found = solve(replace(problem, side_constraints=(cap(2 * free.costs.sum(), range(3)),)))
    assert found.gap <= 1e-4
    assert found.bound * (1 - 1e-9) <= best_rival(problem)


def test_caps_are_proved_impossible_only_when_they_are():
    problem = plant(3, power)
    least, everything = solve(problem).costs.sum(), range(len(problem.ranges))
    short, enough = (
        replace(problem, side_constraints=(cap(share * least, everything),))
        for share in (0.99, 1.001)
    )
    assert solve(short).reason == "side constraints"
    assert solve(enough).gap <= 1e-4


def test_a_cap_on_everything_stands_in_for_a_larger_budget():
    problem = plant(3, power, budget=True)
    side = cap(problem.budget, range(len(problem.ranges)))
    found = solve(replace(problem, budget=3 * problem.budget, side_constraints=(side,)))
    assert found.gap <= 1e-4
    assert value_of(problem, found.q)[0] == pytest.approx(0.01, rel=5e-4)


@pytest.mark.parametrize("stop", [TIME_LIMIT, INTERRUPTED])
def test_a_search_that_is_stopped_while_pricing_keeps_a_design_within_the_caps(monkeypatch, stop):
    problem, control = plant(4, power, shares=(0.9,)), Control()

    def stopped(_):
        if stop == INTERRUPTED:
            raise KeyboardInterrupt
        control.time_limit = 0
        raise Stopped(stop)

    monkeypatch.setattr(branch_and_price, "solve_nested", stopped)
    found = solve_allocation(problem, control)
    assert found.stopped == stop
    assert slacks(problem, found.q).min() >= -1e-9
