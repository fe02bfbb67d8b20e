"""From the cells of a table to its rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from relopt.design.notes import note, some_of
from relopt.design.tables.columns import Columns
from relopt.design.tables.grid import Body, Grid, Line, shown
from relopt.design.tables.header import (
    Header,
    Heading,
    Known,
    headings_of,
    missing_key,
    read_header,
)
from relopt.design.tables.names import restore_numerals
from relopt.design.tables.rows import Row, RowReader
from relopt.design.tables.stated_units import StatedUnits, take_row_of_units
from relopt.design.tables.unread import check_spelling, encoding_hint, unread_state
from relopt.structures.errors import InputError, at

_TOTALS = ("total", "totals", "grand total", "sum", "subtotal", "sub-total", "system total")

Source = Callable[[Columns, Known], Grid]  # a file or a DataFrame


@dataclass(frozen=True)
class Table:
    """The `rows`, any of which may have a fault, and the headings that they were read under."""

    place: str
    rows: list[Row]
    headings: list[str]
    header: Header
    body: Body
    encoding_hint: str

    def sound_rows(self) -> list[Row]:
        for row in self.rows:
            if row.fault:
                raise InputError(f"{row.place}: {row.fault}")
        return self.rows

    def doubts(self, unread: Sequence[Heading]) -> dict[int, str]:
        """For each row that fills one of these columns, why defaults must not stand in for it."""
        found: dict[int, str] = {}
        for heading in unread:
            reason = str(self.error(unread_state([heading])))
            for line in self.body.lines:
                if line.cell(heading.position) != "":
                    found.setdefault(line.number, reason)
        return found

    def error(self, message: str) -> InputError:
        """For a fault in the headings, which a wrong code page may be behind."""
        return InputError(f"{self.place}: {message}{self.encoding_hint}")


def read_table(
    source: Source,
    columns: Columns,
    known: Known = tuple,
    *,
    as_amount: Callable[[str], Callable[[Any], bool] | None] | None = None,
    quiet: bool = False,
) -> Table:
    """An amount that is not a number stays text.

    An unknown column is one more amount if all of its cells pass the test that `as_amount` gives
    for it. A `quiet` table has no note on the columns that it leaves out.
    """
    known = cache(known)
    grid = source(columns, known)
    lines = list(_data_lines(grid))
    if not lines:
        raise InputError(f"{grid.place}: the table needs a header and at least one row.")
    headings, body = headings_of(grid.lines[grid.header]), Body(lines)
    hint = encoding_hint(headings, grid.assumed)
    try:
        header = read_header(headings, body, columns, known)
        check_spelling(header, body, columns)
        if columns.keys and not header.keys:
            raise missing_key(header, headings, body, columns, known)
        of_units = take_row_of_units(grid, header, lines)
        body = Body([line for line in lines if line not in of_units[-1:]])
        totals = [line for line in body.lines[1:] if _is_total(line, header, known)]
        if totals:
            numbers = {line.number for line in totals}
            body = Body([line for line in body.lines if line.number not in numbers])
        if not body.lines:
            raise InputError("the table needs a header and at least one row.")
        units = StatedUnits(header, body, columns, headings)
    except InputError as error:
        raise InputError(f"{grid.place}: {error}{hint}") from None

    reader = RowReader(grid, header, body, columns, units)
    for heading in header.extra[:] if as_amount else ():
        column = "_".join(heading.typed.casefold().split())
        column += f"_{heading.position + 1}" * (column in reader.amounts)
        test = as_amount and as_amount(column)
        if test and reader.adopt_if(test, column, heading):
            header.extra.remove(heading)
    rows = [reader.row(line, grid.place) for line in body.lines]
    if grid.check_names:
        named = (*columns.names, *header.keys)
        names = [row.text.get(column, "") for row in rows for column in named]
        doubtful = [name for name in (*names, *reader.amounts) if not name.isascii()]
        expected = set(known()) if doubtful else set()
        grid.check_names([name for name in doubtful if name not in expected])
    title = [line for line in grid.lines[: grid.header] if line not in of_units]
    with at(grid.place):
        remarks = [
            *units.remarks([*title, *_footnotes(grid)]),
            *reader.remarks(),
            *_passed_over(title, totals, header),
        ]
    if not quiet and (unread := _unread(grid, header, body, units)):
        remarks.insert(0, f"ignored the column{'s' * (len(unread) > 1)} {some_of(unread)}.{hint}")
    for remark in remarks:
        note(f"{grid.place}: {remark}")
    if header.keys and header.keys[0] in ("name", "slot"):
        restore_numerals(rows, header.keys[0], known)
    return Table(grid.place, rows, headings, header, body, hint)


def _data_lines(grid: Grid) -> Iterator[Line]:
    """The rows below the header, without comments and without the header of a further page."""
    for line in grid.lines[grid.header + 1 :]:
        if line.cells != grid.lines[grid.header].cells and not line.is_comment:
            yield line


def _footnotes(grid: Grid) -> list[Line]:
    below = grid.lines[grid.header + 1 :]
    return [line for line in below if line.is_comment or not any(line.cells[1:])][-100:]


def _is_total(line: Line, header: Header, known: Known) -> bool:
    if not header.keys:
        return False
    first, *others = (line.cell(header.known[key].position) for key in header.keys)
    labels = [shown(first)] if first != "" else [shown(cell) for cell in line.cells]
    is_total = any(label.casefold().rstrip(": ") in _TOTALS for label in labels)
    return is_total and not any(others) and shown(first) not in known()


def _unread(grid: Grid, header: Header, body: Body, units: StatedUnits) -> list[str]:
    headings = headings_of(grid.lines[grid.header])
    of_units = {each.position for beside in units.beside.values() for each in beside}
    # In a text file, a cell to the right of all headings is a fault of its row.
    widest = len(headings) if grid.separator else max(len(line.cells) for line in body.lines)
    unheaded = [
        f"number {position + 1} (no heading)"
        for position in range(widest)
        if not "".join(headings[position : position + 1])
        and position not in of_units
        and body.filled(position)
    ]
    return [*(heading.typed for heading in header.extra), *unheaded]


def _passed_over(title: list[Line], totals: list[Line], header: Header) -> Iterator[str]:
    for line in title:
        filled = [line.cell(heading.position) != "" for _, heading in header.read()]
        if sum(filled) > 1 and not line.is_comment:
            yield f"row {line.number} is above the header, and is ignored."
            break
    for line in totals[:10]:
        yield f"row {line.number} is taken for totals, and is ignored."
