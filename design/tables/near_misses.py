"""Headings that are nearly ours. They are refused, so that their data are not lost."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from relopt.design.tables.column_map import line_to_add, way_to_ignore
from relopt.design.tables.columns import Columns
from relopt.design.tables.grid import Body, Percentage, shown
from relopt.design.tables.header import Header, Heading
from relopt.design.tables.heading_words import split_brackets
from relopt.design.tables.vocabulary import TIMED, letters, listed
from relopt.structures.errors import InputError

# Ordinary words lie close to these: rating, prime, quality, duly, life.
_NEVER_GUESSED = (
    *("ratings", "price", "quantity", "duty"),
    *("max_mtbf", "parallel", "in_service", "life_mu", "life_sd", "life_location", "part_number"),
)
_NOT_GUESSED_OF_LINKS = ("min", "max", "type")  # too short to tell from a link's many attributes
_NEAR = 0.8  # in difflib's similarity, which is one letter in five
_MAX_LIKELY_COUNT = 100  # larger numbers under "N" are more likely a speed or a code
_ABOUT_QUANTITY = re.compile(
    "^(?!.*(spare|stock|order|hand|min|max|pack))"
    ".*(qty|quantit|anzahl|menge|stück|^stk$|cantidad|数量|個数|количество)"
)
# Quantities only if they hold small counts. The second kind may also number the rows.
_MAY_COUNT = listed("n, nos, amount, installed, fitted, instances, copies, how many")
_MAY_NUMBER = listed("no, nr, num, number")
_ABOUT_DUTY = re.compile(
    "dutycycle|^(operating|running|run|op)?(hours|hrs|time)(per|a)?(day|week|year)"
)
# A duty only if it holds percentages or fractions.
_MAY_BE_DUTY = re.compile("duty|(operating|operation|running|run|on)(time)?|time(on|running)|usage")


def check_spelling(header: Header, body: Body, columns: Columns) -> None:
    for heading in header.extra:
        is_numeric = body.has_a_number(heading.position)
        if meant := _misspelt(heading, _lacking(header, columns, is_numeric)):
            raise _unknown(heading, meant)
        for column, looks_like in (("quantity", _looks_like_quantity), ("duty", _looks_like_duty)):
            is_lacking = column in columns.numbers and column not in header.known
            if is_lacking and is_numeric and looks_like(heading, header, body):
                raise _unknown(heading, column)


def _lacking(header: Header, columns: Columns, is_numeric: bool) -> list[str]:
    """The columns that the header lacks, and that an unknown heading may be a misspelling of."""
    texts = []
    if columns.keys:  # a graph has none, and any number of attributes of its own
        texts = [*columns.words, *(x for x in ("group", "component") if x in columns.names)]
        texts += () if header.keys else columns.keys[0]
    skipped = (*header.known, *(_NOT_GUESSED_OF_LINKS if columns.of_links else ()))
    wanted = (*texts, *columns.amounts, *(columns.numbers if is_numeric else ()))
    return [column for column in wanted if column not in (*skipped, *_NEVER_GUESSED)]


def _misspelt(heading: Heading, candidates: Sequence[str]) -> str | None:
    word = letters(split_brackets(heading.typed[:100])[0])
    scores = {
        each: _similarity(word, letters(each)) for each in candidates if word != letters(each)
    }
    meant = max(scores, key=scores.__getitem__, default=None)
    return meant if meant and scores[meant] >= _NEAR else None


def _looks_like_quantity(heading: Heading, header: Header, body: Body) -> bool:
    word = letters(heading.typed)
    if word not in (*_MAY_COUNT, *_MAY_NUMBER) or list(header.keys) != ["name"]:
        return bool(_ABOUT_QUANTITY.search(word))
    counts = body.numbers(heading.position)
    numbers_the_rows = word in _MAY_NUMBER and (
        heading.position < header.known["name"].position or counts == sorted(set(counts))
    )
    are_small = all(count in range(1, _MAX_LIKELY_COUNT + 1) for count in counts)
    return are_small and max(counts) > 1 and not numbers_the_rows


def _looks_like_duty(heading: Heading, header: Header, body: Body) -> bool:
    has_times = header.known.keys() & TIMED and list(header.keys) == ["name"]
    if not (has_times and _MAY_BE_DUTY.fullmatch(letters(heading.typed))):
        return bool(_ABOUT_DUTY.search(letters(heading.typed)))
    cells = (heading.typed, *body.filled(heading.position))
    in_percent = any(isinstance(cell, Percentage) or "%" in shown(cell) for cell in cells)
    return in_percent or body.holds_shares(heading.position)


def _similarity(word: str, column: str) -> float:
    """Swapped letters and one wrong letter count as near, however short the word."""
    swapped = sorted(word) == sorted(column) and word[:1] == column[:1]
    one_wrong = len(word) == len(column) > 3 and sum(map(str.__ne__, word, column)) == 1
    return max(SequenceMatcher(None, word, column).ratio(), _NEAR * (swapped or one_wrong))


def _unknown(heading: Heading, column: str) -> InputError:
    what = {"duty": "the share of the time for which it runs", "quantity": "the units in series"}
    return InputError(
        f"unknown column {heading.typed!r}. If it is {what.get(column, f'the {column}')}, "
        f"{line_to_add(heading.typed, column)}. {way_to_ignore(heading.typed)}"
    )
