"""The assets of a fleet, and a table with a row for each: its life and any costs of its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relopt.design.components.component import RATE_KEYS, check_quantity
from relopt.design.components.model_registry import LIVES
from relopt.design.notes import note
from relopt.design.tables.columns import Columns
from relopt.design.tables.components import component_columns, component_of
from relopt.design.tables.reader import Source, read_table
from relopt.design.tables.unread import check_unread
from relopt.design.tables.vocabulary import COMPONENT_NAMES
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError

COSTS = ("preventive_cost", "failure_cost", "opportunity_cost")
_ALIASES = {
    "name": COMPONENT_NAMES,
    "preventive_cost": ("preventativecost", "plannedcost", "pmcost"),
    "failure_cost": ("correctivecost", "unplannedcost", "breakdowncost", "cmcost"),
}


@dataclass(frozen=True)
class Fleet:
    """Unchecked rows. `life_of` a row raises its error; `costs` has a column for each of `COSTS`.

    `parameters`, if known, are arrays of each distribution's family, shape and scale. `places` go
    before errors. A row stands for as many assets as `counts` says.
    """

    names: Sequence[str]
    life_of: Callable[[int], object]
    costs: Sequence[Sequence[Any]]
    parameters: tuple[Any, Floats, Floats] | None = None
    places: Sequence[str] | None = None
    counts: Sequence[float] | float = 1.0


def read_fleet(source: Source, costs: Sequence[float | None], defaults: object) -> Fleet:
    """Blank cells are filled from the study's `costs` and the life in its `defaults`."""
    numbers, words = component_columns(("life", "duty", *RATE_KEYS))
    read = (*numbers, "quantity", *COSTS)
    table = read_table(source, Columns([["name"]], (), read, words, aliases=_ALIASES))
    doubts, rows = check_unread(table, read), table.rows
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
        check_quantity("quantity", counts[index])
        own = component_of(row, table.header, life_columns)
        duty = own.pop("duty", fallback.get("duty"))
        if not own and row.number in doubts:
            raise InputError(doubts[row.number])
        own = own or {key: fallback[key] for key in RATE_KEYS if key in fallback}
        if own.keys() <= {"life"}:
            own = {"life": LIVES.fill(own.get("life", {}), fallback.get("life"))}
        return own["life"] if duty is None and own.keys() == {"life"} else own | {"duty": duty}

    counts = [row.cells.get("quantity", 1.0) for row in rows]
    if any(count != 1 for count in counts):
        typed = table.header.known["quantity"].typed
        note(
            f"{table.place}: {typed!r} counts identical assets. Plans are for one, totals for all."
        )
    return Fleet(list(names), life_of, columns, places=[row.place for row in rows], counts=counts)
