import math
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from allocation_rivals import MODELS, best_rival, random_choice, total_cost, unreliability
from randomness import seeds
from scipy.stats import binom

from relopt.solvers.allocation.decomposition.merge_plan import make_plan
from relopt.solvers.allocation.problem import AllocationProblem
from relopt.solvers.allocation.solve import solve_allocation
from relopt.solvers.allocation.variables import Variables, make_range
from relopt.solvers.control import Control
from relopt.solvers.costs.models import FormulaCost, LinearCost, LogCost, PowerCost, TableCost
from relopt.structures.inputs.constructors import from_paths, k_of_n, parallel, series
from relopt.structures.probability import Probability

working = Probability.of_working
BRIDGE = from_paths([list(path) for path in ("ab", "cd", "aed", "ceb")])


def voting(k, n):
    return k_of_n(k, *(f"c{i}" for i in range(n)))


def all_alike(system, cost, low=0.8, high=0.99, **goal):
    part = make_range(working(low), working(high), cost)
    return AllocationProblem(system.modules, (part,) * len(system.components), **goal)


def proved(problem):
    solution = solve_allocation(problem, Control())
    assert solution.gap <= 1e-4
    return solution


def least_of_three_values(k, n, low, high, target):
    """The least sum of p with some at each limit and the rest equal (Hoeffding, 1956)."""
    least = math.inf
    for at_low, at_high in ((a, b) for a in range(n) for b in range(n - a)):
        rest = n - at_low - at_high
        ends = np.convolve(
            *(binom.pmf(range(m + 1), m, p) for m, p in [(at_low, low), (at_high, high)])
        )
        p = np.linspace(low, high, 300)
        works = binom.sf(k - 1 - np.arange(len(ends)), rest, p[:, None]) @ ends
        if works[-1] >= target:
            least = min(least, at_low * low + at_high * high + rest * np.interp(target, works, p))
    return least


@pytest.mark.parametrize(
    ("k", "n", "low", "target"), [(8, 10, 0.8, 0.95), (11, 14, 0.4, 0.2), (6, 12, 0.1, 0.6)]
)
def test_linear_costs_agree_with_every_three_valued_design(k, n, low, target):
    solution = proved(all_alike(voting(k, n), LinearCost(1), low, target=working(target)))
    least = least_of_three_values(k, n, low, 0.99, target)
    assert solution.costs.sum() == pytest.approx(least, rel=1e-4)
    assert solution.bound <= least * (1 + 1e-6)


def test_thirty_linear_costs_are_proved():
    solution = proved(all_alike(voting(24, 30), LinearCost(1), target=working(0.95)))
    assert solution.costs.sum() == pytest.approx(26.4311708528, rel=1e-4)  # by three values


@pytest.mark.parametrize("cost", [LogCost(1), FormulaCost("5 + 2 / q ** 0.2")])
def test_convex_costs_give_sixty_members_the_binomial_design(cost):
    solution = proved(all_alike(voting(50, 60), cost, target=working(binom.sf(49, 60, 0.9))))
    assert len(set(solution.p)) == 1
    assert solution.p[0] == pytest.approx(0.9, rel=1e-9)


@pytest.mark.parametrize("seed", seeds(6))
def test_quotes_agree_with_every_count_of_each_quote(seed):
    rng = np.random.default_rng(seed)
    n, part = int(rng.integers(8, 19)), random_choice(rng, "catalogue")
    problem = AllocationProblem(voting(int(rng.integers(n // 2, n)), n).modules, (part,) * n)
    grades = sorted({working(p).q for p, _ in part.cost.points})
    designs = np.array(list(combinations_with_replacement(grades, n)))
    costs, failures = total_cost(problem, designs), unreliability(problem, designs)
    pick = rng.integers(len(designs))
    if seed % 2:
        solution = proved(replace(problem, budget=costs[pick]))
        least = failures[costs <= costs[pick] + 1e-9].min()
    else:
        solution = proved(replace(problem, target=Probability.of_failing(failures[pick])))
        least = costs[failures <= failures[pick] * (1 + 1e-12)].min()
    assert least * (1 - 1.001e-4) <= solution.bound <= least * (1 + 1e-12)


def random_voting_problem(seed):
    """One or two classes, of components or of pairs, alone or beside another component."""
    rng = np.random.default_rng(seed)
    n, pair = int(rng.integers(3, 7)), rng.choice([None, None, None, series, parallel])
    models = MODELS[seed % len(MODELS)], rng.choice(MODELS), rng.choice(MODELS)
    first, second, other = (random_choice(rng, model) for model in models)
    parts = {f"c{i}": second if seed % 3 == 0 and i % 2 else first for i in range(n)}
    members = [
        pair(*rng.permutation([name, f"{name}b"]).tolist()) if pair else name for name in parts
    ]
    system = k_of_n(int(rng.integers(2, n)), *members)
    if rng.random() < 0.4:
        system = rng.choice([series, parallel])(system, "other")
    tree = system.modules
    problem = AllocationProblem(tree, tuple(parts.get(name, other) for name in tree.names))
    share = rng.uniform(0.1, 0.9)
    q = np.array([[each.best.q + share * (each.worst.q - each.best.q) for each in problem.ranges]])
    if rng.random() < 0.4:
        return replace(problem, budget=float(total_cost(problem, q)[0]))
    return replace(problem, target=Probability.of_failing(float(unreliability(problem, q)[0])))


@pytest.mark.parametrize("seed", seeds(20))
def test_no_rival_beats_the_bound_on_identical_members(seed):
    problem = random_voting_problem(seed)
    assert proved(problem).bound * (1 - 1e-9) <= best_rival(problem, generations=90)


def test_only_interchangeable_inputs_form_a_class():
    def classes(problem):
        tied = {i for tie in problem.ties for i in tie}
        singles = [(i,) for i in range(len(problem.ranges)) if i not in tied]
        plan = make_plan(problem.tree, Variables(problem.ranges, [*singles, *problem.ties]))
        return [len(each.members) for prime in plan.primes for each in prime.classes]

    problem = all_alike(voting(3, 5), LinearCost(1))
    assert classes(problem) == [5]
    assert classes(replace(problem, ties=((0, 1),))) == [3]
    assert classes(all_alike(BRIDGE, LinearCost(1))) == []
    for odd in (
        make_range(working(0.8), working(0.99), LinearCost(1.001)),
        make_range(working(0.8), working(0.999), LinearCost(1)),
        make_range(working(0.8), working(0.99), LogCost(1)),
        make_range(working(0.8), working(0.99), TableCost([[0.8, 0.8], [0.99, 1]])),
    ):
        assert classes(replace(problem, ranges=(odd, *problem.ranges[1:]))) == [4]


@pytest.mark.parametrize("goal", [{"target": working(0.97)}, {"budget": 16.0}])
@pytest.mark.parametrize(
    ("system", "values"),
    [(BRIDGE, 2), (series(*"abc", parallel("d", "e")), 2), (series("a", k_of_n(3, *"bcde")), 2)],
)
def test_identical_parts_in_like_places_get_identical_requirements(system, values, goal):
    solution = proved(all_alike(system, PowerCost(1, 0.4), 0.5, 0.9999, **goal))
    assert len(set(solution.q)) == values
