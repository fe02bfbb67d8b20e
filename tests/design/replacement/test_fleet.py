"""A fleet's arrays against the general solver, and its table."""

import json
import math

import numpy as np
import pytest
from randomness import seeds
from scipy import stats

import relopt as ro


@pytest.mark.parametrize("seed", seeds(1, first=4))
def test_every_row_matches_the_general_solver(seed):
    random = np.random.default_rng(seed)
    lives = [ro.Exponential(mean=3), ro.Uniform(1, 4), stats.weibull_min(3), ro.Weibull(1, 2)]
    for _ in range(20):
        shape, scale = 10 ** random.uniform(-0.3, 2), 10 ** random.uniform(-9, 12)
        sigma = 10 ** random.uniform(-2, 0.3)
        lives += [
            ro.Weibull(shape, scale),
            ro.Gamma(shape, scale),
            ro.Lognormal(math.log(scale), sigma),
        ]
    failure = 0.5 + 10 ** (8 * random.random(len(lives)) ** 3 - 0.5)
    fleet = ro.plan_fleet(lives, preventive_cost=1, failure_cost=failure)
    assert not fleet.errors
    assert 5 < len(fleet.no_age_limit) < 40
    for life, cost, found in zip(lives, failure, fleet.assets.values(), strict=True):
        alone = ro.plan_replacement(life, preventive_cost=1, failure_cost=cost).policies["age"]
        for key in ("time", "cost_rate", "failure_probability", "cycle_length"):
            assert getattr(found, key) == pytest.approx(getattr(alone, key), rel=1e-8, abs=0), life


def test_opportunities_apply_to_every_asset():
    life, options = ro.Weibull(2, 10), {"preventive_cost": 1, "opportunities": [ro.Gamma(2, 2)]}
    found = ro.plan_fleet([life, life], failure_cost=[3, 6], names=["a", "b"], **options).assets[
        "b"
    ]
    alone = ro.plan_replacement(life, failure_cost=6, **options)
    assert (found.policy, found.time) == (alone.best, alone.policies[alone.best].time)


@pytest.mark.parametrize(
    ("lives", "options", "message"),
    [
        ([], {}, "one or more lives"),
        ([ro.Weibull(2, 1)], {"failure_cost": [2, 3]}, "2 values for 1 assets"),
        ([ro.Weibull(2, 1)] * 2, {"names": ["a", "a"]}, "its own name"),
        ([ro.Weibull(2, 1)], {"failure_cost": -1}, "no asset can be planned"),
    ],
)
def test_bad_arguments(lives, options, message):
    with pytest.raises(ro.InputError, match=message):
        ro.plan_fleet(lives, **{"preventive_cost": 1, "failure_cost": 5} | options)


def test_a_bad_row_is_named_and_spoils_no_other(tmp_path):
    (tmp_path / "fleet.csv").write_text(
        "name,life_dist,life_shape,life_scale,failure_cost\n"
        "good,,2.5,1000,\nflat,weibull,1,1000,\nnegative,,-2,1000,\ntext,,2,1000,dear\n"
        "good,,2,1000,\n,,2,1000,\nlong,,2,1,000,5\nodd,wiebull,2,1000,\nblank,,,,\nnan,,2,5,nan\n"
        "own,,2,1000,1e6\n"
    )
    study = {
        "defaults": {"life": {"dist": "weibull"}},
        "replacement": {"fleet": "fleet.csv", "preventive_cost": 1, "failure_cost": 5},
    }
    (tmp_path / "study.json").write_text(json.dumps(study))
    answer = json.loads(ro.run(tmp_path / "study.json").to_json())["replacement"]
    assert {name: plan["time"] for name, plan in answer["assets"].items()} == {
        "good": pytest.approx(493.04695759663406, rel=1e-10),
        "flat": "inf",
        "own": pytest.approx(1.000000583283841, rel=1e-9),
    }
    assert answer["no_age_limit"] == ["flat"]
    assert answer["cost_rate"] == pytest.approx(
        sum(p["cost_rate"] for p in answer["assets"].values())
    )
    expected = {
        "negative": "row 4: life: shape must be above 0",
        "text": "row 5: failure_cost must be a number",
        "good (row 6)": "an earlier row has this name",
        "row 7": "fill in the name",
        "long": "under no heading",
        "odd": "Did you mean 'weibull'",
        "blank": "add the missing shape and scale",
        "nan": "finite number",
    }
    assert answer["errors"].keys() == expected.keys()
    for name, words in expected.items():
        assert words in answer["errors"][name]
