"""The rows of a table, with each cell read as its column asks."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from relopt.notes import note
from relopt.structures.errors import InputError, at
from relopt.tables.grid import Cell, Grid, Line, Unusable, shown
from relopt.tables.header import CHANCES, Columns, Header, Heading, read_header
from relopt.tables.numbers import Notation
from relopt.tables.source import load_grid

_NOT_APPLICABLE = ("-", "--", "\u2013", "\u2014", "n/a", "na", "n.a.", "null")
_NUMERAL = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")


@dataclass(frozen=True)
class Row:
    """The cells of one row that are not blank, by column. Only a row with a `fault` lacks a key."""

    table: str
    number: int
    cells: dict[str, float | str]
    fault: str | None = None

    @cached_property
    def text(self) -> dict[str, str]:
        return {column: cell for column, cell in self.cells.items() if isinstance(cell, str)}

    @property
    def place(self) -> str:
        return f"{self.table}, row {self.number}"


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
    table = _Table(grid, header, lines, columns)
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
        _restore_numerals(rows, header.keys[0], known)
    return rows


def _data_lines(grid: Grid) -> Iterator[Line]:
    """The rows below the header, without comments and without the header of a further page."""
    header = grid.lines[grid.header].cells
    for line in grid.lines[grid.header + 1 :]:
        if line.cells != header and not _is_comment(line):
            yield line


def _is_comment(line: Line) -> bool:
    return shown(line.cells[0]).startswith("# ")


def _restore_numerals(rows: list[Row], column: str, known: Callable[[], Collection[str]]) -> None:
    """A spreadsheet turns the names 007 and 1.10 into numbers. The study still has them right."""
    numerals = [row for row in rows if _NUMERAL.fullmatch(row.text.get(column, ""))]
    spellings: dict[float, list[str]] = {}
    for name in filter(_NUMERAL.fullmatch, set(known()) if numerals else ()):
        spellings.setdefault(float(name), []).append(name)
    for row in numerals:
        if len(names := spellings.get(float(row.text[column]), [])) == 1:
            row.cells[column] = row.text[column] = names[0]


def _cell(line: Line, position: int) -> Cell:
    return line.cells[position] if position < len(line.cells) else ""


class _Table:
    def __init__(self, grid: Grid, header: Header, lines: list[Line], columns: Columns) -> None:
        self._grid, self._header, self._lines, self._columns = grid, header, lines, columns
        self._read = dict(header.known)
        self.amounts = [column for column in header.known if column in columns.amounts]
        numeric = [c for c in header.known if c in columns.numbers or c in self.amounts]
        self._numeric = set(numeric)
        self._cells = {column: self._filled(header.known[column].position) for column in numeric}
        self._notation = Notation(self._cells, numeric, grid.separator)
        self._headings = [shown(cell) for cell in grid.lines[grid.header].cells]
        self._width = max(position for position, typed in enumerate(self._headings) if typed) + 1
        self._is_even = any(len(line.cells) == len(self._headings) for line in lines)
        self._placeholder: str | None = None

    def _filled(self, position: int) -> list[Cell]:
        return [cell for line in self._lines if (cell := _cell(line, position)) != ""]

    def adopt_if(
        self, is_amount: Callable[[float | str], bool], column: str, heading: Heading
    ) -> None:
        cells = self._cells[column] = self._filled(heading.position)
        try:
            if cells and all(is_amount(self._amount(cell, column)) for cell in cells):
                self._read[column] = heading
                self._numeric.add(column)
                self.amounts.append(column)
        except InputError:
            return

    def _amount(self, cell: Cell, column: str, unit: str = "") -> float | str:
        if isinstance(cell, Unusable):
            raise InputError(f"the {column} {cell.why}")
        number = None
        if column in self._numeric or column not in self._read:
            number = self._notation.number(cell, column, unit == "%" and column in CHANCES)
        return shown(cell) if number is None else number

    def row(self, line: Line) -> Row:
        cells: dict[str, float | str] = {}
        faults = [fault] if (fault := self._misplaced_cell(line)) else []
        for column, heading in self._read.items():
            if (cell := _cell(line, heading.position)) == "":
                continue
            try:
                value = self._amount(cell, column, heading.unit)
            except InputError as error:
                faults.append(str(error))
                continue
            if isinstance(value, float):
                cells[column] = value
            elif value.casefold() in _NOT_APPLICABLE and column not in self._columns.names:
                self._placeholder = self._placeholder or f"{value!r} in row {line.number}"
            elif column in self._numeric and column not in self.amounts:
                faults.append(f"{column} must be a number such as 0.95, not {value[:40]!r}.")
            else:
                cells[column] = value
        faults += [f"fill in the {key}." for key in self._header.keys if key not in cells]
        return Row(self._grid.place, line.number, cells, next(iter(faults), None))

    def _misplaced_cell(self, line: Line) -> str | None:
        """A separator inside a cell that is not quoted moves the rest of the row to the right."""
        separator, cells = self._grid.separator, line.cells
        if separator and (stray := next(filter(None, cells[self._width :]), None)):
            return (
                f"{shown(stray)[:40]!r} is under no heading. "
                f"Name its column, or quote the cell before it if that has a {separator!r}."
            )
        too_long = self._is_even and len(cells) > len(self._headings)
        for column, (position, *_) in self._read.items() if separator == "," else ():
            first, second = shown(_cell(line, position)), shown(_cell(line, position + 1))
            if column in self._numeric and first.isdigit() and second.isdigit():
                unread = all(other.position != position + 1 for other in self._read.values())
                if too_long or (unread and first == "0" and column == "reliability"):
                    return (
                        f"{first},{second} looks like one number that its comma has split in two. "
                        "Write it with a decimal point and no thousands separator, or quote it."
                    )
        return None

    def remarks(self) -> Iterator[str]:
        grid, extra = self._grid, self._header.extra
        unread = [repr(heading.typed) for key, heading in extra.items() if key not in self._read]
        # In a text file, a cell to the right of all headings is a fault of its row.
        widest = self._width if grid.separator else max(len(line.cells) for line in self._lines)
        for position in range(widest):
            if not "".join(self._headings[position : position + 1]) and self._filled(position):
                unread.append(f"number {position + 1} (no heading)")
        if unread:
            listed = ", ".join(unread[:12]) + ", ..." * (len(unread) > 12)
            yield f"ignored the column{'s' * (len(unread) > 1)} {listed}."
        for line in grid.lines[: grid.header]:
            filled = [_cell(line, heading.position) != "" for heading in self._read.values()]
            if sum(filled) > 1 and not _is_comment(line):
                yield f"row {line.number} is above the header, and is ignored."
                break
        if self._placeholder:
            yield f"cells such as {self._placeholder} are read as blank."
        for column, heading in self._header.known.items():
            if "h" in heading.unit and column in self._columns.numbers:
                yield f"{heading.typed!r} is not converted, so give all other times in hours too."
        for column, remark in self._notation.interpreted.items():
            if column in self._read:
                yield f"under {column}, {remark}."
