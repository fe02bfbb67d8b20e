"""Names that a spreadsheet or a typist may have changed."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from difflib import get_close_matches

from relopt.design.tables.rows import Row
from relopt.design.tables.vocabulary import letters

_NUMERAL = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")
_MAX_PAIRS = 20_000  # that difflib compares one by one, in under a second
_SIMILAR = 0.8  # in difflib's ratio, which is one letter in five
_LONGEST = 100  # a name's deletions take memory in the square of its length


def restore_numerals(rows: list[Row], column: str, known: Callable[[], Collection[str]]) -> None:
    """A spreadsheet turns the names 007 and 1.10 into numbers. The study still has them right."""
    numerals = [row for row in rows if _NUMERAL.fullmatch(row.text.get(column, ""))]
    spellings: dict[float, list[str]] = {}
    for name in filter(_NUMERAL.fullmatch, known() if numerals else ()):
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


def misspellings(typed: Collection[str], names: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each of `typed` that is one edit from one of `names`, with that name, in linear time.

    Among few names, those that are merely similar count too.
    """
    if not typed or not names:
        return
    index = {each: name for name in names for each in _deletions(name)}
    by_letters = {letters(name): name for name in names}
    is_small = len(typed) * len(names) <= _MAX_PAIRS
    for word in typed:
        near = [index[each] for each in _deletions(word) if each in index]
        if is_small and not near:
            near = [
                by_letters[x] for x in get_close_matches(letters(word), by_letters, 1, _SIMILAR)
            ]
        if near:
            yield word, by_letters.get(letters(word), near[0])


def _deletions(name: str) -> list[str]:
    """The name, and it without each one letter. Names one edit apart share one of these."""
    word = letters(name)[:_LONGEST] or name
    return [word, *(word[:i] + word[i + 1 :] for i in range(len(word)) if len(word) > 2)]
