"""The marginal cost, against closed forms and finite differences of the least cost."""

import math
from dataclasses import replace

import numpy as np
import pytest
from allocation_rivals import random_problem
from randomness import seeds

import relopt as ro
from relopt.solvers.allocation.problem import Infeasible, SideConstraint
from relopt.solvers.allocation.solve import solve_allocation
from relopt.solvers.control import Control
from relopt.structures.evaluate import evaluate
from relopt.structures.probability import Probability

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

INVERSE = ro.PowerCost(1, 1)
KINKED = ro.TableCost([(0.5, 0), (0.8, 3), (0.9, 8), (0.9, 20), (0.95, 20), (0.99, 21)])


def part(cost, low=0.5, high=1.0):
    return ro.Component(min=low, max=high, cost=cost)


@pytest.mark.parametrize("method", ["kkt", "pyomo"])
def test_a_component_just_short_of_its_max_does_not_count(method):
    parts = {
        "a": part(ro.LogCost(5), 0.9, 0.999),
        "b": part(ro.LinearCost(10), 0.9, 0.99),
        "c": part(ro.PowerCost(2, 1), 0.8, 0.999),
    }
    q = 2 / (264 + 5 * math.log(0.001) - 9.9)  # c gets what a and b leave at their max
    result = ro.allocate(ro.series(*parts), parts, budget=264, method=method)
    assert result.marginal_cost == pytest.approx(2 / q**2 / (0.999 * 0.99), rel=1e-3)


@pytest.mark.parametrize("method", ["kkt", "pyomo"])
@pytest.mark.parametrize(
    ("target", "expected"),
    [(0.4, 0), (0.5, 10), (0.7, 10), (0.8, 50), (0.9, None), (0.92, 0), (0.95, 25), (0.99, None)],
)
def test_it_is_the_slope_upwards_and_absent_at_a_step_or_the_top(method, target, expected):
    result = ro.allocate(ro.series("a"), {"a": part(KINKED)}, target=target, method=method)
    assert result.marginal_cost == pytest.approx(expected)


@pytest.mark.parametrize(
    ("budget", "expected"), [(0, 10), (3, 50), (8, None), (12, None), (20, 25)]
)
def test_it_is_absent_if_more_money_buys_nothing(budget, expected):
    result = ro.allocate(ro.series("a"), {"a": part(KINKED)}, budget=budget)
    assert result.marginal_cost == pytest.approx(expected)


@pytest.mark.parametrize(("formula", "low"), [("sqrt(p)", 0), ("sqrt(p - 0.6)", 0.6)])
def test_it_is_absent_where_the_slope_is_infinite(formula, low):
    parts = {"a": part(ro.FormulaCost(formula), low)}
    assert ro.allocate(ro.series("a"), parts, target=low).marginal_cost is None


@pytest.mark.parametrize(("cap", "expected"), [(20.01, pytest.approx(1000, 1e-3)), (20, None)])
def test_a_cap_counts_only_if_it_holds_the_design(cap, expected):
    # The least cost is 2 / sqrt(Q).
    side = ro.CostConstraint("cap", components=["a", "b"], max=cap)
    system = ro.parallel("a", "b")
    result = ro.allocate(system, defaults=part(INVERSE), target=0.99, constraints=[side])
    assert result.marginal_cost == expected


@pytest.mark.parametrize("method", ["kkt", "pyomo"])
def test_it_is_right_when_the_gap_says_little_about_the_design(method):
    # Nearly all failures are the fixed part's. The others fail with chance (1 + 3)^2 / budget.
    parts = {"a": part(INVERSE), "b": part(ro.PowerCost(9, 1)), "c": 0.5}
    result = ro.allocate(ro.series(*parts), parts, budget=1e7, method=method)
    assert result.marginal_cost == pytest.approx(1e14 / 16 / 0.5, rel=2e-3)


def test_a_design_that_is_not_proved_has_none():
    parts = {"a": part(INVERSE), "b": part(ro.PowerCost(9, 1))}
    result = ro.allocate(ro.series(*parts), parts, target=0.9, method="pyomo", time_limit=1e-9)
    assert (result.status, result.marginal_cost) == ("feasible", None)


def with_a_constraint(problem, seed):
    """A cap or a floor on some costs: it moves the optimum, or leaves it a little room, or much."""
    rng, costs = np.random.default_rng(seed), solve_allocation(problem, Control()).costs
    chosen = rng.choice(len(costs), rng.integers(1, len(costs) + 1), replace=False).tolist()
    used, change = costs[chosen].sum(), rng.choice([-0.05, -0.05, 5e-4, 0.2])
    limits = (-math.inf, used * (1 + change)) if seed % 3 else (used * (1 - change), math.inf)
    return replace(problem, side_constraints=(SideConstraint(dict.fromkeys(chosen, 1.0), *limits),))


def finite_difference(problem, step):
    """The rise in least cost over the rise in reliability, when the goal moves on by `step`."""
    if problem.target:
        rise = step * min(problem.target)
        harder = replace(problem, target=Probability.of_failing(problem.target.q - rise))
    else:
        harder = replace(problem, budget=problem.budget * (1 + step))
    here, there = (solve_allocation(each, Control(1e-7)) for each in (problem, harder))
    if isinstance(there, Infeasible):
        return math.inf
    if problem.target:
        return (there.costs.sum() - here.costs.sum()) / rise
    before, after = (evaluate(problem.tree, each.p, each.q)[1] for each in (here, there))
    return step * problem.budget / (before - after) if before - after > 1e-9 * before else math.inf


def check_against_finite_differences(problem):
    found = solve_allocation(problem, Control())
    if isinstance(found, Infeasible):
        return
    expected = math.inf if found.marginal_cost is None else found.marginal_cost
    # A long step can cross a kink, and a short one can be lost in the gap.
    slopes = (finite_difference(problem, step) for step in (1e-4, 1e-3, 1e-5))
    assert any(slope == pytest.approx(expected, rel=0.01, abs=1e-6) for slope in slopes)


@pytest.mark.parametrize("budget", [False, True])
@pytest.mark.parametrize("seed", seeds(12))
def test_it_agrees_with_a_finite_difference(seed, budget):
    tied = seed % 3 == 0
    problem = random_problem(seed, 2 + seed % 4, series_parallel=seed % 2, tied=tied, budget=budget)
    check_against_finite_differences(problem)


@pytest.mark.parametrize("seed", seeds(6))
def test_it_agrees_with_a_finite_difference_under_a_constraint(seed):
    models = ("power", "log", "mettas", "table")  # on which a fine gap is soon proved
    problem = random_problem(
        seed, 3, series_parallel=True, models=models, tied=seed % 5 == 0, budget=seed % 2
    )
    check_against_finite_differences(with_a_constraint(problem, seed))
