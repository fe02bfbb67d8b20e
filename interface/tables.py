"""The one reader of tables: a header, then rows of text that know where they came from."""

import csv
import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from relopt.files import read_text
from relopt.structures.errors import InputError, at, suggestion

NOTE_COLUMNS = ("description", "notes")


@dataclass(frozen=True)
class Row:
    """The cells of one row that are not blank, by column."""

    place: str
    cells: dict[str, str]
    fault: str | None = None

    def number(self, column: str) -> float:
        text = self.cells[column]
        try:
            return float(text)
        except ValueError:
            raise InputError(f"{column} must be a number such as 0.95, not {text!r}.") from None


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, numbered as a spreadsheet numbers them."""
    reader = csv.reader(io.StringIO(read_text(path), newline=""), strict=True)
    try:
        for number, cells in enumerate(reader, start=1):
            if any(stripped := [cell.strip() for cell in cells]):
                yield number, stripped
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Check the quotation marks.") from None


def _header(
    cells: list[str], columns: Collection[str] | None, required: Collection[str]
) -> list[str]:
    if len(cells) == 1 and (";" in cells[0] or "\t" in cells[0]):
        raise InputError(
            "the columns are not separated by commas. Save it with commas between the columns "
            "and points in the numbers."
        )
    header = ["_".join(cell.casefold().split()) for cell in cells]
    for typed, column in zip(cells, header, strict=True):
        if columns and column and column not in columns and column not in NOTE_COLUMNS:
            fix = suggestion(column, columns)
            if not get_close_matches(column, list(columns)):
                fix += f" Remarks go under {' or '.join(NOTE_COLUMNS)}."
            raise InputError(f"unknown column {typed!r}. {fix}")
        if column and header.count(column) > 1:
            raise InputError(f"the column {typed!r} is there twice. Keep one of them.")
    for column in required:
        if column not in header:
            raise InputError(f"the header needs a column {column!r}.")
    return header


def read_table(
    path: Path,
    columns: Collection[str] | None,
    required: Collection[str],
    *,
    keep_faulty: bool = False,
) -> list[Row]:
    """The rows of a CSV file. It may have any of `columns`, or with None any at all.

    Every row has the `required`. With `keep_faulty`, a malformed row is returned with its `fault`.
    """
    with at(str(path)):
        lines = list(_lines(path))
        if len(lines) < 2:
            raise InputError("the table needs a header and at least one row.")
        header = _header(lines[0][1], columns, required)
    rows = []
    for number, cells in lines[1:]:
        place = f"{path}, row {number}"
        filled = {column: cell for column, cell in zip(header, cells, strict=False) if cell}
        fault = _stray_cell(header, cells)
        if not fault and (blank := [column for column in required if column not in filled]):
            fault = f"fill in the {blank[0]}."
        if fault and not keep_faulty:
            raise InputError(f"{place}: {fault}")
        rows.append(
            Row(place, {c: cell for c, cell in filled.items() if c not in NOTE_COLUMNS}, fault)
        )
    return rows


def _stray_cell(header: list[str], cells: list[str]) -> str | None:
    for position, cell in enumerate(cells):
        if cell and (position >= len(header) or not header[position]):
            return (
                f"{cell!r} is under no heading. "
                "Name its column, or quote the cell before it if that has a comma."
            )
    return None
