"""Mixtures, alone and as the life in each kind of question."""

import math

import numpy as np
import pytest
from scipy import stats

import relopt as ro
from relopt.design.components.model_registry import LIVES
from relopt.solvers.redundancy.convolution import LifetimeSums

MIXED = ro.Mixture([1, 2, 1], [ro.Uniform(1, 2), ro.Deterministic(3), stats.expon(4, 1)])
FIXED = {"dist": "deterministic", "value": 1}


def test_quantiles_find_gaps_atoms_and_tails():
    assert MIXED.mean == 3.125
    assert MIXED.cdf([0, 1.5, 2.5, 3, np.inf]).tolist() == [0, 0.125, 0.25, 0.75, 1]
    assert MIXED.ppf([0, 0.125, 0.25, 0.3, 0.75, 1]).tolist() == [1, 1.5, 2, 3, 3, np.inf]
    assert MIXED.isf(0.25e-200) == pytest.approx(4 + 200 * math.log(10), rel=1e-14)
    assert MIXED.pdf(1.5) == 0.25


def test_a_mixture_of_mixtures_is_flat():
    nested = ro.Mixture([1, 1, 0], [MIXED, ro.Deterministic(9), ro.Lognormal(0, 99)])
    assert (nested.weights, nested.mean) == ((0.125, 0.25, 0.125, 0.5), 6.0625)


@pytest.mark.filterwarnings("ignore:converted to")
def test_as_a_life_with_units_duty_and_quantity():
    parts = [{"dist": "exponential", "mean": "1 day"}, {"dist": "exponential", "mean": "6 h"}]
    life = {"dist": "mixture", "weights": [3, 1], "parts": parts}
    unit = {"a": {"life": life, "duty": 0.5, "quantity": 2}}
    found = ro.analyze(ro.series("a"), unit, time=12, time_unit="hour")
    assert found.reliability == pytest.approx((0.75 * math.exp(-0.25) + 0.25 / math.e) ** 2)
    assert found.mttf == pytest.approx(2 * (9 / 16 * 12 + 6 / 16 * 4.8 + 1 / 16 * 3), rel=1e-10)


def test_cold_spares_whose_life_has_atoms():
    fixed = ro.Mixture([1, 3], [ro.Deterministic(1), ro.Deterministic(2)])
    assert LifetimeSums([fixed], 3.0).cdf([2]) == (7 / 16, 0)
    partly = ro.Mixture([1, 1], [ro.Deterministic(1), ro.Exponential(mean=1)])
    for time in (1.7, 2.0, 2.001, 3.3):
        exact = ((time >= 2) + 2 * stats.expon.cdf(time - 1) + stats.gamma(2).cdf(time)) / 4
        found, error = LifetimeSums([partly], time).cdf([2])
        assert abs(found - exact) <= error * found


@pytest.mark.parametrize(
    ("weights", "parts", "message"),
    [
        ([1], [FIXED, FIXED], "one weight for each part, not 1 for 2"),
        ([], [], "a weight above 0"),
        ([1, -1], [FIXED, FIXED], "each of weights must be 0 or more"),
        ([1], FIXED, "parts must be a list"),
        ([1, 1], [FIXED, {"dist": "gamma"}], "parts, item 2: add the missing shape"),
        ([1], [{"dist": "mixture"}], "in the outer one"),
        ([1] * 101, [FIXED] * 101, "at most 100"),
    ],
)
def test_bad_input(weights, parts, message):
    with pytest.raises(ro.InputError, match=message):
        LIVES.make({"dist": "mixture", "weights": weights, "parts": parts})
