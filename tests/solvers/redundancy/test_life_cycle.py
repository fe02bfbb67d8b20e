"""The least life-cycle cost against enumeration, on every route."""

import math
import random
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from randomness import fresh, seeds
from redundancy_rivals import (
    BRIDGE,
    RESOURCES,
    SYSTEMS,
    every_design,
    joint_designs,
    random_goal,
    random_joint_problem,
    random_layout_problem,
    random_problem,
    random_ruled_problem,
    random_tied_problem,
)

import relopt as ro
from relopt.design.redundancy import allocate
from relopt.solvers.control import Control
from relopt.solvers.redundancy import blocks, branching, configurations, series, solve, stages
from relopt.solvers.redundancy.solve import solve_redundancy

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")


def problem_of(system, failure_cost, **arguments):
    """The solver's problem, so that any slot of a mission can have a cost of failure."""
    with patch.object(allocate, "_answer", lambda question, _: question):
        problem = ro.allocate_redundancy(system, **{"max_unreliability": 0.5} | arguments)._problem
    target = problem.target if "max_unreliability" in arguments else None
    return replace(problem, target=target, failure_cost=failure_cost)


def figures(system, problem, outcome):
    """The design's unreliability, its resources and its life-cycle cost."""
    slots = dict(zip(problem.tree.names, outcome.configurations, strict=True))
    fails = system.unreliability(unreliabilities={k: v.probability.q for k, v in slots.items()})
    used = dict(zip(problem.resources, np.sum([x.use for x in slots.values()], 0), strict=True))
    return fails, used, used["cost"] + problem.failure_cost * fails


def check(system, arguments, fails, uses, rng, gaps=(1e-9, 1e-9, 0.1)):
    """With a cost of failure from one that buys nothing to one that buys everything."""
    goal = random_goal(rng, fails, uses) if rng.random() < 0.7 else {"limits": {}}
    typical = max(float(np.quantile(fails, rng.random() ** 3)), 1e-70)
    failure_cost, gap = uses[:, 0].mean() * 10 ** rng.uniform(-2, 1) / typical, rng.choice(gaps)
    problem = problem_of(system, failure_cost, **arguments, **goal)
    outcome = solve_redundancy(problem, Control(gap, 20))
    limits = [goal["limits"].get(key, np.inf) * (1 + 1e-12) for key in RESOURCES[: uses.shape[1]]]
    fits = (uses <= limits).all(axis=1) & (fails <= goal.get("max_unreliability", 1) * (1 + 1e-12))
    best = (uses[:, 0] + failure_cost * fails)[fits].min(initial=np.inf)
    assert outcome.stopped is None
    assert outcome.bound <= best * (1 + 1e-12), "a rival beats the bound"
    if outcome.configurations is None:
        return best, math.inf
    q, used, value = figures(system, problem, outcome)
    assert value * (1 - gap) - 1e-250 <= outcome.bound <= value
    assert q <= goal.get("max_unreliability", 1) * (1 + 1e-9)
    assert all(used[key] <= limit * (1 + 1e-9) for key, limit in goal["limits"].items())
    return best, value


def check_exactly(*arguments):
    best, value = check(*arguments)
    assert value >= best * (1 - 1e-9)


@pytest.mark.parametrize("seed", seeds(56))
def test_any_structure_with_and_without_the_shortcuts_for_small_problems(seed):
    rng, system = random.Random(seed), SYSTEMS[seed % len(SYSTEMS)]
    make = random_ruled_problem if seed % 4 == 0 else random_problem
    catalogue, slots, ways = make(rng, system)
    with (
        patch.object(branching, "_FEW_DESIGNS", rng.choice([1, 1, 1000])),
        patch.object(blocks, "_MAX_PAIRS", rng.choice([0, 0, 100_000])),
        patch.object(series, "_FIRST_WIDTH", rng.choice([1, 32])),
        patch.object(solve, "_WORTH_SEPARATING", rng.choice([0, 99])),
        patch.object(configurations, "_FIRST_SPARES", rng.choice([1, 12])),
    ):
        arguments = {"catalogue": catalogue, "slots": slots}
        check_exactly(system, arguments, *every_design(system, ways), rng)


@pytest.mark.parametrize("seed", seeds(21))
def test_part_numbers_and_quantities(seed):
    rng, system = random.Random(seed), SYSTEMS[seed % len(SYSTEMS)]
    with (
        patch.object(branching, "_FEW_DESIGNS", rng.choice([1, 1, 1000])),
        patch.object(stages, "_MAX_ENTRIES", rng.choice([0, 1e7, 1e7, 1e7])),
    ):
        check_exactly(system, *random_tied_problem(rng, system), rng)


@pytest.mark.parametrize("seed", seeds(16))
def test_layouts(seed):
    rng = random.Random(seed)
    system, arguments, ways = random_layout_problem(rng)
    with patch("relopt.solvers.redundancy.network._is_mesh", lambda *_: seed % 4 > 0):
        check_exactly(system, arguments, *every_design(system, ways), rng)


@pytest.mark.parametrize("seed", seeds(9))
def test_no_sample_of_reliabilities_in_a_range_beats_the_bound(seed):
    rng = random.Random(seed)
    system = [ro.series(*"ab"), ro.series("a", ro.parallel(*"bc")), ro.parallel(*"ab")][seed % 3]
    catalogue, slots, sample = random_joint_problem(rng, system)
    designs = sample(*joint_designs(len(slots), 2000))
    check(system, {"catalogue": catalogue, "slots": slots}, *designs, rng, [1e-4])


def test_with_no_cap_on_units_the_cost_of_failure_sets_the_count():
    rows = [{"slot": slot, "name": "x", "reliability": 0.1, "cost": 1} for slot in "ab"]
    system, counts = ro.series("a", "b"), np.arange(1, 500)
    problem = problem_of(system, 1e9, catalogue=rows)
    q = 0.9**counts
    best = (counts + counts[:, None] + 1e9 * (q + q[:, None] - q * q[:, None])).min()
    outcome = solve_redundancy(problem, Control(1e-9))
    assert figures(system, problem, outcome)[2] == pytest.approx(best, rel=1e-12)
    assert outcome.bound == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(("failure_cost", "units", "value"), [(25, 0, 25), (35, 1, 20 + 35 * 0.36)])
def test_building_nothing_may_be_cheapest(failure_cost, units, value):
    rows = [{"slot": slot, "name": "x", "reliability": 0.8, "cost": 10} for slot in "ab"]
    system = ro.series("a", "b")
    problem = problem_of(system, failure_cost, catalogue=rows, optional=True)
    outcome = solve_redundancy(problem, Control(1e-9))
    assert [each.units for each in outcome.configurations] == [(units,)] * 2
    assert outcome.bound == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("system", [BRIDGE, ro.series(*"abcde")], ids=["bridge", "series"])
def test_ctrl_c_at_any_moment_gives_a_valid_bound(system):
    rng = random.Random(fresh(3))
    rows = [
        {"slot": slot, "name": kind, "reliability": rng.uniform(0.6, 0.8)}
        | {key: rng.uniform(1, 3) for key in RESOURCES}
        for slot in "abcde"
        for kind in "xyz"
    ]
    problem = problem_of(system, 300, catalogue=rows, limits={"weight": 20}, max_units=5)
    reports = []
    best = figures(system, problem, solve_redundancy(problem, Control(1e-9, 60, reports.append)))[2]
    with_design = [i for i, report in enumerate(reports) if report.gap < np.inf]
    for moment in with_design[:: len(with_design) // 5 + 1]:
        clock = iter(range(moment))

        def interrupt(_, clock=clock):
            if next(clock, None) is None:
                raise KeyboardInterrupt

        outcome = solve_redundancy(problem, Control(1e-9, 60, interrupt))
        assert outcome.stopped == "interrupted"
        assert 0 < outcome.bound <= best <= figures(system, problem, outcome)[2] * (1 + 1e-9)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_larger_structure_agrees_with_its_frontier(seed):
    rng, names = random.Random(seed), "abcdefghijkl"
    system = ro.series(
        *(ro.parallel(a, ro.series(b, c)) for a, b, c in np.reshape([*names], (4, 3)).tolist())
    )
    rows = [
        {"slot": slot, "name": kind, "reliability": rng.uniform(0.6, 0.95)}
        | {"cost": rng.randint(1, 9)}
        for slot in names
        for kind in "xy"
    ]
    arguments = {"catalogue": rows, "max_units": 3}
    frontier = ro.allocate_redundancy(system, **arguments, limits={"cost": 400}, frontier=10_000)
    assert frontier.frontier_complete
    fails, costs = np.array([(x.unreliability, x.used["cost"]) for x in frontier.frontier]).T
    with (
        patch.multiple(blocks, _MAX_PAIRS=0),
        patch.object(solve, "_WORTH_SEPARATING", seed % 2 * 99),
    ):
        check_exactly(system, arguments, fails, costs[:, None], rng)


def test_a_limit_on_the_minimised_cost_counts_the_crews():
    """With a cold spare and one crew, 0, 1 and 2 units are down in the ratio 100 to 10 to 1."""
    rows = [{"slot": "a", "name": "x", "mtbf": 10, "mttr": 1, "cost": 10}]
    result = ro.allocate_redundancy(
        ro.series("a"),
        rows,
        slots={"a": {"crews": [1, 2], "crew_cost": 1, "standby": "cold"}},
        limits={"cost_with_running": 125},
        horizon=100,
        downtime_cost=1000,
    )
    assert (result.status, result.slots["a"].units) == ("optimal", {"x": 2})
    assert result.life_cycle_cost == pytest.approx(120 + 1e5 / 111, rel=1e-12)
