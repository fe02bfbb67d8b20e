import math

import mpmath as mp
import numpy as np
import pytest

from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import (
    Deterministic,
    Exponential,
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
    as_distribution,
)

SURVIVAL = [
    (Exponential(mean=4), lambda t: mp.exp(-t / 4)),
    (Weibull(1.8, 3), lambda t: mp.exp(-((t / 3) ** mp.mpf(1.8)))),
    (Weibull(0.5, 3), lambda t: mp.exp(-mp.sqrt(t / 3))),
    (Gamma(2, mean=9), lambda t: (1 + t / 4.5) * mp.exp(-t / 4.5)),
    (Lognormal(1.5, 0.75), lambda t: mp.ncdf((1.5 - mp.log(t)) / 0.75)),
]


@pytest.mark.parametrize(("life", "survival"), SURVIVAL)
def test_both_tails(life, survival):
    assert life.mean == pytest.approx(float(mp.quad(survival, [0, 1, 10, 100, mp.inf])))
    with mp.workdps(120):
        for probability in (1e-30, 1e-8, 0.3):
            early, late = mp.mpf(life.ppf(probability)), mp.mpf(life.isf(probability))
            found = [1 - survival(early), survival(late), life.cdf(early), life.sf(late)]
            np.testing.assert_allclose(np.array(found, float), probability, 1e-11)
            for t in (early, late):
                np.testing.assert_allclose(life.pdf(t), float(-mp.diff(survival, t)), 1e-11)


@pytest.mark.parametrize("life", [life for life, _ in SURVIVAL] + [Uniform(2, 6), Deterministic(6)])
def test_the_ends_of_time(life):
    times = [-1, 0, 1e300, math.inf]
    assert life.sf(times).tolist() == [1, 1, 0, 0]
    assert life.cdf(times).tolist() == [0, 0, 1, 1]
    assert life.pdf(times)[[0, 2, 3]].tolist() == [0, 0, 0]
    assert life.ppf([0, 1]).tolist() == life.isf([1, 0]).tolist()
    assert math.isnan(life.sf(math.nan))


def test_uniform_and_deterministic():
    life = Uniform(2, 6)
    found = life.cdf(3), life.sf(3), life.pdf(3), life.ppf(0.25), life.isf(0.25)
    assert found == (0.25, 0.75, 0.25, 3, 5)
    assert Deterministic(6).cdf([5.9, 6]).tolist() == [0, 1]


def test_scipy_distributions():
    from scipy import stats

    wrapped, own = as_distribution(stats.weibull_min(1.8, scale=3)), Weibull(1.8, 3)
    assert wrapped.mean == pytest.approx(own.mean)
    for name in ("sf", "cdf", "pdf", "ppf", "isf"):
        np.testing.assert_allclose(getattr(wrapped, name)([0.1, 1]), getattr(own, name)([0.1, 1]))
    assert as_distribution(own) is own
    for bad in (stats.norm(1, 1), stats.weibull_min, stats.weibull_min(-1), 3.0):
        with pytest.raises(InputError):
            as_distribution(bad)


@pytest.mark.parametrize(
    "make",
    [
        Exponential,
        lambda: Exponential(mean=1, rate=1),
        lambda: Exponential(rate=0),
        lambda: Weibull(math.nan, 1),
        lambda: Weibull(1, "2"),
        lambda: Gamma(2),
        lambda: Lognormal(math.inf, 1),
        lambda: Uniform(3, 3),
        lambda: Deterministic(-1),
        lambda: Weibull(1, 1).ppf(1.5),
    ],
)
def test_bad_parameters(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize("shape", [10_001, 10**6])
def test_a_narrow_gamma_keeps_its_digits(shape):
    life = Gamma(shape, 1)
    with mp.workdps(40):
        for score in (-25, -5, -4.1, -1, 6):
            t = mp.mpf(round(shape + score * shape**0.5))
            pdf = mp.exp((shape - 1) * mp.log(t) - t - mp.loggamma(shape))
            cdf = pdf * t / shape * mp.hyp1f1(1, shape + 1, t, maxterms=10**6)
            found = [each(float(t)) for each in (life.pdf, life.cdf, life.sf)]
            assert found == pytest.approx([*map(float, (pdf, cdf, 1 - cdf))], rel=1e-10, abs=0)
    assert [*life.pdf([0, np.inf]), *life.cdf([0, 1e-300, np.inf])] == [0, 0, 0, 0, 1]
