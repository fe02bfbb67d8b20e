"""Which row of a file is its header."""

from collections.abc import Sequence
from typing import NamedTuple

from relopt.design.tables.column_map import meanings_of
from relopt.design.tables.columns import OWN, Columns, Meaning
from relopt.design.tables.grid import Line

MAX_ROWS_ABOVE_HEADER = 100


class Fit(NamedTuple):
    """How much a row looks like a header. The greater is the likelier."""

    has_keys: bool
    known: int
    has_own_keys: bool = False


def _telling(text: str, columns: Columns) -> list[Meaning]:
    """Lists of stock and of prices have part numbers too, so those do not mark the table."""
    found = meanings_of(text, columns)
    return [
        each for each in found if each.column != "part_number" or each.column in columns.key_names
    ]


def find_header(lines: Sequence[Line], columns: Columns) -> tuple[Fit, int]:
    """The first of the rows that look most like the header."""
    fits = []
    for line in lines[: MAX_ROWS_ABOVE_HEADER + 1]:
        texts = {cell for cell in line.cells if isinstance(cell, str) and cell}
        found = [meanings for text in texts if (meanings := _telling(text, columns))]
        own = {each[0].column for each in found if each[0].rank <= OWN}
        keys = columns.keys_in({meaning.column for each in found for meaning in each})
        count = len({each[0].column for each in found})
        if len(line.cells) == 1 and not keys:
            count = 0  # a row that another separator would have split
        fits.append(Fit(bool(keys) and len(found) >= len(keys), count, bool(columns.keys_in(own))))
    best = max(fits, default=Fit(False, 0))
    return best, fits.index(best) if fits else 0
