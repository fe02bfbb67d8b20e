"""Columns that were not read, and whether the answer can be trusted without them."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from relopt.design.tables.column_map import line_to_add, way_to_ignore
from relopt.design.tables.columns import MAPPED, Columns, split_brackets
from relopt.design.tables.grid import Body, Percentage, shown
from relopt.design.tables.header import Header, Heading
from relopt.design.tables.vocabulary import (
    ABOUT_DUTY,
    ABOUT_FAILURE,
    ABOUT_QUANTITY,
    ABOUT_REDUNDANCY,
    LABELS,
    MAY_BE_DUTY,
    MAY_COUNT,
    MAY_NUMBER,
    RATES,
    STATES,
    TIMES,
    letters,
)
from relopt.structures.errors import InputError

# Ordinary words lie close to these: rating, prime, quality, duly, life.
_NEVER_GUESSED = (
    "ratings",
    "price",
    "quantity",
    "duty",
    "max_mtbf",
    "parallel",
    "in_service",
    "life_mu",
)
_MAX_LIKELY_COUNT = 100
_TOO_SHORT = ("min", "max", "type")
_NEAR = 0.8
_PHYSICAL = re.compile(
    r"[rxbgc]|.*(length|km|dist|weight|cost|ohm|pu|ratio|tap|cap|load|lat|lon).*"
)
_VOTING = re.compile(r"(?i)(\d+) ?(oo|out of) ?(?!\1$)\d+|n ?\+ ?[1-9]|\d+ ?x ?(50|100) ?%")
_GARBLED = re.compile("[\x80-\x9f\ufffd]|[\xc2-\xd1][\xa0-\xbf\u0152-\u2122]")


def check_spelling(header: Header, body: Body, columns: Columns) -> None:
    """Refuse a heading that is nearly ours, so that its data are not lost."""
    texts = [*columns.words, *(name for name in ("group", "component") if name in columns.names)]
    if not columns.keys:  # a graph has any number of attributes of its own
        texts = []
    elif not header.keys:
        texts += columns.keys[0]
    is_network = "parallel" in columns.numbers
    for heading in header.extra:
        is_numeric = body.has_a_number(heading.position)
        wanted = [*texts, *columns.amounts, *(columns.numbers if is_numeric else ())]
        word = letters(split_brackets(heading.typed[:100])[0])
        likeness = {
            column: _likeness(word, letters(column))
            for column in wanted
            if column not in (*header.known, *_NEVER_GUESSED, *_TOO_SHORT * is_network)
            and word != letters(column)
        }
        meant = max(likeness, key=likeness.__getitem__, default=None)
        if meant and likeness[meant] >= _NEAR:
            raise _unknown(heading, meant)
        for column, looks_like in (("quantity", _looks_like_quantity), ("duty", _looks_like_duty)):
            lacking = column in columns.numbers and column not in header.known
            if lacking and is_numeric and looks_like(heading, header, body):
                raise _unknown(heading, column)


def _looks_like_quantity(heading: Heading, header: Header, body: Body) -> bool:
    word = letters(heading.typed)
    if word not in (*MAY_COUNT, *MAY_NUMBER) or list(header.keys) != ["name"]:
        return bool(ABOUT_QUANTITY.search(word))
    counts = body.numbers(heading.position)
    numbers_the_rows = word in MAY_NUMBER and (
        heading.position < header.known["name"].position or counts == sorted(set(counts))
    )
    are_small = all(count in range(1, _MAX_LIKELY_COUNT + 1) for count in counts)
    return are_small and max(counts) > 1 and not numbers_the_rows


def _looks_like_duty(heading: Heading, header: Header, body: Body) -> bool:
    ages = header.known.keys() & {*TIMES, *RATES} and list(header.keys) == ["name"]
    if not (ages and MAY_BE_DUTY.fullmatch(letters(heading.typed))):
        return bool(ABOUT_DUTY.search(letters(heading.typed)))
    cells = (heading.typed, *body.filled(heading.position))
    in_percent = any(isinstance(cell, Percentage) or "%" in shown(cell) for cell in cells)
    return in_percent or body.holds_shares(heading.position)


def check_redundancy(header: Header, body: Body) -> None:
    """Beside "2 required" or "1oo2", a quantity is not of units in series."""
    quantity = header.known.get("quantity")
    if not quantity or quantity.rank == MAPPED or body.largest(quantity.position) <= 1:
        return
    for heading in header.extra:
        is_named = ABOUT_REDUNDANCY.fullmatch(letters(heading.typed))
        for line in body.lines:
            text, count = shown(line.cell(heading.position)), shown(line.cell(quantity.position))
            is_fewer = is_named and text.isdecimal() and text not in (count, "0")
            if count not in ("", "1") and (is_fewer or _VOTING.fullmatch(text)):
                raise InputError(
                    f"{quantity.typed!r} counts units in series, but row {line.number} has "
                    f"{text[:40]!r} under {heading.typed!r}. Give redundant units a row each, and "
                    "join them in the structure with parallel or k_of_n. If all must work, "
                    f"{line_to_add(heading.typed, 'ignore')}."
                )


def _likeness(word: str, column: str) -> float:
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


def unread_numbers(header: Header, body: Body) -> list[Heading]:
    return [
        heading
        for heading in header.extra
        if body.holds_numbers(heading.position) and not LABELS.fullmatch(letters(heading.typed))
    ]


def likely_states(header: Header, body: Body) -> list[Heading]:
    """Unread columns that may say how reliable the components are."""
    named = [
        each
        for each in header.extra
        if ABOUT_FAILURE.search(letters(each.typed)) and body.has_a_number(each.position)
    ]
    if named or header.known.keys() & STATES:
        return named
    unread = unread_numbers(header, body)
    if all(body.holds_shares(each.position) for each in unread):
        return [each for each in unread if not _PHYSICAL.fullmatch(letters(each.typed))]
    return []


def unread_state(headings: Sequence[Heading]) -> str:
    """Why the components have no reliability. The line to add leaves its meaning to the user."""
    typed = min(headings, key=lambda each: not ABOUT_FAILURE.search(letters(each.typed))).typed
    return (
        f"the column {typed!r} holds numbers, and is not read. Say what it is: "
        f"{line_to_add(typed, 'KEY')}, where KEY is reliability, unreliability, or a time or a "
        "rate of one unit such as mtbf (years) or failure_rate (FIT). "
        f"{way_to_ignore(typed)}"
    )


def check_weibull(header: Header, body: Body) -> Iterator[str]:
    """Refuse a part of a Weibull life that would be dropped. Yields notes on the harmless cases."""
    has_life = "life_shape" in header.known
    for heading in header.extra:
        word = letters(split_brackets(heading.typed)[0]).removeprefix("weibull")
        numbers = body.numbers(heading.position) if word in _WEIBULL_WORDS else []
        if has_life and word in _LOCATIONS and any(numbers):
            raise InputError(
                f"{heading.typed!r} looks like the third parameter of a Weibull life, which is "
                f"not supported. {way_to_ignore(heading.typed)}"
            )
        if not has_life and word in _SHAPES and any(number > 1 for number in numbers):
            raise InputError(
                f"{heading.typed!r} looks like a Weibull shape, and no column gives the scale. "
                f"Add one called Eta. {way_to_ignore(heading.typed)}"
            )
        if word in ("beta", "β", "betafactor") and numbers:
            yield (
                f"{heading.typed!r} is not a Weibull shape, as there is no Eta. If it is a "
                "common-cause factor, write it under [[shocks]]."
            )


_SHAPES = ("beta", "β", "shape", "betafactor")
_LOCATIONS = ("gamma", "\u03b3", "t0", "locationparameter", "threshold")
_WEIBULL_WORDS = (*_SHAPES, *_LOCATIONS)


def encoding_hint(headings: Sequence[str], assumed: str | None) -> str:
    """A sentence to add, if a heading may have been decoded wrongly."""
    if assumed and not all(typed.isascii() for typed in headings):
        return (
            f" The file is not UTF-8, and was read as {assumed}. If a heading is garbled, name its "
            'code page at the top of the study, as in encoding = "cp932", or with --encoding.'
        )
    if any(map(_GARBLED.search, headings)):
        return " A heading looks garbled by a wrong encoding. Type it again, and save as UTF-8."
    return ""
