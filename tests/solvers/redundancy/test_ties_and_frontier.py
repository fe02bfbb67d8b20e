"""Rows by part number, and the frontier, against enumeration and a plain MILP, on every route."""

import itertools
import math
import os
import random
import signal
from unittest.mock import patch

import highspy
import numpy as np
import pytest
from randomness import seeds
from redundancy_rivals import (
    RESOURCES,
    SYSTEMS,
    best_by_enumeration,
    check_optimal,
    every_design,
    random_goal,
    random_problem,
    random_tied_problem,
)
from scipy.optimize import LinearConstraint, milp

import relopt as ro
from relopt.solvers.redundancy import branching, configurations, frontier, listings, series, stages

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")


def shallow(rng):
    """Lists that end early, so that ideal points stand for the rest."""
    return patch.multiple(configurations, _FIRST_SPARES=rng.choice([1, 12]))


@pytest.mark.parametrize("seed", seeds(35))
def test_part_numbers_and_quantities(seed):
    rng, system = random.Random(seed), SYSTEMS[seed % len(SYSTEMS)]
    arguments, fails, uses = random_tied_problem(rng, system)
    goal, gap = random_goal(rng, fails, uses), rng.choice([1e-9, 1e-9, 0.1])
    with (
        shallow(rng),
        patch.object(listings, "_FIRST_SPARES", 1),
        patch.object(branching, "_FEW_DESIGNS", rng.choice([1, 1, 1000])),
        patch.object(stages, "_MAX_ENTRIES", rng.choice([0, 1e7, 1e7, 1e7])),
    ):
        result = ro.allocate_redundancy(system, **arguments, gap=gap, **goal)
    if (best := best_by_enumeration(goal, fails, uses)) == np.inf:
        assert result.status == "infeasible"
        assert all(
            result.least_used[k] <= x + 1e-9
            for k, x in zip(RESOURCES, uses.min(axis=0), strict=True)
        )
        return
    check_optimal(result, goal, best, gap / (1 - gap))
    figures = [result.unreliability, *(result.used[key] for key in RESOURCES)]
    assert np.isclose(np.column_stack([fails, uses]), figures, 1e-8, 0).all(axis=1).any()
    assert sum(each.used["cost"] for each in result.purchases) == pytest.approx(figures[1])


@pytest.mark.parametrize("seed", seeds(8))
def test_a_series_that_is_handed_to_highs(seed):
    rng, system = random.Random(seed), ro.series(*"abcde")
    catalogue, slots, ways = random_problem(rng, system)
    fails, uses = every_design(system, ways)
    goal = random_goal(rng, fails, uses)
    with patch.object(series.SeriesSearch, "solve", _by_stages):
        result = ro.allocate_redundancy(system, catalogue, slots=slots, **goal)
    if (best := best_by_enumeration(goal, fails, uses)) == np.inf:
        assert result.status == "infeasible"
    else:
        check_optimal(result, goal, best, 1e-9)


def _by_stages(search):
    stages.StageSearch(search.blocks, search.incumbent).solve()


def plant(rng, count=30, numbers=8):
    """Stages of one or two trains, each of one or two part numbers, which have two quotes each."""
    layout = [
        [rng.sample(range(numbers), rng.randint(1, 2)) for _ in range(rng.randint(1, 2))]
        for _ in range(count)
    ]
    names = [
        [[f"s{s}_{t}_{n}" for n in train] for t, train in enumerate(x)]
        for s, x in enumerate(layout)
    ]
    system = ro.series(*(ro.parallel(*(ro.series(*train) for train in x)) for x in names))
    components = {name: {"part_number": name.split("_")[2]} for name in system.components}
    rows = [
        {
            "slot": n,
            "name": f"q{j}",
            "unreliability": rng.uniform(0.02, 0.1) / (1 + 2 * j),
            "cost": rng.uniform(5, 20) * (1 + j),
        }
        for n in range(numbers)
        for j in range(2)
    ]
    return layout, {"system": system, "catalogue": rows, "components": components}


@pytest.mark.parametrize("seed", seeds(2))
def test_a_plant_against_a_program_over_every_way_to_fill_each_stage(seed):
    layout, arguments = plant(random.Random(seed), 14, 6)
    rows = arguments["catalogue"]
    ways = [
        [(row["unreliability"] ** n, n * row["cost"]) for row in rows[i : i + 2] for n in (1, 2)]
        for i in range(0, 12, 2)
    ]
    cost, hazard = [0.0] * 24, [0.0] * 24
    equal = {(number,): {4 * number + j: 1 for j in range(4)} for number in range(6)}
    for s, stage in enumerate(layout):
        scope = sorted({*itertools.chain(*stage)})
        for picks in itertools.product(range(4), repeat=len(scope)):
            way = {number: ways[number][j] for number, j in zip(scope, picks, strict=True)}
            for number, j in zip(scope, picks, strict=True):
                equal.setdefault((s, number, j), {4 * number + j: -1})[len(cost)] = 1
            cost.append(sum(way[number][1] for train in stage for number in train))
            hazard.append(
                -math.log1p(
                    -math.prod(1 - math.prod(1 - way[n][0] for n in train) for train in stage)
                )
            )
    sides = [len(key) == 1 for key in equal]
    matrix = [[row.get(j, 0) for j in range(len(cost))] for row in equal.values()]
    limits = LinearConstraint(matrix, sides, sides), LinearConstraint(hazard, ub=-math.log(0.93))
    rival = milp(
        cost, constraints=limits, integrality=np.arange(len(cost)) < 24, options={"mip_rel_gap": 0}
    )
    result = ro.allocate_redundancy(**arguments, target=0.93, max_units=2, mixing=False)
    assert (result.status, result.used["cost"]) == ("optimal", pytest.approx(rival.fun, rel=1e-6))


def test_ctrl_c_inside_highs_keeps_the_design():
    run = highspy.Highs.run

    def interrupted(highs):
        if highs.getLp().integrality_:
            os.kill(os.getpid(), signal.SIGINT)
        return run(highs)

    with patch.object(highspy.Highs, "run", interrupted):
        result = ro.allocate_redundancy(**plant(random.Random(0))[1], target=0.99, max_units=4)
    assert result.reliability >= 0.99
    assert result.stopped == "interrupted"


def pareto(fails, cost):
    """As (cost, unreliability), where figures within a relative 1e-9 are equal."""
    found = []
    for use, q in sorted(zip(cost.round(10), fails, strict=True)):
        if not found or q < found[-1][1] * (1 - 1e-9):
            found.append((use, q))
    return found


@pytest.mark.parametrize("seed", seeds(21))
def test_the_frontier_is_every_design_that_no_other_beats(seed):
    rng, system = random.Random(seed), SYSTEMS[seed % len(SYSTEMS)]
    by_budgets = seed % 3 == 0
    if seed % 2:
        arguments, fails, uses = random_tied_problem(rng, system, 60 if by_budgets else 5000)
    else:
        catalogue, slots, ways = random_problem(rng, system, 3 ** len(system.components))
        arguments, (fails, uses) = (
            {"catalogue": catalogue, "slots": slots},
            every_design(system, ways),
        )
    limits = random_goal(rng, fails, uses)["limits"]
    fits = (uses <= [limits.get(key, np.inf) * (1 + 1e-12) for key in RESOURCES]).all(axis=1)
    j = rng.randrange(2)
    with shallow(rng), patch.multiple(frontier, _MAX_PAIRS=0 if by_budgets else 1e6, _EVEN_SPANS=4):
        result = ro.allocate_redundancy(
            system, **arguments, limits=limits, frontier=True, minimize=RESOURCES[j]
        )
    assert result.frontier_complete
    found = np.reshape([(x.used[RESOURCES[j]], x.unreliability) for x in result.frontier], (-1, 2))
    wanted = np.reshape(pareto(fails[fits], uses[fits, j]), (-1, 2))
    for ours, theirs in ((found, wanted), (wanted, found)):
        assert (ours <= theirs[:, None] * (1 + 3e-9) + 1e-250).all(axis=2).any(axis=1).all()
    assert (np.diff(found, axis=0) * [1, -1] > 0).all()
