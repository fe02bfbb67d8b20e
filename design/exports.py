"""A result as a pandas DataFrame, and as a networkx graph."""

from typing import Any

from relopt.design.checks import check_known
from relopt.design.flat_tables import flat_tables
from relopt.structures.errors import InputError
from relopt.structures.system import System

# The table that a result is mostly about, with the column that names its rows.
_MAIN = {
    "components": "component",
    "slots": "slot",
    "policies": "policy",
    "assets": "asset",
    "importance": "component",
    "rows": None,
    "frontier": None,
    "candidates": None,
    "answer": "key",
}


def frame_of(result: object, table: str | None) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_frame needs pandas. Install it: pip install pandas") from None
    tables = flat_tables(result, strict=False)
    name = next(each for each in _MAIN if each in tables) if table is None else table
    check_known("table", [name], tables)
    columns, rows = tables[name]
    frame = pd.DataFrame(rows, columns=columns)
    return frame.set_index(_MAIN[name]) if _MAIN.get(name) else frame


def graph_of(result: object, system: object) -> Any:
    if not isinstance(system, System):
        raise InputError("this result is not about a structure, so it has no graph.")
    tables = flat_tables(result, strict=False)
    name = next((each for each in ("components", "slots", "importance") if each in tables), None)
    values = {row.pop(str(_MAIN[name])): row for row in tables[name][1]} if name else {}
    for row in tables.get("slots.units", ((), ()))[1]:
        units = values[row["slot"]].get("units")
        values[row["slot"]]["units"] = f"{units} + " * bool(units) + "{count} x {part}".format(
            **row
        )
    graph = system.to_networkx()
    items = [(data, "name") for *_, data in graph.edges(data=True)]
    for data, key in (*items, *((data, "component") for _, data in graph.nodes(data=True))):
        if (component := data.get(key)) in values:
            design = values[component]
            if "reliability" in design or "mtbf" in design:
                # The design replaces what was stated, and its reliability is that of all units.
                data.clear()
                design.pop("quantity" if "reliability" in design else "", None)
            data.update({key: component, **design})
    return graph
