"""Which row is the header, and which of our columns each of its headings is."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from relopt.design.tables.column_map import IGNORE, UNIT, line_to_add, meanings_of, way_to_ignore
from relopt.design.tables.columns import ALIAS, MAPPED, NUMBER_OF, OWN, Columns
from relopt.design.tables.grid import Body, Line, shown
from relopt.design.tables.vocabulary import (
    BREAKER_STATES,
    FLAGS,
    ONLY_IN_WORDS,
    RATES,
    REMARKS,
    TIMES,
    YES_OR_NO,
    flag_of,
    flag_word,
    letters,
)
from relopt.structures.errors import InputError

MAX_ROWS_ABOVE_HEADER = 100
# A column that is not needed, and may well hold something else, counts only if it holds numbers.
_OPTIONAL = ("quantity", "duty", "price", "complexity", "essentiality", "parallel")
_DISTRIBUTION = re.compile("(?i)exp|weib|gamma|norm|uniform|determin")
_POWER = re.compile(r"(?i)[km]?(w|va|btu.*|cal.*|j/.*)|hp")
_PART_TIME = re.compile(r"(?i)\d ?(h|hrs?|hours) ?(/|per|a) ?(d|w|y)")

Known = Callable[[], Collection[str]]  # gives the names that the study uses, if one is in doubt


class Heading(NamedTuple):
    position: int
    typed: str
    rank: int = OWN
    units: tuple[str, ...] = ()


@dataclass
class Header:
    """`known` are our columns, and `further` any more headings for them. `extra` are not ours."""

    known: dict[str, Heading] = field(default_factory=dict)
    further: dict[str, list[Heading]] = field(default_factory=dict)
    extra: list[Heading] = field(default_factory=list)
    of_units: list[Heading] = field(default_factory=list)
    keys: Sequence[str] = ()

    def read(self) -> list[tuple[str, Heading]]:
        further = [(column, each) for column, more in self.further.items() for each in more]
        return [*self.known.items(), *further]

    def replace(self, column: str, old: Heading, new: Heading) -> None:
        if self.known[column] == old:
            self.known[column] = new
        else:
            self.further[column][self.further[column].index(old)] = new


class Fit(NamedTuple):
    """How much a row looks like a header. The greater is the likelier."""

    has_keys: bool
    known: int
    has_own_keys: bool = False


def find_header(lines: Sequence[Line], columns: Columns) -> tuple[Fit, int]:
    """The first of the rows that look most like the header."""
    fits = []
    for line in lines[: MAX_ROWS_ABOVE_HEADER + 1]:
        texts = {cell for cell in line.cells if isinstance(cell, str) and cell}
        found = [meanings for text in texts if (meanings := meanings_of(text, columns))]
        own = {each[0].column for each in found if each[0].rank <= OWN}
        keys = columns.keys_in({meaning.column for each in found for meaning in each})
        count = len({each[0].column for each in found})
        if len(line.cells) == 1 and not keys:
            count = 0  # a row that another separator would have split
        fits.append(Fit(bool(keys) and len(found) >= len(keys), count, bool(columns.keys_in(own))))
    best = max(fits, default=Fit(False, 0))
    return best, fits.index(best) if fits else 0


def read_header(headings: Sequence[str], body: Body, columns: Columns, known: Known) -> Header:
    header = Header()
    claims: dict[str, list[Heading]] = {}
    silent = set()
    for position, typed in enumerate(headings):
        meanings = meanings_of(typed, columns, is_header=True) if typed else []
        is_mapped = bool(meanings) and meanings[0].rank == MAPPED
        # Some programs write the whole header as a comment.
        is_comment = typed.startswith("#") and not NUMBER_OF.match(typed)
        if is_comment and not is_mapped and (position or not meanings):
            silent.add(position)
        elif is_mapped and meanings[0].column in (IGNORE, UNIT):
            silent.add(position)
            header.of_units += [Heading(position, typed, MAPPED)] * (meanings[0].column == UNIT)
        else:
            for column, rank, units in meanings:
                heading = Heading(position, typed, rank, units)
                if _suits(column, heading, body, columns):
                    claims.setdefault(column, []).append(heading)
    _drop_lone_aliases(claims)
    _choose_keys(header, claims, body, columns, known)
    for column, rivals in claims.items():
        taken = {heading.position for heading in header.known.values()}
        if rivals := [each for each in rivals if each.position not in taken]:
            _choose(header, column, sorted(rivals, key=lambda each: each.rank))
    silent |= {heading.position for _, heading in header.read()}
    header.extra = [
        Heading(position, typed)
        for position, typed in enumerate(headings)
        if typed and position not in silent and letters(typed) not in REMARKS
    ]
    return header


def _suits(column: str, heading: Heading, body: Body, columns: Columns) -> bool:
    if column in FLAGS and heading.rank >= ALIAS:  # Status and Direction have many other uses
        words = {flag_word(shown(cell)) for cell in body.filled(heading.position)}
        if letters(heading.typed) in ONLY_IN_WORDS and not words.isdisjoint(YES_OR_NO):
            return False
        flags = {flag_of(column, heading.typed, word) for word in words}
        is_plainly_one = BREAKER_STATES.keys() <= words or "inservice" in words
        return (column == "directed") in flags or None not in flags or is_plainly_one
    if column == "life_dist" and heading.rank >= ALIAS:
        return any(_DISTRIBUTION.search(shown(cell)) for cell in body.filled(heading.position))
    if heading.rank == MAPPED or column not in columns.numbers:
        return True
    if column == "duty" and any(map(_POWER.fullmatch, heading.units)):
        return False  # of a heat exchanger or a motor
    if column == "duty" and any(map(_PART_TIME.search, map(shown, body.filled(heading.position)))):
        return True
    if column in ("min", "max") and (heading.rank >= ALIAS or "parallel" in columns.numbers):
        return body.holds_shares(heading.position)  # a link's may well be those of its flow
    if column == "ratings":  # a cell may hold several
        return any(re.match(r"\W?\d+(\W|$)", shown(cell)) for cell in body.filled(heading.position))
    is_doubtful = column in _OPTIONAL or (heading.rank >= ALIAS and column.startswith("life_"))
    return not is_doubtful or body.has_a_number(heading.position)


def _drop_lone_aliases(claims: dict[str, list[Heading]]) -> None:
    """Beta is a Weibull shape only beside a scale, and Environment a rating only among others."""

    def is_alias(column: str) -> bool:
        return all(each.rank >= ALIAS for each in claims.get(column, ()))

    if is_alias("life_shape") and not claims.keys() & {"life_scale", "life_mean"}:
        claims.pop("life_shape", None)
    if is_alias("life_scale") and "life_shape" not in claims:
        claims.pop("life_scale", None)
    if is_alias("ratings") and len(claims.get("ratings", ())) == 1:
        del claims["ratings"]


def _choose_keys(
    header: Header, claims: dict[str, list[Heading]], body: Body, columns: Columns, known: Known
) -> None:
    """Of several aliases for the first key, the one that holds most of the study's names wins."""
    complete = [keys for keys in columns.keys if all(key in claims for key in keys)]
    keys = min(complete, key=lambda ks: sum(min(h.rank for h in claims[k]) for k in ks), default=())
    for key in keys:
        taken = {heading.position for heading in header.known.values()}
        rivals = [each for each in claims[key] if each.position not in taken]
        rivals.sort(key=lambda each: each.rank)
        if len(rivals) > 1 and rivals[0].rank >= ALIAS and key == keys[0]:
            names = set(known())
            rivals = [max(rivals, key=lambda each: body.count_of(names, each.position))]
        if rivals:
            _choose(header, key, rivals)
    header.keys = keys if all(key in header.known for key in keys) else ()
    for key in columns.key_names:
        claims.pop(key, None)


def _choose(header: Header, column: str, rivals: Sequence[Heading]) -> None:
    """Several columns may make up the ratings, or give a time in different units."""
    first, *others = rivals
    header.known[column] = first
    if column == "ratings":
        header.further[column] = [h for h in others if (h.rank == MAPPED) == (first.rank == MAPPED)]
        return
    is_timed = column in (*TIMES, *RATES)
    for other in others:
        if other.rank == first.rank and (other.units == first.units or not is_timed):
            if first.rank >= ALIAS and column in ("price", "group"):
                continue
            raise InputError(
                f"the column {column!r} is there twice, as {first.typed!r} and {other.typed!r}. "
                "Keep one of them. " + way_to_ignore(other.typed) * (other.typed != first.typed)
            )
    if is_timed and first.rank != MAPPED:
        header.further[column] = others


def missing_key(
    header: Header, headings: Sequence[str], body: Body, columns: Columns, known: Known
) -> InputError:
    """The error for a header that lacks its keys, with the likeliest line for `[columns]`."""
    needed = " and ".join(f"a column {key!r}" for key in columns.keys[0])
    seen = ", ".join(repr(typed[:40]) for typed in headings[:8])
    names = set(known())
    others = [Heading(*each) for each in enumerate(headings) if letters(each[1]) in REMARKS]
    likeliest = sorted(
        [*header.extra, *others],
        key=lambda each: (-body.count_of(names, each.position), body.holds_numbers(each.position)),
    )
    lacking = [key for key in columns.keys[0] if key not in header.known]
    fixes = [
        f"If {heading.typed!r} is the {key}, {line_to_add(heading.typed, key)}."
        for key, heading in zip(lacking, likeliest, strict=False)
    ]
    return InputError(
        " ".join([f"the table needs {needed} in its header, which has {seen}.", *fixes])
    )


def headings_of(line: Line) -> list[str]:
    return [shown(cell) for cell in line.cells]
