import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from allocation_rivals import (
    best_rival,
    random_choice,
    random_problem,
    random_system,
    total_cost,
    unreliability,
)
from hypothesis import given, strategies as st
from randomness import examples, seeds

from relopt import network
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.problem import AllocationProblem, Infeasible
from relopt.solvers.allocation.solve import solve_allocation
from relopt.solvers.allocation.variables import make_range
from relopt.solvers.control import INTERRUPTED, TIME_LIMIT, Control
from relopt.solvers.costs.models import LinearCost, LogCost, MettasCost, PowerCost, TableCost
from relopt.structures.evaluate import gradient
from relopt.structures.inputs import constructors
from relopt.structures.probability import Probability

working = Probability.of_working


def problem_of(system, costs, low=0.7, high=0.9999, **goal):
    costs = costs if isinstance(costs, list) else [costs] * len(system.components)
    ranges = tuple(make_range(working(low), working(high), cost) for cost in costs)
    return AllocationProblem(system.modules, ranges, **goal)


def solve(problem, gap=1e-4, **options):
    return solve_allocation(problem, Control(gap, **options))


def grid(rows, columns):
    links = [((r, c), (r + 1, c)) for r in range(rows - 1) for c in range(columns)]
    links += [((r, c), (r, c + 1)) for r in range(rows) for c in range(columns - 1)]
    edges = [(u, v, f"e{i}") for i, (u, v) in enumerate(links)]
    return network(edges, [(0, 0), (rows - 1, columns - 1)])


def check_proved_and_unbeaten(problem, solution=None):
    solution = solution or solve(problem)
    cost, q = total_cost(problem, solution.q[None])[0], unreliability(problem, solution.q[None])[0]
    assert solution.gap <= 1e-4
    assert solution.costs.sum() == pytest.approx(cost, rel=1e-6)
    if problem.target:
        assert q <= problem.target.q * (1 + 1e-9)
    else:
        assert solution.costs.sum() <= problem.budget * (1 + 1e-9)
    for tie in problem.ties:
        assert len({solution.q[i] for i in tie}) == 1
    assert solution.bound * (1 - 1e-9) <= best_rival(problem), "a rival beats the bound"


@pytest.mark.parametrize("seed", range(16))
def test_the_rival_catches_a_bound_that_is_slightly_too_high(seed):
    kind = {"series_parallel": seed % 4 == 0, "tied": seed % 4 == 1, "budget": seed >= 8}
    problem = random_problem(seed, 10 if kind["series_parallel"] else 4 + seed % 3, **kind)
    solution = solve(problem)
    with pytest.raises(AssertionError, match="a rival beats the bound"):
        check_proved_and_unbeaten(problem, replace(solution, bound=solution.bound * 1.0003))


@examples(25)
@given(st.integers(0, 10**6), st.integers(1, 10), st.booleans())
def test_no_rival_beats_the_bound_on_series_parallel_systems(seed, size, budget):
    check_proved_and_unbeaten(random_problem(seed, size, series_parallel=True, budget=budget))


@examples(30)
@given(st.integers(0, 10**6), st.integers(3, 7), st.booleans(), st.booleans())
def test_no_rival_beats_the_bound_on_any_structure(seed, size, tied, budget):
    check_proved_and_unbeaten(random_problem(seed, size, tied=tied, budget=budget))


@examples(40)
@given(st.integers(0, 10**6), st.integers(2, 6), st.booleans())
def test_stepped_costs_agree_with_enumeration_even_when_the_goal_is_met_exactly(seed, size, budget):
    rng = np.random.default_rng(seed)
    tree = random_system(rng, size, series_parallel=False).modules
    ranges = tuple(random_choice(rng, "catalogue") for _ in range(size))
    problem = AllocationProblem(tree, ranges)
    grades = [sorted({working(p).q for p, _ in component.cost.points}) for component in ranges]
    designs = np.array(list(product(*grades)))
    costs, failures = total_cost(problem, designs), unreliability(problem, designs)
    pick = rng.integers(len(designs))
    if budget:
        solution = solve(replace(problem, budget=costs[pick]), gap=1e-8)
        least = failures[costs <= costs[pick] + 1e-9].min()
        assert unreliability(problem, solution.q) == pytest.approx(least, rel=1e-7, abs=0)
    else:
        solution = solve(replace(problem, target=Probability.of_failing(failures[pick])), gap=1e-8)
        least = costs[failures <= failures[pick] * (1 + 1e-12)].min()
        assert solution.costs.sum() == pytest.approx(least, rel=1e-9)
    assert solution.gap <= 1e-8
    assert solution.bound <= least * (1 + 1e-12)


def test_parallel_power_costs_match_the_closed_form():
    scales, exponents = np.array([1.0, 3.0, 7.0]), np.array([0.5, 0.8, 1.1])
    costs = [PowerCost(*pair) for pair in zip(scales, exponents, strict=True)]
    target = Probability.of_failing(1e-24)
    solution = solve(
        problem_of(constructors.parallel(*"abc"), costs, high=1, target=target), gap=1e-8
    )
    # Each exponent * cost equals the multiplier, and the logs of q add up to the target's.
    log_multiplier = (np.sum(np.log(scales * exponents) / exponents) - math.log(1e-24)) / np.sum(
        1 / exponents
    )
    assert solution.costs == pytest.approx(math.exp(log_multiplier) / exponents, rel=1e-3)
    assert solution.bound <= np.sum(math.exp(log_multiplier) / exponents)
    assert solution.marginal_cost == pytest.approx(math.exp(log_multiplier) / 1e-24, rel=1e-3)


def test_the_design_meets_the_kkt_conditions():
    system = constructors.structure("parallel(c6, series(c1, c2, parallel(c3, c4, c5)))")
    costs = [PowerCost(1 + i / 2, 0.5 + i / 10) for i in range(6)]
    problem = problem_of(system, costs, low=0.5, target=working(0.99999))
    solution = solve(problem)
    reliability, _, birnbaum = gradient(problem.tree, solution.p, solution.q)
    slopes = np.array([cost.exponent for cost in costs]) * solution.costs / solution.q
    assert slopes / birnbaum == pytest.approx(solution.marginal_cost, rel=2e-3)
    assert reliability >= 0.99999


def test_identical_strings_get_different_designs_when_that_is_cheaper():
    strings = [constructors.series(*(f"c{i}_{j}" for j in range(10))) for i in range(2)]
    problem = problem_of(
        constructors.parallel(*strings), MettasCost(0.9), high=1, target=working(0.2)
    )
    assert solve(problem).costs.sum() == pytest.approx(20.92576, rel=1e-4)  # if equal: 21.0043


@pytest.mark.parametrize("seed", seeds(1, first=5))
def test_rounding_in_long_curves_does_not_inflate_the_bound(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, 150, series_parallel=True)
    costs = [PowerCost(rng.uniform(1, 5), rng.uniform(0.4, 1.2)) for _ in range(150)]
    problem = problem_of(system, costs, low=0.95, high=0.9999999)
    q = np.full(150, 0.003)
    target = Probability.of_failing(float(unreliability(problem, q)))
    solution = solve(replace(problem, target=target), gap=1e-7)
    assert solution.gap <= 1e-7
    assert solution.bound <= total_cost(problem, q[None])[0]


def test_a_few_vast_errors_do_not_hold_up_the_refinement():
    rng, high = np.random.default_rng(1), 0.99999
    effort, low = rng.uniform(0.1, 0.9, 1000), rng.uniform(0.9, 0.98, 1000)
    # The KKT point at which every d cost / d ln p is e^66, by bisection.
    p, above = low, np.full(1000, high)
    for _ in range(50):
        middle = (p + above) / 2
        slope = middle * effort * (high - low) / (high - middle) ** 2
        steeper = effort * (middle - low) / (high - middle) + np.log(slope) > 66
        p, above = np.where(steeper, p, middle), np.where(steeper, middle, above)
    ranges = tuple(
        make_range(working(start), working(high), MettasCost(1 - each))
        for start, each in zip(low, effort, strict=True)
    )
    tree, rounds = constructors.series(*(f"c{i}" for i in range(1000))).modules, []
    solution = solve(AllocationProblem(tree, ranges, working(p.prod())), on_progress=rounds.append)
    least = np.exp(effort * (p - low) / (high - p)).sum()
    assert solution.costs.sum() == pytest.approx(least, rel=1e-4)
    assert solution.bound <= least
    assert len(rounds) <= 10


def test_a_perfect_system_is_built_where_it_has_a_price():
    costs = [LinearCost(10), LinearCost(4)]
    solution = solve(problem_of(constructors.parallel("a", "b"), costs, high=1, target=working(1)))
    assert solution.p.tolist() == [0.7, 1.0]
    assert solution.gap <= 1e-4


@pytest.mark.parametrize("cost", [PowerCost(1, 1), LogCost(1), MettasCost(0.5)])
def test_a_perfect_system_is_infeasible_where_it_has_none(cost):
    answer = solve(problem_of(constructors.parallel("a", "b"), cost, high=1, target=working(1)))
    assert isinstance(answer, Infeasible)
    assert answer.reason == "infinite cost"


def test_a_step_is_taken_at_exactly_the_typed_reliability():
    cost = TableCost([[0.7, 0], [0.9, 1], [0.9, 50], [0.99, 60]])
    solution = solve(problem_of(constructors.series("a", "b"), cost, target=working(0.81)))
    assert solution.p.tolist() == [0.9, 0.9]
    assert solution.costs.sum() == 2


def test_components_that_may_be_left_out_entirely():
    bridge = constructors.from_paths([list(path) for path in ("ab", "cd", "aed", "ceb")])
    problem = problem_of(bridge, LinearCost(1), low=0, high=1, target=working(0.81))
    solution = solve(problem)
    assert solution.gap <= 1e-4
    assert solution.costs.sum() == pytest.approx(1.8, rel=1e-4)  # one path, at 0.9 and 0.9


def test_a_stopped_search_keeps_its_design_and_states_its_gap():
    problem = problem_of(grid(4, 4), PowerCost(2, 0.7), target=working(0.999))
    proved = solve(problem, gap=1e-2)

    def press_control_c(progress):
        raise KeyboardInterrupt

    for options, why in [
        ({"time_limit": 0}, TIME_LIMIT),
        ({"on_progress": press_control_c}, INTERRUPTED),
    ]:
        solution = solve(problem, **options)
        assert solution.stopped == why
        assert solution.bound <= proved.costs.sum()
        assert solution.gap == pytest.approx(1 - solution.bound / solution.costs.sum())
        assert solution.gap > 1e-4
        assert unreliability(problem, solution.q) <= 1e-3


def test_a_bound_above_a_real_design_is_never_passed_off_as_proof():
    problem = problem_of(constructors.series("a", "b"), PowerCost(1, 1), target=working(0.9))
    incumbent = AllocationIncumbent(problem, Control())
    cost = incumbent.offer(np.log([0.01, 0.01]))
    with pytest.raises(ArithmeticError):
        incumbent.raise_bound(cost * 1.01)
