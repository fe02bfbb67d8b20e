"""The rows of a table, with each cell read as its column asks."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from relopt.design.tables.columns import Columns
from relopt.design.tables.grid import Body, Cell, Grid, Line, Unusable, shown
from relopt.design.tables.header import Header, Heading, headings_of
from relopt.design.tables.notation import Notation
from relopt.design.tables.split_numbers import SplitNumbers
from relopt.design.tables.stated_units import StatedUnits, agreed, is_money, unit_for
from relopt.design.tables.vocabulary import RATES, TIMES
from relopt.design.unit_names import Quantity, Unit, converted
from relopt.structures.errors import InputError

_NOT_APPLICABLE = ("-", "--", "\u2013", "\u2014", "n/a", "na", "n.a.", "null")
_AGREEMENT = 0.01  # between two columns that give one figure, each of them rounded


@dataclass(frozen=True)
class Row:
    """The cells of one row that are not blank, by column. Only a row with a `fault` lacks a key.

    A cell is text, a number, a `Quantity`, or the tuple of ratings.
    """

    table: str
    number: int
    cells: dict[str, Any]
    fault: str | None = None

    @cached_property
    def text(self) -> dict[str, str]:
        return {column: cell for column, cell in self.cells.items() if isinstance(cell, str)}

    @property
    def place(self) -> str:
        return f"{self.table}, row {self.number}"


class RowReader:
    """Reads the lines of one table, and remembers what it had to leave out or interpret."""

    def __init__(
        self, grid: Grid, header: Header, body: Body, columns: Columns, units: StatedUnits
    ) -> None:
        self._header, self._body, self._columns, self._units = header, body, columns, units
        self._read = header.read()
        self.amounts = [column for column in header.known if column in columns.amounts]
        self._numeric = {c for c in header.known if c in columns.numbers or c in self.amounts}
        numeric = {h.position: c for c, h in self._read if c in self._numeric}
        self._notation = Notation(body, numeric, grid.separator)
        headings = headings_of(grid.lines[grid.header])
        self._splits = SplitNumbers(headings, body, numeric, header, grid.separator)
        self._currencies: dict[str, Unit | str | None] = {}
        self._blanks: dict[str, str] = {}

    def adopt_if(self, is_amount: Callable[[Any], bool], column: str, heading: Heading) -> bool:
        """Read an unknown column as one more amount, if all of its cells are such."""
        lines = [line for line in self._body.lines if line.cell(heading.position) != ""]
        try:
            if not lines or not all(is_amount(self._number(x, column, heading)) for x in lines):
                return False
        except InputError:
            return False
        self._read.append((column, heading))
        self._numeric.add(column)
        self.amounts.append(column)
        return True

    def row(self, line: Line, place: str) -> Row:
        cells: dict[str, Any] = {}
        faults = [fault] if (fault := self._splits.fault(line)) else []
        for column, heading in self._read:
            if line.cell(heading.position) == "":
                continue
            try:
                if (value := self._value(line, column, heading)) is not None:
                    cells[column] = (
                        _joined(column, cells[column], value) if column in cells else value
                    )
            except InputError as error:
                faults.append(str(error))
        faults += [f"fill in the {key}." for key in self._header.keys if key not in cells]
        return Row(place, line.number, cells, next(iter(faults), None))

    def _value(self, line: Line, column: str, heading: Heading) -> Any:
        """None for a cell that is as good as blank."""
        cell = line.cell(heading.position)
        is_ours = column in self._columns.numbers
        if is_ours and column == "price" and isinstance(cell, Unusable):
            cell = "an error"
        elif (
            is_ours and column == "ratings" and isinstance(cell, str) and (listed := _ratings(cell))
        ):
            return listed
        else:
            is_numeric = column in self._numeric
            cell = self._number(line, column, heading) if is_numeric else _text(cell, column)
        # A quote that is still awaited must not stop the questions that need no prices.
        is_unpriced = (
            is_ours and column == "price" and not (isinstance(cell, float) and 0 <= cell < math.inf)
        )
        if not isinstance(cell, str) and not is_unpriced:
            return (cell,) if is_ours and column == "ratings" else cell
        is_name = column in self._columns.names or column in self._header.keys
        if is_unpriced or (str(cell).casefold() in _NOT_APPLICABLE and not is_name):
            self._blanks.setdefault(column * is_unpriced, f"{cell!r} in row {line.number}")
            return None
        if column in self._numeric and column not in self.amounts:
            example = "a number" if column in (*TIMES, *RATES) else "a number such as 0.95"
            example = "a whole number" if column in ("quantity", "parallel") else example
            raise InputError(f"{column} must be {example}, not {str(cell)[:40]!r}.")
        return cell

    def _number(self, line: Line, column: str, heading: Heading) -> Any:
        """The cell as a number or a `Quantity`, or else as text."""
        cell, position = line.cell(heading.position), heading.position
        if isinstance(cell, Unusable):
            return _text(cell, column)
        if column == "duty" and str(cell).casefold() == "continuous":
            return 1.0
        suffix = self._notation.suffix(cell, column)
        try:
            own = unit_for(column, suffix) if suffix else None
        except LookupError:
            return cell
        unit = self._units.of_cell(line, column, position, own)
        if (number := self._notation.number(cell, column, position, unit == "%")) is None:
            return cell
        if isinstance(unit, Unit):
            if not own and column in RATES and self._units.are_per_cent(line, heading):
                number = self._notation.in_per_cent(cell, number, position)
            return Quantity(number, unit)
        currencies = [self._notation.currency(cell, column), None if unit == "%" else unit]
        if any(currencies):
            # Each resource of a catalogue has its own limit, and so may have its own currency.
            is_shared = is_money(column) and column in self._columns.numbers
            ledger = "money" if is_shared else column
            self._currencies[ledger] = agreed(ledger, (self._currencies.get(ledger), *currencies))
        return number

    def remarks(self) -> Iterator[str]:
        for column, example in self._blanks.items():
            yield f"{'prices' if column else 'cells'} such as {example} are read as blank."
        for column, further in self._header.further.items():
            for heading in further if column != "ratings" else ():
                first = self._header.known[column].typed
                yield f"{heading.typed!r} is used only where {first!r} is blank."
        for column, heading in self._read:
            if remark := self._notation.interpreted.get(heading.position):
                yield f"under {column}, {remark}."


def _text(cell: Cell, column: str) -> str:
    if isinstance(cell, Unusable):
        raise InputError(f"the {column} {cell.why}")
    return shown(cell)


def _ratings(text: str) -> tuple[float, ...] | None:
    """Several in one cell. "7,9" is left to the table's decimal mark, as it could be one."""
    words = re.split(r"[\s,;/x\u00d7]+", text.strip("()[] "))
    if re.fullmatch(r"\d+,\d+", text) or not all(re.fullmatch(r"\d+(\.\d+)?", w) for w in words):
        return None
    return tuple(map(float, words))


def _joined(column: str, first: Any, second: Any) -> Any:
    """The value of a column that has two headings."""
    if column == "ratings":
        return (*first, *second)
    if isinstance(first, Quantity) and isinstance(second, Quantity) and first.unit != second.unit:
        values = converted(first, "hour"), converted(second, "hour")
        if not math.isclose(*values, rel_tol=_AGREEMENT):
            raise InputError(
                f"{column} is given as both {first} and {second}, which differ. Correct one, or "
                'leave its column out with "ignore" under [columns].'
            )
    return first
