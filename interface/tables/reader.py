"""Reading a table from its path to its rows."""

from collections.abc import Callable, Collection, Iterator
from functools import cache
from pathlib import Path

from relopt.design.notes import note
from relopt.structures.errors import InputError, at
from relopt.tables.grid import Grid, Line, shown
from relopt.tables.header import Columns, Header, read_header
from relopt.tables.names import restore_numerals
from relopt.tables.rows import Row, RowReader
from relopt.tables.source import load_grid

_TOTALS = ("total", "totals", "grand total", "sum")


def read_table(
    path: Path,
    columns: Columns,
    *,
    encoding: str | None = None,
    known: Callable[[], Collection[str]] = tuple,
    keep_faulty: bool = False,
    is_amount: Callable[[float | str], bool] | None = None,
) -> list[Row]:
    """The rows of a CSV, TSV or xlsx file. An amount that is not a number stays text.

    `known` gives the names that the study uses, and is called only if a name is in doubt. With
    `keep_faulty`, a bad row is returned with its `fault`. An unknown column is one more amount if
    all of its cells pass `is_amount`.
    """
    known = cache(known)
    grid, decoded = load_grid(path, columns, encoding, known)
    with at(grid.place):
        header = read_header(grid.lines[grid.header].cells, columns) if grid.lines else None
        if header is None or not (lines := list(_data_lines(grid))):
            raise InputError("the table needs a header and at least one row.")
    if _ends_in_totals(lines, header, known):
        note(f"{grid.place}: row {lines.pop().number} is taken for totals, and is ignored.")
    table = RowReader(grid, header, lines, columns)
    for column, heading in header.extra.items():
        if is_amount:
            table.adopt_if(is_amount, column, heading)
    rows = []
    for line in lines:
        rows.append(row := table.row(line))
        if row.fault and not keep_faulty:
            raise InputError(f"{row.place}: {row.fault}")
    if decoded.assumed:
        names = [row.text.get(column, "") for row in rows for column in columns.names]
        doubtful = [name for name in (*names, *table.amounts) if not name.isascii()]
        expected = set(known()) if doubtful else set()
        decoded.check_names(grid.place, [name for name in doubtful if name not in expected])
    for remark in table.remarks():
        note(f"{grid.place}: {remark}")
    if header.keys[0] in ("name", "slot"):
        restore_numerals(rows, header.keys[0], known)
    return rows


def _data_lines(grid: Grid) -> Iterator[Line]:
    """The rows below the header, without comments and without the header of a further page."""
    header = grid.lines[grid.header].cells
    for line in grid.lines[grid.header + 1 :]:
        if line.cells != header and not line.is_comment:
            yield line


def _ends_in_totals(
    lines: list[Line], header: Header, known: Callable[[], Collection[str]]
) -> bool:
    label = shown(next(cell for cell in lines[-1].cells if cell != ""))
    first, *others = (lines[-1].cell(header.known[key].position) for key in header.keys)
    is_label = label.casefold().rstrip(":") in _TOTALS and first in (label, "") and not any(others)
    return len(lines) > 1 and is_label and label not in known()
