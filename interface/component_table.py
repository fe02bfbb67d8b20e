"""A parts list as a table: a row for each component, with columns such as `cost_scale`."""

import json
from pathlib import Path
from typing import Any

from relopt.design.checks import Placed, parameters
from relopt.design.components import NESTED, Component
from relopt.structures.errors import InputError, at
from relopt.tables import Row, read_table

COMPONENT_COLUMNS = (
    *(key for key in parameters(Component) if key not in NESTED),
    *(f"{key}_{inner}" for key, family in NESTED.items() for inner in family.keys),
)
_TEXT_COLUMNS = ("group", "cost_formula")
_KIND_COLUMNS = tuple(f"{key}_{family.tag}" for key, family in NESTED.items())


def read_components(path: Path) -> dict[str, Placed]:
    components: dict[str, Placed] = {}
    for row in read_table(path, ("name", *COMPONENT_COLUMNS), required=("name",)):
        name = row.cells["name"]
        if name in components:
            raise InputError(
                f"{row.place}: {name!r} is already at {components[name].place}. "
                "Give each component one row and its own name."
            )
        with at(row.place):
            components[name] = Placed(row.place, component_of(row))
    return components


def component_of(row: Row) -> dict[str, Any]:
    """The row's `COMPONENT_COLUMNS`, spelled as in a study."""
    component: dict[str, Any] = {}
    for column in row.cells:
        if column in COMPONENT_COLUMNS:
            key, _, inner = column.partition("_")
            if key in NESTED:
                component.setdefault(key, {})[inner] = _value(row, column)
            else:
                component[column] = _value(row, column)
    return component


def _value(row: Row, column: str) -> Any:
    text = row.cells[column]
    if column in _TEXT_COLUMNS:
        return text
    if column in _KIND_COLUMNS:
        return text.casefold()
    if column != "cost_points":
        return row.number(column)
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("write cost_points like [[0.9, 10], [0.99, 40]].") from None
