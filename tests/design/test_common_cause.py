import copy
import json
import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st
from randomness import examples

import relopt as ro

PATHS = [list(path) for path in ("ab", "cd", "aed", "ceb")]
LINKS = [("s", "u", "a"), ("u", "t", "b"), ("s", "v", "c"), ("v", "t", "d"), ("u", "v", "e")]
BRIDGES = [ro.from_paths(PATHS), ro.network(LINKS, ["s", "t"])]
PAIR = ro.parallel("a", "b")
chances = st.floats(0.01, 0.99)
shocks = st.lists(st.tuples(st.sets(st.sampled_from("abcde"), min_size=1), chances), max_size=3)


def enumerated(own, hits):
    """The bridge's reliability, and each link's, over every combination of events."""
    events = [({name}, 1 - p) for name, p in own.items()] + hits
    system, marginals = 0.0, dict.fromkeys(own, 0.0)
    for struck in product([False, True], repeat=len(events)):
        probability = math.prod(
            q if hit else 1 - q for (_, q), hit in zip(events, struck, strict=True)
        )
        failed = {
            name for (names, _), hit in zip(events, struck, strict=True) if hit for name in names
        }
        system += probability * any(failed.isdisjoint(path) for path in PATHS)
        for name in own.keys() - failed:
            marginals[name] += probability
    return system, marginals


@examples(40)
@given(st.sampled_from(BRIDGES), st.fixed_dictionaries(dict.fromkeys("abcde", chances)), shocks)
def test_shocks_match_enumeration_and_lie_within_the_associated_bounds(bridge, own, hits):
    listed = [
        ro.Shock(f"shock{i}", sorted(names), probability=q) for i, (names, q) in enumerate(hits)
    ]
    exact, marginals = enumerated(own, hits)
    assert ro.analyze(*ro.add_shocks(bridge, own, listed), include=[]).reliability == pytest.approx(
        exact
    )
    vague = ro.analyze(bridge, marginals, associated=True)
    assert (vague.method, vague.reliability, list(vague.bounds)) == ("bounds", None, ["min_max"])
    assert vague.bounds["min_max"].lower - 1e-12 <= exact <= vague.bounds["min_max"].upper + 1e-12


@pytest.mark.parametrize(
    "given",
    [
        {"a": 0.9, "b": 0.99},
        {"a": {"unreliability": 1e-20}, "b": {"unreliability": 3e-20}},
        {"a": {"life": ro.Exponential(mean=50)}, "b": {"life": ro.Exponential(mean=80)}},
        {"a": {"life": ro.Weibull(2, 30)}, "b": {"life": ro.Weibull(2, 50)}},
        {"a": {"life": ro.Weibull(2, 30)}, "b": {"life": ro.Lognormal(3, 1)}},
    ],
)
def test_a_beta_factor_keeps_each_component_s_overall_reliability(given):
    _, parts = ro.add_shocks(PAIR, given, [ro.Shock("both", ["a", "b"], beta=0.2)], time=10)

    def hazard(parts, *names):
        chosen = {name: parts[name] for name in names}
        return -math.log1p(
            -ro.analyze(ro.series(*names), chosen, time=10, include=[]).unreliability
        )

    for name in "ab":
        assert hazard(parts, name, "both") == pytest.approx(hazard(given, name), rel=1e-12, abs=0)
    least = min(hazard(given, name) for name in "ab")
    assert hazard(parts, "both") == pytest.approx(0.2 * least, rel=1e-12, abs=0)


def test_the_mean_life_under_a_beta_factor_matches_the_closed_form():
    life = {"life": ro.Exponential(rate=1)}
    shocked = ro.add_shocks(PAIR, None, [ro.Shock("both", ["a", "b"], beta=0.3)], defaults=life)
    assert ro.analyze(*shocked, include=["mttf"]).mttf == pytest.approx(2 - 1 / 1.7)


def test_allocation_honours_a_shock_and_may_pay_to_make_it_rarer():
    part = {"min": 0.5, "cost": ro.PowerCost(1, 1)}
    fixed = ro.add_shocks(
        PAIR, None, [ro.Shock("flood", ["a", "b"], probability=0.01)], defaults=part
    )
    assert ro.allocate(*fixed, target=0.98).cost == pytest.approx(
        2 / (1 - 0.98 / 0.99) ** 0.5, rel=1e-4
    )
    assert ro.allocate(*fixed, target=0.995).held_back_by[0].component == "flood"
    flood = ro.Shock("flood", ["a", "b"], probability=0.01, cost=ro.PowerCost(0.1, 1))
    result = ro.allocate(*ro.add_shocks(PAIR, None, [flood], defaults=part), target=0.995)
    q = np.linspace(1e-4, 0.0049, 20_000)
    assert result.cost == pytest.approx(
        (0.1 / q + 2 / np.sqrt(1 - 0.995 / (1 - q))).min(), rel=1e-4
    )


@pytest.mark.parametrize(
    ("shocks", "says"),
    [
        ([{"name": "s", "hits": ["aa"], "beta": 0.1}], "shock 1: unknown component 'aa'. Did you"),
        ([{"name": "a", "hits": ["b"], "beta": 0.1}], "already in use"),
        ([{"name": "s", "hits": "a", "beta": 0.1}], "must list"),
        ([{"name": "s", "hits": ["a"]}], "give one of"),
        ([{"name": "s", "hits": ["a"], "beta": 0.1, "rate": 1}], "together"),
        ([{"name": "s", "hits": ["a"], "probability": 2}], "between 0 and 1"),
        ([{"name": n, "hits": ["a", "b"], "beta": 0.6} for n in "st"], "add up to over 1"),
    ],
)
def test_bad_shocks_are_refused(shocks, says):
    with pytest.raises(ro.InputError, match=says):
        ro.add_shocks(PAIR, {"a": 0.9, "b": 0.9}, shocks)


def test_no_design_is_claimed_for_components_that_are_only_associated(tmp_path):
    study = {
        "associated": True,
        "system": {"structure": "parallel(a, b)"},
        "defaults": {"min": 0.5, "cost": {"model": "log", "scale": 1}},
        "allocate": {"target": 0.9},
    }
    (tmp_path / "study.json").write_text(json.dumps(study))
    with pytest.raises(ro.InputError, match="only associated"):
        ro.run(tmp_path / "study.json")


ROWS = [{"slot": "a", "name": "x", "reliability": 0.9, "cost": 1}]
TRIO = ro.parallel("a", "b", "c")


@pytest.mark.filterwarnings("ignore:converted to")
@pytest.mark.parametrize("given", [0.999, {"mtbf": "9 years"}, None])
@pytest.mark.parametrize("hits", [["a"], ["b", "a"]])
def test_redundancy_refuses_a_beta_shock_on_a_slot(given, hits, tmp_path):
    shocks = [{"name": "common", "hits": hits, "beta": 0.1}]
    says = "beta factor.*for slots.*a probability or a rate"

    def in_python():
        first = ro.add_shocks(TRIO, None, shocks, defaults=given, time_unit="day")
        flood = ro.Shock("flood", ["c"], probability=0.1)
        system, parts = copy.deepcopy(ro.add_shocks(*first, [flood], time_unit="hour"))
        options = {"components": dict(parts), "limits": {"cost": 2}, "time": "1 year"}
        ro.allocate_redundancy(ro.series(system), ROWS, **options)

    with pytest.raises(ro.InputError, match=says):
        in_python()
    study = {
        "system": {"structure": "parallel(a, b, c)"},
        "time": "1 year",
        "defaults": {"reliability": given} if isinstance(given, float) else given or {},
        "shocks": shocks,
        "redundancy": {"catalogue": ROWS, "limits": {"cost": 2}},
    }
    (tmp_path / "study.json").write_text(json.dumps(study))
    with pytest.raises(ro.InputError, match=says):
        ro.run(tmp_path / "study.json")


def test_redundancy_honours_every_other_shock():
    shocks = [
        ro.Shock("flood", ["a", "b", "c"], probability=0.01),
        ro.Shock("surge", ["a"], rate=0.02),
        ro.Shock("batch", ["b", "c"], beta=0.25),
    ]
    system, parts = ro.add_shocks(TRIO, {"b": 0.8, "c": 0.8}, shocks)
    result = ro.allocate_redundancy(system, ROWS, components=parts, limits={"cost": 2}, time=1)
    slot, pair = 0.99 * math.exp(-0.02), 0.8**0.25 * (1 - (1 - 0.8**0.75) ** 2)
    assert result.reliability == pytest.approx(0.99 * (1 - (1 - slot) * (1 - pair)), rel=1e-12)
