"""Tables as people save them: each means what the clean one does, or is refused with the cause."""

import json
import math
import unicodedata
from pathlib import Path

import pytest
from table_files import read_catalogue, read_components
from workbooks import DATE, PERCENT, write_workbook

import relopt as ro

pytestmark = pytest.mark.filterwarnings("error::relopt.InputWarning")

CLEAN = "name,reliability,failure_rate\nZürich pump,0.999,\nvalve,,0.00002\n"
MEANING = {"Zürich pump": {"reliability": 0.999}, "valve": {"failure_rate": 2e-5}}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content, name="t.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def parts(content, known=None, encoding=None):
    return read_components(saved(content), encoding, known)


def answer(study):
    return next(iter(ro.run(saved(json.dumps(study), "s.json")).answers.values()))


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "semicolons": GERMAN,
    "unicode text": GERMAN.replace(";", "\t").replace("\n", "\r\n").encode("utf-16"),
    "declared": "sep=:\n" + CLEAN.replace(",", ":"),
    "quoted comma": CLEAN.replace("0.999", '"0,999"'),
    "percent": GERMAN.replace("0,999", "99,9\xa0%"),
    "percent heading": CLEAN.replace("reliability", "Reliability (%)").replace("0.999", "99.9"),
    "minus": GERMAN.replace("0,00002", "2,0E\u221205"),
    "headings": CLEAN.replace("name", " NAME\xa0").replace("failure_rate", '"Failure\nRate"'),
    "title": '"Plant" parts; draft\n# name, and more\n\n' + CLEAN + "# checked, twice\n",
    "padding": "\n".join(f",{line},," for line in CLEAN.split("\n")) + "\n\x1a",
    "lined up": CLEAN.replace("Zürich pump,", '"Zürich\xa0pump"  , '),
    "two pages": CLEAN.replace("valve", "name,reliability,failure_rate\nvalve"),
    "own column": "#,name,reliability,failure_rate,# mtfb\n1,Zürich pump,.999,,x\n2,valve,,2e-5",
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(form):
    assert parts(FORMS[form], list(MEANING)) == MEANING


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (CLEAN.replace("rate\n", "rate,Room,Aisle\n"), "ignored the columns 'Room', 'Aisle'"),
        (CLEAN + "Total,0.999,0.00002\n", "row 4 is taken for totals"),
        ("fan,0.5,\n" + CLEAN, "row 1 is above the header"),
        (CLEAN.replace(",,", ",n/a,"), "'n/a' in row 3 are read as blank"),
    ],
)
def test_what_is_left_out_is_noted(text, remark):
    with pytest.warns(ro.InputWarning, match=remark):
        assert parts(text) == MEANING


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,mtfb\na,5", r'add mtfb = "mtbf \(UNIT\)" under'),
        ("nmae,mtbf\na,5", 'add nmae = "name" under'),
        ("name,mtbf,MTBF\na,5,5", "twice"),
        ("name\tmtbf\na\t1,234", "row 2: mtbf is '1,234', which could be 1.234 or 1234"),
        ("name;mtbf\na;12.500", "could be 12.5 or 12500"),
        ("name;mtbf\na;1.234\nb;0,5\nc;0.5", "could be 1.234 or 1234"),
        ("name,mtbf\na,1_000", "must be a number"),
        ("name,mtbf\na,#REF!", "spreadsheet error #REF!"),
        ("name,reliability,notes\na,0,95", "0,95 looks like one number"),
        ("name,mtbf,max\na,1,000,\nb,5,", "1,000 looks like one number"),
        ("name,reliability %\na,0.95", "could be 0.95% or 95%"),
        ("name,cost_scale\na,$5\nb,5 €", "one currency"),
        ("name\nDüse\n".encode() + b"f\xe9e", "line 3 is not UTF-8"),
        (b"\xd0\xcf\x11\xe0", "has a password"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_doubt_is_refused_with_its_cause(text, message):
    with pytest.raises(ro.InputError, match=message):
        parts(text)


@pytest.mark.parametrize(
    ("cell", "other", "value"),
    [
        ("1.234", "0,5", 1234),
        ("1.234", "0.5", 1.234),
        ("1,234", "0,5", 1.234),
        ("1,234", "0.5", 1234),
        ("1.234.567,5", "1", 1234567.5),
        ("1\u202f234,5", "1", 1234.5),
        ("1\u2019234.5", "1", 1234.5),
        ("12,34,567", "1", 1234567),
        ("$1,200.50", "1", 1200.5),
        ("\uff11\uff12", "1", 12),
    ],
)
def test_other_cells_settle_the_decimal_mark(cell, other, value, recwarn):
    assert parts(f"name;mtbf;max\na;{cell};\nb;;{other}")["a"] == {"mtbf": value}
    assert len(recwarn) == (value == 1234)  # a lone mark that is taken for thousands


@pytest.mark.parametrize(
    ("name", "page"),
    [("Фильтр", "cp1251"), ("ポンプ", "cp932"), ("水泵", "gbk"), ("Łódź", "cp1250")],
)
def test_the_system_or_the_option_settles_a_code_page(name, page):
    saved(data := f"name,reliability\n{name},0.9\n".encode(page))
    study = {"components": "t.csv", "system": {"structure": name}, "analyze": {"include": []}}
    assert answer(study).reliability == 0.9
    assert list(parts(data, encoding=page)) == [name]
    with pytest.raises(ro.InputError, match="which code page"):
        parts(data)


def test_a_western_name_that_nothing_confirms_is_noted():
    with pytest.warns(ro.InputWarning, match="read as cp1252. If 'Zürich pump' is wrong"):
        assert parts(CLEAN.encode("cp1252")) == MEANING


@pytest.mark.parametrize("state", [{"mtbf": 500}, {"failure_rate": 0.002}])
def test_mtbf_and_failure_rate_everywhere(state):
    ((key, value),) = state.items()
    right = pytest.approx(math.exp(-0.2))
    system = ro.series("a")
    assert ro.analyze(system, {"a": state}, defaults=0.5, time=100).reliability == right
    row = {"slot": "a", "name": "x", "cost": 1, **state}
    assert ro.allocate_redundancy(system, [row], limits={"cost": 1}, time=100).reliability == right
    saved(f"from,to,{key}\ns,t,{value}\n")
    network = {"file": "t.csv", "terminals": "all"}
    assert answer({"time": 100, "system": network, "analyze": {}}).reliability == right
    costs = {"preventive_cost": 1, "failure_cost": 5}
    saved(f"name,{key}\na,{value}\n")
    assert answer({"replacement": {"fleet": "t.csv", **costs}}).cost_rate == pytest.approx(0.01)
    assert ro.plan_fleet({key: [value]}, **costs).cost_rate == pytest.approx(0.01)


def test_an_mtbf_and_a_failure_rate_must_agree():
    assert ro.Component(mtbf=3000, failure_rate=3.33e-4).life.mean == 3000
    with pytest.raises(ro.InputError, match=r"means a failure_rate of 0\.000333"):
        ro.Component(mtbf=3000, failure_rate=333)
    with pytest.raises(ro.InputError, match="reliability and mtbf cannot"):
        ro.Component(mtbf=3000, reliability=0.9)


def test_nodes_that_look_alike():
    with pytest.raises(ro.InputError, match="one node or two"):
        ro.read_model(saved("u,v\n1,2.0\n2,3.0\n"), terminals="all")
    with pytest.warns(ro.InputWarning, match="'oslo' and 'Oslo' are read as two nodes"):
        ro.read_model(saved("u,v\nOslo,b\nb,oslo\n"), terminals="all")


def test_a_workbook():
    rows = [
        ["Parts list"],
        [],
        [None, "Name", "Reliability", "notes"],
        [None, 1.0, (PERCENT, "<v>0.995</v>"), ('t="e"', "<v>#N/A</v>")],
        [None, 7, ("", "<f>1-0.1</f><v>0.9</v>"), (DATE, "<v>45000</v>")],
        [None, "fan", "99,5 %"],
    ]
    book = write_workbook(Path("t.xlsx"), {"Cover": [["Draft"]], "A": rows, "B": rows}, hidden="B")
    assert read_components(book, None, ["1", "007", "fan"]) == {
        "1": {"reliability": 0.995},
        "007": {"reliability": 0.9},
        "fan": {"reliability": 0.995},
    }


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["a", ('t="e"', "<f>1/0</f><v>#DIV/0!</v>")], "row 2: the mtbf holds .* #DIV/0!"),
        (["a", ("", "<f>2*3</f><v/>")], "never computed"),
        ([(DATE, "<v>45293</v>"), 5], "the name is the date 2024-01-02"),
    ],
)
def test_cells_that_cannot_be_trusted(row, message):
    with pytest.raises(ro.InputError, match=message):
        read_components(write_workbook(Path("t.xlsx"), {"A": [["name", "mtbf"], row]}))


def test_a_merged_slot_serves_each_of_its_rows():
    rows = [["slot", "name", "reliability"], ["a", "x", 0.9], [None, "y", 0.8]]
    book = write_workbook(Path("t.xlsx"), {"A": rows}, merged="A2:A3")
    assert [row["slot"] for row in read_catalogue(book, ["a"], [])] == ["a", "a"]


def test_choosing_a_sheet_and_notes_from_the_command(relopt):
    sheets = {
        name: [["from", "to", "reliability", "km"], [1, 2, chance, 40]]
        for name, chance in (("Old", 0.5), ("New plan", 0.75))
    }
    write_workbook("t.xlsx", sheets)
    assert 'Name one, as in "t.xlsx#Old"' in relopt("analyze", "t.xlsx", "--terminals", 1, 2).err
    assert "Did you mean 'Old'" in relopt("analyze", "t.xlsx#Olde", "--terminals", 1, 2).err
    _, out, err = relopt("analyze", "--json", "--terminals", 1, 2, "t.xlsx#new plan")
    assert json.loads(out)["analyze"]["reliability"] == 0.75
    assert "note: t.xlsx#New plan: ignored the column 'km'.\n" in err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_study_from_windows_with_decomposed_accents(encoding):
    text = '[system]\nstructure = "Du\u0308se"\n[components]\n"Düse" = 0.9\n[analyze]\n'
    study = saved(text.replace("\n", "\r\n").encode(encoding), "s.toml")
    assert ro.run(study)["analyze"].reliability == 0.9
