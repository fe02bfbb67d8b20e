"""The rows of a table that concern one system, where it may list other parts too."""

from collections.abc import Collection, Mapping

from relopt.design.notes import note, some_of
from relopt.design.tables.column_map import line_to_add
from relopt.design.tables.names import lookalikes, misspellings
from relopt.design.tables.reader import Table
from relopt.design.tables.rows import Row
from relopt.structures.errors import InputError


def rows_in_use(table: Table, key: str, names: Collection[str] | None) -> list[Row]:
    """The rows whose `key` is one of `names`, or all if those are unknown. None has a fault."""
    if names is None:
        return [row.checked() for row in table.rows]
    wanted, used = set(names), []
    others: dict[str, Row] = {}
    for row in table.rows:
        name = row.text.get(key)
        is_subheading = not row.cells and row.fault == f"fill in the {key}."
        if name is not None and name not in wanted:
            others.setdefault(name, row)
        elif not is_subheading:
            used.append(row.checked())
    _refuse_misspelt(others, key, names, {row.text[key] for row in used})
    if not used:
        raise table.error(_no_row_is_used(table, key, wanted))
    if others:
        rows = "the row" if len(others) == 1 else "the rows"
        note(f"{table.place}: ignored {rows} for {some_of(others)}, which the system lacks.")
    return used


def _refuse_misspelt(
    others: Mapping[str, Row], key: str, names: Collection[str], used: set[str]
) -> None:
    """A slot has many rows, so any slot may be meant. A component that has its row cannot be."""
    wanted, is_slot = set(names), key == "slot"
    twins = ((word, name) for word, name in lookalikes([*names, *others]) if name in wanted)
    is_number = key == "part_number"  # different parts have numbers that are one digit apart
    meant = () if is_number else sorted(wanted if is_slot else wanted - used)
    for word, name in (*twins, *misspellings(others, meant)):
        if word in others:
            fix = "slot, remove the row" if is_slot else f"part, give {name!r} a row too"
            fix = "part, remove the row" if is_number else fix
            raise InputError(
                f"{others[word].place}: {word!r} is not in the system. Did you mean {name!r}? "
                f"If it is another {fix}."
            )


def _no_row_is_used(table: Table, key: str, names: set[str]) -> str:
    body, typed = table.body, table.header.known[key].typed
    fault = f"no {key} under {typed!r} is in the system, which has {some_of(sorted(names)[:5])}"
    for position, heading in enumerate(table.headings):
        if heading and body.count_of(names, position):
            return f"{fault}. They are under {heading!r}: {line_to_add(heading, key)}."
    return f"{fault}. Call its components as the table does."
