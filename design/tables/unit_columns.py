"""Columns of units, and the columns of numbers that they serve."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from relopt.design.tables.column_map import line_to_add, way_to_ignore
from relopt.design.tables.columns import MAPPED, Columns
from relopt.design.tables.grid import Body
from relopt.design.tables.header import Header, Heading
from relopt.design.tables.heading_words import OF_UNITS, looks_like_unit, split_brackets
from relopt.design.tables.vocabulary import SHARES, TIMED, TIMES, is_money, letters
from relopt.design.unit_names import TIME_WORDS, parse_currency, parse_unit
from relopt.structures.errors import InputError

_DURATION = re.compile("time|life|age$|interval|period|warranty|delivery|duration|mttr|mdt")
_REPAIR = re.compile("mttr|mdt|repair|down")
_POWER_OF_TEN = re.compile(r"(?i)[x\u00d7]? ?(1?e|10 ?\^ ?|10(?=-))-?0?[369]")
_LONG_TIME_WORDS = [word for word in TIME_WORDS if len(word) > 4]


def take_unit_columns(
    header: Header, body: Body, columns: Columns, headings: Sequence[str]
) -> dict[int, list[Heading]]:
    """The columns of units that serve each position. They are no longer `extra`."""
    found = _find(header, body, columns, headings)
    beside: dict[int, list[Heading]] = {}
    for heading in found:
        for position in _served_by(heading, found, header, body, columns):
            beside.setdefault(position, []).append(heading)
            header.extra = [each for each in header.extra if each != heading]
    return beside


def _find(header: Header, body: Body, columns: Columns, headings: Sequence[str]) -> list[Heading]:
    after_bare_times = {h.position + 1 for _, h in header.timed() if not h.units}
    following = [h.position + 1 for _, h in header.numeric(columns)]
    unheaded = [Heading(i, "") for i in following if not "".join(headings[i : i + 1])]
    found = [*header.of_units]
    for heading in (*header.extra, *unheaded):
        is_expected = heading.position in after_bare_times
        if _named_for_units(heading) or not heading.typed:
            if _are_units(body.texts(heading.position), is_expected):
                found.append(heading)
        elif is_expected and _are_times_or_rates(body.texts(heading.position)):
            raise InputError(
                f"{heading.typed!r} holds units. If they are those of the column before it, "
                f"{line_to_add(heading.typed, 'unit')}. {way_to_ignore(heading.typed)}"
            )
    return found


def _are_units(texts: set[str], is_expected: bool) -> bool:
    """A plant's units may be called A and H, and a part's unit of measure is often "each"."""
    units = set(filter(looks_like_unit, texts))
    if not units and is_expected:
        return any(map(_is_nearly_a_unit, sorted(texts)[:100]))
    return bool(units) and (units == texts or any(len(t) > 1 or t.islower() for t in units))


def _are_times_or_rates(texts: set[str]) -> bool:
    return any(len(text) > 1 or text.islower() for text in texts) and all(map(parse_unit, texts))


def _is_nearly_a_unit(text: str) -> bool:
    """Such as "yeras", "per 106 h" or "1e-6", as against the name of a plant's unit."""
    last = re.split(r"[ /]", text[:60].casefold())[-1]
    is_rate = last in TIME_WORDS and re.search(r"(?i)/|\bper\b", text)
    typos = [x for x in get_close_matches(last, _LONG_TIME_WORDS, 1, 0.8) if len(x) == len(last)]
    return bool(is_rate or _POWER_OF_TEN.fullmatch(text) or typos)


def _served_by(
    heading: Heading, every: Sequence[Heading], header: Header, body: Body, columns: Columns
) -> list[int]:
    """A column of units serves the column that it names or follows, or else all that it can."""
    able = [(c, h) for c, h in header.numeric(columns) if c in (*TIMED, *SHARES) or is_money(c)]
    able = [(c, h) for c, h in able if c not in columns.amounts or is_money(c)]
    texts, previous = body.texts(heading.position), heading.position - 1
    if "currency" in letters(heading.typed) or all(map(parse_currency, texts)):
        able = [(c, h) for c, h in able if is_money(c)]
    if (subject := subject_of(heading)) and heading.rank != MAPPED:
        named = {each.column for each in columns.meanings(subject)}
        named |= {"failure_rate"} if subject in ("rate", "failure") else set()
        named |= {"mttr"} if subject == "repair" else set()
        return [h.position for c, h in able if c in named or letters(h.typed) == subject]
    before = [h.position for _, h in able if h.position == previous]
    rivals = [h for h in every if not subject_of(h) and "currency" not in letters(h.typed)]
    if not heading.typed or (len(rivals) > 1 and heading in rivals):
        return before
    # After a column such as MTTR, it may be that column's own.
    is_anothers = not before and body.holds_numbers(previous)
    other = letters(next((h.typed for h in header.extra if h.position == previous), ""))
    has_rates = any(unit and unit.is_rate for unit in map(parse_unit, texts))
    if is_anothers and heading.rank != MAPPED and _DURATION.search(other) and not has_rates:
        # Only a repair time is likely to share its unit, and then with a time.
        able = [(c, h) for c, h in able if c in TIMES and _REPAIR.search(other)]
    return [h.position for _, h in able if not (is_anothers and h.units)]


def _named_for_units(heading: Heading) -> re.Match[str] | None:
    return OF_UNITS.fullmatch(letters(split_brackets(heading.typed)[0]))


def subject_of(heading: Heading) -> str:
    """The "mtbf" of "MTBF unit"."""
    named = _named_for_units(heading)
    return named[1] if named and named[1] != "time" else ""
