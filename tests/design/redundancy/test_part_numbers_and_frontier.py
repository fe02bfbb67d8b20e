"""Rows by part number and the frontier, from a user's sheets to the answer."""

import csv
import json
from unittest.mock import patch

import pyomo.environ as pyo
import pytest

import relopt as ro
from relopt.design.results.flat_tables import flat_tables
from relopt.solvers.redundancy import frontier

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
SYSTEM = ro.series(ro.parallel("a", "b"), "c")
PARTS = {"a": {"part_number": "P"}, "b": {"part_number": "P"}, "c": {"part_number": "007"}}
ROWS = [
    {"slot": "P", "name": "pump", "reliability": 0.8, "cost": 5},
    {"slot": "007", "name": "valve", "reliability": 0.9, "cost": 1},
]


def ask(rows=ROWS, parts=PARTS, **options):
    return ro.allocate_redundancy(SYSTEM, rows, components=parts, **options)


def study(tmp_path, lines, **more):
    with (tmp_path / "quotes.csv").open("w", newline="") as file:
        csv.writer(file).writerows(line.split(",") for line in lines)
    question = {"catalogue": str(tmp_path / "quotes.csv"), "limits": {"cost": 22}}
    system = {"structure": "series(parallel(a, b), c)"}
    document = {"system": system, "components": PARTS, "redundancy": question, **more}
    (tmp_path / "study.json").write_text(json.dumps(document))
    return ro.run(tmp_path / "study.json")


def test_a_column_of_links_is_the_slot(tmp_path):
    lines = ["Link,Option,Reliability,Cost", "a,x,0.9,11", "b,x,0.9,10", "c,x,0.9,1"]
    assert study(tmp_path, lines)["redundancy"].reliability == pytest.approx(0.99 * 0.9)


def test_what_to_buy_counts_every_slot_and_quantity_and_pyomo_agrees():
    result = ask(parts=PARTS | {"c": PARTS["c"] | {"quantity": 3}}, limits={"cost": 26})
    assert result.reliability == pytest.approx((1 - 0.2**4) * 0.99**3)
    bought = [(x.slot, x.part, x.count, x.used["cost"]) for x in result.purchases]
    assert bought == [("P", "pump", 4, 20), ("007", "valve", 6, 6)]
    assert "What to buy" in str(result)
    model = result.to_pyomo()
    assert pyo.value(model.system_unreliability) == pytest.approx(result.unreliability)
    assert pyo.value(model.used["cost"]) == 26
    model.units["b", "pump"].value = 1
    assert not all(pyo.value(row.expr) for row in model.same_units.values())


def test_rules_go_by_part_number_and_then_by_component():
    result = ask(limits={"cost": 21}, slots={"P": {"k": 2}, "b": {"k": 1}})
    assert result.reliability == pytest.approx((1 - 0.36 * 0.04) * 0.9)
    with pytest.raises(ro.InputError, match="'a' needs more units than the max_units of 1"):
        ask(limits={"cost": 21}, slots={"a": {"k": 2}, "b": {"max_units": 1}})


def test_a_component_with_its_own_rows_leaves_the_tie():
    with pytest.warns(ro.InputWarning, match="take the place of those for the part number"):
        result = ask([*ROWS, ROWS[0] | {"slot": "b", "cost": 1}], limits={"cost": 10})
    assert [sum(each.units.values()) for each in result.slots.values()] == [1, 2, 3]


def test_a_name_that_is_a_component_and_a_part_number():
    rows, same = [ROWS[0] | {"slot": "a"}, ROWS[1]], {"part_number": "a"}
    assert ask(rows, PARTS | {"a": same, "b": same}, limits={"cost": 11}).slots["b"].units
    with pytest.warns(ro.InputWarning, match="taken for the component alone"):
        kept = ask(rows, PARTS | {"b": same | {"reliability": 0.5}}, limits={"cost": 11})
    assert not kept.slots["b"].units
    with pytest.raises(ro.InputError, match="both a component and the part number of 'b'"):
        ask(rows, PARTS | {"b": same}, limits={"cost": 11})


@pytest.mark.parametrize("heading", ["Part number", "P/N", "Slot"])
def test_a_column_of_part_numbers_is_the_slot(tmp_path, heading):
    lines = [f"Item,{heading},Model,Reliability,Price", "i,P,pump,0.8,5", "ii,7,valve,0.9,1"]
    assert study(tmp_path, lines)["redundancy"].reliability == pytest.approx((1 - 0.2**4) * 0.99)


def test_a_column_of_components_stays_the_slot_beside_part_numbers(tmp_path):
    lines = [
        "Part number,Tag,Reliability,Price",
        "P,a,0.8,5",
        "P,b,0.8,5",
        "007,c,0.9,1",
        "P,d,0.8,5",
    ]
    result = study(tmp_path, lines)["redundancy"]
    assert result.purchases is None
    assert set(result.slots["a"].units) == {"P"}


def test_the_frontier_with_its_tables_and_chart():
    result = ask(max_units=2, frontier=True)
    wanted = [(11, 0.96 * 0.9), (12, 0.96 * 0.99), (22, 0.9984 * 0.99)]
    assert [(x.used["cost"], x.reliability) for x in result.frontier] == [
        *map(pytest.approx, wanted)
    ]
    assert "It is complete." in str(result)
    tables = flat_tables(result)
    assert tables["frontier"][1][1]["design.007"] == "2 x valve"
    assert tables["frontier.units"][1][-1] == {
        "point": 3,
        "slot": "007",
        "part": "valve",
        "count": 2,
    }
    assert result.plot().axes[0].get_title("left") == "The frontier"


@pytest.mark.parametrize("pairs", [0, 10**6])
def test_a_frontier_says_which_limit_it_hit(pairs):
    with patch.object(frontier, "_MAX_PAIRS", pairs):
        result = ask(max_units=4, frontier=3)
    assert (len(result.frontier), result.frontier_complete) == (3, False)
    assert result.stopped == "point limit"
    assert "It is not complete (point limit)" in str(result)


def test_a_frontier_with_no_end_stops_at_the_target_or_is_refused():
    assert ask(target=0.95, frontier=True).frontier[-1].used["cost"] == 12
    with pytest.raises(ro.InputError, match="the frontier has no end"):
        ask(frontier=True)


@pytest.mark.parametrize(
    ("parts", "more"), [(PARTS, {}), ({"c": {"quantity": 2}}, {}), ({}, {"frontier": True})]
)
def test_a_range_is_refused_where_it_has_no_method(parts, more):
    made = {"name": "made", "min": 0.6, "max": 0.9, "cost": "n / q"}
    with pytest.raises(ro.InputError, match="min and max"):
        ask(
            [made | {"slot": x} for x in (("P", "c") if parts is PARTS else "abc")],
            parts,
            limits={"cost": 30},
            **more,
        )
