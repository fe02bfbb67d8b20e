"""The choice of measure, a component's long run, and the figures and words for outages."""

from types import SimpleNamespace

import pytest

import relopt as ro
from relopt.design.components.long_run import steady_state
from relopt.design.components.measure import as_keys, check_goal, choose_measure, from_keys
from relopt.design.results.outages import outage_figures, outage_notes, show_downtime
from relopt.structures.probability import Probability

REPAIRED = {"mtbf": 90, "mttr": 10}


@pytest.mark.parametrize(
    ("name", "part", "time", "asked", "chosen"),
    [
        (None, REPAIRED, None, {}, "availability"),
        (None, {"availability": 0.9}, None, {}, "availability"),
        (None, {"mtbf": 9, "test_interval": 1}, None, {}, "availability"),
        (None, REPAIRED, 5, {}, "reliability"),
        (None, {"mtbf": 9}, None, {}, "reliability"),
        (None, {"reliability": 0.9, "availability": 0.9}, None, {}, "reliability"),
        (None, REPAIRED, 5, {"max_downtime": 1}, "availability"),
        (None, REPAIRED, None, {"max_unreliability": 0.1}, "reliability"),
        ("availability", {"reliability": 0.9}, 5, {}, "availability"),
        ("reliability", REPAIRED, None, {}, "reliability"),
    ],
)
def test_the_rule_for_choosing(name, part, time, asked, chosen):
    assert choose_measure(name, [ro.Component(**part)], time, **asked).name == chosen


@pytest.mark.parametrize(
    ("name", "asked", "message"),
    [
        ("availabilty", {}, "availability"),
        ("reliability", {"max_downtime": 1}, "does not go with"),
        (None, {"max_downtime": 1, "max_unreliability": 0.1}, "Keep one"),
    ],
)
def test_a_measure_in_conflict(name, asked, message):
    with pytest.raises(ro.InputError, match=message):
        choose_measure(name, [], None, **asked)


@pytest.mark.parametrize("downtime", [0.5, "30 minutes", "30 min/year", "0.5 h a year"])
def test_a_goal_of_downtime(downtime):
    assert check_goal(None, None, None, downtime).q == pytest.approx(1 / 17520, rel=1e-14)


@pytest.mark.parametrize("downtime", [9000, -1, "soon", "3 FIT"])
def test_a_bad_goal_of_downtime(downtime):
    with pytest.raises(ro.InputError, match="max_downtime"):
        check_goal(None, None, None, downtime)


def test_keys_lead_back():
    value = Probability(0.75, 0.25)
    assert from_keys(SimpleNamespace(**as_keys("availability", value, "a_")), "a_") == value


@pytest.mark.parametrize(
    ("part", "down", "frequency"),
    [
        (REPAIRED, 0.1, 0.01),
        ({"life": ro.Uniform(0, 180), "repair": ro.Deterministic(10)}, 0.1, 0.01),
        ({"mtbf": 45, "duty": 0.5, "mttr": 10}, 0.1, 0.01),
        (REPAIRED | {"quantity": 2}, 0.19, 0.81 * 2 / 90),
        ({"availability": 0.9, "mtbf": 90}, 0.1, 0.01),
        ({"availability": 0.9, "mttr": 10}, 0.1, 0.01),
        ({"unavailability": 1e-20}, 1e-20, None),
        ({"mtbf": 50, "mttr": 0}, 0, 0.02),
        ({"reliability": 0.9}, 0.1, 0),
    ],
)
def test_a_steady_state(part, down, frequency):
    state = steady_state(ro.Component(**part))
    assert state.probability.q == pytest.approx(down, 1e-12, 0)
    assert state.frequency == pytest.approx(frequency)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"mtbf": 9}, "no repair time"),
        ({"mttr": 9}, "give it an mtbf"),
        (REPAIRED | {"availability": 0.99}, "give an availability of 0.9, not 0.99"),
        (REPAIRED | {"test_interval": 1}, "test_interval"),
    ],
)
def test_no_steady_state(part, message):
    with pytest.raises(ro.InputError, match=message):
        steady_state(ro.Component(**part))


def test_the_outages_of_a_pair():
    found = outage_figures(ro.parallel("a", "b").tree, [steady_state(ro.Component(**REPAIRED))] * 2)
    assert found == pytest.approx(
        {
            "availability": 0.99,
            "unavailability": 0.01,
            "downtime_hours_per_year": 87.6,
            "failure_frequency": 0.002,
            "mean_down_time": 5,
            "mean_up_time": 495,
        }
    )


def test_outages_in_words():
    shown = [show_downtime(q) for q in (1e-3, 1e-5, 1e-7)]
    assert shown == ["8.76 hours a year", "5.26 minutes a year", "3.15 seconds a year"]
    result = SimpleNamespace(failure_frequency=0.1, mean_down_time=0.001)
    assert list(outage_notes(result, "year")) == [
        "On average an outage comes every 10 years, and lasts 8.76 hours."
    ]
