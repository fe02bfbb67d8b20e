"""Sizing against trying every n."""

from fractions import Fraction
from math import comb

import pytest
from hypothesis import given, strategies as st
from randomness import examples

import relopt as ro
from relopt.solvers.repair.sizing import lower_bound
from relopt.structures.repairable.evaluation import Evaluator


def system(k=1, rate=0.1, series=(), **more):
    def unit(rate, mean):
        return {"failure_rate": rate, "repair": ro.Gamma(1, mean=mean)}

    return {"k": k, "unit": unit(rate, 1), "series": [unit(*each) for each in series], **more}


@examples(5)
@given(st.integers(1, 4), st.floats(0.01, 0.6), st.integers(0, 8), st.floats(1, 300), st.booleans())
def test_floors_hold_and_the_cheapest_is_found(k, rate, setup, downtime_cost, own_job):
    jobs = [{"units": 4, "time": ro.Deterministic(0.5)}] * own_job
    bank = system(k, rate, [(0.02, 2)], setup=ro.Deterministic(setup), jobs=jobs)
    down, banks = {}, {}
    for n in range(k, k + 13):
        banks[n] = ro.Repairable(**bank | {"n": n, "jobs": jobs * (n - k >= 3)})
        down[n] = {p: e.unavailability for p, e in ro.compare_repair(banks[n]).policies.items()}
    checked = ro.Repairable(**bank)._checked
    for n in range(k, k + 12):
        for policy, here in down[n].items():
            floor = lower_bound(type(checked)(**vars(checked) | {"n": n}), policy, Evaluator())
            assert min(down[m][policy] for m in down if m > n) >= min(floor, here) * (1 - 1e-12)
    result = ro.size(bank, unit_cost=1, downtime_cost=downtime_cost, max_n=k + 12)
    least = min(n + downtime_cost * min(each.values()) for n, each in down.items())
    assert result.cost_rate == pytest.approx(least)


def test_a_target_met_only_around_a_peak():
    bank = system(setup=ro.Deterministic(5))
    assert ro.size(bank, target=0.698, policies=["restore_all"]).n == 4
    beyond = ro.size(bank, target=0.699, policies=["restore_all"])
    assert (beyond.status, beyond.stopped) == ("infeasible", None)
    assert "nearest tried is n = 4" in beyond.reason
    joint = ro.size(bank, target=0.698, policies=["restore_one", "restore_to"])
    assert (joint.n, joint.policy, joint.level) == (4, "restore_to", 4)


def test_head_of_line_can_fall_with_n():
    bank = system(rate=0.01, series=[(0.05, 2)])
    result = ro.size(bank, unit_cost=0, downtime_cost=1, policies=["head_of_line"], max_n=8)
    found = [1 - each.unavailability for each in result.candidates[:3]]
    assert found == pytest.approx([0.9009, 0.9082, 0.9079], abs=5e-5)
    assert (result.n, result.status, result.stopped) == (2, "feasible", "max_n")


def test_a_given_n_is_ignored_with_a_note():
    found = ro.size(system(n=2), target=0.9999)
    assert found.n == ro.size(system(), target=0.9999).n > 2
    assert "n = 2 is ignored" in found.notes[0]


@pytest.mark.parametrize("series", [[], [(0.01, 0.1)]])
def test_an_overloaded_repairer_is_proved_to_miss_the_target(series):
    found = ro.size(system(k=4, rate=0.5, series=series), target=0.9)
    assert (found.status, found.stopped) == ("infeasible", None)


def test_the_floor_allows_for_dropped_repairs():
    unit = {"failure_rate": 1, "repair": ro.Lognormal(mu=-1, sigma=2)}
    bank = system(k=3, series=[(0.5, 0.01)], unit=unit)
    tried = [ro.compare_repair(bank | {"n": n}).policies["preempt_repeat"] for n in (3, 4, 30)]
    floor = lower_bound(ro.Repairable(**bank)._checked, "preempt_repeat", Evaluator())
    assert 0.3 < floor < min(each.unavailability for each in tried)
    mean = Evaluator().mean_until_interrupted(ro.Gamma(2, scale=3), 0.5)
    assert mean == pytest.approx((1 - 2.5**-2) / 0.5)


def test_why_a_target_is_missed():
    assert "series units alone" in ro.size(system(series=[(0.01, 1)]), target=0.999).reason
    short = ro.size(system(), max_unavailability=1e-4, max_n=3)
    assert (short.status, short.stopped) == ("infeasible", "max_n")
    assert "not ruled out" in str(short)


@pytest.mark.parametrize(("k", "p", "limit"), [(1, "0.9", "1e-4"), (7, "0.2", "1e-30")])
def test_without_repair(k, p, limit):
    def failing(n):
        return sum(comb(n, i) * Fraction(p) ** i * (1 - Fraction(p)) ** (n - i) for i in range(k))

    result = ro.size(k=k, unit=float(p), max_unreliability=float(limit))
    assert failing(result.n) <= Fraction(limit) < failing(result.n - 1)
    assert result.unreliability == pytest.approx(float(failing(result.n)), rel=1e-12, abs=0)
    assert ro.size(k=k, unit=float(p), target=0.9999, max_n=k + 1).stopped == "max_n"
    assert "never works" in ro.size(k=k, unit=0.0, target=0.5).reason


@pytest.mark.parametrize(
    ("bank", "options", "message"),
    [
        (system(), {}, "give target or"),
        (system(), {"target": 1}, "impossible"),
        (system(), {"unit_cost": 1}, "together"),
        (system(), {"unit_cost": -1, "downtime_cost": 1}, "0 or more"),
        (system(k=3), {"target": 0.9, "max_n": 2}, "max_n must be a whole number, 3 or more"),
        (system(), {"target": 0.9, "max_n": 10**6}, "at most 501"),
        (system(), {"target": 0.9, "k": 2}, "without repair"),
        (None, {"target": 0.9}, "give k and unit"),
        (None, {"k": 1, "unit": {"life": ro.Weibull(2, 9)}, "target": 0.9}, "mission time"),
    ],
)
def test_bad_input(bank, options, message):
    with pytest.raises(ro.InputError, match=message):
        ro.size(bank, **options)
