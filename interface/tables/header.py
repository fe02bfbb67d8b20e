"""Which row is the header, and which column each heading means."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from typing import NamedTuple

from relopt.structures.errors import InputError
from relopt.tables.grid import Cell, Line, shown

MAX_ROWS_ABOVE_HEADER = 100
CHANCES = ("reliability", "unreliability", "min", "max")
_REMARKS = ("description", "notes", "note", "comment", "comments", "remarks")
_WITH_UNIT = re.compile(r"(.+?)[\s_]*(?:[(\[]([^()\[\]]*)[)\]]|(%))")
_HOURS = re.compile(r"(1? ?/ ?|per )?(h|hrs?|hours?)")
_TIMES = ("mtbf", "failure_rate", "life_mean", "life_rate", "life_scale")
# Other words for a column, which are refused like misspellings so that their data are not lost.
_OTHER_WORDS = {
    "mttf": "mtbf",
    "lambda": "failure_rate",
    "λ": "failure_rate",
    "fit": "failure_rate",
    "minimum": "min",
    "maximum": "max",
    "failureprobability": "unreliability",
    "distribution": "life_dist",
    "lifedistribution": "life_dist",
    "shape": "life_shape",
    "scale": "life_scale",
    "weibullshape": "life_shape",
    "weibullscale": "life_scale",
}


@dataclass(frozen=True)
class Columns:
    """The columns of one kind of table. Its header has all of one of the sets in `keys`.

    `names` hold names, `words` other text, and `amounts` are in the user's own units.
    """

    keys: Sequence[Sequence[str]]
    names: Collection[str]
    numbers: Collection[str]
    words: Collection[str] = ()
    amounts: Collection[str] = ()

    @cached_property
    def by_letters(self) -> dict[str, str]:
        known = (*self.amounts, *self.numbers, *self.words, *self.names)
        return {_letters(column): column for column in known}

    def meaning(self, typed: str) -> tuple[str | None, str]:
        """The column that a heading names, if any, and the unit after it."""
        split = _WITH_UNIT.fullmatch(typed) if len(typed) < 200 else None
        if split and (column := self.by_letters.get(_letters(split[1]))):
            return column, (split[2] or split[3] or "").strip().casefold()
        return self.by_letters.get(_letters(typed)), ""

    def keys_in(self, found: Collection[str | None]) -> Sequence[str]:
        return next((keys for keys in self.keys if all(key in found for key in keys)), ())


class Heading(NamedTuple):
    position: int
    typed: str
    unit: str = ""


class Header(NamedTuple):
    known: dict[str, Heading]
    extra: dict[str, Heading]
    keys: Sequence[str]


class Fit(NamedTuple):
    """How much a row looks like a header. The greater is the likelier."""

    has_keys: bool
    known: int


def find_header(lines: Sequence[Line], columns: Columns) -> tuple[Fit, int]:
    """The first of the rows that look most like the header."""
    fits = []
    for line in lines[: MAX_ROWS_ABOVE_HEADER + 1]:
        found = {columns.meaning(cell)[0] for cell in line.cells if isinstance(cell, str) and cell}
        fits.append(Fit(bool(columns.keys_in(found)), len(found - {None})))
    best = max(fits, default=Fit(False, 0))
    return best, fits.index(best) if fits else 0


def read_header(cells: Sequence[Cell], columns: Columns) -> Header:
    known: dict[str, Heading] = {}
    extra: dict[str, Heading] = {}
    for position, typed in enumerate(map(shown, cells)):
        column, unit = columns.meaning(typed)
        # Some programs write the whole header as a comment.
        if typed.startswith("#") and (position or not column):
            continue
        if column in known:
            raise InputError(f"the column {typed!r} is there twice. Keep one of them.")
        if column:
            _check_unit(typed, column, unit, columns)
            known[column] = Heading(position, typed, unit)
        elif typed and _letters(typed) not in _REMARKS:
            key = "_".join(typed.casefold().split())
            extra[f"{key}_{position + 1}" if key in extra else key] = Heading(position, typed)
    keys = columns.keys_in(known)
    wanted = [*columns.numbers, *columns.amounts, *columns.words]
    wanted += [key for key in (*columns.keys[0], "name", "group") if key not in known and not keys]
    wanted += [name for name in ("group", "component") if name in columns.names]
    for heading in extra.values():
        if meant := _near_miss(heading.typed, wanted, known):
            raise InputError(
                f"unknown column {heading.typed!r}. Did you mean {meant!r}? "
                "If it is something else, start its heading with #."
            )
    if not keys:
        needed = " and ".join(f"a column {key!r}" for key in columns.keys[0])
        seen = ", ".join(repr(shown(cell)[:40]) for cell in cells[:8])
        raise InputError(f"the table needs {needed} in its header, which has {seen}.")
    return Header(known, extra, keys)


def _check_unit(typed: str, column: str, unit: str, columns: Columns) -> None:
    is_currency = unit in ("usd", "eur", "gbp") or (
        len(unit) == 1 and unicodedata.category(unit) == "Sc"
    )
    if not (
        unit in ("", "-")
        or column in columns.amounts
        or column in columns.names
        or (unit == "%" and column in CHANCES)
        or (column in _TIMES and _HOURS.fullmatch(unit))
        or (is_currency and "cost" in column)
    ):
        raise InputError(
            f"the column {typed!r} has a unit, and units are never converted. "
            f"Give its values in the study's own units, and call it {column!r}."
        )


def _letters(heading: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


def _near_miss(typed: str, wanted: Sequence[str], present: Collection[str]) -> str | None:
    word = _letters(re.split(r"[(\[]", typed[:100])[0])
    if (other := _OTHER_WORDS.get(word)) in wanted and other not in present:
        return other
    likeness = {column: _likeness(word, _letters(column)) for column in wanted}
    nearest = max(likeness, key=likeness.__getitem__, default=None)
    if nearest and likeness[nearest] >= 0.8:
        return nearest
    # Such as "MTBF hours", where no other column gives the component's state.
    states = [c for c in ("unreliability", "reliability", "mtbf", "failure_rate") if c in wanted]
    if not any(column in present for column in (*states, "life_dist")):
        return next((column for column in states if _letters(column) in word), None)
    return None


def _likeness(word: str, column: str) -> float:
    """Swapped letters and one wrong letter count as near, however short the word."""
    swapped = sorted(word) == sorted(column) and word[:1] == column[:1]
    one_wrong = len(word) == len(column) > 3 and sum(map(str.__ne__, word, column)) == 1
    return max(SequenceMatcher(None, word, column).ratio(), 0.8 * (swapped or one_wrong))
