"""A catalogue as a table: a row for each part, and a column for each resource."""

from pathlib import Path
from typing import Any

from relopt.component_table import COMPONENT_COLUMNS, component_of
from relopt.design.checks import Placed
from relopt.design.redundancy.catalogue import STATE_KEYS
from relopt.structures.errors import at
from relopt.tables import Row, read_table

_NAME_COLUMNS = ("slot", "name")
_STATE_COLUMNS = tuple(each for each in COMPONENT_COLUMNS if each.partition("_")[0] in STATE_KEYS)


def read_catalogue(path: Path) -> list[Placed]:
    rows = []
    for row in read_table(path, None, required=_NAME_COLUMNS):
        state = {key: cell for key, cell in row.cells.items() if key in _STATE_COLUMNS}
        others = {key: _value(row, key) for key in row.cells if key not in state}
        with at(row.place):
            rows.append(Placed(row.place, others | component_of(Row(row.place, state))))
    return rows


def _value(row: Row, column: str) -> Any:
    """A resource that is not a number is a formula."""
    try:
        return row.cells[column] if column in _NAME_COLUMNS else float(row.cells[column])
    except ValueError:
        return row.cells[column]
