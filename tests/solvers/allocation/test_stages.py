"""Programs over the stages, against enumeration and against local searches from many starts."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from allocation_rivals import (
    MODELS,
    component_cost,
    random_choice,
    random_problem,
    random_system,
    unreliability,
)
from randomness import seeds
from scipy.optimize import minimize

import relopt as ro
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.problem import AllocationProblem, Infeasible, SideConstraint
from relopt.solvers.allocation.solve import solve_allocation
from relopt.solvers.allocation.stages import search, ways
from relopt.solvers.allocation.stages.curves import Curves
from relopt.solvers.allocation.stages.plant import Plant
from relopt.solvers.allocation.stages.relaxation import Relaxation
from relopt.solvers.allocation.stages.stage import hazard
from relopt.solvers.control import Control
from relopt.solvers.log_probability import log_complement
from relopt.structures.probability import Probability


def trains(rng, count, parts):
    """A plant of voting trains, and the components of each part number."""
    stages, uses = [], {}
    for stage in range(count):
        needed, copies = [(1, 1), (1, 2), (2, 3)][rng.integers(3)]
        numbers = rng.choice(parts, rng.integers(1, 3), replace=False)
        names = [[f"s{stage}t{copy}p{n}" for n in numbers] for copy in range(copies)]
        stages.append(ro.k_of_n(needed, *(ro.series(*train) for train in names)))
        for name in itertools.chain(*names):
            uses.setdefault(name.split("p")[1], []).append(name)
    return ro.series(*stages), list(uses.values())


def tied_plant(rng, count, parts, models):
    system, uses = trains(rng, count, parts)
    tree = system.modules
    groups = [tuple(map(tree.names.index, names)) for names in uses]
    of_group = [random_choice(rng, rng.choice(models)) for _ in groups]
    ranges = {i: choice for group, choice in zip(groups, of_group, strict=True) for i in group}
    ties = tuple(group for group in groups if len(group) > 1)
    return AllocationProblem(tree, tuple(ranges[i] for i in sorted(ranges)), ties=ties), groups


def costs_of(problem, q):
    return np.array([component_cost(c, q[:, i]) for i, c in enumerate(problem.ranges)]).T


def every_design(problem):
    tied = set(itertools.chain(*problem.ties))
    groups = [*problem.ties, *((i,) for i in range(len(problem.ranges)) if i not in tied)]
    quotes = []
    for group in groups:
        choice = problem.ranges[group[0]]
        points = {point.q for point in choice.breakpoints()}
        quotes.append([q for q in points if choice.best.q <= q <= choice.worst.q])
    chosen = np.array(list(itertools.product(*quotes)))
    q = np.empty((len(chosen), len(problem.ranges)))
    for group, column in zip(groups, chosen.T, strict=True):
        q[:, list(group)] = column[:, None]
    return q


def quoted_problem(seed):
    """A problem with signed limits, which some design may meet, and its optimum by enumeration."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        problem, _ = tied_plant(rng, 4, 5, ["catalogue"])
    else:
        problem = random_problem(seed, 6, models=("catalogue",), tied=seed % 4 == 0)
    q = every_design(problem)
    costs, fails = costs_of(problem, q), unreliability(problem, q)
    sides, allowed = [], np.ones(len(q), dtype=bool)
    for _ in range(rng.integers(1, 3)):
        weights = rng.choice([0, 0, 1, 1, -1, 2.5], q.shape[1])
        weights[rng.integers(len(weights))] = 1
        used = costs @ weights
        low, high = np.sort(rng.choice(used, 2))
        low, high = [(-math.inf, low), (high, math.inf), (low, high)][rng.integers(3)]
        sides.append(SideConstraint({i: w for i, w in enumerate(weights) if w}, low, high))
        allowed &= (low - 1e-9 <= used) & (used <= high + 1e-9)
    total, chosen = costs.sum(axis=1), rng.integers(len(q))
    problem = replace(problem, side_constraints=tuple(sides), target=None)
    if seed % 3:
        best = total[allowed & (fails <= fails[chosen] * (1 + 1e-11))].min(initial=math.inf)
        return replace(problem, target=Probability.of_failing(fails[chosen])), best
    best = fails[allowed & (total <= total[chosen] + 1e-9)].min(initial=math.inf)
    return replace(problem, budget=total[chosen]), best


def by_stages(problem):
    incumbent = AllocationIncumbent(problem, Control())
    plant = Plant(incumbent)
    incumbent.improve(lambda: search.solve(Relaxation(plant, plant.stages)))
    return incumbent


@pytest.mark.parametrize("seed", seeds(24))
def test_quotes_agree_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(ways, "_FEW", 4)
    monkeypatch.setattr(search, "_FIRST_CORE", 2)
    problem, best = quoted_problem(seed)
    found = solve_allocation(problem, Control())
    assert isinstance(found, Infeasible) == (best == math.inf)
    if best < math.inf:
        value = found.costs.sum() if problem.target else unreliability(problem, found.q[None])[0]
        assert found.gap <= 1e-4
        assert found.bound <= best * (1 + 1e-9)
        assert value == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("seed", seeds(4, first=100))
def test_a_stage_too_large_to_list_keeps_a_true_bound(seed, monkeypatch):
    monkeypatch.setattr(ways, "_FEW", 0)
    monkeypatch.setattr(ways, "MAX_WAYS", seed % 4 * 3)
    problem, best = quoted_problem(seed)
    incumbent = by_stages(problem)
    assert incumbent.bound <= best * (1 + 1e-9)
    assert incumbent.value >= best * (1 - 1e-9)


@pytest.mark.parametrize("seed", seeds(12))
def test_cuts_touch_a_stage_and_lie_below_it(seed):
    rng = np.random.default_rng(seed)
    problem, _ = tied_plant(rng, 4, 4, ["power"])
    if seed % 3 == 1:
        problem = replace(problem, ties=problem.ties[1:])
    elif seed % 3 == 2:
        tree = random_system(rng, 7, series_parallel=False).modules
        problem = AllocationProblem(tree, problem.ranges[:1] * 7, ties=((0, 3), (1, 2, 5)))
    stages = Plant(AllocationIncumbent(replace(problem, budget=1e9), Control())).stages
    assert seed % 3 or all(stage.is_convex for stage in stages)
    for stage in stages:
        x = -rng.exponential(2, (len(stage.variables), 200))
        constant, on_w, on_x = stage.cuts(x)
        planes = constant[:, None] - on_w.T @ log_complement(x) + on_x.T @ x
        w = hazard(*stage.probabilities(x))
        assert np.diag(planes) == pytest.approx(w, rel=1e-7)
        assert (planes <= w * (1 + 1e-9)).all()


@pytest.mark.parametrize("model", [model for model in MODELS if model != "catalogue"])
@pytest.mark.parametrize("seed", seeds(3))
def test_a_polygon_encloses_its_cost(model, seed):
    rng = np.random.default_rng(seed)
    choice = random_choice(rng, model)
    floor = (SideConstraint({0: 1.0}, 0.0, math.inf),)
    problem = AllocationProblem(ro.series("a").modules, (choice,), None, 1e9, (), floor)
    plant = Plant(AllocationIncumbent(problem, Control()))
    if plant.is_quoted[0]:
        return
    curves, best = Curves(plant), np.maximum(plant.variables.x_best, -14.0)
    curves.refine(-rng.exponential(3, (1, 6)))
    with np.errstate(all="ignore"):
        points = curves.points(best, 1e9)
    x = rng.uniform(best[0], plant.variables.x_worst[0], 500)
    cost = component_cost(choice, np.exp(x))
    least, most = (
        np.interp(-log_complement(x), -log_complement(points.x), np.minimum(row, 1e300))
        for row in (points.usage[0], -points.usage[1])
    )
    assert (least <= cost * (1 + 1e-7)).all()
    assert (most >= np.minimum(cost, 1e9) * (1 - 1e-7)).all()


def best_local_optimum(problem, groups, starts, rng):
    """By SLSQP on the curves, for every choice of the quotes."""
    choices = [problem.ranges[group[0]] for group in groups]
    spread = np.array(
        [next(g for g, c in enumerate(groups) if i in c) for i in range(len(problem.ranges))]
    )
    ranges = [
        [(math.log(q),) * 2 for q in {point.q for point in c.breakpoints()}]
        if isinstance(c.cost, ro.TableCost)
        else [(math.log(max(c.best.q * 1.05, 1e-7)), math.log(c.worst.q))]
        for c in choices
    ]

    def rows(x):
        q = np.exp(x[spread])[None]
        costs, risk = costs_of(problem, q)[0], math.log(unreliability(problem, q)[0])
        sides = [side.slack(costs) for side in problem.side_constraints]
        if problem.target:
            return np.array([math.log(costs.sum()), math.log(problem.target.q) - risk, *sides])
        return np.array([risk, 1 - costs.sum() / problem.budget, *sides])

    best, slack = math.inf, {"type": "ineq", "fun": lambda x: rows(x)[1:] - 1e-8}
    for bounds in list(itertools.product(*ranges)) * starts:
        low, high = np.array(bounds).T
        start = np.maximum(high - rng.uniform(0, 2, len(high)), low)
        x = minimize(
            lambda x: rows(x)[0], start, method="SLSQP", bounds=bounds, constraints=slack, tol=1e-9
        ).x
        best = min(best, math.exp(rows(x)[0]) if rows(x)[1:].min() >= 0 else math.inf)
    return best


@pytest.mark.parametrize("seed", seeds(6))
def test_no_local_optimum_beats_the_bound_on_tied_curves(seed):
    rng = np.random.default_rng(seed)
    problem, groups = tied_plant(rng, 5, 4, ["power", "log", "linear", "doubling"])
    if seed % 2:
        quoted = random_choice(rng, "catalogue")
        quoted = replace(quoted, best=quoted.cost._breakpoints()[-1])
        ranges = [quoted if i in groups[0] else c for i, c in enumerate(problem.ranges)]
        problem = replace(problem, ranges=tuple(ranges))
    q = np.array([[c.worst.q / 3 for c in problem.ranges]])
    costs = costs_of(problem, q)[0]
    used = costs[list(groups[1])].sum()
    limits = (-math.inf, used) if seed % 4 < 2 else (used, math.inf)
    problem = replace(
        problem, side_constraints=(SideConstraint(dict.fromkeys(groups[1], 1), *limits),)
    )
    if seed % 3:
        problem = replace(problem, target=Probability.of_failing(unreliability(problem, q)[0]))
    else:
        problem = replace(problem, budget=costs.sum())
    incumbent, rival = by_stages(problem), best_local_optimum(problem, groups, 2 - seed % 2, rng)
    assert incumbent.proved
    assert incumbent.bound <= rival * (1 + 1e-9) < math.inf


def power_plant(**options):
    system, uses = trains(np.random.default_rng(0), 25, 10)
    part = ro.Component(min=0.98, cost=ro.PowerCost(2, 0.6))
    if "cap" in options:
        options["constraints"] = [
            ro.CostConstraint(name="all", components=system.components, max=options.pop("cap"))
        ]
    return ro.allocate(
        system, defaults=part, tied=[names for names in uses if names[1:]], **options
    )


def test_the_marginal_cost_of_a_plant_is_the_slope_of_its_least_cost():
    low, middle, high = (power_plant(target=0.98 + step, gap=1e-6) for step in (-1e-4, 0, 1e-4))
    assert (middle.status, middle.method) == ("optimal", "pyomo")
    assert middle.marginal_cost == pytest.approx((high.cost - low.cost) / 2e-4, rel=2e-3)


def test_a_loose_cap_on_untied_quotes_and_curves_is_proved_without_the_stages(monkeypatch):
    monkeypatch.setattr(search, "solve", None)
    system, uses = trains(np.random.default_rng(0), 12, 4)
    quoted = ro.Component(min=0.98, cost=ro.TableCost([(0.98, 1), (0.98, 3), (0.995, 3)]))
    parts = dict.fromkeys(uses[0], quoted)
    options = {"defaults": ro.Component(min=0.98, cost=ro.LogCost(1)), "target": 0.96}
    free = ro.allocate(system, parts, **options)
    cap = ro.CostConstraint(name="loose", components=uses[0], max=free.cost)
    capped = ro.allocate(system, parts, constraints=[cap], **options)
    assert (capped.status, capped.cost) == ("optimal", pytest.approx(free.cost, rel=1e-4))


def test_a_cut_keeps_its_slope_where_a_stage_almost_never_works():
    choice = random_choice(np.random.default_rng(0), "power")
    problem = AllocationProblem(ro.parallel("a", "b").modules, (choice,) * 2, None, 1e9, ((0, 1),))
    (stage,) = Plant(AllocationIncumbent(problem, Control())).stages
    assert stage.cuts(np.array([[-1e-14]])).on_w.item() == pytest.approx(1, rel=1e-9)


def test_a_cap_just_below_the_least_cost_is_proved_infeasible():
    least = power_plant(target=0.98).cost
    assert power_plant(target=0.98, cap=1.001 * least).cost == pytest.approx(least, rel=1e-4)
    refused = power_plant(target=0.98, cap=0.999 * least)
    assert (refused.status, refused.reason) == ("infeasible", "side constraints")
    assert 0.9799 < refused.best_reliability < 0.98


@pytest.mark.parametrize(("excess", "cost"), [(0.0, 3), (1e-9, 4)])
def test_a_target_within_the_tolerance_of_highs_is_held_exactly(excess, cost):
    part = ro.Component(min=0.8, cost=ro.TableCost([(0.8, 1), (0.8, 2), (0.9, 2)]))
    cap = ro.CostConstraint(name="a", components=["a"], max=5)
    system = ro.series("a", "b")
    result = ro.allocate(system, defaults=part, target=0.72 + excess, constraints=[cap])
    assert (result.status, result.cost) == ("optimal", cost)


def test_a_floor_under_components_that_cost_nothing_is_infeasible():
    problem, _ = quoted_problem(1)
    free = replace(problem.ranges[0], best=problem.ranges[0].worst, cost=None)
    floor = (SideConstraint({0: 1.0}, 1.0, math.inf),)
    problem = replace(
        problem, ranges=(free, *problem.ranges[1:]), ties=problem.ties[1:], side_constraints=floor
    )
    assert by_stages(problem).bound == math.inf
