"""`infeasible` against enumeration, for goals at and near the edge of what can be had."""

import itertools
import math
import random

import numpy as np
import pytest
from enumeration import cases
from hypothesis import given, strategies as st
from randomness import examples
from redundancy_rivals import RESOURCES, every_design, random_joint_problem, random_problem

import relopt as ro

pytestmark = pytest.mark.filterwarnings("ignore:.*added up as a resource")
SEEDS = st.integers(0, 2**32)
# Factors on the best unreliability or the least use. None is within the tolerances, but for 1.
NEAR = (1 - 1e-2, 1 - 1e-7, 1, 1 + 1e-7, 1 + 1e-4, 1 + 1e-2)


def check_verdict(system, catalogue, slots, fails, uses, limits, goal=None):
    """The listed designs must hold one that meets the goal, if there is any."""
    result = ro.allocate_redundancy(
        system, catalogue, slots=slots, limits=limits, max_unreliability=goal, time_limit=20
    )
    most = [limits.get(key, np.inf) * (1 + 1e-12) for key in RESOURCES[: uses.shape[1]]]
    meets = (uses <= most).all(axis=1) & (fails <= (goal or 1) * (1 + 1e-12))
    assert result.status == ("optimal" if meets.any() else "infeasible")
    if meets.any():
        assert result.lower_bound <= (uses[:, 0] if goal else fails)[meets].min() * (1 + 1e-12)
        assert result.unreliability <= (goal or 1) * (1 + 1.01e-10)
        assert all(result.used[key] <= limit * (1 + 1e-9) for key, limit in limits.items())


def check_the_edges(rng, *problem):
    fails, uses = problem[-2:]
    limits = {"weight": float(rng.choice(uses[:, 1]))} if rng.random() < 0.5 else {}
    best = float(fails[uses[:, 1] <= limits.get("weight", np.inf)].min())
    for factor in NEAR:
        if 1e-200 < best < 0.98:
            check_verdict(*problem, limits, best * factor)
        check_verdict(*problem, {"cost": float(uses[:, 0].min()) * factor})
    tight = rng.randrange(len(fails))  # a design that leaves nothing to spare
    if 1e-200 < fails[tight] < 0.98:
        limits = dict(zip(RESOURCES, uses[tight].tolist(), strict=False))
        check_verdict(*problem, limits, float(fails[tight]))


@given(cases(), SEEDS)
@examples(25)
def test_plain_rows(case, seed):
    rng = random.Random(seed)
    catalogue, slots, ways = random_problem(rng, case.system, most_designs=4000)
    check_the_edges(rng, case.system, catalogue, slots, *every_design(case.system, ways))


@given(cases(size=3), SEEDS)
@examples(15)
def test_ranged_rows(case, seed):
    """The most reliable design and the cheapest have every range at one of its ends."""
    rng = random.Random(seed)
    catalogue, slots, figures = random_joint_problem(rng, case.system)
    each = list(itertools.product(range(4), (0.01, 0.4)))
    designs = np.array(list(itertools.product(each, repeat=len(slots))))
    listed = figures(designs[..., 0].astype(int), designs[..., 1])
    check_the_edges(rng, case.system, catalogue, slots, *listed)


def made(slot, low, high, cost):
    return {"slot": slot, "name": "made", "min": low, "max": high, "cost": cost}


@pytest.mark.parametrize(
    ("formula", "options", "cost"),
    [
        ("10 * n / q", {"target": 0.9899, "max_units": 1}, 10 / 0.0101),
        ("10 * n / q", {"target": 0.98, "max_units": 1, "limits": {"cost": 500}}, 500),
        ("n * (10 + 0.5 / sqrt(q))", {"target": 0.99}, 15),
        ("n * (1 + 0.5 / sqrt(q))", {"limits": {"cost": 2}}, 2),
    ],
)
def test_a_goal_that_a_range_only_just_meets(formula, options, cost):
    result = ro.allocate_redundancy(ro.series("a"), [made("a", 0.75, 0.99, formula)], **options)
    assert (result.status, result.used["cost"]) == ("optimal", pytest.approx(cost, rel=1e-4))


def test_a_budget_for_dozens_of_ranged_units():
    rows = [made(slot, 0.3, 0.6, "n * (1 + p)") for slot in "ab"]
    result = ro.allocate_redundancy(ro.parallel("a", "b"), rows, limits={"cost": 100})
    assert result.status == "optimal"
    assert math.isclose(result.unreliability, 0.4**62, rel_tol=1e-4)  # 62 units at 1.6 each


def test_the_best_target_is_proved_when_some_slots_barely_matter():
    """b and c give under 1e-12 of the unreliability, so the tolerance lets them be cheaper."""
    rows = [
        made("a", 0.3, 0.92, "2.14 * n * p**3"),
        made("b", 0.9, 0.99, "7.91 * n / q"),
        made("c", 0.9, 0.9999, "3.63 * n / q"),
    ]
    slots = {"a": {"max_units": 3}, "b": {"max_units": 4}, "c": {"k": 2, "max_units": 3}}
    system, best = ro.series("a", ro.parallel("b", "c")), 0.08**3 + 3e-16
    result = ro.allocate_redundancy(system, rows, slots=slots, max_unreliability=best)
    assert result.status == "optimal"
    assert result.unreliability <= best * (1 + 1e-10)
