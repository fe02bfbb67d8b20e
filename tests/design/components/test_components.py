import math

import pytest
from scipy import stats

import relopt as ro
from relopt.design.components.resolution import resolve


@pytest.mark.parametrize(
    ("own", "defaults", "meaning"),
    [
        (0.9, {"max": 0.99}, {"reliability": 0.9, "max": 0.99}),
        ({"unreliability": 0.2}, 0.5, {"unreliability": 0.2}),
        (ro.Component(min=0.7), {"min": 0.5, "max": 0.9}, {"min": 0.7, "max": 0.9}),
        (
            {"cost": {"scale": 2}},
            {"cost": {"model": "power", "exponent": 3}},
            {"cost": ro.PowerCost(2, 3)},
        ),
        (
            {"cost": {"model": "mettas", "feasibility": 0.5}},
            {"cost": {"model": "log", "scale": 7}},
            {"cost": ro.MettasCost(0.5, scale=1)},
        ),
        (
            {"life": {"rate": 2}},
            {"life": {"dist": "exponential", "mean": 9}},
            {"life": ro.Exponential(rate=2)},
        ),
    ],
)
def test_defaults_fill_in_only_what_is_left_out(own, defaults, meaning):
    assert resolve(["a"], {"a": own}, defaults) == {"a": ro.Component(**meaning)}


@pytest.mark.parametrize("life", [ro.Weibull(2, 1e10), stats.weibull_min(2, scale=1e10)])
def test_a_life_gives_a_tiny_unreliability_in_full(life):
    result = ro.analyze(ro.series("a"), {"a": {"life": life}}, time=1)
    assert math.isclose(result.unreliability, 1e-20, rel_tol=1e-12)


def test_analysis_without_a_time_gives_the_structure_and_says_why():
    system = ro.from_paths([["a", "b"], ["a", "c"], ["b", "c"], ["a", "b", "idle"]])
    result = ro.analyze(system, defaults={"life": ro.Exponential(mean=5)})
    assert (result.reliability, result.series_parallel) == (None, False)
    assert (result.importance.birnbaum, result.importance.structural["a"]) == (None, 0.5)
    assert (result.prime_parts, result.irrelevant) == ((("a", "b", "c"),), ("idle",))
    assert "no mission time" in result.skipped["reliability"]


def test_an_empty_include_gives_the_value_alone():
    result = ro.analyze(ro.parallel("a", "b"), defaults=0.5, include=[])
    assert (result.reliability, result.importance, result.skipped) == (0.75, None, {})
