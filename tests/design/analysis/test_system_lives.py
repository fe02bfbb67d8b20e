"""The life of a system: both tails, the MTTF, and survival signatures."""

import json
import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import relopt as ro
from relopt.structures.lifetimes.system_lifetime import Lifetime

BRIDGE = ro.from_paths([["a", "b"], ["c", "d"], ["a", "e", "d"], ["c", "e", "b"]])
SIGNATURE = ro.SurvivalSignature([0, 0, 0.2, 0.8, 1, 1])


@pytest.mark.parametrize("system", [BRIDGE, SIGNATURE])
@pytest.mark.parametrize("age", [1e-12, 1e-3, 1, 9])
def test_both_tails_keep_their_digits(system, age):
    def survival(t):
        p = mp.exp(-(t**2))
        return 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5

    lives = [ro.Weibull(2, 1)] * (5 if system is BRIDGE else 1)
    found = np.ravel(Lifetime(lives, system).at(np.array([age], float)))
    with mp.workdps(120):
        exact = [survival(mp.mpf(age)), 1 - survival(mp.mpf(age)), -mp.diff(survival, age)]
    assert found == pytest.approx([float(x) for x in exact], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("group", "a", "b", "mttf"),
    [
        (ro.parallel, ro.Exponential(mean=1e-9), ro.Exponential(mean=1e12), 1e12),
        (ro.series, ro.Exponential(mean=1e-9), ro.Exponential(mean=1e12), 1e-9),
        (ro.series, ro.Weibull(0.3, 1), ro.Weibull(0.3, 1), math.gamma(13 / 3) / 2 ** (10 / 3)),
        (ro.series, ro.Weibull(100, 1), ro.Weibull(100, 1), math.gamma(1.01) / 2**0.01),
        (ro.parallel, ro.Deterministic(3), ro.Uniform(2, 6), 33 / 8),
        (ro.series, stats.lomax(0.51), stats.lomax(0.51), 50),
        (
            ro.series,
            stats.fisk(0.55),
            stats.fisk(0.55),
            9 / 11 * math.pi / 0.55 / math.sin(2 * math.pi / 11),
        ),
        (ro.series, stats.geom(0.5), stats.geom(0.5), 4 / 3),
        (ro.parallel, stats.lomax(0.9), ro.Exponential(mean=1), math.inf),
    ],
)
def test_mttf(group, a, b, mttf):
    found = ro.analyze(group("a", "b"), {"a": {"life": a}, "b": {"life": b}}).mttf
    assert found == pytest.approx(mttf, rel=1e-10, abs=0)


def test_mttf_needs_every_life():
    parts = {"a": 0.9, "b": {"life": ro.Weibull(2, 1)}}
    result = ro.analyze(ro.series("a", "b"), parts, time=1, include=["mttf"])
    assert (result.mttf, result.skipped) == (None, {"mttf": "component 'a' has no life"})


def test_a_signature_in_a_study(tmp_path):
    file = tmp_path / "study.json"
    study = {
        "time": 5,
        "system": {"survival_signature": [0, 0, 2 / 3, 1, 1]},
        "components": {"pump": {"life": {"dist": "exponential", "mean": 10}}},
    }
    file.write_text(json.dumps(study | {"analyze": {}}))
    result = ro.run(file)["analyze"]
    assert result.reliability == pytest.approx((1 - math.expm1(-0.5) ** 2) ** 2, rel=1e-13)
    assert result.mttf == pytest.approx(55 / 6, rel=1e-11)
    assert "random K-out-of-4" in str(result)
    file.write_text(json.dumps(study | {"allocate": {"target": 0.9}}))
    with pytest.raises(ro.InputError, match="which component is where"):
        ro.run(file)
    with pytest.raises(ro.InputError, match="all identical"):
        ro.analyze(SIGNATURE, {"a": 0.9, "b": 0.8})


@pytest.mark.parametrize(
    ("survival", "message"),
    [
        ([1], "0 to n units"),
        ([0, 2, 1], "each probability must be"),
        ([0, math.nan, 1], "each probability must be"),
        ([1, 0.5, 0], "start with 0"),
        ([0, 0.6, 0.5, 1], "falls from 0.6 to 0.5 at 2"),
        ([0] * 2000 + [1], "at most 1,000"),
    ],
)
def test_bad_signatures(survival, message):
    with pytest.raises(ro.InputError, match=message):
        ro.SurvivalSignature(survival)
