"""Reading Open-PSA fault trees."""

import json
import math
import random
import re
from itertools import combinations, product

import numpy as np
import pytest
from randomness import seeds
from scipy.linalg import expm

import relopt as ro
from relopt.model_files.open_psa import common_cause
from relopt.structures.errors import InputError, LimitError

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")

TIME = "<system-mission-time/>"
COST = {"cost": {"model": "power", "scale": 1, "exponent": 0.5}}


def tag(name, /, *inside, **attributes):
    """An element. Inside it, a number is a <float> and a bare word an <event>."""
    parts = [
        x if str(x)[0] == "<" else f'<event name="{x}"/>' if isinstance(x, str) else number(x)
        for x in inside
    ]
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{''.join(parts)}</{name}>"


def number(value):
    return f'<float value="{value}"/>'


def gate(name, *formula):
    return tag("define-gate", *formula, name=name)


def event(name, *value):
    return tag("define-basic-event", *value, name=name)


def parameter(name, value, unit=None):
    return tag("define-parameter", value, name=name, **{"unit": unit} if unit else {})


def use(name, **unit):
    return tag("parameter", name=name, **unit)


@pytest.fixture
def write(tmp_path):
    def make(*lines, name="tree.xml"):
        """The first of `lines` is on line 2."""
        start, end = '<opsa-mef><define-fault-tree name="T">', "</define-fault-tree></opsa-mef>"
        (tmp_path / name).write_text("\n".join([start, *lines, end]))
        return tmp_path / name

    return make


def probability(files, time=None, **options):
    model = ro.read_model(files, time=time, **options)
    return ro.analyze(model.system, model.components, time=time, include=[]).unreliability


CONNECTIVES = {
    "and": all,
    "or": any,
    "nand": lambda x: not all(x),
    "nor": lambda x: not any(x),
    "xor": lambda x: sum(x) % 2 == 1,
    "atleast": lambda x: sum(x) >= 2,
    "cardinality": lambda x: sum(x) == 2,
    "not": lambda x: not x[0],
    "iff": lambda x: x[0] == x[1],
    "imply": lambda x: x[1] or not x[0],
}


@pytest.mark.parametrize("seed", seeds(40))
def test_random_trees_match_enumeration(write, seed):
    rng = random.Random(seed)
    q = {name: rng.randint(1, 99) / 100 for name in "abcde"}
    lines = [event(name, chance) for name, chance in q.items()]
    lines += [tag("define-house-event", tag("constant", value="true"), name="on")]
    lines += [tag("define-house-event", name="off")]
    rules, known = {}, [*q, "on", "off"]
    for name in ("g1", "g2", "g3", "g4", "g5"):
        kind = rng.choice(list(CONNECTIVES))
        count = {"not": 1, "iff": 2, "imply": 2}.get(kind, 3)
        args = [known[-1] if rules else "a", *rng.sample(known, count - 1)]
        bounds = {"min": 2, "max": 2} if kind in ("atleast", "cardinality") else {}
        lines.append(gate(name, tag(kind, *args, **bounds)))
        rules[name] = CONNECTIVES[kind], args
        known.append(name)
    expected = 0.0
    for row in product((False, True), repeat=len(q)):
        state = dict(zip(q, row, strict=True)) | {"on": True, "off": False}
        for name, (rule, args) in rules.items():
            state[name] = rule([state[arg] for arg in args])
        expected += state["g5"] * math.prod(x if state[name] else 1 - x for name, x in q.items())
    rng.shuffle(lines)
    assert probability(write(*lines)) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (tag("exponential", 1e-18, TIME), 1e-15),
        (tag("exponential", 1e-3, tag("add", TIME, 500)), 1 - math.exp(-1.5)),
        (tag("exponential", 0, TIME), 0),
        (tag("exponential", tag("div", 2, TIME), TIME), 1 - math.exp(-2)),
        (tag("GLM", 0.1, 1e-3, 2e-3, TIME), 1 / 3 - (1 / 3 - 0.1) * math.exp(-3)),
        (tag("Weibull", 1000, 2, 500, TIME), 1 - math.exp(-0.25)),
        (tag("Weibull", 1000, 2, 0, tag("div", TIME, 2)), 1 - math.exp(-0.25)),
        (tag("periodic-test", 1e-3, 300, 50, TIME), 1 - math.exp(-0.05)),
        (tag("periodic-test", 1e-3, 250, 0, TIME), 1 - math.exp(-0.25)),
        (tag("periodic-test", 1e-3, 250, 2000, TIME), 1 - math.exp(-1)),
        (tag("uniform-deviate", 0.1, 0.3), 0.2),
        (tag("normal-deviate", 0.1, 0.01), 0.1),
        (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01),
        (tag("lognormal-deviate", -4, 1), math.exp(-3.5)),
        (tag("gamma-deviate", 2, 0.1), 0.2),
        (tag("beta-deviate", 1, 3), 0.25),
        (tag("histogram", 0, tag("bin", 0.2, 3), tag("bin", 0.4, 1)), 0.15),
        (tag("sub", 1, tag("pow", tag("sqrt", 0.25), 2), tag("mul", 0.5, 0.1)), 0.7),
        (tag("ite", tag("gt", TIME, 999), 0.3, 0.4), 0.3),
    ],
)
def test_expressions(write, expression, expected):
    file = write(gate("top", "a"), event("a", expression))
    assert probability(file, time=1000) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("repair", [1e-3, 0.02])
def test_a_periodic_test_with_repair_follows_its_markov_chain(write, repair):
    rates = np.array([[-1e-3, 0, 1e-3], [repair, -repair, 0], [0, 0, 0]])
    state = np.array([1.0, 0, 0])
    for span in (120, 200, 200, 200, 200):
        up, mending, unseen = state @ expm(rates * span)
        state = np.array([up, mending + unseen, 0])
    file = write(gate("top", "a"), event("a", tag("periodic-test", 1e-3, repair, 200, 120, TIME)))
    assert probability(file, 1000) == pytest.approx(1 - (state @ expm(rates * 80))[0], rel=1e-11)


def test_exponential_events_have_lives_and_need_no_time(write):
    file = write(
        gate("top", tag("and", "a", "b")),
        tag("define-parameter", 0.01, name="a"),
        event("a", tag("exponential", tag("parameter", name="a"), TIME)),
        event("b", tag("exponential", 0.01, tag("mul", 3, TIME))),
    )
    model = ro.read_model(file)
    result = ro.analyze(model.system, include=["mttf"])
    assert result.mttf == pytest.approx(1 / 0.01 + 1 / 0.03 - 1 / 0.04)


def test_private_names_and_several_files(write):
    inner = [gate("g", tag("or", "a", "b")), event("a", 0.5)]
    trees = write(
        gate("top", "<label>Any text</label>", tag("and", "left.g", "T.right.g", "a")),
        tag("define-component", *inner, name="left", role="private"),
        tag("define-component", *inner, name="right", role="private"),
    )
    data = write(event("a", 0.1), event("b", 0.2), event("unused", 0.3), name="data.xml")
    assert set(ro.read_model([trees, data]).components) == {"T.left.a", "T.right.a", "a", "b"}
    assert probability([trees, data]) == pytest.approx(0.1 * (0.2 + 0.8 * 0.25))
    assert probability([trees, data], top="T.left.g") == pytest.approx(0.6)


def test_depth_is_no_obstacle(write):
    depth = 3000
    nested = gate("g0", "<not>" * (2 * depth) + '<event name="e0"/>' + "</not>" * (2 * depth))
    chain = [gate(f"g{i}", tag("or", f"g{i - 1}", f"e{i}")) for i in range(1, depth)]
    file = write(nested, *chain, *(event(f"e{i}", 1e-4) for i in range(depth)))
    assert probability(file) == pytest.approx(1 - (1 - 1e-4) ** depth)


TOP, A = gate("top", "a"), event("a", 0.1)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([TOP, A, '<define-CCF-group name="c"/>'], "line 4: .* has no members"),
        ([TOP, A, '<define-CCF-grop name="c"/>'], "line 4: .* mean 'define-CCF-group'"),
        ([TOP, A, '<include file="more.xml"/>'], "line 4: .* support <include>"),
        ([gate("top", tag("inhibit", "a")), A], "line 2: .* support <inhibit>"),
        ([TOP, event("a", tag("switch", 1))], "line 3: .* support <switch>"),
        ([TOP, event("a", tag("periodic-test", *[1] * 11))], "line 3: .* 11 arguments"),
        ([TOP, A, gate("g", "h"), gate("h", tag("or", "a", "g"))], "'g' -> 'h' -> 'g'"),
        ([TOP, event("a", use("x")), parameter("x", use("x"))], "'x' -> 'x'"),
        ([gate("top", "aa"), A], "line 2: the event 'aa' is not defined.*'a'"),
        ([gate("top", '<gate name="a"/>'), A], "line 2: 'a' is used as a gate"),
        ([TOP, A, gate("a", "top")], "line 4: 'a' is already defined at .*line 3"),
        ([TOP, A, gate("other", "a")], "2 top gates: 'top', 'other'"),
        ([TOP, event("a", 1.5)], "line 3: the probability of 'a' must be from 0 to 1"),
        ([TOP, event("a", number("nan"))], "line 3: <float> needs a finite number"),
        ([TOP, event("a", "<float>0.1</float>")], "line 3: .* stray text '0.1'"),
        ([TOP, event("a", tag("div", 1, 0))], "line 3: <div> of 1, 0 has no value"),
        ([TOP, event("a", tag("exponential", -1, TIME))], "line 3: .* 0 or more"),
        ([TOP, event("a", tag("GLM", 0, 1, 1, TIME))], "line 3: .* depends on the mission time"),
        ([gate("top", tag("atleast", "a", min=2)), A], "line 2: min of <atleast>"),
        ([gate("top", "a", "a"), A], "line 2: <define-gate> holds 2 elements, but takes 1"),
        ([TOP, "<oops>"], "line 4: not valid XML"),
        ([A], "no gate is defined"),
    ],
)
def test_a_fault_is_named_with_its_place(write, lines, message):
    with pytest.raises(InputError, match=rf"tree\.xml.*{message}"):
        ro.read_model(write(*lines))


@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "other.txt"'])
def test_entities_are_refused(write, entity):
    file = write(gate("top", "<label>&x;</label>", "a"), A)
    file.write_text(f"<!DOCTYPE opsa-mef [<!ENTITY x {entity}>]>{file.read_text()}")
    with pytest.raises(InputError, match="entit"):
        ro.read_model(file)


def test_an_oversized_file_is_refused(write, monkeypatch):
    monkeypatch.setattr("relopt.io.reading.MAX_BYTES", 100)
    with pytest.raises(LimitError, match="more than 100 bytes"):
        ro.read_model(write(TOP, A))


DESIGN_QUESTIONS = [
    lambda system, parts: ro.allocate(system, parts, defaults=COST, target=0.99),
    lambda system, parts: ro.frontier(system, parts, defaults=COST),
    lambda system, parts: ro.plan_replacement(system, parts, preventive_cost=1, failure_cost=9),
    lambda system, parts: ro.allocate_redundancy(
        system,
        [{"slot": name, "name": "unit", "reliability": 0.9, "cost": 1} for name in parts],
        limits={"cost": 5},
    ),
]


@pytest.mark.parametrize("ask", DESIGN_QUESTIONS)
@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (tag("and", "a", tag("not", "b")), "repairing 'b' makes it fail"),
        (tag("and", "a", "b", tag("not", "b")), "it never fails"),
        (tag("or", "a", "b", tag("constant", value="true")), "it always fails"),
    ],
)
def test_design_needs_a_coherent_tree(write, ask, formula, reason):
    life = tag("exponential", 0.01, TIME)
    model = ro.read_model(write(gate("top", formula), event("a", life), event("b", life)))
    with pytest.raises(InputError, match=f"needs a coherent system.*{reason}"):
        ask(model.system, model.components)


def test_a_coherent_tree_spelled_with_not_can_be_allocated(write):
    formula = tag("or", "a", tag("and", tag("not", "a"), "b"))
    model = ro.read_model(write(gate("top", formula), A, event("b", 0.1)))
    assert model.system.decomposition == "series(a, b)"
    result = ro.allocate(model.system, model.components, defaults=COST, target=0.99**2)
    assert result.cost == pytest.approx(20, rel=1e-3)


@pytest.mark.parametrize(("value", "expected"), [("true", 1), ("false", 0)])
def test_the_command_answers_for_a_constant_tree(write, relopt, value, expected):
    file = write(
        gate("top", tag("or" if expected else "and", "a", tag("constant", value=value))), A
    )
    assert relopt("analyze", file).status == 0
    answer = json.loads(relopt("analyze", file, "--json").out)
    assert answer["analyze"]["unreliability"] == expected


def study(file, top=None, **keys):
    """The probability of the top event, and the notes as one text."""
    system = {"file": file.name} | ({"top": top} if top else {})
    path = file.with_name("study.json")
    path.write_text(json.dumps({"system": system, "analyze": {"include": []}} | keys))
    result = ro.run(path)
    return result.answers["analyze"].unreliability, " ".join(result.notes)


def group(model, members, factors, q=0.1, **attributes):
    """`factors` is a list, or a dict by level."""
    levels = factors if isinstance(factors, dict) else {}
    written = [tag("factor", x, level=k) for k, x in levels.items()]
    return tag(
        "define-CCF-group",
        tag("members", *(tag("basic-event", name=name) for name in members)),
        tag("distribution", q),
        tag("factors", *written or (tag("factor", x) for x in factors)),
        **{"name": "G", "model": model} | attributes,
    )


@pytest.mark.parametrize("used", ["abcd", "abc", "db", "c"])
@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.2], [0.8, 0, 0, 0.2]),
        ("beta-factor", {4: 1}, [0, 0, 0, 1]),
        ("MGL", [0.1, 0.2, 0.3], [0.9, 0.08 / 3, 0.014 / 3, 0.006]),
        ("MGL", {3: 0.2, 2: 0.1}, [0.9, 0.08 / 3, 0.02 / 3, 0]),
        ("alpha-factor", [0.7, 0.15, 0.1, 0.05], [0.7 / 1.5, 0.1 / 1.5, 0.1 / 1.5, 0.2 / 1.5]),
        ("phi-factor", {1: 0.6, 2: 0.3, 3: 0, 4: 0.1}, [0.6, 0.3, 0, 0.1]),
    ],
)
def test_common_cause_groups_match_enumeration(write, model, factors, shares, used):
    failed = {frozenset(): 1.0}
    for hit in (hit for k in range(1, 5) for hit in combinations("abcd", k)):
        q, before, failed = 0.1 * shares[len(hit) - 1], failed, {}
        for state, chance in before.items():
            for after, weight in ((state, 1 - q), (state | set(hit), q)):
                failed[after] = failed.get(after, 0) + chance * weight
    k = min(2, len(used))
    expected = sum(chance for state, chance in failed.items() if len(state & set(used)) >= k)
    file = write(gate("top", tag("atleast", *used, min=k)), group(model, "abcd", factors))
    assert probability(file) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_value_given_to_a_member_is_for_its_failing_alone(write):
    life = tag("exponential", 1e-3, TIME)
    file = write(gate("top", tag("and", "a", "b")), group("beta-factor", "ab", [0.2], life))
    q = 1 - math.exp(-1)
    found, notes = study(file, time=1000, components={"a": {"unreliability": 0.5}})
    assert found == pytest.approx(1 - (1 - 0.2 * q) * (1 - 0.5 * 0.8 * q))
    assert "failing alone" in notes
    model = ro.read_model(file, time=1000)
    assert model.system.components == ("a", "b", "G[all]")
    assert "no life" in ro.analyze(model.system, include=["mttf"]).skipped["mttf"]


def test_private_groups_have_members_of_their_own(write):
    train = gate("g", tag("and", "a", "b")), group("beta-factor", "ab", [0.5])
    trains = [tag("define-component", *train, name=name, role="private") for name in "LR"]
    file = write(gate("top", tag("and", "L.g", "R.g", "a")), event("a", 0.3), *trains)
    assert probability(file) == pytest.approx(0.3 * (1 - 0.95 * (1 - 0.05**2)) ** 2)


def test_large_groups(write, monkeypatch):
    names = [f"e{i}" for i in range(2000)]
    top = gate("top", tag("and", *names[:1000]))
    assert probability(write(top, group("beta-factor", names, [0.2]))) == pytest.approx(0.02)
    with pytest.raises(LimitError, match="line 3: the group 'G' makes more than 4,096"):
        ro.read_model(write(top, group("MGL", names, [0.5] * 1999)))
    monkeypatch.setattr(common_cause, "MAX_EVENTS", 3)
    with pytest.raises(LimitError, match="in all"):
        ro.read_model(write(top, group("MGL", names[:3], [0.5, 0.5])))


def substitution(hypothesis):
    return tag("define-substitution", tag("hypothesis", hypothesis), tag("target", "<false/>"))


def setting(kind, name):
    return tag(kind, tag("set-house-event", "<true/>", name=name), name="p")


HOUSE = gate("top", tag("or", "a", "h")), A, tag("define-house-event", name="h")


def test_what_cannot_affect_the_top_is_passed_over(write):
    file = write(
        *HOUSE,
        tag("define-initiating-event", name="i"),
        tag("define-event-tree", setting("define-sequence", "h"), name="e"),
        tag("define-alignment", setting("define-phase", "other"), name="m"),
        gate("g", tag("pand", "g", tag("gate", name="missing"))),
        event("b", 7),
        event("b", tag("switch")),
        parameter("x", use("y"), "fit"),
        group("unknown", "cd", [2]),
        substitution(tag("and", "b", "c")),
        tag("include", file="tree.xml"),
    )
    found, notes = study(file, "top")
    assert found == 0.1
    assert notes.count("passed over") == 1
    assert re.search("1 event tree, 1 alignment.*1 CCF group, 1 gate.*a sequence sets", notes)


AB = gate("top", tag("or", "a", "b"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([TOP, A, substitution(tag("and", "a", "z"))], "line 4: .*substitution>, and this one"),
        ([TOP, A, substitution(tag("not", "z"))], "line 4: .*substitution>, and this one"),
        ([*HOUSE, tag("define-alignment", setting("define-phase", "h"))], "line 5: .* sets 'h'"),
        ([AB, group("gamma", "ab", [0.1])], "line 3: model must be one of"),
        ([AB, group("beta-factor", "ab", [0.1, 0.2])], "takes one factor"),
        ([AB, group("alpha-factor", "abc", {2: 0.1, 3: 0.2})], "each level from 1"),
        ([AB, group("MGL", "ab", [0.1, 0.2])], "up to at most 2"),
        ([AB, group("MGL", "ab", [1.2])], "a factor of 'G' must be from 0 to 1"),
        ([AB, group("alpha-factor", "ab", [0, 0])], "are all 0"),
        ([AB, group("MGL", "ab", [0.1]), group("MGL", "bc", [0.1])], "line 4: 'b' is already a"),
        ([AB, group("MGL", ["a", "top"], [0.1])], "'top'"),
        ([gate("top", tag("gate", name="g"))], "line 2: the gate 'g' is not defined"),
        ([gate("top", tag("house-event", name="h"))], "the house-event 'h' is not defined"),
        ([gate("top", "coolng"), gate("cooling", "a"), A], "misspelling of 'cooling'"),
        ([gate("top", tag("or", "pump_a", "Pump-A")), event("pump_a", 0.1)], "of 'pump_a'"),
        ([gate("top", tag("or", "pump_a", "pmup_a")), event("pump_a", 0.1)], "of 'pump_a'"),
        ([gate("top", "valve2"), group("MGL", ["valve1", "valv2"], [0.1])], "of 'valv"),
        ([TOP, tag("define-component", A, name="C", role="private")], "private one is 'T.C.a'"),
    ],
)
def test_what_could_affect_the_top_is_refused(write, lines, message):
    with pytest.raises(InputError, match=rf"tree\.xml.*{message}"):
        ro.read_model(write(*lines), top="top")


def test_undeclared_events_take_their_values_from_the_study(write):
    file = write(gate("top", tag("and", "pump_a", "pump_b", "pump_2")), event("pump_a", 0.5))
    found, notes = study(file, defaults={"unreliability": 0.1}, components={"pump_2": 0.8})
    assert found == pytest.approx(0.5 * 0.1 * 0.2)
    assert "does not define 'pump_b', 'pump_2'" in notes


@pytest.mark.parametrize("word", ["pand", "por", "spare", "xnor", "atmost", "normal", "lognormal"])
def test_no_hint_changes_the_meaning(write, word):
    for lines in ([gate("top", tag(word, "a")), A], [TOP, event("a", tag(word, 0.1))]):
        with pytest.raises(InputError, match=f"support <{word}>") as caught:
            ro.read_model(write(*lines))
        assert "Did you mean" not in str(caught.value)
        assert ("dynamic gate" in str(caught.value)) == (word in ("pand", "por", "spare"))


def test_the_name_of_a_tree_points_to_its_top_gate(write):
    with pytest.raises(InputError, match=r"no gate 'T'. Choose from: 'top'\.$"):
        ro.read_model(write(gate("top", "T1"), gate("T1", "a"), A), top="T")


def test_the_spellings_of_xfta(tmp_path):
    top = gate("top", tag("and", "<true/>", tag("or", "A.x", "<false/>")))
    life = event("A.x", tag("exponential", 1e-3, "<mission-time/>"))
    (tmp_path / "t.xml").write_text(f"<!DOCTYPE open-psa><open-psa>{top}{life}</open-psa>")
    assert probability(tmp_path / "t.xml", 1000) == pytest.approx(1 - math.exp(-1))


# Each rate is 0.0876 a year, and each time a year.
FIT, HOURLY, YEARLY, YEAR, HOURS = map(use, ("fit", "hourly", "yearly", "year", "hours"))
PARAMETERS = [
    parameter("fit", 1e4, "fit"),
    parameter("hourly", 1e-5, "hours-1"),
    parameter("yearly", 0.0876, "years-1"),
    parameter("year", 1, "years"),
    parameter("hours", 8760, "hours"),
    parameter("bare", 0.0876),
    parameter("count", 2, "demands"),
    parameter("derived", tag("div", YEARLY, 8760), "hours-1"),
    parameter("half", tag("div", FIT, 2), "fit"),
    parameter("inverse", tag("div", 0.0876, YEAR), "hours-1"),
]
IN_YEARS = '<system-mission-time unit="years"/>'
A_YEAR = [
    {"time": "1 year"},
    {"time": "8760 h"},
    {"time": 1, "time_unit": "year"},
    {"time": 365, "time_unit": "day"},
]


def with_units(write, expression):
    return write(TOP, event("a", expression), *PARAMETERS)


def exponential(rate, time=TIME):
    return tag("exponential", rate, time)


@pytest.mark.parametrize(
    "expression",
    [
        *map(exponential, (FIT, HOURLY, YEARLY, use("derived"), use("inverse"))),
        exponential(use("bare", unit="years-1")),
        exponential(tag("mul", use("count"), use("half"))),
        exponential(tag("mean", FIT, YEARLY)),
        exponential(0.0876, IN_YEARS),
        exponential(FIT, IN_YEARS),
        exponential(FIT, YEAR),
        exponential(YEARLY, 1),
        exponential(tag("mul", FIT, 1e-9)),
        exponential(tag("mul", use("half"), 2e-9)),
        exponential(tag("div", YEARLY, 365, 24)),
        exponential(YEARLY, tag("div", TIME, 8760)),
        exponential(tag("mul", HOURLY, 8760), tag("div", TIME, 8760)),
        exponential(HOURLY, '<system-mission-time unit="float"/>'),
        exponential(tag("mul", HOURLY, 8760), IN_YEARS),
        exponential(tag("mul", FIT, 8.76e-6), IN_YEARS),
        tag("Weibull", tag("div", YEAR, 0.0876), 1, 0, TIME),
        tag("periodic-test", FIT, YEAR, HOURS, tag("mul", 3, TIME)),
        tag("periodic-test", FIT, tag("mul", YEAR, 8760), 0, TIME),
        tag("sub", 1, tag("exp", tag("neg", tag("mul", YEARLY, TIME)))),
        tag("sub", 1, tag("exp", tag("mul", -1e-9, tag("mul", FIT, TIME)))),
    ],
)
def test_units_mean_the_same_in_any_study(write, expression):
    for keys in A_YEAR:
        found, _ = study(with_units(write, expression), **keys)
        assert found == pytest.approx(1 - math.exp(-0.0876), rel=1e-12), keys


@pytest.mark.parametrize(
    ("expression", "time"),
    [
        (exponential(FIT), 8760),
        (exponential(YEARLY), 1),
        (tag("periodic-test", YEARLY, 1, 0.5, TIME), 2.5),
        (exponential(tag("div", YEARLY, 8760)), 8760),
        (exponential(tag("div", YEARLY, 12)), 12),
        (exponential(tag("mul", HOURLY, 8760)), 1),
    ],
)
def test_a_bare_mission_time_is_in_the_unit_that_the_file_expects(write, expression, time):
    found, _ = study(with_units(write, expression), time=time)
    assert found == pytest.approx(1 - math.exp(-0.0876), rel=1e-12)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (tag("periodic-test", YEARLY, 0.5, 0, TIME), "has no unit, and several would fit"),
        (exponential(tag("add", YEARLY, 1e-5)), "has no unit, and several would fit"),
        (
            exponential(tag("mul", HOURLY, 2 / 8760, use("count")), tag("add", TIME, YEAR)),
            "may or may not be meant to convert",
        ),
        (exponential(tag("mul", HOURLY, 8760)), "wanted in years"),
        (exponential(use("fit", unit="hours-1")), "Make the two agree"),
        (exponential(FIT, '<system-mission-time unit="fit"/>'), "must be a time"),
    ],
)
def test_unclear_units_are_refused(write, expression, message):
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        study(with_units(write, expression), time="8760 h")


def test_an_unusual_factor_is_taken_to_convert_only_towards_the_studys_unit(write):
    running = exponential(tag("div", YEARLY, 8000))
    found, notes = study(with_units(write, running), time=4000, time_unit="hour")
    assert found == pytest.approx(1 - math.exp(-0.0876 / 2))
    assert "not the usual one" in notes
    with pytest.raises(InputError, match="may or may not be meant to convert"):
        study(with_units(write, exponential(tag("div", HOURLY, 8000))), time=1, time_unit="year")


def test_events_in_several_units_are_brought_to_hours(write):
    rates = {"a": YEARLY, "b": FIT, "c": 1e-5}
    events = [event(name, exponential(rate)) for name, rate in rates.items()]
    found, notes = study(write(gate("top", tag("or", *rates)), *events, *PARAMETERS), time=8760)
    assert found == pytest.approx(1 - math.exp(-3 * 0.0876))
    assert "no unit is stated for 'c', so their times are in the study's unit" in notes


@pytest.mark.parametrize(
    ("interval", "first", "time"),
    [(1 / 12, 1 / 12, 1), (0.1, 0, 1), (0.1, 0.7, 0.8), (0.3, 0.3, 0.1 * 3), (1 / 3, 1e4, 10001)],
)
@pytest.mark.parametrize("repair", [[], [1e12]])
def test_a_test_on_the_mission_time_has_not_been_made(write, interval, first, time, repair):
    file = write(TOP, event("a", tag("periodic-test", 0.1, *repair, interval, first, TIME)))
    found, notes = study(file, time=time)
    assert found == pytest.approx(1 - math.exp(-0.1 * interval), rel=1e-9)
    assert "has not yet been made" in notes


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (tag("mod", 1, 0.1), 0),
        (tag("mod", 1, 0.3), 0.1),
        (tag("div", tag("floor", tag("div", 0.3, 0.1)), 10), 0.3),
        (tag("div", tag("ceil", tag("div", 2.1, 0.3)), 10), 0.7),
        (tag("gt", tag("mul", 3, 0.1), 0.3), 0),
    ],
)
def test_rounding_does_not_decide_a_step(write, expression, expected):
    assert probability(write(TOP, event("a", expression))) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize(
    ("seconds", "expected", "remark"),
    [
        ((3, 1), 0.175, "follows SCRAM.* 0.175, not 1.667"),
        ((0.03, 0.06), 0.3, "0.3, not 0.05"),
        ((0.1, 0.3), 0.325, "0.325, not 0.2333"),
    ],
)
def test_a_histogram_says_how_it_was_read(write, seconds, expected, remark):
    bins = [tag("bin", end, x) for end, x in zip((0.2, 0.6), seconds, strict=True)]
    found, notes = study(write(TOP, event("a", tag("histogram", 0, *bins))))
    assert found == pytest.approx(expected)
    assert re.search(remark, notes)
