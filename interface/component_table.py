"""A parts list as a table: a row for each component, with columns such as `cost_scale`."""

import json
import unicodedata
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from relopt.design.checks import Placed, parameters
from relopt.design.components import NESTED, Component
from relopt.design.notes import note
from relopt.structures.errors import InputError, at
from relopt.tables import Columns, Row, lookalikes, read_table

_ALL_COLUMNS = (
    *(key for key in parameters(Component) if key not in NESTED),
    *(f"{key}_{inner}" for key, family in NESTED.items() for inner in family.keys),
)
_KIND_COLUMNS = tuple(f"{key}_{family.tag}" for key, family in NESTED.items())
_WORD_COLUMNS = ("cost_formula", "cost_points", *_KIND_COLUMNS)


def component_columns(keys: Collection[str]) -> tuple[list[str], list[str]]:
    """The columns of numbers, and those of words, that spell these keys of a component."""
    chosen = [each for each in _ALL_COLUMNS if each in keys or each.partition("_")[0] in keys]
    words = [column for column in chosen if column in _WORD_COLUMNS]
    return [column for column in chosen if column not in words], words


def read_components(
    path: Path, encoding: str | None = None, known: Callable[[], Collection[str]] = tuple
) -> dict[str, Placed]:
    """`known` gives the names that the system has."""
    numbers, words = component_columns(parameters(Component).keys() - {"group"})
    columns = Columns([["name"]], ("name", "group"), numbers, words)
    components: dict[str, Placed] = {}
    for row in read_table(path, columns, encoding=encoding, known=known):
        name = row.text["name"]
        if name in components:
            raise InputError(
                f"{row.place}: {name!r} is already at {components[name].place}. "
                "Give each component one row and its own name."
            )
        with at(row.place):
            components[name] = Placed(row.place, component_of(row, (*numbers, *words, "group")))
    groups = dict.fromkeys(part["group"] for part in components.values() if "group" in part)
    for group, other in lookalikes(groups):
        note(f"{path}: {group!r} and {other!r} are read as two groups.")
    return components


def component_of(row: Row, columns: Collection[str]) -> dict[str, Any]:
    """The row's cells in `columns`, spelled as in a study."""
    component: dict[str, Any] = {}
    for column in row.cells:
        if column in columns:
            key, _, inner = column.partition("_")
            if key in NESTED:
                component.setdefault(key, {})[inner] = _value(row, column)
            else:
                component[column] = _value(row, column)
    return component


def _value(row: Row, column: str) -> Any:
    if column not in _WORD_COLUMNS:
        return row.cells[column]
    text = row.text[column]
    if column != "cost_points":
        return unicodedata.normalize("NFKC", text).casefold() if column in _KIND_COLUMNS else text
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("write cost_points like [[0.9, 10], [0.99, 40]].") from None
