"""Required MTBFs, put back into a Markov chain for each component, just meet the goal."""

from random import Random

import bank_chains as chains
import pytest
from randomness import seeds

import relopt as ro

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
SYSTEM = ro.structure("series(a, parallel(b, c))")
UNIT = {"mtbf": 1000, "mttr": 10}


def random_parts(random):
    parts = {"a": chains.random_bank(random, most=3) | {"crews": 1}, "b": {}, "c": {}}
    for part in parts.values():
        part |= {"mtbf": 10 ** random.uniform(3, 4), "mttr": random.uniform(1, 50)}
        part |= {"quantity": random.randint(1, 3), "duty": random.choice([1, 0.3])}
        part |= {"complexity": random.uniform(1, 9), "ratings": [random.randint(1, 10), 2]}
    return parts


def system_down(parts, result, down):
    a, b, c = (
        1 - (1 - down(part | {"mtbf": result.components[name].mtbf})) ** part["quantity"]
        for name, part in parts.items()
    )
    return a + (1 - a) * b * c


@pytest.mark.parametrize("seed", seeds(8))
def test_an_availability_is_just_met(seed):
    random = Random(seed)
    parts, method = random_parts(random), ["equal", "arinc", "complexity", "feasibility"][seed % 4]
    fixed = random.choice([[], ["c"]])
    result = ro.apportion(
        SYSTEM, parts, method=method, max_downtime="30 minutes", margin=0.2, fixed=fixed
    )
    down = system_down(parts, result, lambda part: chains.long_run(part)[0])
    assert down == pytest.approx(0.4 / 8760, rel=1e-8)
    assert result.downtime_hours_per_year == pytest.approx(0.4, rel=1e-10)
    a, b = (result.components[name].failure_rate for name in "ab")
    weight = {
        "equal": lambda part: 1,
        "arinc": lambda part: 1 / part["mtbf"],
        "complexity": lambda part: part["complexity"],
        "feasibility": lambda part: part["ratings"][0],
    }[method]
    assert a / b == pytest.approx(weight(parts["a"]) / weight(parts["b"]))
    assert (result.measure, result.reliability) == ("availability", None)
    assert "reliab" not in str(result).casefold()


@pytest.mark.parametrize("seed", seeds(4))
def test_a_mission_with_a_bank_is_just_met(seed):
    parts = random_parts(Random(seed))
    fixed = ["a"] * (seed % 2)
    parts["a"]["mtbf"] *= 100
    result = ro.apportion(SYSTEM, parts, method="equal", target=0.9, time=200, fixed=fixed)
    assert system_down(parts, result, lambda x: chains.down_at(x, 200)) == pytest.approx(0.1)


def test_a_bank_meets_a_mean_life():
    bank = {"n": 3, "k": 1, "standby": "cold"}
    result = ro.apportion(ro.series("a"), {"a": bank}, method="equal", min_mttf=600)
    assert result.components["a"].mtbf == pytest.approx(200)


@pytest.mark.parametrize("goal", [{"max_unavailability": 1e-4}, {"target": 0.9, "time": 50}])
def test_a_graph_with_a_bank_reads_back_the_same(goal):
    link = ro.network([("s", "t", "a")], ["s", "t"])
    bank = {"a": {"n": 3, "k": 2, "standby": "cold", "crews": 1, "duty": 0.5, **UNIT}}
    result = ro.apportion(link, bank, method="equal", **goal)
    found = ro.analyze(ro.network(result.to_networkx(), ["s", "t"]), time=goal.get("time"))
    assert getattr(found, result.measure) == pytest.approx(getattr(result, result.measure), 1e-10)


def test_a_fixed_component_needs_only_an_availability():
    parts = {"a": {"availability": 0.999}, "b": {"mttr": 10}, "c": {"mttr": 10}}
    options = {"method": "equal", "fixed": ["a"], "measure": "availability"}
    result = ro.apportion(SYSTEM, parts, target=0.999 * 0.9999, **options)
    assert result.components["b"].mtbf == pytest.approx(990)
    result = ro.apportion(SYSTEM, parts, target=0.9999, **options)
    assert (result.status, result.best_availability) == ("infeasible", pytest.approx(0.999))
    assert "8.76 hours a year" in str(result)


@pytest.mark.parametrize(
    ("a", "method", "says"),
    [
        (UNIT, "agree", "mission with no repair"),
        (UNIT | {"test_interval": 100}, "equal", "test_interval for 'a'"),
        ({"mtbf": 5}, "equal", "none for 'a'"),
        ({"availability": 0.9}, "arinc", "missing, for 'a'"),
    ],
)
def test_what_has_no_required_mtbf_is_refused(a, method, says):
    with pytest.raises(ro.InputError, match=says):
        ro.apportion(SYSTEM, {"a": a, "b": UNIT, "c": UNIT}, method=method, max_downtime=1)
