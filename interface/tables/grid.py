"""The cells of a text file or a sheet, before they are given any meaning."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from relopt.decoding import composed
from relopt.structures.errors import LimitError

MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000

_ODD_SPACES = {
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f"), " "),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"), ""),
}
_SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|###+)")


@dataclass(frozen=True)
class Unusable:
    """A cell with no value that can be trusted. It is a fault only in a column that is read."""

    why: str


Cell = str | float | Unusable


class Line(NamedTuple):
    """A row that is not blank, numbered as a spreadsheet numbers it."""

    number: int
    cells: list[Cell]

    @property
    def is_comment(self) -> bool:
        return shown(self.cells[0]).startswith(("# ", "```"))

    def cell(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """`lines[header]` has the headings. A sheet has no `separator`."""

    place: str
    lines: list[Line]
    header: int
    separator: str | None = None


def text_cell(typed: str) -> Cell:
    text = (typed if typed.isascii() else composed(typed.translate(_ODD_SPACES))).strip()
    if text[:1] == "#" and _SHEET_ERROR.fullmatch(text):
        return sheet_error(text)
    if text[:2] == '="' and text[-1] == '"':  # how exports keep the zeros of 007
        return text[2:-1]
    return text


def sheet_error(shown: str) -> Unusable:
    return Unusable(f"holds the spreadsheet error {shown}. Correct the cell, or clear it.")


def shown(cell: Cell) -> str:
    """The cell as text. A sheet stores the name 1 as the number 1.0."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell if isinstance(cell, str) else ""


def check_size(rows: int, columns: int, cells: int) -> None:
    for count, most, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > most:
            raise LimitError(
                f"it has more than {most:,} {what}, which is the limit. "
                "Remove what is not part of the table, or split it."
            )
