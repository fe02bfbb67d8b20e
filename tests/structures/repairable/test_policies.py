"""A policy is sized and simulated by its own rules, and never by another's."""

from dataclasses import replace

import numpy as np
import pytest

from relopt import Exponential, InputError
from relopt.solvers.repair.sizing import Goal, cost_floors, series_floor, size_bank
from relopt.structures.repairable.evaluation import Evaluator
from relopt.structures.repairable.measures import Prices
from relopt.structures.repairable.policies import POLICIES
from relopt.structures.repairable.simulation import long_run
from relopt.structures.repairable.sizing_bounds import Bounds, SizingBound
from relopt.structures.repairable.systems import Bank, Pair, Part

UNIT = Part("unit", 0.1, Exponential(mean=1))
BANK = Bank(3, 2, UNIT)


def lower_bound(bank, policy, evaluator):
    """On the unavailability of every larger bank."""
    return cost_floors(bank, policy, Goal(unit_cost=0, prices=Prices(downtime=1)), evaluator)[-1]


@pytest.mark.parametrize("policy", ["two_crews", "batch"])
def test_a_policy_with_no_sizing_bound_is_refused(policy):
    with pytest.raises(InputError, match=f"unknown policy for a bank '{policy}'"):
        series_floor(BANK, policy)
    with pytest.raises(InputError, match=f"unknown policy for a bank '{policy}'"):
        size_bank(BANK, [policy], [1], Goal(1e-3), 10)


def test_a_new_policy_brings_its_own_bound(monkeypatch):
    with pytest.raises(TypeError, match="needs a sizing bound"):
        replace(POLICIES["head_of_line"], sizing_bound=None)
    own = SizingBound(lambda bank: 1.0, lambda bank, mean: Bounds(*np.full((6, 3), 3.0)))
    monkeypatch.setitem(POLICIES, "new", replace(POLICIES["head_of_line"], sizing_bound=own))
    assert series_floor(BANK, "new") == 1 / 2
    assert lower_bound(BANK, "new", Evaluator()) == 3 / 4


def test_restore_one_is_bounded_by_its_own_value():
    # Up for 1 / (2 * 0.1) and then down for 1, at any n.
    assert lower_bound(BANK, "restore_one", Evaluator()) == pytest.approx(1 / 6, rel=1e-14)


@pytest.mark.parametrize("system", [BANK, Pair(UNIT, UNIT)])
def test_the_simulator_refuses_a_policy_that_it_was_not_taught(system):
    with pytest.raises(InputError, match="unknown policy to simulate 'two_crews'"):
        long_run(system, "two_crews", None, events=1000, seed=0)
