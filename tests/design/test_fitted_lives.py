"""Lives fitted to records, against SciPy's densities, mpmath and simulation."""

import math
from importlib.resources import files

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from randomness import fresh, seeds
from scipy import optimize, stats
from workbooks import DATE, write_workbook

import relopt as ro
from relopt.structures.lifetimes.likelihood import Fit
from relopt.structures.lifetimes.records import Records

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
FAILED, SUSPENDED = [410, 620, 700, 850, 990], [500, 1000, 1000]
LIFE = {"dist": "weibull", "failures": FAILED, "suspensions": SUSPENDED}
COSTS = {"preventive_cost": 1, "failure_cost": 9}
UNIT = ro.structure("a")
SCIPY = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}


def log_likelihood(family, shape, scale, failed=FAILED, suspended=SUSPENDED):
    logs = family.logpdf(failed, shape, 0, scale), family.logsf(suspended, shape, 0, scale)
    return sum(map(np.sum, logs))


def shape_and_scale(fit):
    return (fit.sigma, math.exp(fit.mu)) if fit.dist == "lognormal" else (fit.shape, fit.scale)


@pytest.mark.parametrize("dist", SCIPY)
def test_the_fit_is_where_the_likelihood_is_flat(dist):
    def log_sf(t, k, scale):
        if dist == "gamma":
            return mp.log(mp.gammainc(k, t / scale, regularized=True))
        return -((t / scale) ** k) if dist == "weibull" else mp.log(mp.ncdf(mp.log(scale / t) / k))

    def log_pdf(t, k, scale):
        if dist == "gamma":
            return k * mp.log(t / scale) - t / scale - mp.loggamma(k)
        if dist == "weibull":
            return mp.log(k) + k * mp.log(t / scale) - (t / scale) ** k
        return -mp.log(k) - (mp.log(t / scale) / k) ** 2 / 2

    def whole(*x):
        return sum(log_pdf(t, *x) for t in FAILED) + sum(log_sf(t, *x) for t in SUSPENDED)

    found = shape_and_scale(ro.fit_life(FAILED, SUSPENDED, dist=dist))
    root = mp.findroot(lambda *x: [mp.diff(whole, x, n) for n in ((1, 0), (0, 1))], found)
    assert found == pytest.approx([float(each) for each in root], rel=1e-9)


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("dist", SCIPY)
def test_no_life_nearby_is_likelier_in_any_unit(dist, seed):
    rng = np.random.default_rng(seed)
    lives = rng.weibull(10 ** rng.uniform(-0.4, 1.2), 30)
    ends = np.sort(lives)[rng.integers(6, 30)] * rng.uniform(1, 1.3, 30)
    data = lives[lives <= ends], ends[lives > ends]
    fit, unit = ro.fit_life(*data, dist=dist), 10 ** rng.uniform(-30, 30)
    shape, scale = shape_and_scale(fit)
    best = log_likelihood(SCIPY[dist], shape, scale, *data)
    for a, b in np.exp(1e-4 * rng.normal(size=(8, 2))):
        assert log_likelihood(SCIPY[dist], shape * a, scale * b, *data) < best
    other = ro.fit_life(*(each * unit for each in data), dist=dist)
    assert shape_and_scale(other) == pytest.approx((shape, scale * unit), rel=1e-7, abs=0)
    assert other.intervals["b10"].low == pytest.approx(
        fit.intervals["b10"].low * unit, abs=0, rel=1e-6
    )


def test_an_exponential_is_the_total_time_over_the_failures():
    assert ro.fit_life(FAILED, SUSPENDED, dist="exponential").mean == pytest.approx(6070 / 5)


def test_intervals_and_best_ages_are_the_extremes_of_the_likely_lives():
    fit = ro.plan_replacement(LIFE, **COSTS).fits["life"]
    cut = 5 * math.log1p(stats.t.ppf(0.975, 4) ** 2 / 4) / 2
    floor = log_likelihood(stats.weibull_min, fit.shape, fit.scale) - cut
    grids = np.meshgrid(np.geomspace(0.8, 10, 500), np.geomspace(500, 2500, 500))
    shapes, scales = (each.ravel()[:, None] for each in grids)
    inside = (
        stats.weibull_min.logpdf(FAILED, shapes, 0, scales).sum(axis=1)
        + stats.weibull_min.logsf(SUSPENDED, shapes, 0, scales).sum(axis=1)
    ) >= floor
    shapes, scales = shapes[inside, 0], scales[inside, 0]
    for key, values in {"shape": shapes, "scale": scales}.items():
        found = fit.intervals[key]
        assert (found.low, found.high) == pytest.approx((min(values), max(values)), rel=0.01)
    lives = {"dist": "weibull", "shape": shapes[::23], "scale": scales[::23]}
    ages = [each.time for each in ro.plan_fleet(lives, **COSTS).assets.values()]
    assert fit.best_ages.low == pytest.approx(min(ages), rel=0.02)
    assert 0.7 * fit.best_ages.high < max(ages) <= fit.best_ages.high


def test_intervals_cover_the_truth_with_five_failures():
    rng, covered = np.random.default_rng(fresh(0)), 0
    for _ in range(300):
        ages = np.sort(rng.weibull(2, 20))
        records = Records.of([*((age, True, 1) for age in ages[:5]), (ages[4], False, 15)])
        low, high = Fit("weibull", records).steepness
        covered += low <= 2 <= high
    assert 0.89 < covered / 300 < 0.99


def test_ranks_are_adjusted_for_suspensions():
    records = Records.of([(1, True, 1), (2, False, 1), (3, True, 2), (3, False, 1)])
    ages, shares = records.median_ranks()
    assert ages.tolist() == [1, 3, 3]
    assert shares * 5.4 + 0.3 == pytest.approx([1, 2.25, 3.5])


@pytest.mark.parametrize("dist", [*SCIPY, "exponential"])
def test_random_failures_are_said_not_to_show_wear_out(dist):
    life = {"dist": dist, "failures": [90, 200, 380, 520, 800, 1150, 1900]}
    result = ro.plan_replacement(life, **COSTS)
    assert not result.fits["life"].wear_out
    assert result.fits["life"].best_ages.high == math.inf
    assert "do not show wear-out" in result.summary().verdict


def test_the_range_follows_the_objective_and_the_duty():
    times = {"preventive_time": 1, "failure_time": 9}
    cheapest = ro.plan_replacement(LIFE, **COSTS).fits["life"].best_ages
    part = {"a": {"life": LIFE, "duty": 0.5}}
    most_available = ro.plan_replacement(UNIT, part, **times).fits["a"].best_ages
    in_a_fleet = ro.plan_fleet([part["a"]], **times).assets["1"].best_ages
    assert (most_available.low, in_a_fleet.low) == pytest.approx([2 * cheapest.low] * 2)


def test_a_fit_serves_as_a_life_in_another_unit_and_is_noted():
    fit = ro.fit_life(FAILED, SUSPENDED, time_unit="day")
    with pytest.warns(ro.InputWarning, match="fitted to 5 failed and 3 suspended"):
        found = ro.analyze(UNIT, {"a": ro.Component(life=fit)}, time=2400, time_unit="hour")
    assert found.reliability == pytest.approx(fit.life.sf(100))
    plan = ro.plan_replacement(fit, time_unit="hour", **COSTS)
    assert plan.fits["life"].scale == pytest.approx(24 * fit.scale)
    assert "Probability plot" in plan.plot().axes[1].get_title("left")


@pytest.mark.parametrize(
    ("life", "message"),
    [
        ({"failures": [5, 9]}, "at least 3, not 2"),
        ({"suspensions": [5]}, "no unit has failed"),
        ({"failures": [5, 5, 5], "suspensions": [9]}, "all failures are at one age"),
        ({"failures": [0, 5, 9]}, "above 0"),
        ({"failures": 5}, "must be a list"),
        ({"failures": FAILED, "shape": 2}, "fitted or stated"),
        ({"failures": FAILED, "dist": "normal"}, "cannot be fitted"),
        ({"records": "file.csv"}, "DataFrame in Python"),
    ],
)
def test_records_that_give_no_life(life, message):
    with pytest.raises(ro.InputError, match=message):
        ro.plan_replacement({"dist": "weibull"} | life, **COSTS)


def frame(text):
    rows = [line.split(",") for line in text.split(" / ")]
    return pd.DataFrame(rows[1:], columns=rows[0])


@pytest.mark.parametrize(
    "text",
    [
        "Age (days),Status / 10,F / 20,f / 40,Failed / 30,S / 30,Running",
        "Days,Type / 10,CM / 20,CM / 40,CM / 30,PM / 30,PM",
        "Running hours,Failed? / 240,yes / 480,yes / 960,yes / 720,no / 720,no",
        "Time to failure,Censored,Qty / 10,0,1 / 20,0,1 / 40,0,1 / 30,1,2",
        "time,event / 10,TRUE / 20,TRUE / 40,TRUE / 30,FALSE / 30,FALSE",
        "Age,Failures,Suspensions / 10,1,0 / 20,1, / 30,0,2 / 40,1,0",
        "Failures,Suspensions / 10,30 / 20,30 / 40,",
        "Failure times,Suspensions / 10,30 / 20,30 / 40,",
        "Part,Time to failure,Suspension time / a,10, / a,20,30 / a,40,30 / Total,70,60",
        "Age,Status,Reason / 10,Removed,Failed / 20,Removed,Worn / 40,Removed,Failed"
        " / 30,Running, / 30,Removed,Planned",
        "Hours at install,Hours at removal,F/S / 0,240,F / 240,720,F / 720,1680,F"
        " / 0,720,S / 80,800,S",
        "Installed,Removed,Status / 01/01/2024,11/01/2024,F / 01/01/2024,21/01/2024,F"
        " / 2024-01-01,10 Feb 2024,F / 1.1.2024,31-Jan-24,S / 01/03/2024,,",
    ],
)
def test_the_usual_forms_of_a_sheet(text):
    options = {"statuses": {"worn": "failed"}, "as_of": "2024-03-31", "time_unit": "day"}
    fit = ro.fit_life(frame(text), **options)
    assert (fit.failures, fit.suspensions) == (3, 2)
    assert fit.scale == pytest.approx(ro.fit_life([10, 20, 40], [30, 30]).scale)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Age / 10", "no column says which units failed"),
        ("Age,Status / 10,1 / 20,0", "does not say which value is a failure"),
        ("TTF,Code / 10,1 / 20,0", "does not say which value is a failure"),
        ("TTF,How / 10,F / 20,S", "may say which units failed"),
        ("TTF,Notes / 10, / 20,Still running", "may say which units failed"),
        ("Age,Status / 10,F / 20,Removed", "row 1: 'Removed' under 'Status' does not say"),
        ("Age,Status / 10,F / 20,", "row 1: fill in its 'Status'"),
        ("Age,Status / 10,F / ,S", "row 1: fill in its 'Age'"),
        ("Age,Status,Censored / 10,F,1", "disagree"),
        ("Running hours,Failures / 9000,4", "a total of hours"),
        ("Age,Entry,Status / 10,4,F", "not watched from new"),
        ("Wear,Status / 10,F", 'Wear = "time_in_service'),
        ("Age (km),Status / 10,F", "not a unit of time"),
        (
            "Hours,Installed,Removed,Status / 3,2024-01-01,2024-05-01,F",
            "could give the units' ages",
        ),
        ("Installed,Removed,Status / 01/02/2024,03/04/2024,F", "day or the month first"),
        ("Installed,Removed,Status / 13/02/2024,03/14/2024,F", "has the month first"),
        ("Installed,Removed,Status / 2024-02-01,2024-01-01,F", "installed after"),
        ("Installed,Removed,Status / 2024-02-01,,Running", "as_of"),
        ("Part,Age,Status / seal,10,F / belt,20,F", "'Part' has 'seal', 'belt'. Choose"),
    ],
)
def test_nothing_in_a_sheet_is_guessed(text, message):
    with pytest.raises(ro.InputError, match=message):
        ro.fit_life(frame(text))


SHEET = frame(
    "Tag,Type,Age,Status / p1,seal,10,F / p1,seal,20,F / p2,seal,40,F"
    " / p3,belt,100,F / p3,belt,200,F / p3,belt,400,F"
)


def test_each_component_takes_its_own_rows():
    defaults = {"life": {"dist": "weibull", "records": SHEET}}
    parts = {"b": {"part_number": "Belt"}, "c": {"life": {"shape": 2, "scale": 900}}}
    fits = ro.plan_replacement(ro.series("seal", "b", "c"), parts, defaults=defaults, **COSTS).fits
    assert list(fits) == ["seal", "b"]
    assert fits["b"].scale == pytest.approx(10 * fits["seal"].scale)
    with pytest.raises(ro.InputError, match="no row is for 'hose'"):
        ro.analyze(ro.series("seal", "hose"), defaults=defaults, time=1)


@pytest.mark.parametrize("sheet", [SHEET, SHEET.drop(columns="Type")])
def test_a_fleet_takes_the_records_of_each_type(sheet):
    assets = frame("Tag,Model,kW / p1,seal,5 / p2,seal,5 / p3,belt,7 / p4,belt,7 / p5,hose,9")
    fleet = ro.plan_fleet(assets, defaults={"life": {"records": sheet}}, **COSTS)
    seal = ro.plan_replacement({"failures": [10, 20, 40]}, **COSTS)
    age, low = seal.policies["age"].time, seal.fits["life"].best_ages.low
    assert (list(fleet.fits), list(fleet.errors)) == (["seal", "belt"], ["p5"])
    assert [x.time for x in fleet.assets.values()] == pytest.approx([age, age, 10 * age, 10 * age])
    assert fleet.assets["p4"].best_ages.low == pytest.approx(10 * low)


def test_the_shipped_case_against_scipy():
    sheet = pd.read_csv(files("relopt.cases") / "fan-bearings.csv")
    data = stats.CensoredData.right_censored(sheet["Hours run"], sheet.iloc[:, -1] != "Failed")
    shape, _, scale = stats.weibull_min.fit(data, 3, floc=0, scale=1e4)
    life = stats.weibull_min(shape, 0, scale)

    def cost_rate(age):
        length = life.mean() * stats.gamma.cdf((age / scale) ** shape, 1 / shape)
        return (900 * life.sf(age) + 6500 * life.cdf(age)) / length

    best = optimize.minimize_scalar(cost_rate, bounds=(1e3, 2e4)).x
    found = ro.run(files("relopt.cases") / "fan-bearings.toml")["replacement"]
    assert found.policies["age"].time == pytest.approx(best, rel=1e-4)


def test_a_sweep_over_a_workbook_of_dates(tmp_path):
    start, days = pd.Timestamp("2024-01-01"), [*FAILED, *SUSPENDED]
    ends = [start + pd.Timedelta(days=each) for each in days[:-1]]

    def date(day):
        return DATE, f"<v>{(day - pd.Timestamp('1899-12-30')).days}</v>"

    rows = zip([date(start)] * len(days), [*map(date, ends), None], "FFFFFSSS", strict=True)
    write_workbook(
        tmp_path / "log.xlsx", {"Log": [["Date fitted", "Date removed", "Status"], *rows]}
    )
    (study := tmp_path / "s.toml").write_text(
        'time = 500\n[system]\nstructure = "a"\n[analyze]\n'
        f'[defaults.life]\nrecords = "log.xlsx"\nas_of = {ends[-1].date()}\n'
        '[sweep]\nshow = ["analyze.reliability"]\ntime = [500]\n'
    )
    found = ro.run(study, workers=1)["sweep"].rows[0]["analyze.reliability"]
    assert found == pytest.approx(ro.fit_life(FAILED, SUSPENDED).life.sf(500))


@pytest.mark.parametrize("step", [1, -1])
def test_an_hour_meter_is_not_read_as_ages(step):
    hours = [41, 103, 150, 220, 52, 110, 195, 240]
    sheet = pd.DataFrame({"Pump": [*"AAAABBBB"], "Hours": hours, "Status": "F"})[::step]
    with pytest.raises(ro.InputError, match="hour meter"):
        ro.fit_life(sheet)
    assert ro.fit_life(sheet.rename(columns={"Hours": "Age"})).failures == 8
    with pytest.warns(ro.InputWarning, match="machine's total"):
        assert ro.fit_life(sheet, columns={"Hours": "time_in_service"}).failures == 8
    with pytest.warns(ro.InputWarning, match="machine's total"):
        assert ro.fit_life(sheet.sort_values("Hours")).failures == 8


@pytest.mark.parametrize(
    "heading", ["Event (1=censored)", "Failed (0 = failure, 1 = suspension)", "Censored (0=yes)"]
)
def test_a_contrary_key_in_a_heading_is_not_passed_over(heading):
    sheet = pd.DataFrame({"Age": FAILED + SUSPENDED, heading: [0] * 5 + [1] * 3})
    with pytest.raises(ro.InputError, match="which value is a failure"):
        ro.fit_life(sheet)
    assert ro.fit_life(sheet, columns={heading: "censored"}).failures == 5
    assert ro.fit_life(sheet.rename(columns={heading: "Censored (0 = failed)"})).failures == 5
