"""A fleet as a table: a row for each asset, with its life and any costs of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from relopt.component_table import COMPONENT_COLUMNS, component_of
from relopt.design.families import LIVES
from relopt.design.replacement.fleet import COSTS, Fleet
from relopt.structures.errors import InputError
from relopt.tables import Row, read_table

_LIFE_COLUMNS = tuple(column for column in COMPONENT_COLUMNS if column.startswith("life_"))


def read_fleet(path: Path, costs: Sequence[float | None], defaults: object) -> Fleet:
    """Blank cells are filled from the study's `costs` and the life in its `defaults`."""
    rows = read_table(path, ("name", *_LIFE_COLUMNS, *COSTS), ("name",), keep_faulty=True)
    default_life = defaults.get("life") if isinstance(defaults, Mapping) else None
    names: dict[str, int] = {}
    repeats = set()
    for index, row in enumerate(rows):
        label = row.place.rpartition(", ")[2]
        name = row.cells.get("name", label)
        while name in names:
            repeats.add(index)
            name = f"{name} ({label})"
        names[name] = index
    columns = [
        [_cost(row, key, cost) for row in rows] for key, cost in zip(COSTS, costs, strict=True)
    ]

    def life_of(index: int) -> object:
        row = rows[index]
        if row.fault:
            raise InputError(row.fault)
        if index in repeats:
            raise InputError("an earlier row has this name. Give each asset its own.")
        for key, column in zip(COSTS[:2], columns, strict=False):
            if column[index] is None:
                raise InputError(f"fill in the {key}, or give one under [replacement].")
        return LIVES.fill(component_of(row).get("life", {}), default_life)

    return Fleet(list(names), life_of, columns, places=[row.place for row in rows])


def _cost(row: Row, key: str, default: float | None) -> Any:
    """A cell that is not a number stays text, for the check on its own row to refuse."""
    if key not in row.cells:
        return default
    try:
        return row.number(key)
    except InputError:
        return row.cells[key]
