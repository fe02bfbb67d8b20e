"""Replacement against mpmath, closed forms and simulation."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, strategies as st
from randomness import examples
from scipy import stats

import relopt as ro
from relopt.solvers.replacement.problem import Costs, Problem
from relopt.solvers.replacement.simulation import Simulator
from relopt.structures.lifetimes.system_lifetime import Lifetime

PAIRS = ro.structure("series(parallel(a, b), parallel(c, d))")
JOBS = [ro.Exponential(mean=4), ro.Exponential(mean=8)]
WEIBULL = ro.Weibull(2, 10)


def near(value, rel=1e-9):
    return pytest.approx(float(value), rel=rel, abs=0)


def plan(system, preventive=1, failure=5, **options):
    return ro.plan_replacement(system, preventive_cost=preventive, failure_cost=failure, **options)


def age(*arguments, **options):
    return plan(*arguments, **options).policies["age"]


def with_lives(**lives):
    return {name: {"life": life} for name, life in lives.items()}


def weibull_optimum(shape, ratio, guess):
    with mp.workdps(40):
        shape = mp.mpf(shape)

        def condition(x):
            worn = mp.exp(x)
            served = mp.gammainc(1 / shape, 0, worn) / shape
            return mp.log((shape * worn ** (1 - 1 / shape) * served + mp.expm1(-worn)) / ratio)

        time = mp.exp(mp.findroot(condition, shape * mp.log(guess)) / shape)
        return time, shape * time ** (shape - 1)


@pytest.mark.parametrize("shape", [1.2, 2.5, 40, 100])
@pytest.mark.parametrize("failure", [2, 30, 1e12])
def test_weibull_against_mpmath(shape, failure):
    found = age(ro.Weibull(shape, 1), 1, failure)
    time, hazard = weibull_optimum(shape, 1 / mp.mpf(failure - 1), found.time * 1.001)
    assert (found.time, found.cost_rate) == (near(time), near((failure - 1) * hazard))


@pytest.mark.parametrize("policy", ["first", "first_extended", "last", "last_extended"])
def test_priced_opportunities_against_mpmath(policy):
    options = {"opportunities": JOBS, "opportunity_cost": 0.7, "policies": [policy]}
    found = plan(PAIRS, defaults={"life": WEIBULL}, **options).policies[policy]

    def alive(t):
        return (1 - mp.expm1(-((t / 10) ** 2)) ** 2) ** 2

    terms = (
        [(1, 3 / 8)]
        if policy in ("first", "last_extended")
        else [(1, 1 / 4), (1, 1 / 8), (-1, 3 / 8)]
    )

    def running(t, order=0):
        return sum(sign * rate**order * mp.exp(-rate * t) for sign, rate in terms)

    def rate(time):
        first = policy.startswith("first")
        span = [0, time] if first else [time, 15, 30, 60]
        quad = lambda f, span: mp.quad(f, span, method="gauss-legendre")  # noqa: E731
        at_job = quad(lambda t: alive(t) * running(t, 1), span)
        planned = alive(time) * (running(time) if first else 1 - running(time))
        length = quad(lambda t: alive(t) * running(t), span) + (
            0 if first else quad(alive, [0, time])
        )
        return (5 * (1 - at_job - planned) + 0.7 * at_job + planned) / length

    below, here, above = (rate(mp.mpf(found.time) * (1 + step)) for step in (-1e-4, 0, 1e-4))
    assert found.cost_rate == near(here)
    assert abs(above - below) < 1e-3 * (above + below - 2 * here)


@examples(5)
@given(st.floats(-9, 12), st.floats(-9, 12))
def test_no_dependence_on_the_scale_of_time_or_money(time_power, money_power):
    def solved(hour, coin):
        lives = with_lives(a=ro.Weibull(3, 9 * hour), b=ro.Gamma(4, 2 * hour))
        jobs = [ro.Uniform(hour, 9 * hour), ro.Exponential(mean=3 * hour)]
        result = plan(ro.parallel("a", "b"), coin, 7 * coin, components=lives, opportunities=jobs)
        return [
            x for p in result.policies.values() for x in (p.time / hour, p.cost_rate * hour / coin)
        ]

    assert solved(10**time_power, 10**money_power) == pytest.approx(solved(1, 1), rel=1e-9)


@pytest.mark.parametrize(
    ("life", "preventive", "failure"),
    [
        (ro.Exponential(mean=8), 1, 1e9),
        (ro.Exponential(mean=8), 0, 5),
        (ro.Weibull(0.3, 8), 1, 100),
        (ro.Gamma(2, 100), 1, 2),
        (ro.Lognormal(6, 1), 1, 13),
        (ro.Lognormal(0, 4), 1, 13),
        (WEIBULL, 5, 5),
        (WEIBULL, 6, 5),
        (ro.Deterministic(3), 6, 5),
        (stats.lomax(1.05), 1, 5),
    ],
)
def test_no_age_limit(life, preventive, failure):
    result = plan(life, preventive, failure)
    found, mean = result.policies["age"], life.mean() if callable(life.mean) else life.mean
    assert (found.time, found.cost_rate, found.saving) == (math.inf, near(failure / mean), 0)
    assert "no age limit" in result.summary().verdict


@pytest.mark.parametrize("life", [stats.lomax(1), stats.levy(), stats.fisk(0.8)])
def test_a_life_with_no_finite_mean_costs_nothing_in_the_long_run(life):
    result = plan(life, opportunities=JOBS, simulate=1000)
    assert (result.mttf, result.run_to_failure) == (math.inf, 0)
    assert (result.policies["age"].time, result.policies["age"].cost_rate) == (math.inf, 0)
    assert result.policies["first"].simulation.agrees
    assert "Cannot simulate age" in str(result)


@pytest.mark.parametrize(
    ("life", "preventive", "time", "rate"),
    [
        (ro.Deterministic(6), 1, 6, 1 / 6),
        (ro.Uniform(5, 6), 1, 5, 1 / 5),
        (ro.Uniform(0, 1), 1, 1 / 2, 8),
        (ro.Uniform(2, 6), 0, 2, 0),
        (ro.Uniform(0, 4), 0, 0, 5 / 4),
        (WEIBULL, 0, 0, 0),
        (stats.randint(3, 7), 1, 3, 1 / 3),
        (stats.weibull_min(0.5, loc=7), 1, 7, 1 / 7),
    ],
)
def test_jumps_atoms_and_free_prevention(life, preventive, time, rate):
    found = age(life, preventive)
    assert (found.time, found.cost_rate) == (near(time, 1e-12), near(rate, 1e-12))


@pytest.mark.parametrize("failure", [3, 30, 3e4, 3e8])
def test_the_global_optimum_among_time_scales(failure):
    lives = with_lives(a=ro.Weibull(30, 1), b=ro.Weibull(0.4, 3e3), c=ro.Weibull(60, 1e4))
    system = ro.structure("series(parallel(a, b), c)")
    found = age(system, 1, failure, components=lives)
    t = np.geomspace(1e-3, 2e4, 200_001)
    failed = {name: part["life"].cdf(t) for name, part in lives.items()}
    cdf = failed["a"] * failed["b"] * (1 - failed["c"]) + failed["c"]
    served = t[0] + np.append(0, np.cumsum(np.diff(t) * (1 - (cdf[1:] + cdf[:-1]) / 2)))
    rates = (1 + (failure - 1) * cdf) / served
    assert (found.time, found.cost_rate) == (near(t[rates.argmin()], 1e-3), near(rates.min(), 1e-6))


def test_a_fixed_job_bounds_the_age():
    best = age(WEIBULL)
    early = plan(WEIBULL, opportunities=[ro.Deterministic(3)]).policies
    assert (early["first"].time, early["last"].time) == (math.inf, near(best.time))
    assert early["first"].failure_probability == near(WEIBULL.cdf(3))
    late = plan(WEIBULL, opportunities=[ro.Deterministic(8)]).policies
    assert (late["first"].time, late["last"].time) == (near(best.time), 0)
    assert late["last"].failure_probability == near(WEIBULL.cdf(8))


def test_best_leaves_out_age_only_at_one_price():
    assert plan(WEIBULL).best == "age"
    assert plan(WEIBULL, opportunities=JOBS).best == "last_extended"
    assert plan(WEIBULL, opportunities=JOBS, opportunity_cost=3).best == "age"
    assert plan(WEIBULL, opportunities=JOBS, opportunity_cost=0.01).best == "first"


def test_the_four_unit_example_as_a_signature():
    options = {"defaults": {"life": WEIBULL}, "opportunities": JOBS, "simulate": 20_000}
    random, fixed = (
        plan(ro.SurvivalSignature([0, 0, 2 / 3, 1, 1]), **options),
        plan(PAIRS, **options),
    )
    for name, found in random.policies.items():
        assert found.time == near(fixed.policies[name].time)
        failed = WEIBULL.cdf(found.time)
        assert found.cost_rate == near(4 * 4 * (found.time / 50) * failed / (1 + failed))
        assert found.simulation.agrees
        assert fixed.policies[name].simulation.agrees
        assert min(rate for _, rate in found._curve) == near(found.cost_rate)


LIVES = [
    WEIBULL,
    ro.Weibull(0.5, 30),
    ro.Uniform(2, 9),
    ro.Deterministic(6),
    ro.Deterministic(4),
    ro.Lognormal(1.5, 0.4),
    stats.gamma(5),
]


@examples(15)
@given(st.lists(st.sampled_from(LIVES), min_size=5, max_size=5), st.sampled_from([0.3, 1, 2]))
def test_simulation_agrees_and_finds_no_better_age(lives, at_job):
    system = ro.structure("series(a, parallel(b, c))")
    parts, jobs = with_lives(**dict(zip("abc", lives, strict=False))), lives[3:]
    result = plan(system, components=parts, opportunities=jobs, opportunity_cost=at_job)
    problem = Problem(Lifetime(lives[:3], system), Costs(1, 5, at_job), tuple(jobs))
    simulator = Simulator(problem, 5000, seed=1)
    for name, found in result.policies.items():
        assert simulator.cost_rate(name, found.time).agrees(found.cost_rate)
        for other in (1, 2, 3, 4, 5, 6, 8, math.inf):
            assert simulator.cost_rate(name, other).high >= found.cost_rate * (1 - 1e-9)


def test_simulation_is_seeded_sharp_and_allows_for_unseen_failures():
    first, again, other = (age(WEIBULL, simulate=True, seed=seed) for seed in (1, 1, 2))
    assert first.simulation == again.simulation != other.simulation
    assert first.simulation.high < 1.03 * first.simulation.low
    assert age(WEIBULL, 1, 1e8, simulate=1000).simulation.agrees


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (WEIBULL, {"preventive": -1}, "preventive_cost must be 0 or more"),
        (WEIBULL, {"failure": 0}, "failure_cost must be above 0"),
        (WEIBULL, {"failure": math.nan}, "finite"),
        (WEIBULL, {"policies": ["first"]}, "List the jobs"),
        (WEIBULL, {"policies": ["frist"]}, "Did you mean 'first'"),
        (WEIBULL, {"policies": []}, "one or more"),
        (WEIBULL, {"opportunity_cost": 1}, "without opportunities"),
        (WEIBULL, {"opportunities": WEIBULL}, "must be a list"),
        (WEIBULL, {"opportunities": [ro.Deterministic(0)]}, "item 1: a job must take"),
        (WEIBULL, {"simulate": 10**12}, "at most"),
        (WEIBULL, {"simulate": 1}, "100 or more"),
        (WEIBULL, {"seed": -1}, "seed must"),
        (WEIBULL, {"defaults": 0.9}, "no components"),
        (ro.Deterministic(0), {}, "failed at age 0"),
        (PAIRS, {"defaults": 0.9}, "'a' and 3 more have no life"),
        ("pump", {}, "not a distribution"),
    ],
)
def test_bad_input(system, options, message):
    with pytest.raises(ro.InputError, match=message):
        plan(system, **options)
