"""A fleet as a table: a row for each asset, with its life and any costs of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from relopt.component_table import component_columns, component_of
from relopt.design.components import RATE_KEYS
from relopt.design.families import LIVES
from relopt.design.replacement.fleet import COSTS, Fleet
from relopt.structures.errors import InputError
from relopt.tables import Columns, read_table


def read_fleet(
    path: Path, costs: Sequence[float | None], defaults: object, encoding: str | None = None
) -> Fleet:
    """Blank cells are filled from the study's `costs` and the life in its `defaults`."""
    numbers, words = component_columns(("life", *RATE_KEYS))
    wanted = Columns([["name"]], ["name"], (*numbers, *COSTS), words)
    rows = read_table(path, wanted, encoding=encoding, keep_faulty=True)
    fallback = defaults if isinstance(defaults, Mapping) else {}
    names: dict[str, int] = {}
    repeats = set()
    for index, row in enumerate(rows):
        label = f"row {row.number}"
        name = row.text.get("name", label)
        while name in names:
            repeats.add(index)
            name = f"{name} ({label})"
        names[name] = index
    columns = [
        [row.cells.get(key, cost) for row in rows] for key, cost in zip(COSTS, costs, strict=True)
    ]
    life_columns = {*numbers, *words}

    def life_of(index: int) -> object:
        row = rows[index]
        if row.fault:
            raise InputError(row.fault)
        if index in repeats:
            raise InputError("an earlier row has this name. Give each asset its own.")
        for key, column in zip(COSTS[:2], columns, strict=False):
            if column[index] is None:
                raise InputError(f"fill in the {key}, or give one under [replacement].")
        own = component_of(row, life_columns) or {
            k: fallback[k] for k in RATE_KEYS if k in fallback
        }
        if own.keys() - {"life"}:
            return own
        return LIVES.fill(own.get("life", {}), fallback.get("life"))

    return Fleet(list(names), life_of, columns, places=[row.place for row in rows])
