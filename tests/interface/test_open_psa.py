"""Reading Open-PSA fault trees."""

import json
import math
import random
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

import relopt as ro
from relopt.model_files.open_psa import document
from relopt.structures.errors import InputError, LimitError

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


@pytest.mark.parametrize("seed", range(40))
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
        ([TOP, A, '<define-CCF-group name="c"/>'], "line 4: .* support <define-CCF-group>"),
        ([TOP, A, "<define-substitution/>"], "line 4: .* support <define-substitution>"),
        ([TOP, A, '<define-event-tree name="c"/>'], "line 4: .* support <define-event-tree>"),
        ([TOP, A, '<include file="more.xml"/>'], "line 4: .* support <include>"),
        ([gate("top", tag("inhibit", "a")), A], "line 2: .* support <inhibit>"),
        ([TOP, A, event("b", tag("switch", 1))], "line 4: .* support <switch>"),
        ([TOP, event("a", tag("periodic-test", *[1] * 11))], "line 3: .* 11 arguments"),
        ([TOP, A, gate("g", "h"), gate("h", tag("or", "a", "g"))], "'g' -> 'h' -> 'g'"),
        ([TOP, A, tag("define-parameter", tag("parameter", name="x"), name="x")], "'x' -> 'x'"),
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
    monkeypatch.setattr(document, "MAX_BYTES", 100)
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
