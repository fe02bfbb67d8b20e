"""Repairable and tested events in the long run, against Markov chains that have settled."""

import json
from random import Random

import numpy as np
import pytest
from randomness import seeds
from scipy.linalg import expm

import relopt as ro

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)


def timed(tag, *numbers):
    floats = "".join(f'<float value="{each!r}"/>' for each in numbers)
    return f"<{tag}>{floats}<system-mission-time/></{tag}>"


def event(name, expression):
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


def group(expression, members="ab"):
    listed = "".join(f'<basic-event name="{each}"/>' for each in members)
    return (
        f'<define-CCF-group name="G" model="beta-factor"><members>{listed}</members><distribution>'
        f'{expression}</distribution><factor><float value="0.2"/></factor></define-CCF-group>'
    )


@pytest.fixture
def tree(tmp_path):
    def write(definitions):
        (tmp_path / "tree.xml").write_text(
            '<opsa-mef><define-fault-tree name="T"><define-gate name="top"><and>'
            '<basic-event name="a"/><basic-event name="b"/></and></define-gate>'
            f"{definitions}</define-fault-tree></opsa-mef>",
            encoding="utf-8",
        )
        return tmp_path / "tree.xml"

    return write


def long_run(path, time=None, **options):
    model = ro.read_model(path, measure="availability", time=time)
    return ro.analyze(model.system, model.components, measure="availability", time=time, **options)


def settled(rate, repair_rate, interval, ages):
    """Working, failed unseen, or under repair. With no repair rate, a test mends at once."""
    rates = np.array([[-rate, rate, 0], [0, 0, 0], [repair_rate, 0, -repair_rate]])
    test = np.array([[1, 0, 0], [0, 0, 1] if repair_rate else [1, 0, 0], [0, 0, 1]])
    state = np.linalg.matrix_power(expm(rates * interval) @ test, 4096)[0]
    return (state @ expm(rates * ages[:, None, None]))[:, 1:].sum(axis=1) / state.sum()


@pytest.mark.parametrize("seed", seeds(8))
def test_staggered_tests_with_and_without_repair(tree, seed):
    random = Random(seed)
    rates = [10 ** random.uniform(-5, -2) for _ in "ab"]
    repair, first = random.choice([rates[0], 10 ** random.uniform(-2, -0.5)]), random.uniform(1, 99)
    path = tree(
        event("a", timed("periodic-test", rates[0], repair, 100, 300 + first))
        + event("b", timed("periodic-test", rates[1], 100, 0))
    )
    mean = 0
    for start, end in ((0, first), (first, 100)):
        t = start + (end - start) * (NODES + 1) / 2
        both = settled(rates[0], repair, 100, (t - first) % 100) * settled(rates[1], 0, 100, t)
        mean += both @ WEIGHTS * (end - start) / 200
    found = long_run(path, time=555, times=[555])
    assert found.unavailability == pytest.approx(mean, rel=1e-8, abs=0)
    mission = ro.analyze(ro.read_model(path, time=555).system).unreliability
    assert (found.unreliability, found.transient[0].unavailability) == pytest.approx([mission] * 2)


def test_repair_removes_the_probability_on_demand(tree):
    path = tree(event("a", timed("GLM", 0.3, 0.01, 0.5)) + event("b", timed("GLM", 0, 0.02, 0.25)))
    with pytest.warns(ro.InputWarning, match="on demand"):
        found = long_run(path, times=[2])
    q = 0.01 / 0.51 * 0.02 / 0.27
    assert (found.unavailability, found.failure_frequency) == pytest.approx((q, q * 0.75))
    at_two = ro.analyze(ro.read_model(path, time=2).system).unreliability
    assert found.transient[0].unavailability == pytest.approx(at_two)


@pytest.mark.parametrize("members", ["ab", "abc"])
@pytest.mark.parametrize("repair", [None, (), (0.05,)])
def test_a_group_splits_the_probability_at_every_time(tree, members, repair):
    if repair is None:
        expression, q = timed("GLM", 0, 0.01, 0.04), np.full(len(NODES), 0.2)
    else:
        expression = timed("periodic-test", 0.004, *repair, 100, 30)
        q = settled(0.004, sum(repair), 100, 50 * (NODES + 1))
    down = 0.2 * q + (1 - 0.2 * q) * (0.8 * q) ** 2
    found = long_run(tree(group(expression, members)))
    assert found.unavailability == pytest.approx(down @ WEIGHTS / 2, rel=1e-9)


def test_a_share_of_a_model_keeps_its_units_in_a_later_question(tree):
    rate = '<define-parameter name="r" unit="years-1"><float value="0.4"/></define-parameter>'
    test = timed("periodic-test", 20, 1, 0).replace(">", '><parameter name="r"/>', 1)
    path = tree(rate + event("a", f'<mul><float value="0.5"/>{test}</mul>') + event("b", test))
    mean = 0.5 * settled(0.4, 20, 1, (NODES + 1) / 2) ** 2 @ WEIGHTS / 2
    for unit in ("year", "hour"):
        assert long_run(path, time_unit=unit).unavailability == pytest.approx(mean, rel=1e-7)


def test_a_study_changes_a_plain_test_but_not_a_formula(tree):
    path = tree(
        event("a", timed("periodic-test", 1e-3, 50, 0))
        + event("b", timed("periodic-test", 1e-3, 0.1, 100, 0))
    )
    system = ro.read_model(path, measure="availability").system
    ages = 50 * (NODES + 1)
    mean = settled(1e-3, 0, 100, ages) * settled(1e-3, 0.1, 100, ages) @ WEIGHTS / 2
    assert ro.analyze(system, {"a": {"test_interval": 100}}).unavailability == pytest.approx(mean)
    with pytest.raises(ro.InputError, match=r"'b'.*test_interval cannot change"):
        ro.analyze(system, {"b": {"test_interval": 50}})


def test_a_value_at_the_mission_time_never_passes_for_a_long_run(tree):
    path = tree(group(timed("GLM", 0, 0.01, 0.5)))
    with pytest.raises(ro.InputError, match=r'mission time.*measure = "availability"'):
        ro.read_model(path)
    model = ro.read_model(path, time=1)
    for components in (None, model.components):
        with pytest.raises(ro.InputError, match="was read at the mission time"):
            ro.analyze(model.system, components, defaults={"price": 1}, measure="availability")


@pytest.mark.parametrize("time", [None, 10])
@pytest.mark.parametrize(
    "definitions",
    [
        group(timed("exponential", 0.01)),
        event("a", timed("GLM", 0.1, 0.01, 0)) + event("b", '<float value="0.1"/>'),
        event("a", timed("Weibull", 100, 2, 5)) + event("b", '<float value="0.1"/>'),
    ],
)
def test_events_that_are_never_renewed_are_refused(tree, definitions, time):
    with pytest.raises(
        ro.InputError, match=r"of '[aG]' changes with time|'a': it has a life and no repair"
    ):
        long_run(tree(definitions), time)


def test_a_sweep_over_an_event_needs_no_mission_time(tree):
    path = tree("".join(event(name, timed("GLM", 0, 0.01, 0.09)) for name in "ab"))
    study = {"measure": "availability", "system": {"file": path.name}, "analyze": {}}
    study["sweep"] = {"components.b.mttr": [25, 100]}
    (file := path.with_suffix(".json")).write_text(json.dumps(study))
    rows = ro.run(file)["sweep"].rows
    assert [row["analyze.unavailability"] for row in rows] == pytest.approx([0.02, 0.05])
