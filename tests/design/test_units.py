"""Times and rates that carry their units, in Python and in studies."""

import json
import math
import pickle

import pytest
from hypothesis import given, strategies as st
from randomness import examples
from scipy import integrate, stats

import relopt as ro
from relopt.design.unit_names import converted, parse_quantity, parse_unit

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "days": 24, "weeks": 168, "months": 730, "y": 8760}


def study(tmp_path, **tables):
    (tmp_path / "s.json").write_text(json.dumps(tables))
    return ro.run(tmp_path / "s.json")


@pytest.mark.parametrize(
    ("text", "in_hours"),
    [
        ("90 min", 1.5),
        ("1.5 million hours", 1.5e6),
        ("50 kh", 5e4),
        ("2 Mh", 2e6),
        ("3 Months", 2190),
        ("2a", 17520),
        ("120 FIT", 1.2e-7),
        ("2e-5/h", 2e-5),
        ("2e-5 1/h", 2e-5),
        ("2e-5 h⁻¹", 2e-5),
        ("8.76 per year", 1e-3),
        ("8.76 failures/yr", 1e-3),
        ("8.76 p.a.", 1e-3),
        ("20 FPMH", 2e-5),
        ("20 failures per million operating hours", 2e-5),
        ("20 /10⁶ h", 2e-5),
        ("20 per 1,000,000 hrs", 2e-5),
        ("20 x10^-6/h", 2e-5),
        ("20 E-6/h", 2e-5),
        ("2 %/1000h", 2e-5),
        ("87.6 per 100 years", 1e-4),
    ],
)
def test_spellings(text, in_hours):
    assert converted(parse_quantity(text), "hour") == pytest.approx(in_hours, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "text", ["m", "ms", "per 106 h", "10^6/h", "/km/yr", "cycles", "%", "h/day"]
)
def test_what_could_be_misread_is_no_unit(text):
    assert parse_unit(text) is None


@examples(100)
@given(st.sampled_from(list(HOURS)), st.sampled_from(list(HOURS)), st.sampled_from([None, *HOURS]))
def test_the_answer_does_not_depend_on_the_units(of_life, of_time, time_unit):
    parts = {
        "a": {
            "life": {"dist": "weibull", "shape": 2, "scale": f"{900 / HOURS[of_life]} {of_life}"}
        },
        "b": ro.Component(failure_rate=f"{1e-3 * HOURS[of_life]} per {of_life}"),
    }
    time = f"{300 / HOURS[of_time]} {of_time}"
    result = ro.analyze(ro.series("a", "b"), parts, time=time, time_unit=time_unit, include=[])
    assert result.reliability == pytest.approx(math.exp(-1 / 9 - 0.3), rel=1e-12)


@pytest.mark.parametrize(
    ("settings", "b", "unit", "mttf", "remark"),
    [
        ({}, "2 years", "year", 1, "in years, as the data state"),
        ({}, 3, "year", 1.2, "mtbf = 3 is read as 3 years"),
        ({}, "17520 h", "hour", 8760, "several units"),
        ({"time_unit": "days"}, 730, "day", 365, "converted to days from: years"),
    ],
)
def test_the_unit_of_a_study(tmp_path, settings, b, unit, mttf, remark):
    parts = {"a": {"mtbf": "2 years"}, "b": {"mtbf": b}}
    tables = {"system": {"structure": "series(a, b)"}, "analyze": {}}
    answer = json.loads(study(tmp_path, components=parts, **tables, **settings).to_json())
    assert (answer["time_unit"], answer["analyze"]["mttf"]) == (unit, pytest.approx(mttf))
    assert remark in " ".join(answer["notes"])


def test_a_second_unit_in_a_later_question_serves_the_first_too(tmp_path):
    row = {"slot": "a", "name": "x", "failure_rate": "1000 FIT", "cost": 1}
    answer = study(
        tmp_path,
        time="1 year",
        system={"structure": "a"},
        components={"a": {"mtbf": "2 years"}},
        analyze={},
        redundancy={"catalogue": [row], "limits": {"cost": 1}},
    )
    assert answer["analyze"].mttf == pytest.approx(17520)
    assert answer["redundancy"].reliability == pytest.approx(math.exp(-8760e-6))


def test_repair_sizing_shocks_and_replacement_take_units():
    def bank(rate, mean):
        return ro.Repairable(
            n=3, k=2, unit={"failure_rate": rate, "repair": {"dist": "exponential", "mean": mean}}
        )

    plain, stated = bank(1e-3, 48), pickle.loads(pickle.dumps(bank("8.76/year", "2 days")))
    right = ro.compare_repair(plain, times=[168], downtime_cost=10, time_unit="hour")
    found = ro.compare_repair(stated, times=["1 week"], downtime_cost="240 per day")
    assert str(found) == str(right)
    costs = {"downtime_cost": 1000, "time_unit": "hour"}
    sized = ro.size(stated, unit_cost="8760/yr", **costs)
    assert sized.cost_rate == pytest.approx(ro.size(plain, unit_cost=1, **costs).cost_rate)
    flood = ro.Shock("flood", ["a"], rate="0.5 per year")
    system, parts = ro.add_shocks(ro.series("a"), {"a": 1.0}, [flood])
    assert ro.analyze(system, parts, time=8760, time_unit="hour").reliability == pytest.approx(
        math.exp(-0.5)
    )
    life = {"dist": "weibull", "shape": 2.5, "scale": "1000 days"}
    plan = ro.plan_replacement(life, preventive_cost=1, failure_cost=5, time_unit="hour")
    assert plan.policies["age"].time == pytest.approx(493.05 * 24, rel=1e-4)


@pytest.mark.parametrize(
    ("time", "key", "written", "value", "hazard"),
    [
        (1, "mtbf", "2 years", "8760 h", 1),
        (1, "mtbf", "2 years", 4, 1 / 4),
        ("1 year", "failure_rate", "100 FIT", 200, 200 * 8760e-9),
    ],
)
def test_a_sweep_leaves_the_studys_unit_alone(time, key, written, value, hazard):
    tables = {"system": {"structure": "a"}, "time": time, "defaults": {key: written}, "analyze": {}}
    (row,) = ro.sweep(tables, {f"defaults.{key}": [value]}, workers=1).rows
    assert row["analyze.reliability"] == pytest.approx(math.exp(-hazard))


def test_a_question_asked_from_on_progress_has_its_own_unit():
    found = []

    def ask(_):
        found.append(ro.analyze(ro.series("a"), defaults={"mtbf": 2}, time="1 year").reliability)

    part = {"mtbf": "1000 h", "cost": ro.DoublingCost(price=1, factor=2)}
    ro.allocate(ro.k_of_n(2, *"abc"), defaults=part, time=100, target=0.999, on_progress=ask)
    assert found
    assert found == pytest.approx([math.exp(-0.5)] * len(found))


def test_associated_units_are_bounded_as_if_each_were_named():
    whole = ro.analyze(
        ro.parallel("a", "b"), defaults={"reliability": 0.9, "quantity": 2}, associated=True
    )
    named = ro.parallel(ro.series("a1", "a2"), ro.series("b1", "b2"))
    found = whole.bounds["min_max"]
    assert (found.lower, found.upper) == pytest.approx((0.81, 0.99))
    assert vars(found) == pytest.approx(
        vars(ro.analyze(named, defaults=0.9, associated=True).bounds["min_max"])
    )


def test_a_sweep_over_values_with_units():
    tables = {"system": {"structure": "a"}, "defaults": {"failure_rate": "1000 FIT"}, "analyze": {}}
    result = ro.sweep(tables, {"time": ["1 year", "6 months"]}, workers=1)
    assert [(row["time"], row["analyze.reliability"]) for row in result.rows] == [
        (years, pytest.approx(math.exp(-years * 8760e-6))) for years in (0.5, 1)
    ]
    with pytest.raises(ro.InputError, match="give every value a unit"):
        ro.sweep(tables, {"time": ["1 year", 100]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mtbf": "120 FIT"}, "mtbf must be a number, or a time"),
        ({"failure_rate": "5 years"}, "or a rate such as"),
        ({"mtbf": "1,500 h"}, "not '1,500 h'"),
        ({"mtbf": "5 years", "failure_rate": "5 FIT"}, "Check their units"),
        ({"life": {"dist": "normal", "mean": 5}}, "add the missing sd"),
        ({"quantity": 1.5}, "quantity must be a whole number"),
        ({"duty": 40}, "For 40%, write 0.4"),
    ],
)
def test_faults(keys, message):
    with pytest.raises(ro.InputError, match=message):
        ro.Component(**keys)


LIVES = [
    (ro.Exponential(mean=900), stats.expon(scale=900)),
    (ro.Weibull(1.7, 900), stats.weibull_min(1.7, scale=900)),
    (ro.Gamma(3, 200), stats.gamma(3, scale=200)),
    (ro.Lognormal(6, 0.7), stats.lognorm(0.7, scale=math.exp(6))),
    (ro.Uniform(50, 900), stats.uniform(50, 850)),
    (stats.fisk(3, scale=500), stats.fisk(3, scale=500)),
]


@pytest.mark.parametrize(("life", "one"), LIVES)
def test_quantity_and_duty_are_units_in_series_that_age_while_they_run(life, one):
    part = {"a": ro.Component(life=life, quantity=4, duty=0.25)}
    result = ro.analyze(ro.series("a"), part, time=1000)
    assert result.reliability == pytest.approx(one.sf(250) ** 4, rel=1e-12)
    mean = 4 * integrate.quad(lambda t: one.sf(t) ** 4, 0, 20_000, points=[50, 900])[0]
    assert result.mttf == pytest.approx(mean, rel=1e-7)
    costs = {"preventive_cost": 1, "failure_cost": 20}
    plan = ro.plan_replacement(ro.series("a"), part, **costs, simulate=20_000).policies["age"]
    spelled_out = ro.plan_replacement(ro.series(*"wxyz"), defaults={"life": life}, **costs)
    assert plan.cost_rate == pytest.approx(spelled_out.policies["age"].cost_rate / 4, rel=1e-8)
    assert plan.simulation.agrees


@pytest.mark.parametrize("state", [{"mtbf": 900}, {"life": LIVES[1][0]}, {"life": LIVES[2][0]}])
def test_a_beta_shock_leaves_a_quantity_as_reliable_as_it_was(state):
    parts = {"a": {**state, "quantity": 3, "duty": 0.5}, "b": state}
    before = ro.analyze(ro.series("a"), {"a": parts["a"]}, time=200).reliability
    system, split = ro.add_shocks(
        ro.parallel("a", "b"), parts, [ro.Shock("s", ["a", "b"], beta=0.2)], time=200
    )
    assert ro.analyze(system, split | {"b": 0.0}, time=200).reliability == pytest.approx(before)


def test_a_quantity_keeps_the_digits_of_a_small_unreliability():
    result = ro.analyze(ro.series("a"), {"a": {"unreliability": 1e-20, "quantity": 7}})
    assert result.unreliability == pytest.approx(7e-20, rel=1e-14, abs=0)
