import json

import pytest

import relopt as ro
from relopt.design.allocation import cost_frontier
from relopt.solvers import control
from relopt.solvers.allocation.solve import NoDesignError

PAIR = ro.parallel("a", "b")
UNEQUAL = {
    "a": {"min": 0.5, "cost": ro.PowerCost(1, 1)},
    "b": {"min": 0.6, "cost": ro.PowerCost(4, 1)},
}


@pytest.mark.parametrize("method", ["auto", "pyomo"])
def test_tied_units_share_a_value_and_are_each_paid_for(method):
    result = ro.allocate(PAIR, UNEQUAL, target=0.99, tied=[["a", "b"]], method=method)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(50, rel=1e-4)  # untied: 40
    assert result.components["a"].reliability == result.components["b"].reliability


def test_a_tie_takes_the_narrowest_range():
    result = ro.allocate(PAIR, UNEQUAL, target=0.5, tied=[["a", "b"]])
    assert [part.reliability for part in result.components.values()] == [0.6, 0.6]
    capped = UNEQUAL | {"a": UNEQUAL["a"] | {"max": 0.9}}
    result = ro.allocate(PAIR, capped, target=0.995, tied=[["a", "b"]])
    assert (result.status, result.best_reliability) == ("infeasible", pytest.approx(0.99))
    assert [(each.component, each.reliability) for each in result.held_back_by] == [("a", 0.9)]


@pytest.mark.parametrize(
    ("tied", "change", "says"),
    [
        (["a", "b"], {}, "lists of two or more"),
        ([["a", "bb"]], {}, "Did you mean 'b'"),
        ([["a", "b"], ["b", "a"]], {}, "listed twice"),
        ([["a", "b"]], {"a": 0.9}, "has no cost"),
        ([["a", "b"]], {"a": UNEQUAL["a"] | {"max": 0.55}}, "cannot share a value"),
    ],
)
def test_bad_ties_are_refused(tied, change, says):
    with pytest.raises(ro.InputError, match=says):
        ro.allocate(PAIR, UNEQUAL | change, target=0.9, tied=tied)


def test_the_frontier_follows_the_closed_form():
    curve = ro.frontier(PAIR, UNEQUAL, targets={"from": 0.99, "to": 0.999999, "points": 5})
    assert [point.target for point in curve.frontier][::4] == [0.99, 0.999999]
    assert curve.status == "optimal"
    for point in curve.frontier:
        assert point.lower_bound <= 4 / point.max_unreliability**0.5 <= point.cost * (1 + 1e-9)
        assert point.cost == pytest.approx(4 / point.max_unreliability**0.5, rel=1e-4)


def test_the_usual_frontier_starts_at_the_cheapest_design_and_rises():
    points = ro.frontier(PAIR, UNEQUAL).frontier
    costs = [point.cost for point in points]
    assert (len(points), points[0].target, costs[0]) == (15, pytest.approx(0.8), pytest.approx(12))
    assert costs == sorted(set(costs))


def test_a_target_out_of_reach_spoils_no_other():
    curve = ro.frontier(PAIR, UNEQUAL, defaults={"max": 0.99}, targets=[0.99999, 0.99])
    assert [point.status for point in curve.frontier] == ["optimal", "infeasible"]
    assert "Out of reach: 1 of the 2" in str(curve)


@pytest.mark.parametrize(
    "targets", [[], [1.5], "0.9", {"upto": 0.9}, {"points": 1}, {"points": 10**6}]
)
def test_bad_frontiers_are_refused(targets):
    with pytest.raises(ro.InputError, match="frontier"):
        ro.frontier(PAIR, UNEQUAL, targets=targets)


@pytest.mark.parametrize("goal", [{}, {"target": 0.99}])
def test_a_study_asks_for_the_frontier_with_or_without_a_goal(goal, tmp_path):
    study = {
        "system": {"structure": "parallel(a, b)"},
        "defaults": {"min": 0.5, "cost": {"model": "power", "scale": 1, "exponent": 1}},
        "allocate": {"frontier": {"from": 0.99, "to": 0.9999, "points": 2}, **goal},
    }
    (tmp_path / "study.json").write_text(json.dumps(study))
    answer = json.loads(ro.run(tmp_path / "study.json").to_json())["allocate"]
    assert [round(point["cost"]) for point in answer["frontier"]] == [20, 200]
    assert ("cost" in answer) == bool(goal)


@pytest.mark.parametrize("dead", [0, {"min": 0, "max": 0, "cost": ro.LogCost(1)}])
def test_a_system_that_never_works_has_one_point(dead):
    system, parts = ro.series("dead", PAIR), UNEQUAL | {"dead": dead}
    (point,) = ro.frontier(system, parts).frontier
    assert (point.target, point.status, point.cost) == (0, "optimal", pytest.approx(12))
    assert ro.allocate(system, parts, target=0.5).best_reliability == 0


@pytest.mark.parametrize("weak", [1e-9, 1e-100, 1e-290])
def test_the_usual_frontier_of_a_system_that_hardly_works_is_in_reach(weak):
    curve = ro.frontier(ro.series("weak", PAIR), UNEQUAL | {"weak": weak})
    assert {point.status for point in curve.frontier} == {"optimal"}
    assert curve.frontier[0].cost == pytest.approx(12)


@pytest.fixture
def slow_points(monkeypatch):
    """Run on a clock that only points move. `seconds(target)` is what one needs for a design."""
    clock, solve = [control._now()], cost_frontier.solve_allocation

    def run(seconds, targets, limit):
        def slowly(problem, share, method):
            needed = seconds(problem.target.p)
            if needed > share.time_limit:
                clock[0] += max(share.time_limit, 1)
                raise NoDesignError.after("time limit")
            found = solve(problem, share, method)
            clock[0] += max(needed, 1)
            return found

        monkeypatch.setattr(cost_frontier, "solve_allocation", slowly)
        start = clock[0]
        curve = ro.frontier(PAIR, UNEQUAL, targets=targets, time_limit=limit)
        return curve, clock[0] - start

    monkeypatch.setattr(control.time, "monotonic", lambda: clock[0])
    return run


def test_a_slow_point_spoils_no_other(slow_points):
    needs = {0.99: 1, 0.999: 1e9, 0.9999: 1, 0.99999: 1e9}
    curve, _ = slow_points(needs.get, list(needs), 100)
    assert [p.status for p in curve.frontier] == ["optimal", "feasible", "optimal", "unknown"]
    assert (curve.status, curve.stopped) == ("feasible", "time limit")
    borrowed = curve.frontier[1]
    assert (borrowed.lower_bound, borrowed.cost) == pytest.approx((40, 400), rel=1e-4)
    assert "No design found yet: 1 of the 4" in str(curve)
    with pytest.raises(ro.LimitError, match="Raise time_limit"):
        slow_points(needs.get, [0.999], 100)


def test_a_slow_point_gets_the_time_that_the_others_leave(slow_points):
    needs = {0.99: 80, 0.999: 1, 0.9999: 1, 0.99999: 1}
    curve, _ = slow_points(needs.get, list(needs), 120)
    assert (curve.status, curve.stopped) == ("optimal", None)


def test_many_points_keep_to_the_limit_and_each_has_a_design_and_a_bound(slow_points):
    curve, seconds = slow_points(lambda _: 0, {"from": 0.99, "to": 0.9999, "points": 1000}, 17)
    assert seconds <= 18
    assert (len(curve.frontier), curve.status, curve.stopped) == (1000, "feasible", "time limit")
    for point in curve.frontier:
        assert point.lower_bound <= 4 / point.max_unreliability**0.5 <= point.cost * (1 + 1e-9)
        assert point.reliability >= point.target
        assert point.gap < 0.3
