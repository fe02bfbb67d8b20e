"""A fleet's durations, discounting and coming years, against the general solver and simulation."""

import json
import math

import numpy as np
import pytest
from randomness import seeds

import relopt as ro

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
COSTS = {"preventive_cost": 1, "failure_cost": 5}


def figures(plan):
    cycle = plan.failure_probability, plan.cycle_length, plan.unavailability
    return [plan.time, plan.cost_rate, *cycle, plan.near_best.low, plan.near_best.high]


@pytest.mark.parametrize("seed", seeds(2))
def test_arrays_match_the_general_solver(seed):
    random, lives = np.random.default_rng(seed), []
    for shape, scale in 10 ** random.uniform((-0.2, -1), (1.2, 1), (5, 2)):
        lognormal = ro.Lognormal(math.log(scale), 0.8 / shape)
        lives += [ro.Weibull(shape, scale), ro.Gamma(shape, scale), lognormal]
    spans = {"preventive_time": (-3, -1), "failure_time": (-3, 0), "downtime_cost": (-1, 2)}
    spans |= {"preventive_cost": (-1, 0), "failure_cost": (-0.3, 2)}
    terms = {key: 10 ** random.uniform(*span, len(lives)) for key, span in spans.items()}
    rate = seed % 2 * 10 ** random.uniform(-2, 0)
    fleet = ro.plan_fleet(lives, **terms, discount_rate=rate, current_interval=2)
    for row, (life, found) in enumerate(zip(lives, fleet.assets.values(), strict=True)):
        own = {key: column[row] for key, column in terms.items()}
        alone = ro.plan_replacement(life, **own, discount_rate=rate, ages=[2])
        plan = alone.policies["age"]
        assert figures(found) == pytest.approx(figures(plan), rel=1e-8, abs=0), (life, own)
        assert found.run_to_failure == pytest.approx(alone.run_to_failure, rel=1e-9)
        assert found.current_cost_rate == pytest.approx(plan.at_ages[0].cost_rate, rel=1e-9)


def test_a_location_is_honoured_in_every_form_of_fleet():
    life = {"dist": "weibull", "shape": 2.5, "scale": 10, "location": 4}
    terms = COSTS | {"discount_rate": 0.05}
    best = ro.plan_replacement(life, **terms).policies["age"].time
    plain = ro.Weibull(2.5, 10)
    for lives in ([plain, life], [plain, ro.Weibull(2.5, 10, 4)], life | {"location": [0, 4]}):
        assert ro.plan_fleet(lives, **terms).assets["2"].time == pytest.approx(best)
    # Under minimal repair, ((t - 4) / 10)^2 = H has its best age at t^2 = 16 + 100 c_p.
    patched = ro.plan_replacement(ro.Weibull(2, 10, 4), **COSTS, repair_cost=1)
    assert patched.policies["minimal_repair"].time == pytest.approx(math.sqrt(116))


def simulated_years(life, limit, age, times, random, runs=60_000):
    """Planned replacements and failures, by run and year."""
    counts, clock, ages = np.zeros((2, runs, 4)), np.zeros(runs), np.full(runs, float(age))
    while (clock < 3).any():
        ends = life.isf(life.sf(ages) * random.random(runs))
        failed = ends < limit
        clock += np.maximum(np.minimum(ends, limit) - ages, 0)
        counts[failed.astype(int), np.arange(runs), np.minimum(clock, 3).astype(int)] += 1
        clock, ages = clock + np.where(failed, times[1], times[0]), np.zeros(runs)
    return counts[:, :, :3]


@pytest.mark.parametrize(
    ("life", "age", "times"),
    [
        (ro.Weibull(2.5, 1.5), 0.3, (0, 0)),
        (ro.Weibull(2.5, 1.5), 2.0, (0.03, 0.2)),
        (ro.Weibull(0.5, 0.6), 0.0, (0, 0)),
        (ro.Lognormal(-0.5, 0.3), 0.1, (0.02, 0.1)),
        (ro.Uniform(0.2, 3), 0.5, (0, 0.1)),
    ],
)
def test_the_coming_years_agree_with_simulation(life, age, times):
    terms = COSTS | {"preventive_time": times[0], "failure_time": times[1], "downtime_cost": 4}
    fleet = ro.plan_fleet([life], **terms, present_age=age, years=3, time_unit="year")
    plan = fleet.assets["1"]
    drawn = simulated_years(life, plan.time, age, times, np.random.default_rng(1))
    found = np.transpose([(year.planned, year.failures) for year in fleet.years])
    noise = drawn.std(axis=1) / math.sqrt(drawn.shape[1])
    assert (np.abs(found - drawn.mean(axis=1)) <= 4.5 * noise + 1e-4).all()
    assert [year.spend for year in fleet.years] == pytest.approx(found[0] + 5 * found[1])
    assert fleet.overdue == (("1",) if age > plan.time else ())


def test_the_stated_error_covers_known_renewal_functions():
    lives = [ro.Gamma(2, 0.2), ro.Exponential(mean=0.01)]
    terms = {"preventive_cost": 9, "failure_cost": 5, "time_unit": "year"}
    erlang, poisson = ro.plan_fleet(lives, **terms, present_age=[0, 50]).assets.values()
    t = np.arange(6) / 0.2
    for plan, exact in ((erlang, np.diff(t / 2 + np.exp(-2 * t) / 4)), (poisson, [100] * 5)):
        for year, count in zip(plan.years, exact, strict=True):
            assert abs(year.failures - count) <= year.error + 1e-8 < 1e-4 * count


def test_the_coming_years_under_minimal_repair():
    terms = {"preventive_cost": 4, "failure_cost": 90, "repair_cost": 1, "time_unit": "year"}
    fleet = ro.plan_fleet([ro.Weibull(2, 1)], **terms, present_age=0.5, years=3)
    found = [(year.replacements, year.failures, year.spend) for year in fleet.years]
    # Replaced at age 2, with H = t squared.
    assert np.array(found) == pytest.approx(np.array([(0, 2, 2), (1, 2, 6), (0, 2, 2)]))


def answer(tmp_path, sheet, **keys):
    (tmp_path / "fleet.csv").write_text(sheet)
    study = {"replacement": {"fleet": "fleet.csv", **COSTS, **keys}}
    (tmp_path / "study.json").write_text(json.dumps(study))
    return json.loads(ro.run(tmp_path / "study.json").to_json())["replacement"]


def test_headings_with_other_uses_count_only_when_called_for(tmp_path):
    plain = answer(tmp_path, "name,Beta,Eta (days)\na,2.5,1000\nb,2,900\n")
    sheet = (
        "name,Beta,Eta (days),Age (years),Downtime,Downtime cost,Repair cost,PM interval (weeks)\n"
        "a,2.5,1000,2,4,100,1,52\nb,2,900,old,4,100,1,26\n"
    )
    assert answer(tmp_path, sheet) == plain
    asked = answer(tmp_path, sheet, years=2)
    assert (asked["overdue"], list(asked["errors"])) == (["a"], ["b"])


def test_a_sheet_with_units_and_quantities(tmp_path):
    sheet = (
        "name,Qty,Beta,Eta (days),Preventive time (h),Failure time (h),Downtime cost ($/day),"
        "present_age (years),current_interval (weeks)\n"
        "a,3,2.5,1000,4,30,2.4,1,26\nb,1,2,700,2,9,2.4,,\nc,1,2,700,,9,2.4,1,1\n"
    )
    found = answer(tmp_path, sheet)
    terms = COSTS | {"preventive_time": 4, "failure_time": 30, "downtime_cost": 0.1}
    alone = ro.plan_replacement(ro.Weibull(2.5, 24_000), **terms, ages=[26 * 168]).policies["age"]
    assert found["assets"]["a"]["due_in"] == pytest.approx(alone.time - 8760)
    saved = 3 * (alone.at_ages[0].cost_rate - alone.cost_rate)
    assert found["avoidable_cost_rate"] == pytest.approx(saved)
    assert found["years"][0]["spend"] == pytest.approx(
        3 * found["assets"]["a"]["years"][0]["spend"]
    )
    assert list(found["not_in_years"]) == ["b"]
    assert "fill in the preventive_time" in found["errors"]["c"]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"present_age": 1, "years": 2}, "needs a unit of time"),
        ({"years": 2}, "each asset's age"),
        ({"present_age": -1}, "present_age must be 0 or more"),
        ({"present_age": 1, "opportunities": [ro.Gamma(2, 1)]}, "present_age with opportunities"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(ro.InputError, match=message):
        ro.plan_fleet([ro.Weibull(2, 1)], **COSTS, **terms)
