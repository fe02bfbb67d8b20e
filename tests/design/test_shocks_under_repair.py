"""Shocks in the long run, against the definition of their split."""

import math
from random import Random

import bank_chains as chains
import mpmath as mp
import pytest
from randomness import seeds

import relopt as ro

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
PAIR = ro.parallel("a", "b")
UNIT = {"mtbf": 1000, "mttr": 10}


def analysed(a, b, time=None, **shock):
    shocks = [{"name": "s", "hits": ["a", "b"], **shock}]
    shocked = ro.add_shocks(PAIR, {"a": a, "b": b}, shocks, time=time)
    return ro.analyze(*shocked, measure="availability", include=[])


@pytest.mark.parametrize("seed", seeds(8))
def test_beta_takes_a_share_of_the_least_rate_and_the_longest_repair(seed):
    random = Random(seed)
    a = chains.random_bank(random) | {"mttr": random.uniform(1, 50), "crews": 1}
    b, beta = {"mtbf": 10 ** random.uniform(2, 5), "mttr": random.uniform(1, 50)}, random.random()
    rate = beta / max(a["mtbf"], b["mtbf"])
    (qa, fa), (qb, fb) = (chains.long_run(x | {"mtbf": 1 / (1 / x["mtbf"] - rate)}) for x in (a, b))
    qs, fs = chains.long_run({"mtbf": 1 / rate, "mttr": max(a["mttr"], b["mttr"])})
    found = analysed(a, b, beta=beta)
    assert found.unavailability == pytest.approx(qs + (1 - qs) * qa * qb, rel=1e-10, abs=0)
    frequency = fs * (1 - qa * qb) + (1 - qs) * (fa * qb + fb * qa)
    assert found.failure_frequency == pytest.approx(frequency, rel=1e-10, abs=0)


def test_beta_has_the_shortest_test_interval():
    a, b = ({"failure_rate": 1e-4, "test_interval": every} for every in ("100 h", "200 h"))

    def down(t, since):
        own = mp.expm1(-0.9e-4 * since) * mp.expm1(-0.9e-4 * t)
        return 1 - (1 - own) * mp.exp(-0.1e-4 * since)

    mean = mp.quad(lambda x: down(x, x) + down(x + 100, x), [0, 100]) / 200
    assert analysed(a, b, beta=0.1).unavailability == pytest.approx(float(mean), rel=1e-9)


@pytest.mark.parametrize("more", [{}, {"mtbf": 990}, {"mttr": 10}, {"mtbf": 990, "mttr": 10}])
def test_beta_splits_an_availability_as_it_does_the_times_behind_it(more):
    own, common = 9 / 999, 1 / 991
    found = analysed(*[{"availability": 0.99} | more] * 2, beta=0.1)
    assert found.unavailability == pytest.approx(common + (1 - common) * own**2, rel=1e-12)


@pytest.mark.parametrize("shock", [{"rate": 1e-4}, {"life": ro.Gamma(2, mean=1e4)}])
def test_a_shock_has_a_repair_time_of_its_own(shock):
    up = 1e4 / (1e4 + 48) * (1 - (1 / 101) ** 2)
    assert analysed(UNIT, UNIT, mttr=48, **shock).availability == pytest.approx(up, rel=1e-12)


@pytest.mark.parametrize(
    ("b", "shock", "says"),
    [
        (UNIT, {"rate": 1e-4}, "Give the shock an mttr"),
        (UNIT, {"probability": 0.1, "mttr": 4}, "takes no mttr"),
        ({"availability": 0.99}, {"beta": 0.1}, "only an availability for 'b'"),
        ({"life": ro.Weibull(2, 900), "mttr": 4}, {"beta": 0.1}, "constant failure rate"),
        ({"life": ro.Weibull(2, 900), "mttr": 4}, {"beta": 0.1, "time": 9}, "constant failure"),
        (0.99, {"beta": 0.1, "time": 9}, "constant failure rate"),
    ],
)
def test_a_shock_with_no_long_run_is_refused(b, shock, says):
    with pytest.raises(ro.InputError, match=says):
        analysed(UNIT, b, **shock)


def test_test_times_keep_the_unit_that_they_were_shocked_in():
    parts = {name: {"mtbf": 20, "test_interval": 1} for name in "ab"}
    shocks = [ro.Shock("cause", ["a", "b"], beta=1)]
    shocked = ro.add_shocks(ro.parallel("a", "b"), parts, shocks, time_unit="year")
    result = ro.analyze(*shocked, time_unit="hour", include=[])
    assert result.unavailability == pytest.approx(1 + 20 * math.expm1(-1 / 20))
