import json

import pytest

import relopt as ro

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
