"""Outer approximation, against closed forms, grids of designs and a local solver."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from randomness import examples, fresh
from scipy.optimize import minimize

import relopt as ro
from relopt.solvers.allocation import routes
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.outer_approximation import search
from relopt.solvers.allocation.outer_approximation.lagrangian_subproblems import Lagrangian
from relopt.solvers.allocation.outer_approximation.variable_bounds import Domain
from relopt.solvers.allocation.problem import AllocationProblem, SideConstraint
from relopt.solvers.allocation.solve import solve_allocation
from relopt.solvers.allocation.variables import make_range
from relopt.solvers.control import MEMORY_LIMIT, TIME_LIMIT, Control
from relopt.structures.probability import Probability

STEPS = [(0, 1), (0.8, 2), (0.8, 6), (0.95, 7), (0.95, 12), (1, 20)]
# Each cost model beside the same function of p, for the range from 0.5 to 0.99.
COSTS = [
    (ro.PowerCost(2, 0.7), lambda p: 2 * (1 - p) ** -0.7),
    (ro.LogCost(5), lambda p: -5 * np.log(1 - p)),
    (ro.LinearCost(30), lambda p: 30 * p),
    (ro.MettasCost(0.8), lambda p: np.exp(0.2 * (p - 0.5) / (0.99 - p))),
    (
        ro.TableCost(STEPS),
        lambda p: np.select(
            [p <= 0.8, p <= 0.95], [1 + p / 0.8, 6 + (p - 0.8) / 0.15], 12 + 160 * (p - 0.95)
        ),
    ),
    (ro.FormulaCost("9 * p**3 - 4 * sqrt(q)"), lambda p: 9 * p**3 - 4 * np.sqrt(1 - p)),
]
STRUCTURES = {
    "series(a, b, c)": lambda a, b, c: a * b * c,
    "parallel(a, b, c)": lambda a, b, c: 1 - (1 - a) * (1 - b) * (1 - c),
    "series(a, parallel(b, c))": lambda a, b, c: a * (b + c - b * c),
    "parallel(series(a, b), c)": lambda a, b, c: a * b + c - a * b * c,
    "k_of_n(2, a, b, c)": lambda a, b, c: a * b + a * c + b * c - 2 * a * b * c,
}


@pytest.fixture(autouse=True, scope="module")
def _no_master_programs():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routes, "_by_programs", search.solve)
        yield


def system_of(text):
    return ro.k_of_n(2, "a", "b", "c") if text.startswith("k_of_n") else ro.structure(text)


def problem_of(system, costs, worst=0.5, best=0.99, q=None, **rest):
    limits = Probability.of_working(worst), Probability.of_working(best)
    ranges = tuple(make_range(*limits, cost) for cost in costs)
    target = None if q is None else Probability.of_failing(q)
    return AllocationProblem(system.modules, ranges, target, **rest)


def solve(problem, **control):
    return solve_allocation(problem, Control(**control), "pyomo")


def cap(limit, *components):
    return SideConstraint(dict.fromkeys(components, 1.0), -math.inf, limit)


@pytest.mark.parametrize(("q", "unit"), [(1e-6, 1.0), (1e-12, 1e-15), (1e-12, 1e12)])
def test_series_matches_the_square_root_rule_at_any_scale(q, unit):
    scales = unit * np.array([1.0, 30.0, 900.0])
    costs = [ro.PowerCost(scale, 1) for scale in scales]
    found = solve(problem_of(ro.series("a", "b", "c"), costs, worst=0, best=1, q=q))
    least = np.sqrt(scales).sum() ** 2 / q  # exact to first order in q
    assert found.gap <= 1e-4
    assert found.bound <= least
    assert found.costs.sum() == pytest.approx(least, rel=1e-5)
    assert found.q == pytest.approx(q * np.sqrt(scales) / np.sqrt(scales).sum(), rel=2e-3, abs=0)


def test_a_budget_is_split_evenly_over_a_parallel_group():
    costs = [ro.PowerCost(scale, 1) for scale in (1, 2, 4)]
    found = solve(problem_of(ro.parallel("a", "b", "c"), costs, best=1, budget=6e4))
    assert found.bound <= 1e-12 * (1 + 1e-9)
    assert found.gap <= 1e-4
    assert found.costs == pytest.approx(2e4, rel=2e-3)


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        (cap(40, 0), [40, 250]),
        (SideConstraint({0: 1.0}, 200, math.inf), [200, 50]),
        (SideConstraint({0: 1.0, 1: -4.0}, 0, 0), [200, 50]),
    ],
)
def test_side_constraints_move_the_design(side, expected):
    costs = [ro.PowerCost(1, 1)] * 2
    found = solve(
        problem_of(ro.parallel("a", "b"), costs, best=1, q=1e-4, side_constraints=(side,))
    )
    assert found.gap <= 1e-4
    assert found.bound <= sum(expected)
    assert found.costs == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("cost", "side"),
    [(ro.PowerCost(1, 1), cap(30, 0, 1)), (ro.TableCost(STEPS), SideConstraint({0: 1.0}, 8, 11))],
)
def test_side_constraints_are_proved_impossible(cost, side):
    problem = problem_of(ro.series("a", "b"), [cost] * 2, q=0.1, side_constraints=(side,))
    assert solve(problem).reason == "side constraints"


def test_tied_components_share_a_value_and_keep_their_own_costs():
    costs = [ro.PowerCost(1, 1), ro.PowerCost(3, 1), ro.PowerCost(1, 1)]
    problem = problem_of(
        ro.parallel("a", "b", "c"), costs, q=1e-4, ties=((0, 1),), side_constraints=(cap(30, 1),)
    )
    assert solve(problem).q == pytest.approx([0.1, 0.1, 0.01], rel=1e-4)


@examples(10)
@given(
    text=st.sampled_from(sorted(STRUCTURES)),
    models=st.tuples(*[st.sampled_from(range(len(COSTS)))] * 3),
    planted=st.tuples(*[st.sampled_from([0.62, 0.83, 0.91, 0.96])] * 3),
    weights=st.tuples(*[st.sampled_from([1.0, 0.0, -1.0])] * 3),
    by_budget=st.booleans(),
)
def test_no_design_on_a_grid_beats_the_bound(text, models, planted, weights, by_budget):
    def evaluate(p):
        costs = np.array([COSTS[model][1](each) for model, each in zip(models, p, strict=True)])
        return 1 - STRUCTURES[text](*p), costs.sum(axis=0), np.array(weights) @ costs

    q, cost, used = evaluate(np.array(planted))
    goal = {"budget": cost} if by_budget else {"q": q}
    side = SideConstraint(dict(enumerate(weights)), -math.inf, used + 0.1)
    costs = [COSTS[model][0] for model in models]
    found = solve(problem_of(system_of(text), costs, side_constraints=(side,), **goal), gap=1e-3)

    axis = np.union1d(np.linspace(0.5, 0.989, 40), [0.8, 0.95, *planted])
    qs, totals, uses = evaluate(np.array(list(itertools.product(axis, repeat=3))).T)
    allowed = (uses <= side.high) & (totals <= cost if by_budget else qs <= q)
    best = (qs if by_budget else totals)[allowed].min()
    assert found.gap <= 1e-3
    assert found.bound <= best + 1e-9 * abs(best)
    with np.errstate(divide="ignore"):
        its_q, its_cost, its_use = evaluate(found.p)
    assert its_use <= side.high + 1e-6
    assert its_cost <= cost + 1e-6 if by_budget else its_q <= q * (1 + 1e-6)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_each_term_is_bounded_tightly_for_either_sign_of_its_cost(sign):
    count = len(COSTS)
    problem = problem_of(ro.series(*"abcdef"), [cost for cost, _ in COSTS], best=0.98, q=0.2)
    domain = Domain(AllocationIncumbent(problem, Control()))
    ones = np.ones(count)
    lagrangian = Lagrangian(domain, -1.5 * ones, 3 * sign * ones + 4, 9 * ones, ones, sign * ones)
    x = np.linspace(domain.box.low[0] + 0.1, domain.box.high[0], 20_001)
    box = domain.box._replace(low=np.full(count, x[0]))
    bound = lagrangian.minimise(box, 1e-6).bound
    sampled = np.array([lagrangian.term(np.full(len(x), v), x).min() for v in range(count)])
    assert (bound <= sampled + 1e-12).all()
    assert bound == pytest.approx(sampled, abs=5e-3)


def trains(count):
    """Stages in series, each a two-part train beside a spare, and their costs."""
    stages = [ro.parallel(ro.series(f"a{i}", f"b{i}"), f"c{i}") for i in range(count)]
    rng = np.random.default_rng(fresh(count))
    return ro.series(*stages), rng.uniform([1, 0.5], [5, 1.2], (3 * count, 2))


def test_many_modules_agree_with_a_local_solver():
    system, table = trains(25)
    order = [system.modules.names.index(f"{part}{i}") for i in range(25) for part in "abc"]
    costs = [ro.PowerCost(*row) for row in table]
    found = solve(problem_of(system, costs, worst=0.7, best=0.9999, q=0.01))

    def cost(x):
        each = table[:, 0] * np.exp(-table[:, 1] * x) / 100
        return each.sum(), -table[:, 1] * each

    def spare(x):
        a, b, c = np.exp(x[order]).reshape(-1, 3).T
        return 100 * (np.log1p(-(a + b - a * b) * c).sum() - math.log(0.99))

    local = minimize(
        cost,
        np.full(75, -4.0),
        jac=True,
        bounds=[(math.log(1e-4), math.log(0.3))] * 75,
        constraints={"type": "ineq", "fun": spare},
        method="SLSQP",
    )
    assert found.gap <= 1e-4
    assert found.bound <= 100 * local.fun * (1 + 1e-6)
    assert found.costs.sum() == pytest.approx(100 * local.fun, rel=1e-4)


def test_a_search_out_of_time_says_so_and_keeps_its_design():
    system, table = trains(25)
    found = solve(problem_of(system, [ro.PowerCost(*row) for row in table], q=0.01), time_limit=0)
    assert found.stopped == TIME_LIMIT
    assert found.gap > 1e-4


@pytest.mark.parametrize("goal", [{"q": 0.01}, {"budget": 90.0}])
def test_a_diagram_too_large_to_bound_still_gets_a_good_design(monkeypatch, goal):
    costs = [ro.PowerCost(scale, 1) for scale in (1, 2, 3)]
    problem = problem_of(ro.k_of_n(2, *"abc"), costs, side_constraints=(cap(20, 0),), **goal)
    proved = solve(problem)
    monkeypatch.setattr(search, "MAX_DIAGRAM_NODES", 0)
    monkeypatch.setattr(search, "_LARGE_DIAGRAM", 0)
    found = solve(problem)
    assert found.stopped == MEMORY_LIMIT
    assert found.q == pytest.approx(proved.q, rel=1e-2)


def test_highs_prints_nothing(capfd):
    found = solve(problem_of(ro.series("a", "b"), [ro.PowerCost(1, 1)] * 2, q=0.1))
    assert found.gap <= 1e-4
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("least", [200.0, 1e30])
def test_a_lower_limit_on_costs_without_a_ceiling_is_proved(least):
    side = SideConstraint({0: 1.0, 1: 2.0}, least, math.inf)
    costs = [ro.MettasCost(0.5)] * 2
    found = solve(problem_of(ro.parallel("a", "b"), costs, best=1, q=0.2, side_constraints=(side,)))
    assert found.gap <= 1e-4
    assert found.costs.sum() == pytest.approx(1 + (least - 1) / 2, rel=1e-4)
