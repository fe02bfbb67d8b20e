"""Rows of a text file in which a separator that was not quoted has moved cells to the right."""

import re
from collections.abc import Mapping

from relopt.design.tables.grid import Body, Grid, Line, shown
from relopt.design.tables.header import Header
from relopt.design.tables.vocabulary import REMARKS, STATES, letters

_THOUSANDS = re.compile(r"\D?[1-9]\d{0,2},\d{3}(\.\d+)?( .*)?")


class SplitNumbers:
    """`numeric` has the column at each position that is read as numbers."""

    def __init__(self, grid: Grid, header: Header, body: Body, numeric: Mapping[int, str]) -> None:
        headings, separator = grid.headings, grid.separator
        self._separator, self._numeric, self._count = separator, numeric, len(headings)
        self._width = max((i for i, typed in enumerate(headings) if typed), default=0) + 1
        self._is_even = any(len(line.cells) == len(headings) for line in body.lines)
        self._read = {heading.position for _, heading in header.read()}
        # A column of text would hide the rest of a number.
        self._hiding = {
            after
            for after in (position + 1 for position in numeric if separator == ",")
            if after < len(headings)
            and after not in numeric
            and (
                letters(headings[after]) in REMARKS
                or (numeric[after - 1] in STATES and not body.has_only_digits(after))
            )
        }

    def fault(self, line: Line) -> str | None:
        separator, cells = self._separator, line.cells
        if separator and (stray := next(filter(None, cells[self._width :]), None)):
            return (
                f"{shown(stray)[:40]!r} is under no heading. "
                f"Name its column, or quote the cell before it if that has a {separator!r}."
            )
        too_long = self._is_even and len(cells) > self._count
        for position in self._numeric if separator == "," else ():
            first, second = shown(line.cell(position)), shown(line.cell(position + 1))
            if second[:1].isdigit() and self._is_split(first, second, position, too_long):
                return (
                    f"{first},{second} looks like one number that its comma has split in two. "
                    "Write it with a decimal point and no thousands separator, or quote it."
                )
        return None

    def _is_split(self, first: str, second: str, position: int, too_long: bool) -> bool:
        if too_long and first.isdigit() and second.isdigit():
            return True
        if _THOUSANDS.fullmatch(f"{first},{second}"):
            return second.startswith("000") or position + 1 in self._hiding
        if not (first.isdigit() and re.fullmatch(r"\d+([eE][-+]?\d+)?%?", second)):
            return False
        column, is_unread = self._numeric[position], position + 1 not in self._read
        never_zero = column in ("reliability", "failure_rate")
        is_fraction = first == "0" and (never_zero or re.match(r"0\d", second) is not None)
        return is_unread and (is_fraction or ("e-" in second.lower() and column in STATES))
