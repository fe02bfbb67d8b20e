"""Allocation under availability: closed forms, the words of the answer, and bad input."""

import math

import pyomo.environ as pyo
import pytest

import relopt as ro

ONE, PAIR = ro.series("a"), ro.series("a", "b")
UNIT = {"mtbf": 1000, "mttr": 10}
LONGER = {"cost": {"model": "doubling", "price": 100, "factor": 2}}
SHORTER = {"mttr_cost": {"price": 25, "factor": 2}}
BOTH = UNIT | LONGER | SHORTER


def odds(ratio):
    return {"max_unavailability": ratio / (1 + ratio)}


def one(part, ratio):
    return ro.allocate(ONE, {"a": part}, **odds(ratio), gap=1e-9)


@pytest.mark.parametrize(
    ("part", "ratio", "mtbf", "mttr", "cost", "limit"),
    [
        (UNIT | LONGER, 0.0025, 4000, 10, 400, None),
        (UNIT | SHORTER, 0.0025, 1000, 2.5, 100, None),
        (BOTH, 0.02, 1000, 10, 125, "min"),
        (BOTH, 0.005, 1000, 5, 150, None),  # the cheaper one goes first
        (BOTH, 0.01 / 16, 2000, 1.25, 400, None),  # then both cost the same
        (BOTH | {"min_mttr": 5}, 0.01 / 16, 8000, 5, 850, "min_mttr"),
        (BOTH | {"max_mtbf": 1600}, 0.01 / 16, 1600, 1, 410, "max_mtbf"),
        (BOTH | {"max_mtbf": 2000, "min_mttr": 5}, 0.0025, 2000, 5, 250, "max"),
        (BOTH | {"min": 0.0}, 0.01, 500, 5, 100, None),  # cheaper than today, and as available
        (BOTH | {"duty": 0.5}, 0.0025, 1000, 5, 150, None),
        (
            BOTH | {"mttr_cost": {"price": 7, "factor": 1}, "min_mttr": 5},
            0.0025,
            2000,
            5,
            207,
            "min_mttr",
        ),
        ({"availability": 1 / 1.01, "mttr": 10} | LONGER, 0.005, 2000, 10, 200, None),
        ({"availability": 1 / 1.01, "mtbf": 1000} | SHORTER, 0.005, 1000, 5, 50, None),
        (UNIT | {"cost": ro.PowerCost(1, 1)}, 0.002, 5000, 10, 501, None),
        (UNIT | {"cost": ro.PowerCost(1, 1), "max_mtbf": 5000}, 0.002, 5000, 10, 501, "max"),
        ({"min": 0.9, "mttr": 10, "cost": ro.PowerCost(1, 1)}, 0.002, 5000, 10, 501, None),
    ],
)
def test_one_component_has_its_closed_form(part, ratio, mtbf, mttr, cost, limit):
    result = one(part, ratio)
    found = result.components["a"]
    assert (found.mtbf, found.mttr, result.cost) == pytest.approx((mtbf, mttr, cost), 1e-7)
    assert (found.failure_rate, found.limit) == (pytest.approx(1 / mtbf, 1e-7), limit)
    assert result.mean_down_time == pytest.approx(mttr, 1e-7)
    assert (result.reliability, found.reliability, found.initial_mttr) == (
        None,
        None,
        pytest.approx(10),
    )


def test_the_answer_says_what_goes_on_repair_and_what_an_hour_costs():
    result = one(BOTH, ratio := 0.01 / 16)
    found = result.components["a"]
    assert (found.mttr_cost, found.added_mttr_cost, found.added_cost) == pytest.approx(
        (200, 175, 275)
    )
    slope = 0.5 * 400 / ratio * (1 + ratio) ** 2  # of 10 / sqrt(odds), in q
    assert result.marginal_cost_per_downtime_hour == pytest.approx(slope / 8760, 2e-3)
    assert result.max_downtime == pytest.approx(8760 * ratio / (1 + ratio))
    assert one(BOTH | {"min": 0.5}, 0.01).added_cost == pytest.approx(-25)


def test_no_words_of_a_mission_are_left():
    system = ro.series("a", ro.parallel("b", "c"))
    part = BOTH | {"max_mtbf": 9000, "min_mttr": 2, "quantity": 2}
    results = [
        ro.allocate(system, defaults=part, **goal)
        for goal in ({"max_downtime": 40}, {"budget": 900}, {"max_downtime": "1 minute"})
    ]
    results.append(ro.frontier(system, defaults=part, targets={"points": 2}))
    for result in results:
        charts = [(chart.title, chart.caption) for chart in result._charts(0)]
        words = f"{result} {result._basis()} {result._headline()} {result._details()} {charts}"
        assert "eliab" not in words + str(result.to_frame().columns)
        assert "failures" not in words
        assert "a year" in result.summary().verdict
    assert results[2].best_downtime_hours_per_year == pytest.approx(8760 * 4 / 9000, 1e-3)
    assert results[2].held_back_by[0].availability == pytest.approx((9000 / 9002) ** 2)


def test_frontier_targets_may_be_downtimes():
    listed = ro.frontier(ONE, {"a": UNIT | LONGER}, targets=["8.76 hours", 0.9999], time=5)
    spaced = ro.frontier(
        ONE, {"a": UNIT | LONGER}, targets={"from": "8.76 h", "to": 0.9999, "points": 2}
    )
    for curve in listed, spaced:
        assert [point.cost for point in curve.frontier] == pytest.approx([999, 9999], 1e-4)
        assert [point.max_downtime for point in curve.frontier] == pytest.approx([8.76, 0.876])
    with pytest.raises(ro.InputError, match='"8 hours"'):
        ro.frontier(ONE, {"a": UNIT | LONGER}, targets=[8])
    with pytest.raises(ro.InputError, match="is a downtime"):
        ro.frontier(ONE, {"a": UNIT | LONGER}, targets=["1 h"], time=5, measure="reliability")


def test_a_quote_with_no_mttr_keeps_the_component_s():
    quotes = [
        {"part_number": "a", "name": "quick", "mtbf": 1000, "mttr": 4, "price": 5},
        {"part_number": "a", "name": "lasting", "mtbf": 9000, "price": 8},
    ]
    result = ro.allocate(ONE, {"a": {"mttr": 10}}, quotes=quotes, target=0.998)
    found = result.components["a"]
    assert (result.measure, found.quote, found.mttr, found.initial_mttr) == (
        "availability",
        "lasting",
        10,
        4,
    )
    assert ro.allocate(ONE, quotes=quotes[:1], budget=5).availability == pytest.approx(1000 / 1004)
    on_a_mission = ro.allocate(ONE, quotes=quotes, budget=5, time=100)
    assert on_a_mission.reliability == pytest.approx(math.exp(-0.1))


def test_a_quote_as_available_as_today_s_part_is_not_taken_for_it():
    quotes = [{"part_number": "a", "mtbf": 500, "mttr": 5, "price": 5}]
    with pytest.warns(ro.InputWarning, match="no price of their own"):
        found = ro.allocate(ONE, {"a": UNIT}, quotes=quotes, target=0.9).components["a"]
    assert (found.quote, found.mtbf, found.cost) == ("as today", 1000, 0)


def test_a_tie_has_one_mtbf_at_two_mttrs_also_at_its_limit_and_in_pyomo():
    parts = {"a": UNIT | LONGER, "b": UNIT | LONGER | {"mttr": 30, "max_mtbf": 4000}}
    result = ro.allocate(PAIR, parts, target=1 / (1.005 * 1.015), tied=[["a", "b"]])
    assert [part.mtbf for part in result.components.values()] == pytest.approx([2000, 2000])
    model = result.to_pyomo()
    assert model.total_cost() == pytest.approx(400)
    assert abs(model.ties[1].slack()) < 1e-12
    too_far = ro.allocate(PAIR, parts, target=0.9999, tied=[["a", "b"]])
    assert too_far.best_availability == pytest.approx(1 / (1.0025 * 1.0075), 1e-13)
    assert [each.component for each in too_far.held_back_by] == ["b"]


def test_the_pyomo_model_starts_at_the_design():
    result = ro.allocate(PAIR, {"a": BOTH, "b": BOTH | {"quantity": 3}}, target=0.998)
    model = result.to_pyomo()
    assert model.total_cost() == pytest.approx(result.cost)
    assert min(each.slack() for each in model.component_data_objects(pyo.Constraint)) > -1e-9


def test_a_tie_with_an_mttr_cost_shares_the_mttr_too():
    with pytest.warns(ro.InputWarning, match="one MTTR as well"):
        result = ro.allocate(
            PAIR, {"b": {"quantity": 2}}, defaults=BOTH, tied=[["a", "b"]], target=1.000625**-3
        )
    for part in result.components.values():
        assert (part.mtbf, part.mttr) == pytest.approx((2000, 1.25), 1e-6)


def test_a_constraint_may_cover_only_the_cost_of_repair():
    cap = {"name": "crew", "components": ["a"], "max": 50}
    result = ro.allocate(PAIR, defaults=UNIT | SHORTER, target=1 / 1.005 / 1.001, constraints=[cap])
    assert [part.mttr for part in result.components.values()] == pytest.approx([5, 1], 1e-3)


def test_a_bank_and_a_plain_reliability_stay_as_they_are():
    parts = {"a": BOTH, "b": UNIT | {"n": 2, "k": 1}, "c": 0.9999}
    with pytest.warns(ro.InputWarning, match="banks stay"):
        result = ro.allocate(ro.series(*parts), parts, target=(1 - 1 / 101**2) * 0.9999 / 1.005)
    assert (result.cost, result.components["b"].mtbf) == (pytest.approx(150), None)


def test_a_beta_shock_keeps_its_mttr():
    shock = ro.Shock("common", ["a", "b"], beta=0.1)
    system, parts = ro.add_shocks(ro.parallel("a", "b"), None, [shock], defaults=UNIT | SHORTER)
    with pytest.warns(ro.InputWarning, match="keeps today's MTTR"):
        result = ro.allocate(system, parts, target=(1 - (0.0045 / 1.0045) ** 2) / 1.001)
    assert [part.mttr for part in result.components.values()] == pytest.approx([5, 5, 10], 1e-3)


@pytest.mark.filterwarnings("ignore::relopt.InputWarning")
def test_the_graph_of_a_design_reads_back_the_same():
    system = ro.network([("s", "m", "a"), ("m", "t", "b")], ["s", "t"])
    parts = {"a": BOTH | {"quantity": 3, "duty": 0.5}, "b": {"availability": 0.9999, "quantity": 2}}
    graph = ro.allocate(system, parts, target=0.998, time_unit="hour").to_networkx()
    assert ro.analyze(ro.network(graph, ["s", "t"])).availability == pytest.approx(0.998, 1e-9)


@pytest.mark.parametrize(
    ("part", "options", "says"),
    [
        (BOTH, {"time": 10}, "a mission has no repair"),
        (BOTH, {"quotes": [{"part_number": "a", "price": 1} | UNIT]}, "quotes replace it"),
        (UNIT | LONGER | {"min_mttr": 1}, {}, "min_mttr and no mttr_cost"),
        (BOTH | {"mttr_cost": {"factor": 2}}, {}, "it has no price"),
        ({"reliability": 0.9} | LONGER | SHORTER, {"measure": "availability"}, "has no repair"),
        (BOTH | {"cost": {"model": "doubling", "factor": 2}}, {}, "keep their MTBF"),
    ],
)
def test_a_cost_that_is_not_used_gets_a_note(part, options, says):
    with pytest.warns(ro.InputWarning, match=says):
        assert ro.allocate(ONE, {"a": part}, target=0.5, **options).status == "optimal"


TIED = {"tied": [["a", "b"]]}
QUOTED = {"quotes": [{"part_number": "P", "mtbf": 5000, "mttr": 2, "price": 9}]}


@pytest.mark.filterwarnings("ignore::relopt.InputWarning")
@pytest.mark.parametrize(
    ("own", "shared", "options", "says"),
    [
        ({"test_interval": 500}, BOTH, {}, r"test_interval.*\[analyze\]"),
        ({"n": 2} | SHORTER, UNIT, {}, "cannot improve a bank"),
        ({"cost": ro.LogCost(1)}, BOTH, {}, "mttr_cost cannot add"),
        ({"min_mttr": 20}, BOTH, {}, "below its min_mttr"),
        ({"max_mtbf": 20}, BOTH, {}, "above its max_mtbf"),
        ({"max": 0.9}, BOTH, {}, "present availability .* above its max"),
        ({"min": 0.9999, "max_mtbf": 2000, "min_mttr": 5}, BOTH, {}, "at most 0.9975"),
        ({"max_mtbf": 20}, {"availability": 0.9} | LONGER, {}, "give it an mtbf or an mttr"),
        ({"mttr": 20}, BOTH, TIED, "take mttr_cost away"),
        ({"price": 20}, BOTH, TIED, "take mttr_cost away"),
        ({"mttr": 20}, UNIT | {"cost": ro.LogCost(1)}, TIED, "Give them one mttr"),
        ({"mttr": 900, "min": 0.01}, UNIT | LONGER | {"min": 0.01}, TIED, "Raise min"),
        ({"mttr": 20}, UNIT | {"part_number": "P"}, TIED | QUOTED, "leave it out of their quotes"),
        ({}, UNIT, {"quotes": [{"part_number": "a", "reliability": 0.9, "price": 1}]}, "plain"),
        ({}, BOTH, {"measure": "reliability"}, "does not go with"),
    ],
)
def test_bad_input_is_refused_with_the_fix(own, shared, options, says):
    with pytest.raises(ro.InputError, match=says):
        ro.allocate(PAIR, {"a": own}, defaults=shared, max_downtime=50, **options)
