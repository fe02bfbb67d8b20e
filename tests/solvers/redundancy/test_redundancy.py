"""The redundancy search against enumeration, on every route."""

import random
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from enumeration import cases
from hypothesis import given, strategies as st
from randomness import examples, fresh, seeds
from redundancy_rivals import (
    RESOURCES,
    best_by_enumeration,
    best_joint_rival,
    check_optimal,
    every_design,
    joint_designs,
    random_goal,
    random_joint_problem,
    random_problem,
    random_ruled_problem,
)

import relopt as ro
from relopt.solvers.redundancy import blocks, branching, configurations, listings, series, solve
from relopt.solvers.redundancy.configuration_table import USE, Q
from relopt.solvers.redundancy.pareto import undominated

pytestmark = pytest.mark.filterwarnings("ignore:.*added up as a resource")
SEEDS = st.integers(0, 2**32)
PATHS = ("ab", "cd", "aed", "ceb")
BRIDGE = ro.from_paths([list(path) for path in PATHS])


def agrees_with_enumeration(system, rng, make=random_problem):
    catalogue, slots, ways = make(rng, system)
    fails, uses = every_design(system, ways)
    goal, gap = random_goal(rng, fails, uses), rng.choice([1e-9, 1e-9, 0.1])
    result = ro.allocate_redundancy(system, catalogue, slots=slots, gap=gap, **goal)
    best = best_by_enumeration(goal, fails, uses)
    if best < np.inf:
        assert check_optimal(result, goal, best, gap / (1 - gap)) >= best * (1 - 1e-9)
        for slot, rivals in zip(result.slots.values(), ways, strict=True):
            no_more = (rivals[:, 1:] <= [slot.used[key] + 1e-14 for key in RESOURCES]).all(axis=1)
            assert rivals[no_more, 0].min() >= slot.unreliability * (1 - 1e-9) - 1e-250
        return
    assert result.status == "infeasible"
    assert [result.least_used[key] for key in RESOURCES] == pytest.approx(uses.min(axis=0))
    blamed = goal | {"limits": {key: goal["limits"][key] for key in result.conflict}}
    assert best_by_enumeration(blamed, fails, uses) == np.inf


@given(cases(), SEEDS)
@examples(30)
def test_any_structure(case, seed):
    agrees_with_enumeration(case.system, random.Random(seed))


@given(cases(), SEEDS, st.sampled_from([0, 99]))
@examples(50)
def test_bounds_alone_with_the_shortcuts_for_small_problems_off(case, seed, separating):
    with (
        patch.object(branching, "_FEW_DESIGNS", 1),
        patch.object(blocks, "_MAX_PAIRS", 0),
        patch.object(series, "_FIRST_WIDTH", 1),
        patch.object(solve, "_WORTH_SEPARATING", separating),
        patch.multiple(configurations, _FIRST_SPARES=1, _ACTIVE_MIXTURES=(1, 1000)),
    ):
        agrees_with_enumeration(ro.series(case.system, "last"), random.Random(seed))


@pytest.mark.filterwarnings("ignore::relopt.InputWarning")
@pytest.mark.parametrize("seed", seeds(80))
def test_demands_common_causes_and_standby_even_if_few_configurations_are_listed(seed):
    rng = random.Random(seed)
    systems = [ro.series("a"), ro.series("a", "b"), ro.parallel("a", "b"), ro.k_of_n(2, *"abc")]
    few = dict.fromkeys(["_ACTIVE_MIXTURES", "_COLD_MIXTURES"], (1, 10_000))
    with patch.multiple(configurations, _FIRST_SPARES=rng.choice([1, 1, 12]), **few):
        agrees_with_enumeration(rng.choice([*systems, BRIDGE]), rng, random_ruled_problem)


@pytest.mark.filterwarnings("ignore::relopt.InputWarning")
@pytest.mark.parametrize("seed", seeds(60))
def test_every_configuration_is_listed_or_covered_by_an_ideal_point(seed):
    system = ro.series("a")
    rows, slots, (ways,) = random_ruled_problem(random.Random(seed), system, most_spares=5)
    limits = dict.fromkeys(RESOURCES[: 1 + seed % 3], 1e3)
    problem = ro.allocate_redundancy(system, rows, slots=slots, limits=limits, gap=0.9)._problem
    slot = replace(problem.slots[0], max_units=slots["a"]["max_units"] if seed % 2 else None)
    few = dict.fromkeys(["_ACTIVE_MIXTURES", "_COLD_MIXTURES"], (seed % 7, 7))
    with patch.multiple(configurations, _FIRST_SPARES=1, **few):
        listing = configurations.list_configurations(problem, slot, problem.caps, 0, lambda: None)
    points, ways = (
        listing.points[:, [Q, *range(USE, USE + len(limits))]],
        ways[:, : 1 + len(limits)],
    )
    assert (points <= ways[:, None] * (1 + 1e-10) + 1e-250).all(axis=2).any(axis=1).all()


def solve_joint(system, rng):
    """The result of a random problem with parts made to order, its goal, and its best rival."""
    catalogue, slots, figures = random_joint_problem(rng, system)
    goal = random_goal(rng, *figures(*joint_designs(len(slots), 8)))
    result = ro.allocate_redundancy(system, catalogue, slots=slots, time_limit=20, **goal)
    return result, goal, best_joint_rival(figures, len(slots), goal)


@given(cases(size=4), SEEDS)
@examples(15)
def test_no_rival_beats_the_joint_bound(case, seed):
    result, goal, best = solve_joint(case.system, random.Random(seed))
    if best < np.inf or result.status != "infeasible":
        check_optimal(result, goal, best, 1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_rival_catches_a_joint_bound_that_is_slightly_too_high(seed):
    system = ro.series("a", ro.k_of_n(1 + seed % 2, "b", "c", "d"))
    result, goal, best = solve_joint(system, random.Random(seed))
    with pytest.raises(AssertionError, match="a rival beats the bound"):
        check_optimal(replace(result, lower_bound=result.lower_bound * 1.0003), goal, best, 1e-4)


@given(SEEDS, st.integers(1, 5))
@examples(40)
def test_pareto_filter_keeps_exactly_the_undominated_rows(seed, columns):
    rows = np.random.default_rng(seed).integers(0, 5, (60, columns)).astype(float)
    distinct = np.unique(rows, axis=0)
    wanted = distinct[(distinct[:, None] >= distinct).all(axis=2).sum(axis=1) == 1]
    assert rows[undominated(rows)].tolist() == wanted.tolist()


def test_bridges_in_series_are_searched_apart():
    """Identical bridges share a budget that divides evenly, so one bridge repeated is best."""

    def solved(count):
        copies = [[[f"{c}{i}" for c in path] for path in PATHS] for i in range(count)]
        system = ro.series(*map(ro.from_paths, copies))
        rows = [{"slot": s, "name": "x", "reliability": 0.8, "cost": 1} for s in system.components]
        return ro.allocate_redundancy(system, rows, limits={"cost": 9 * count})

    one, many = solved(1), solved(12)
    assert many.status == "optimal"
    assert many.reliability == pytest.approx(one.reliability**12, rel=1e-12)


def test_a_budget_for_hundreds_of_units_keeps_relative_accuracy():
    rows = [{"slot": slot, "name": "x", "reliability": 0.75, "cost": 1} for slot in "ab"]
    result = ro.allocate_redundancy(ro.series("a", "b"), rows, limits={"cost": 600})
    assert result.status == "optimal"
    assert result.unreliability == pytest.approx(2 * 0.25**300, rel=1e-12, abs=0)


def test_a_slot_with_astronomically_many_configurations_gets_a_design_and_a_true_gap():
    rng = random.Random(0)
    rows = [
        {
            "slot": "a",
            "name": f"t{i}",
            "reliability": 0.5 + i / 100,
            "cost": 1 + i * i / 900 + rng.random() / 99,
        }
        for i in range(30)
    ]
    options = {"limits": {"cost": 70}, "slots": {"a": {"k": 25}}}
    with patch.object(listings, "MAX_EFFORT", 2):
        result = ro.allocate_redundancy(ro.series("a"), rows, **options)
    unmixed = ro.allocate_redundancy(ro.series("a"), rows, mixing=False, **options)
    assert (result.status, result.stopped) == ("feasible", "too many fillings")
    assert (
        result.lower_bound < unmixed.unreliability == pytest.approx(result.unreliability, rel=0.06)
    )


@pytest.mark.parametrize("system", [BRIDGE, ro.series(*"abcde")], ids=["bridge", "series"])
def test_ctrl_c_at_any_moment_gives_a_valid_bound(system):
    rng = random.Random(fresh(3))
    rows = [
        {"slot": slot, "name": kind, "reliability": rng.uniform(0.6, 0.8)}
        | {key: rng.uniform(1, 3) for key in RESOURCES}
        for slot in "abcde"
        for kind in "xyz"
    ]
    options = {"limits": dict.fromkeys(RESOURCES, 24), "max_units": 5}
    reports = []
    best = ro.allocate_redundancy(system, rows, on_progress=reports.append, **options)
    with_design = [i for i, report in enumerate(reports) if report.gap < np.inf]
    statuses = set()
    for moment in with_design[:: len(with_design) // 5 + 1]:
        clock = iter(range(moment))

        def interrupt(_, clock=clock):
            if next(clock, None) is None:
                raise KeyboardInterrupt

        result = ro.allocate_redundancy(system, rows, on_progress=interrupt, **options)
        assert result.lower_bound <= best.unreliability <= result.unreliability
        assert result.gap == pytest.approx(1 - result.lower_bound / result.unreliability)
        statuses.add((result.status, result.stopped))
    assert ("feasible", "interrupted") in statuses
