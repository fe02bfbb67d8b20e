"""Cold standby against quadrature, closed forms and simulation."""

import math

import mpmath
import numpy as np
import pytest
from randomness import fresh

import relopt as ro
from relopt.solvers.redundancy.convolution import LifetimeSums


def cold_slot(state, count, k=1, time=1.0):
    rows = [{"slot": "a", "name": "x", **state}]
    slots = {"a": {"k": k, "standby": "cold"}}
    return ro.allocate_redundancy(
        ro.series("a"), rows, limits={}, max_units=count, slots=slots, time=time
    )


def test_a_bare_reliability_stands_for_an_exponential_life():
    failures = -2 * math.log(0.9)
    poisson = sum(math.exp(-failures) * failures**j / math.factorial(j) for j in range(3))
    assert cold_slot({"reliability": 0.9}, 4, k=2).reliability == pytest.approx(
        poisson, rel=1e-14, abs=0
    )
    tiny = cold_slot({"unreliability": 1e-20}, 3)
    assert tiny.unreliability == pytest.approx(1e-60 / 6, rel=1e-12, abs=0)
    assert tiny.error is None


@pytest.mark.parametrize("time", [1e-9, 0.5, 30.0])
def test_mixed_exponential_lives_are_exact(time):
    rates = [0.1, 1.0, 7.0]
    with mpmath.workdps(80):
        exact = [mpmath.mpf(rate) for rate in rates]
        shares = [mpmath.fprod(b / (b - a) for b in exact if b != a) for a in exact]
        wanted = 1 - mpmath.fdot(shares, [mpmath.exp(-a * time) for a in exact])
    probability, error = LifetimeSums([ro.Exponential(rate=rate) for rate in rates], time).cdf(
        [1, 1, 1]
    )
    assert (probability, error) == (pytest.approx(float(wanted), rel=1e-11, abs=0), 0)


@pytest.mark.parametrize(
    ("first", "second", "time"),
    [
        (ro.Weibull(2.5, 1), ro.Weibull(1.3, 2), 1.5),
        (ro.Weibull(0.5, 1), ro.Weibull(0.7, 3), 0.8),
        (ro.Weibull(3, 1), ro.Exponential(mean=1), 1e-4),
        (ro.Lognormal(0, 0.8), ro.Gamma(2.5, 1), 2.0),
        (ro.Gamma(0.8, 3), ro.Gamma(2.5, 1), 2.0),
    ],
)
def test_convolution_matches_quadrature(first, second, time):
    def integrand(share):
        return float(first.pdf(float(share * time)) * second.cdf(float(1 - share) * time)) / size

    size = float(first.cdf(time) * second.cdf(time)) / time
    wanted = float(mpmath.quad(integrand, [0, 0.5, 1])) * time * size
    assert LifetimeSums([first, second], time).cdf([1, 1])[0] == pytest.approx(
        wanted, rel=3e-7, abs=0
    )


def test_bounded_lives():
    lives = [ro.Uniform(0, 1), ro.Deterministic(2)]
    assert LifetimeSums(lives, 4.7).cdf([3, 2])[0] == pytest.approx(0.7**3 / 6, rel=1e-7)
    assert LifetimeSums(lives, 1.5).cdf([3, 0])[0] == pytest.approx(0.5, rel=1e-6)
    assert [LifetimeSums(lives, time).cdf([0, 2])[0] for time in (3.9, 4)] == [0, 1]


def test_several_running_units_that_wear_out_match_simulation():
    result = cold_slot({"life": ro.Weibull(2, 1)}, 5, k=3, time=0.9)
    lives = np.random.default_rng(fresh(0)).weibull(2, (400_000, 5))
    ends = lives[:, :3].copy()
    for spare in (3, 4):
        ends[np.arange(len(ends)), ends.argmin(axis=1)] += lives[:, spare]
    assert result.reliability == pytest.approx((ends.min(axis=1) > 0.9).mean(), abs=3e-3)
    assert 0 < result.error < 1e-6
    assert "numerically" in str(result)
