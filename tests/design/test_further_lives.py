"""A Weibull's location, the normal, and the lognormal by its mean, wherever a time is taken."""

import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import relopt as ro

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
UNIT = ro.structure("a")
COSTS = {"preventive_cost": 1, "failure_cost": 9}
TWINS = [
    ({"dist": "weibull", "shape": 2.5, "scale": 7, "location": 3}, stats.weibull_min(2.5, 3, 7)),
    ({"dist": "weibull", "shape": 1, "scale": 7, "location": 3}, stats.expon(3, 7)),
    ({"dist": "normal", "mean": 8, "sd": 4}, stats.truncnorm(-2, np.inf, 8, 4)),
    (
        {"dist": "lognormal", "mean": 8, "sd": 6},
        stats.lognorm(math.sqrt(math.log(1.5625)), scale=6.4),
    ),
]


@pytest.mark.parametrize(("mean", "sd"), [(1, 5), (8, 4), (100, 9)])
def test_a_normal_keeps_its_digits_in_both_tails(mean, sd):
    life = ro.Normal(mean, sd)
    with mp.workdps(120):
        kept = mp.ncdf(mp.mpf(mean) / sd)
        for t in (1e-30, 1e-9, 1e-3, 0.07, 0.5, mean, mean + 2 * sd, mean + 20 * sd):
            sf = mp.ncdf((mean - mp.mpf(t)) / sd) / kept
            assert life.sf(t) == pytest.approx(float(sf), rel=1e-12, abs=0)
            assert life.cdf(t) == pytest.approx(float(1 - sf), rel=1e-12, abs=0)
            back = life.isf(float(sf)) if sf < 0.5 else life.ppf(float(1 - sf))
            assert back == pytest.approx(t, rel=1e-10, abs=0)
    assert (life.ppf(0), life.isf(1), life.isf(0)) == (0, 0, math.inf)


@pytest.mark.parametrize(("life", "twin"), TWINS)
def test_duty_quantity_and_units_keep_every_parameter(life, twin):
    in_days = {k: v if k in ("dist", "shape") else f"{v} days" for k, v in life.items()}
    part = ro.Component(life=in_days, duty=0.5, quantity=3)
    found = ro.analyze(UNIT, {"a": part}, time=240, time_unit="hour")
    assert found.reliability == pytest.approx(twin.sf(5) ** 3, rel=1e-12)
    assert found.mttf == pytest.approx(
        48 * float(mp.quad(lambda t: twin.sf(float(t)) ** 3, [0, 3, 10, 30, 200]))
    )


@pytest.mark.parametrize(("life", "twin"), TWINS)
def test_a_fleet_and_its_table_keep_every_parameter(life, twin):
    def slope(t):
        length = integrate.quad(twin.sf, 0, t, points=[3])[0]
        return twin.pdf(t) / twin.sf(t) * length - twin.cdf(t) - 1 / 8

    age = 3 if life.get("shape") == 1 else optimize.brentq(slope, 1, 8, xtol=1e-9)
    sheet = pd.DataFrame([{"name": "1"} | {f"life_{key}": each for key, each in life.items()}])
    for lives in ([life], {key: [each] for key, each in life.items()}, sheet):
        assert ro.plan_fleet(lives, **COSTS).assets["1"].time == pytest.approx(age, rel=1e-7)


@pytest.mark.parametrize(("life", "twin"), TWINS[:3])
def test_as_a_repair_time(life, twin):
    def down(repair):
        bank = ro.Repairable(n=2, k=1, unit={"failure_rate": 0.05, "repair": repair})
        return [each.unavailability for each in ro.compare_repair(bank).policies.values()]

    assert down(life) == pytest.approx(down(twin), rel=1e-8)


def test_cold_standby_keeps_the_location():
    bank = {"life": TWINS[1][0], "n": 2, "k": 1, "standby": "cold"}
    found = ro.analyze(UNIT, {"a": bank}, time=15)
    assert found.reliability == pytest.approx(stats.gamma(2, 6, 7).sf(15), rel=1e-6)
    with pytest.raises(ro.InputError, match="standby"):
        ro.plan_replacement(UNIT, {"a": bank}, **COSTS)


def test_a_beta_shock_keeps_the_location():
    life, twin = TWINS[0]
    shock = ro.Shock(name="s", hits=["a", "b"], beta=0.2)
    parts = {"a": {"life": life}, "b": {"life": life}}
    system, parts = ro.add_shocks(ro.parallel("a", "b"), parts, [shock], time=6)
    p = twin.sf(6)
    expected = p**0.2 * (1 - (1 - p**0.8) ** 2)
    assert ro.analyze(system, parts, time=6).reliability == pytest.approx(expected)


@pytest.mark.parametrize("shape", [0.3, 0.8, 1])
def test_with_no_wear_the_best_age_is_the_location(shape):
    plan = ro.plan_replacement(ro.Weibull(shape, 100, 300), **COSTS).policies["age"]
    assert (plan.time, plan.cost_rate) == pytest.approx((300, 1 / 300), rel=1e-12)


def test_the_headings_of_a_sheet():
    sheet = pd.DataFrame(
        [["a", 101, 2, 900, 50, None], ["b", 102, None, None, 0, 500]],
        columns=["Tag", "Location", "Beta", "Eta", "Gamma", "MTBF"],
    )
    found = ro.analyze(ro.series("a", "b"), sheet, time=350)
    assert found.reliability == pytest.approx(math.exp(-1 / 9 - 0.7))


def test_an_mttr_is_the_mean_beside_an_sd_and_a_repair_location_is_a_place():
    row = {"name": "a", "MTBF": 92, "MTTR": 8, "repair_dist": "lognormal", "repair_sd": 3}
    sheet = pd.DataFrame([row | {"Repair location": "Depot"}])
    assert ro.analyze(UNIT, sheet).availability == pytest.approx(0.92)


@pytest.mark.parametrize(
    "given", [{"mu": 1, "sd": 2}, {"mean": 1}, {"mu": 1, "mean": 2, "sigma": 1}]
)
def test_a_lognormal_is_given_in_one_way(given):
    with pytest.raises(ro.InputError, match="mu and sigma"):
        ro.Lognormal(**given)


def test_a_shifted_weibull_of_a_fault_tree_is_a_life(tmp_path):
    numbers = "".join(f'<float value="{each}"/>' for each in (7, 2.5, 3))
    (tmp_path / "tree.xml").write_text(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or><basic-event name="a"/>'
        f'</or></define-gate><define-basic-event name="a"><Weibull>{numbers}<system-mission-time/>'
        "</Weibull></define-basic-event></define-fault-tree></opsa-mef>"
    )
    (study := tmp_path / "s.toml").write_text('time = 6\n[system]\nfile = "tree.xml"\n[analyze]\n')
    found, twin = ro.run(study)["analyze"], TWINS[0][1]
    assert (found.reliability, found.mttf) == pytest.approx((twin.sf(6), twin.mean()))
