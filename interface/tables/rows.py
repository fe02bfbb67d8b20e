"""The rows of a table, with each cell read as its column asks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from relopt.structures.errors import InputError
from relopt.tables.grid import Cell, Grid, Line, Unusable, shown
from relopt.tables.header import CHANCES, Columns, Header, Heading
from relopt.tables.numbers import Notation

_NOT_APPLICABLE = ("-", "--", "\u2013", "\u2014", "n/a", "na", "n.a.", "null")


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


class RowReader:
    """Reads the lines of one table, and remembers what it had to leave out or interpret."""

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
        return [cell for line in self._lines if (cell := line.cell(position)) != ""]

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
            if (cell := line.cell(heading.position)) == "":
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
        if faults and line is self._lines[0] and self._lacks_keys_and_numbers(cells):
            faults[0] += " If this is a row of units, remove it."
        return Row(self._grid.place, line.number, cells, next(iter(faults), None))

    def _lacks_keys_and_numbers(self, cells: dict[str, float | str]) -> bool:
        return not any(c in self._header.keys or isinstance(v, float) for c, v in cells.items())

    def _misplaced_cell(self, line: Line) -> str | None:
        """A separator inside a cell that is not quoted moves the rest of the row to the right."""
        separator, cells = self._grid.separator, line.cells
        if separator and (stray := next(filter(None, cells[self._width :]), None)):
            return (
                f"{shown(stray)[:40]!r} is under no heading. "
                f"Name its column, or quote the cell before it if that has a {separator!r}."
            )
        too_long = self._is_even and len(cells) > len(self._headings)
        for position in self._suspects(too_long) if separator == "," else ():
            first, second = shown(line.cell(position)), shown(line.cell(position + 1))
            if first.isdigit() and second.isdigit() and (too_long or first == "0"):
                return (
                    f"{first},{second} looks like one number that its comma has split in two. "
                    "Write it with a decimal point and no thousands separator, or quote it."
                )
        return None

    def _suspects(self, too_long: bool) -> list[int]:
        """Where a split number may start. A column of remarks could hide the rest of a chance."""
        if too_long:
            return sorted(self._read[column].position for column in self._numeric)
        chance = self._read.get("reliability")
        if not chance or any(each.position == chance.position + 1 for each in self._read.values()):
            return []
        return [chance.position]

    def remarks(self) -> Iterator[str]:
        grid, extra = self._grid, self._header.extra
        unread = [
            repr(heading.typed[:40]) for key, heading in extra.items() if key not in self._read
        ]
        # In a text file, a cell to the right of all headings is a fault of its row.
        widest = self._width if grid.separator else max(len(line.cells) for line in self._lines)
        for position in range(widest):
            if not "".join(self._headings[position : position + 1]) and self._filled(position):
                unread.append(f"number {position + 1} (no heading)")
        if unread:
            listed = ", ".join(unread[:12]) + ", ..." * (len(unread) > 12)
            yield f"ignored the column{'s' * (len(unread) > 1)} {listed}."
        for line in grid.lines[: grid.header]:
            filled = [line.cell(heading.position) != "" for heading in self._read.values()]
            if sum(filled) > 1 and not line.is_comment:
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
