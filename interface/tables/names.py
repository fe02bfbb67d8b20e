"""Names that a spreadsheet or a typist may have changed."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator

from relopt.tables.rows import Row

_NUMERAL = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")


def restore_numerals(rows: list[Row], column: str, known: Callable[[], Collection[str]]) -> None:
    """A spreadsheet turns the names 007 and 1.10 into numbers. The study still has them right."""
    numerals = [row for row in rows if _NUMERAL.fullmatch(row.text.get(column, ""))]
    spellings: dict[float, list[str]] = {}
    for name in filter(_NUMERAL.fullmatch, set(known()) if numerals else ()):
        spellings.setdefault(float(name), []).append(name)
    for row in numerals:
        if len(names := spellings.get(float(row.text[column]), [])) == 1:
            row.cells[column] = row.text[column] = names[0]


def lookalikes(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each name that differs from an earlier one only in case, spaces or a final point."""
    first: dict[str, str] = {}
    for name in names:
        plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (other := first.setdefault(plain, name)) != name:
            yield name, other
