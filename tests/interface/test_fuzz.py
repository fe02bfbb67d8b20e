"""Any input gives a result or an InputError."""

import copy
import json
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, strategies as st
from randomness import examples
from table_files import read_catalogue, read_components
from workbooks import write_workbook

import relopt as ro
from relopt.design.tables.numbers import written

fuzz = examples(40, suppress_health_check=list(HealthCheck))
pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")


def soup(*words):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=25).map("".join)


def nested(leaves, *shapes):
    def grow(inner):
        return st.builds(str.format, st.sampled_from(shapes), inner, inner)

    return st.recursive(st.sampled_from(leaves), grow, max_leaves=10)


@fuzz
@given(
    soup("series(", "parallel(", "k_of_n(", ")", ",", "a", "b", "2", "0", '"', "'", " ", "\n")
    | nested(
        ["a", "b", "'c d'", "1", ""],
        *("series({},{})", "parallel({},{})", "k_of_n(2,{},{})", "k_of_n({},{})", "{},{}"),
    )
)
def test_structures(text):
    with suppress(ro.InputError):
        assert 0 < ro.structure(text).reliability(0.5) < 1


@fuzz
@given(
    soup("p", "q", "pi", "1", "1e308", "(", ")", "**", "*", "/", "-", "log(", "tan(", ",", "[", "j")
    | nested(
        ["p", "q", "pi", "0", "1", "2", "1e300", "1e-320", "1e999"],
        *("({}+{})", "({}-{})", "{}*{}", "{}/{}", "{}**{}", "-{}"),
        *("log({})", "exp({})", "sqrt({})", "tan({})"),
    )
)
def test_formulas(text):
    with suppress(ro.InputError):
        part = ro.Component(min=0.5, max=0.99, cost=ro.FormulaCost(text))
        result = ro.allocate(ro.series("a"), {"a": part}, target=0.9, time_limit=1)
        # A cost that overflows is infinite, which puts the target out of reach.
        assert result.status == "infeasible" or result.reliability > 0.89


@fuzz
@given(st.integers(0, 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_formatted_number_is_read_back(cents, marks):
    text = f"{cents // 100:,}.{cents % 100:02}".translate(str.maketrans(",.", marks))
    assert written(text, "cost").values == {marks[1]: cents / 100}


HEADINGS = ["name", "slot", "from", "to", "mtbf", "Reliability %", "cost", "cost_points", "", "#"]
HEADINGS += ["Tag", "Item", "Qty", "FIT", "Unit", "Beta", "Eta (h)", "Duty %", "Price", "ratings"]
HEADINGS += ["MTTF", "status", "parallel", "life_dist", "k"]
CELLS = soup(
    "a",
    "1",
    "0",
    ",",
    ".",
    "%",
    "e",
    "-",
    '"',
    "nan",
    "€",
    "#N/A",
    "=",
    " ",
    "\0",
    "Total",
    "h",
    "/y",
)


@fuzz
@given(
    st.lists(st.sampled_from(HEADINGS), unique=True),
    st.lists(st.lists(CELLS.map(lambda cell: cell[:6]), max_size=5), max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-16-le", "cp1251", "cp932", "xlsx"]),
    st.none() | st.tuples(st.integers(0, 2000), st.binary(max_size=3)),
)
def test_tables(tmp_path, header, rows, separator, encoding, damage):
    path = tmp_path / "table"
    if encoding == "xlsx":
        rows = [["".join(filter(str.isprintable, cell)) for cell in row] for row in rows]
        data = write_workbook(path, {"A": [header, *rows]}).read_bytes()
    else:
        data = "\n".join(map(separator.join, [header, *rows])).encode(encoding, "replace")
    if damage:
        start = damage[0] % (len(data) + 1)
        data = data[:start] + damage[1] + data[start + len(damage[1]) :]
    path.write_bytes(data)
    with suppress(ro.InputError):
        assert read_components(path, None, ["a", "1"])
    with suppress(ro.InputError):
        assert read_catalogue(path, ["a"], ["cost"])
    with suppress(ro.InputError):
        assert ro.read_model(path, terminals="all").system.components


LIFE = {"dist": "weibull", "shape": 2, "scale": 900}
UNIT = {"failure_rate": 0.001, "repair": {"dist": "exponential", "mean": 3}}
ROW = {"slot": "a", "name": "x", "mtbf": 900, "cost": 2}
STUDIES = [
    {
        "time": 10,
        "encoding": "cp1252",
        "system": {"edges": [["s", "t", "a"], ["s", "t", "b"]], "terminals": ["s", "t"]},
        "components": {"a": {"life": LIFE}, "b": {"mtbf": 50}},
        "analyze": {"include": ["cuts"]},
    },
    {
        "system": {"paths": [["a"], ["b"]]},
        "defaults": {"min": 0.5, "max": 0.99, "cost": {"model": "log", "scale": 2}},
        "allocate": {"target": 0.9, "time_limit": 1},
    },
    {
        "time": 10,
        "system": {"structure": "a"},
        "redundancy": {"catalogue": [ROW], "limits": {"cost": 5}, "max_units": 3, "time_limit": 1},
    },
    {"repairable": {"n": 3, "k": 2, "unit": UNIT}, "repair": {"policies": None}},
    {"repairable": {"k": 2, "unit": UNIT}, "sizing": {"target": 0.99, "max_n": 4}},
    {
        "system": {"cuts": [["a"]]},
        "defaults": {"life": LIFE},
        "replacement": {"preventive_cost": 1, "failure_cost": 5},
    },
    {
        "system": {"lattice": {"rows": 2, "columns": 3, "patterns": [["##"]]}},
        "defaults": 0.9,
        "analyze": {"include": []},
    },
]
ODD = [
    None,
    True,
    0,
    1,
    -1,
    0.5,
    1e-320,
    1e308,
    10**400,
    float("nan"),
    "",
    "a",
    "all",
    "\0",
    "\ud800",
]
VALUES = st.recursive(
    st.sampled_from(ODD),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["a", "dist", "mtbf", "file", "model"]), inner, max_size=2
        )
    ),
    max_leaves=3,
)


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@fuzz
@given(st.sampled_from(STUDIES), st.lists(st.tuples(st.integers(0, 99), VALUES), max_size=2))
def test_studies(tmp_path, original, changes):
    study = copy.deepcopy(original)
    for position, value in changes:
        found = list(places(study))
        node, key = found[position % len(found)]
        node[key] = value
    (tmp_path / "study.json").write_text(json.dumps(study))
    with suppress(*[ro.InputError] * bool(changes)):
        result = ro.run(tmp_path / "study.json")
        assert json.loads(result.to_json())
        assert str(result)
