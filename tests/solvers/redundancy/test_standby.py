"""Cold standby against quadrature, closed forms and simulation."""

import itertools
import math
import warnings
from unittest.mock import patch

import mpmath
import numpy as np
import pytest
from randomness import fresh
from scipy import stats

import relopt as ro
from relopt.solvers.redundancy import discrete_sums
from relopt.solvers.redundancy.convolution import LifetimeSums
from relopt.structures.lifetimes.distributions import as_distribution


def cold_slot(state, count, k=1, time=1.0):
    rows = [{"slot": "a", "name": "x", **state}]
    slots = {"a": {"k": k, "standby": "cold"}}
    return ro.allocate_redundancy(
        ro.series("a"), rows, limits={}, max_units=count, slots=slots, time=time
    )


def test_a_bare_reliability_stands_for_an_exponential_life():
    failures = -2 * math.log(0.9)
    poisson = sum(math.exp(-failures) * failures**j / math.factorial(j) for j in range(3))
    with pytest.warns(ro.InputWarning, match="taken as an exponential lifetime"):
        usual, tiny = (
            cold_slot({"reliability": 0.9}, 4, k=2),
            cold_slot({"unreliability": 1e-20}, 3),
        )
    assert usual.reliability == pytest.approx(poisson, rel=1e-14, abs=0)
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


@pytest.mark.parametrize(
    ("state", "count", "time", "wanted"),
    [
        ({"life": stats.poisson(10)}, 2, 15, 0.1565131346397429),
        ({"life": stats.poisson(10)}, 3, 15.9, stats.poisson(30).cdf(15)),
        ({"life": stats.poisson(40)}, 4, 3, stats.poisson(160).cdf(3)),
        ({"life": stats.poisson(10), "duty": 0.3}, 2, 50, stats.poisson(20).cdf(15)),
        ({"life": stats.poisson(10, 0.1)}, 3, 15.3, stats.poisson(30).cdf(15)),
        ({"life": stats.poisson(mu=2000)}, 2, 4000, stats.poisson(4000).cdf(4000)),
        ({"life": stats.geom(1e-4)}, 3, 8760, stats.binom(8760, 1e-4).sf(2)),
        ({"life": stats.randint(1, 7)}, 2, 7, 21 / 36),
        ({"life": stats.randint(4, 7)}, 3, 7, 0),
        ({"life": stats.rv_discrete(values=([0.1, 0.2, 0.7], [0.5, 0.3, 0.2]))}, 2, 0.3, 0.55),
        ({"life": ro.Deterministic(0.1)}, 3, 0.3, 1),
        ({"life": ro.Deterministic(0.1)}, 3, 0.2999, 0),
    ],
)
def test_a_life_that_ends_at_the_mission_time_has_failed(state, count, time, wanted):
    result = cold_slot(state, count, time=time)
    assert result.unreliability == pytest.approx(wanted, rel=1e-9, abs=0)
    assert result.error is None


def test_several_running_units_with_discrete_lives_match_enumeration():
    lives = np.array(list(itertools.product(range(1, 5), repeat=4)))
    ends = lives[:, :2].copy()
    for spare in (2, 3):
        ends[np.arange(len(ends)), ends.argmin(axis=1)] += lives[:, spare]
    result = cold_slot({"life": stats.randint(1, 5)}, 4, k=2, time=4)
    assert result.reliability == pytest.approx((ends.min(axis=1) > 4).mean(), rel=1e-12)


@pytest.mark.parametrize(
    ("other", "count", "cdf"),
    [
        (ro.Deterministic(5), 3, lambda t: t >= 15),
        (ro.Deterministic(2.5), 2, lambda t: t >= 5),
        (stats.poisson(2, loc=0.5), 2, lambda t: stats.poisson(4).cdf(t - 1)),
        (ro.Weibull(2, 3), 1, ro.Weibull(2, 3).cdf),
        (ro.Exponential(mean=2), 3, ro.Gamma(3, 2).cdf),
        (stats.gamma(0.6, scale=4), 2, ro.Gamma(1.2, 4).cdf),
    ],
)
def test_a_discrete_life_mixed_with_another(other, count, cdf):
    spent = np.arange(16)
    wanted = stats.poisson(12).pmf(spent) @ cdf(15 - spent)
    found, _ = LifetimeSums([as_distribution(stats.poisson(6)), as_distribution(other)], 15).cdf(
        [2, count]
    )
    assert found == pytest.approx(wanted, rel=3e-7, abs=0)


def test_with_too_many_atoms_the_error_covers_the_one_at_the_mission_time():
    with patch.multiple(discrete_sums, _MAX_GRID=0, _MAX_PAIRS=20):
        found, error = LifetimeSums([as_distribution(stats.poisson(10))], 15).cdf([2])
    assert abs(found / stats.poisson(20).cdf(15) - 1) < error


def test_only_a_cold_slot_with_spares_and_no_life_gets_a_note():
    with pytest.warns(ro.InputWarning, match="'a': a plain reliability is taken as an exponential"):
        cold_slot({"min": 0.8, "max": 0.9}, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ro.InputWarning)
        cold_slot({"reliability": 0.9}, 1)
        cold_slot({"mtbf": 10}, 2)
