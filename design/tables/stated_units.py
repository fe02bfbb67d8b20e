"""The unit of each number in a table: from its heading, a row or a column of units, or its cell."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches

from relopt.design.tables.column_map import IGNORE, line_to_add, way_to_ignore
from relopt.design.tables.columns import ALIAS, MAPPED, Columns, is_unit, split_brackets
from relopt.design.tables.grid import Body, Grid, Line, shown
from relopt.design.tables.header import Header, Heading
from relopt.design.tables.numbers import PLAIN
from relopt.design.tables.vocabulary import RATES, SHARES, TIMES, letters
from relopt.design.unit_names import TIME_WORDS, Unit, parse_currency, parse_unit, same_currency
from relopt.structures.errors import InputError

Stated = Unit | str  # a time or a rate, or else "%" or a currency

_NONE = re.compile(
    r"(?i)[-\u2013\u2014]*|n/?a|none|pcs?\.?|ea\.?|each|units?|nos?\.?|off|0-1|1-10|t|fraction"
)
_OF_UNITS = re.compile(r"(.*?)(?:units?(?:of(?:measure(?:ment)?|time))?|uom|currency)")
_USAGE = re.compile(r"(?i)(per |/ ?)?(cycles?|demands?|operations|starts|km|miles?|revs?)")
_DURATION = re.compile("time|life|age$|interval|period|warranty|delivery|duration|mttr|mdt")
_REPAIR = re.compile("mttr|mdt|repair|down")
_POWER_OF_TEN = re.compile(r"(?i)[x\u00d7]? ?(1?e|10 ?\^ ?|10(?=-))-?0?[369]")
_LONG_TIME_WORDS = [word for word in TIME_WORDS if len(word) > 4]
_LARGEST_BARE_LAMBDA = 100
_IN_A_TITLE = re.compile(r"\bFITs?\b|(?i:\b(?:in|per|units?:?) (?:\S+ )?\S+|\([^()]+\))")


def is_money(column: str) -> bool:
    return column == "price" or "cost" in column


def unit_for(column: str, typed: str) -> Stated | None:
    """What `typed` says of the column's numbers. Raises `LookupError` if it cannot apply."""
    text = typed.strip("()[] ")
    if column in TIMES or column in RATES:
        # In "MTBF / h" the stroke divides the quantity by its unit.
        unit = parse_unit(text.lstrip("/") if column in TIMES else text)
        if unit and (column in RATES or not unit.is_rate):
            return replace(unit, is_rate=column in RATES)
        if text not in ("", "-"):
            raise LookupError
    elif column in SHARES and text.casefold() in ("%", "percent", "per cent", "% of time"):
        return "%"
    elif is_money(column):
        return parse_currency(text)
    elif not _NONE.fullmatch(text):
        raise LookupError
    return None


def agreed(column: str, units: Iterable[Stated | None]) -> Stated | None:
    """The one unit that all of these are."""
    stated = [unit for unit in units if unit]
    first = next(iter(stated), None)
    for other in stated[1:]:
        if isinstance(first, Unit) and isinstance(other, Unit):
            if not first.same_as(other):
                raise InputError(
                    f"{column} has two units, {first} and {other}. Keep the right one."
                )
        elif not same_currency(str(first), str(other)):
            raise InputError(f"{column} is in both {first} and {other}. Use one currency.")
    return first


def take_row_of_units(grid: Grid, header: Header, lines: list[Line]) -> list[Line]:
    """Add to each heading its unit from a row next to the header. Gives the rows that were so."""
    above = [line for line in grid.lines[grid.header - 1 : grid.header] if not line.is_comment]
    headings = grid.lines[grid.header]
    taken = []
    for line in (*above, *lines[:1]):
        # A heading that is merged over both rows is in each of them.
        cells = {c: line.cell(h.position) for c, h in header.known.items()}
        cells = {c: v for c, v in cells.items() if v != headings.cell(header.known[c].position)}
        texts = {c: text for c, v in cells.items() if (text := shown(v).strip("()[] "))}
        labels = [texts.pop(key) for key in header.keys if key in texts]
        if any(isinstance(cell, float) for cell in cells.values()):
            continue
        is_unlabelled = all(_NONE.fullmatch(x) or _OF_UNITS.fullmatch(letters(x)) for x in labels)
        is_above = line.number < headings.number
        units = [c for c, text in texts.items() if is_unit(text) or _USAGE.fullmatch(text)]
        if not (is_unlabelled or is_above):
            units = [column for column in units if column in (*TIMES, *RATES)]
        # "Mission time, 10 years" gives a figure, and so does a row of data.
        filled = [shown(cell).strip("()[] ") for cell in line.cells if cell != ""]
        has_words = not is_unlabelled or (is_above and not all(map(_is_unit_or_label, filled)))
        if units and not (has_words and any(text[:1].isdigit() for text in filled)):
            taken.append(line)
            for column, heading in header.read():
                text = shown(line.cell(heading.position)).strip("()[] ")
                is_label = (is_above or column in header.keys) and not is_unit(text)
                if text and text != heading.typed and not is_label:
                    header.replace(column, heading, heading._replace(units=(*heading.units, text)))
    return taken


def _is_unit_or_label(text: str) -> bool:
    return bool(is_unit(text) or _NONE.fullmatch(text) or _OF_UNITS.fullmatch(letters(text)))


def _is_nearly_a_unit(text: str) -> bool:
    """Such as "yeras", "per 106 h" or "1e-6", as against the name of a plant's unit."""
    last = re.split(r"[ /]", text[:60].casefold())[-1]
    is_rate = last in TIME_WORDS and re.search(r"(?i)/|\bper\b", text)
    slips = [x for x in get_close_matches(last, _LONG_TIME_WORDS, 1, 0.8) if len(x) == len(last)]
    return bool(is_rate or _POWER_OF_TEN.fullmatch(text) or slips)


class StatedUnits:
    """The units of one table's columns of numbers."""

    def __init__(self, header: Header, body: Body, columns: Columns, headings: Sequence[str]):
        self._header, self._body, self._columns = header, body, columns
        self._numeric = [
            (column, heading)
            for column, heading in header.read()
            if column in columns.numbers or column in columns.amounts
        ]
        self.of_heading = {h.position: self._of_heading(c, h) for c, h in self._numeric}
        self.beside: dict[int, list[Heading]] = {}
        self._find_columns_of_units(headings)

    def _of_heading(self, column: str, heading: Heading) -> Stated | None:
        if column in self._columns.amounts:
            return agreed(repr(heading.typed), map(parse_currency, heading.units))
        units, spelled = [], heading.units
        if column in RATES and "%" in spelled and len(set(spelled)) > 1:  # Annual failure rate (%)
            spelled = tuple(x if "%" in x else f"% {x}" for x in spelled if x != "%")
        for typed in spelled:
            try:
                units.append(unit_for(column, typed))
            except LookupError:
                raise _unknown_unit(column, heading, typed) from None
        return agreed(repr(heading.typed), units)

    def _find_columns_of_units(self, headings: Sequence[str]) -> None:
        header = self._header
        unheaded = [Heading(h.position + 1, "") for _, h in self._numeric]
        unheaded = [h for h in unheaded if not "".join(headings[h.position : h.position + 1])]
        found = [*header.of_units]
        for heading in (*header.extra, *unheaded):
            named = _OF_UNITS.fullmatch(letters(split_brackets(heading.typed)[0]))
            if named or not heading.typed:
                found += [heading] * self._holds_units(heading.position)
            elif self._follows_a_bare_time(heading):
                raise InputError(
                    f"{heading.typed!r} holds units. If they are those of the column before it, "
                    f"{line_to_add(heading.typed, 'unit')}. {way_to_ignore(heading.typed)}"
                )
        for heading in found:
            for position in self._served_by(heading, found):
                self.beside.setdefault(position, []).append(heading)
                header.extra = [each for each in header.extra if each != heading]

    def _holds_units(self, position: int) -> bool:
        """A plant's units may be called A and H, and a part's unit of measure is often "each"."""
        texts = {shown(cell) for cell in self._body.filled(position)}
        units = {text for text in texts if is_unit(text) or _USAGE.fullmatch(text)}
        if not units and any(h.position == position - 1 for _, h in self._bare_times()):
            return any(map(_is_nearly_a_unit, sorted(texts)[:100]))
        return bool(units) and (units == texts or any(len(t) > 1 or t.islower() for t in units))

    def _bare_times(self) -> list[tuple[str, Heading]]:
        """The times and rates whose headings state no unit."""
        return [(c, h) for c, h in self._numeric if c in (*TIMES, *RATES) and not h.units]

    def _follows_a_bare_time(self, heading: Heading) -> bool:
        if all(h.position != heading.position - 1 for _, h in self._bare_times()):
            return False
        texts = {shown(cell) for cell in self._body.filled(heading.position)}
        return any(len(text) > 1 or text.islower() for text in texts) and all(
            map(parse_unit, texts)
        )

    def _served_by(self, heading: Heading, every: Sequence[Heading]) -> list[int]:
        """A column of units serves the column that it names or follows, or else all that it can."""
        able = [(c, h) for c, h in self._numeric if c in (*TIMES, *RATES, *SHARES) or is_money(c)]
        cells = self._body.filled(heading.position)
        if "currency" in letters(heading.typed) or all(parse_currency(shown(x)) for x in cells):
            able = [(c, h) for c, h in able if is_money(c)]
        subject = _subject(heading)
        if subject and heading.rank != MAPPED:
            named = {each.column for each in self._columns.meanings(subject)}
            named |= {"failure_rate"} if subject in ("rate", "failure") else set()
            return [h.position for c, h in able if c in named or letters(h.typed) == subject]
        before = [h.position for _, h in able if h.position == heading.position - 1]
        rivals = [h for h in every if not _subject(h) and "currency" not in letters(h.typed)]
        if not heading.typed or (len(rivals) > 1 and heading in rivals):
            return before
        # After a column such as MTTR, it may be that column's own.
        is_anothers = not before and self._body.holds_numbers(heading.position - 1)
        before_it = (h.typed for h in self._header.extra if h.position == heading.position - 1)
        other = letters(next(before_it, ""))
        if is_anothers and heading.rank != MAPPED and _DURATION.search(other):
            # Only a repair time is likely to share its unit, and then with a time.
            units = map(parse_unit, map(shown, cells))
            if not any(unit and unit.is_rate for unit in units):
                able = [(c, h) for c, h in able if c in TIMES and _REPAIR.search(other)]
        return [h.position for _, h in able if not (is_anothers and h.units)]

    def are_per_cent(self, line: Line, heading: Heading) -> bool:
        beside = (shown(line.cell(each.position)) for each in self.beside.get(heading.position, ()))
        return any("%" in typed for typed in (*heading.units, *beside))

    def of_cell(self, line: Line, column: str, position: int, own: Stated | None) -> Stated | None:
        """`own` is the unit in the cell itself."""
        unit = self.of_heading.get(position)
        if own is None and position not in self.beside:
            return unit
        beside = (self._beside(line, column, each) for each in self.beside.get(position, ()))
        return agreed(column, (unit, own, *beside))

    def _beside(self, line: Line, column: str, heading: Heading) -> Stated | None:
        text = shown(line.cell(heading.position))
        if column not in (*TIMES, *RATES):
            return unit_for(column, text) if is_money(column) or text == "%" else None
        if not text:
            return None
        # A row with both an MTBF and a failure rate has one unit, for one of them.
        unit = parse_unit(text)
        if unit and unit.is_rate != (column in RATES):
            others = RATES if unit.is_rate else TIMES
            if any(line.cell(h.position) != "" for c, h in self._numeric if c in others):
                return None
        try:
            return unit_for(column, text)
        except LookupError:
            kind = "rate" if column in RATES else "time"
            raise InputError(
                f"{text[:40]!r} under {heading.typed!r} is not a unit of {kind}, which {column} "
                "needs. Correct it. If the column is about something else, "
                f"{line_to_add(heading.typed, IGNORE)}."
            ) from None

    def remarks(self, title: Sequence[Line]) -> Iterator[str]:
        timed = [(c, h) for c, h in self._numeric if c in (*TIMES, *RATES)]
        for _, heading in timed:
            for each in self.beside.get(heading.position, ()):
                source = repr(each.typed) if each.typed else "after it"
                yield f"the units of {heading.typed!r} are taken from the column {source}."
        for column, heading in self._bare_times():
            if heading.position in self.beside or self._body.has_a_unit(heading.position):
                yield from self._lacking_a_unit(heading)
            else:
                yield from _unit_in_title(column, heading, title)
                self._check_bare_rate(column, heading)

    def _lacking_a_unit(self, heading: Heading) -> Iterator[str]:
        beside = self.beside.get(heading.position, ())
        for line in self._body.lines:
            text = shown(line.cell(heading.position))
            if PLAIN.fullmatch(text) and not any(line.cell(each.position) for each in beside):
                yield (
                    f"under {heading.typed!r}, {text} in row {line.number} has no unit, though "
                    "others do. It is read in the study's."
                )
                return

    def _check_bare_rate(self, column: str, heading: Heading) -> None:
        """A lambda of 1550 is in FIT, or a Weibull scale, or a wavelength."""
        if column in RATES and heading.rank >= ALIAS and "reliability" not in self._header.known:
            least = min(self._body.numbers(heading.position), default=0)
            if least > _LARGEST_BARE_LAMBDA:
                raise InputError(
                    f"{heading.typed!r} has no unit, and {least:g} is large for a failure rate. If "
                    f"it is one, {line_to_add(heading.typed, column)}. "
                    + way_to_ignore(heading.typed)
                )


def _subject(heading: Heading) -> str:
    """The "mtbf" of "MTBF unit"."""
    named = _OF_UNITS.fullmatch(letters(split_brackets(heading.typed)[0]))
    return named[1] if named and named[1] != "time" else ""


def _unit_in_title(column: str, heading: Heading, title: Sequence[Line]) -> Iterator[str]:
    """A title such as "Failure rates in FIT" is too loose to act on, and too plain to ignore."""
    for line in title:
        text = " ".join(map(shown, line.cells))[:1000]
        for phrase in _IN_A_TITLE.findall(text):
            words = re.sub(r"(?i)^units?:? ", "", phrase).strip("().,;:").split()
            found = filter(None, (parse_unit(" ".join(words[:n])) for n in (3, 2, 1)))
            if (unit := next(found, None)) and unit.is_rate == (column in RATES):
                fix = line_to_add(heading.typed, f"{column} ({unit})")
                said = f"row {line.number} speaks of {unit}, but {heading.typed!r} has no unit"
                if unit.size != 1:
                    raise InputError(f"{said}. If that is its unit, {fix}.")
                yield f"{said}, so it is read in the study's. If it is in {unit}, {fix}."
                return


def _unknown_unit(column: str, heading: Heading, typed: str) -> InputError:
    if column in (*TIMES, *RATES):
        kind = "rate" if column in RATES else "time"
        fault = f"is not a unit of {kind} that relopt knows"
        fix = f"If each cell is the whole {column} of one unit"
    else:
        fault = f"is not a unit that {column} can have"
        scale = ", from 0 to 1" * (column in SHARES)
        fix = f"If each cell is the {column} itself{scale}"
    return InputError(
        f"in the column {heading.typed!r}, {typed!r} {fault}. {fix}, "
        f"{line_to_add(heading.typed, column)}. {way_to_ignore(heading.typed)}"
    )
