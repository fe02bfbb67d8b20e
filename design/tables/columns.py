"""The columns of a kind of table, and which of them a heading names."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from relopt.design.tables.vocabulary import (
    ALIASES,
    IMPLIED_UNITS,
    ONLY_AS_RATES,
    QUALIFIER,
    letters,
)
from relopt.design.unit_names import parse_currency, parse_unit

# How surely a heading names its column. Each alias ranks below the one before it.
MAPPED, OWN, OWN_WITH_BARE_UNIT, ALIAS = -1, 0, 1, 2

_LONGEST = 200
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_FOR_ONE_UNIT = re.compile(r"(?i)[\s,_(]*(\b(each|ea)|(\bper[\s_]|/ ?)(unit|item|part|piece))\b\)?")
# Other headings that start with # are commented out.
NUMBER_OF = re.compile(r"(?i)^#\s*(of\b|(?=(units|parts|items|pieces|circuits)$))")
_AT_A_TEMPERATURE = re.compile(r"(@|\bat) ?\d+ ?°? ?[CF]\b")
# The end of a word, also in MtbfHours, MTBFHours and mtbfhours.
_WORD_END = re.compile(
    r"(?<=[^\W_])(?![^\W_])|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])"
    r"|(?i:(?<=[a-z])(?=(hours|hrs|days|months|years)$))"
)


class Meaning(NamedTuple):
    """A heading names `column`, and says that its cells are in each of `units`."""

    column: str
    rank: int
    units: tuple[str, ...] = ()


@dataclass(frozen=True)
class Columns:
    """The columns of one kind of table. Its header has all of one of the sets in `keys`.

    `names` hold names, `words` other text, and `amounts` are in the user's own units. `aliases`
    has other headings for them, in place of the usual ones.
    """

    keys: Sequence[Sequence[str]]
    names: Collection[str]
    numbers: Collection[str]
    words: Collection[str] = ()
    amounts: Collection[str] = ()
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @cached_property
    def key_names(self) -> dict[str, None]:
        return dict.fromkeys(key for keys in self.keys for key in keys)

    @cached_property
    def all(self) -> tuple[str, ...]:
        return (*self.amounts, *self.numbers, *self.words, *self.names, *self.key_names)

    @cached_property
    def _by_letters(self) -> dict[str, list[Meaning]]:
        found = {letters(column): [Meaning(column, OWN)] for column in self.all}
        own = found.keys() - set(self.words)  # a supplier may also serve as a quote's name
        for column in dict.fromkeys(self.all):
            for rank, alias in enumerate(self.aliases.get(column, ALIASES.get(column, ())), ALIAS):
                implied = (IMPLIED_UNITS[alias],) if alias in IMPLIED_UNITS else ()
                if alias not in own:
                    found.setdefault(alias, []).append(Meaning(column, rank, implied))
        return found

    def keys_in(self, found: Collection[str]) -> Sequence[str]:
        return next((keys for keys in self.keys if all(key in found for key in keys)), ())

    def meanings(self, typed: str) -> list[Meaning]:
        """All that the heading may mean. "Item" may be a catalogue's slot, or the name in it."""
        if len(typed) > _LONGEST:
            return []
        stem, brackets = split_brackets(typed)
        whole = self._by_letters.get(letters(typed), [])
        if whole and whole[0].rank == OWN and letters(stem) != letters(typed):
            return whole  # such as "Cost (scale)"
        for words, rest in _splits(stem):
            found = []
            for meaning in self._named(words):
                others = (each for each in (rest, *brackets) if each)
                units = [each for each in others if not self._repeats(each, meaning.column)]
                if rest in units and not is_unit(rest):
                    continue
                rates = [unit for unit in map(parse_unit, units) if unit and unit.is_rate]
                if rates or letters(words) not in ONLY_AS_RATES or meaning.rank == OWN:
                    rank = max(meaning.rank, OWN_WITH_BARE_UNIT * bool(letters(rest)))
                    found.append(Meaning(meaning.column, rank, (*meaning.units, *units)))
            if found:
                return found
        return []

    def _named(self, words: str) -> list[Meaning]:
        word = letters(words)
        if word in self._by_letters:
            return self._by_letters[word]
        plain = QUALIFIER.sub("", word)
        return [
            each._replace(rank=each.rank + ALIAS)
            for each in self._by_letters.get(plain, ())
            if each.column not in (*self.names, *self.key_names, *self.words)
            and plain not in ONLY_AS_RATES
        ]

    def _repeats(self, text: str, column: str) -> bool:
        """Whether `text` only names the column again, as in "Failure rate (λ)"."""
        return not is_unit(text) and any(each.column == column for each in self._named(text))


def is_unit(text: str) -> bool:
    return text == "%" or bool(parse_unit(text) or parse_currency(text))


def split_brackets(typed: str) -> tuple[str, list[str]]:
    """The heading without its brackets, and what they hold."""
    # Only the full-width forms are normalised, since a superscript must stay one.
    text = "".join(unicodedata.normalize("NFKC", c) if c >= "\uff00" else c for c in typed)
    text = NUMBER_OF.sub("number of ", " ".join(text.split()))
    text = re.sub(r"^% ?(.+)", r"\1 (%)", text)
    text = _AT_A_TEMPERATURE.sub("", _FOR_ONE_UNIT.sub(_for_one_unit, text)).replace("()", "")
    return _BRACKETS.sub(" ", text), [each.strip() for each in _BRACKETS.findall(text)]


def _for_one_unit(found: re.Match[str]) -> str:
    """Leaves the bracket that closes "(FIT per unit)"."""
    return ")" * (found[0].endswith(")") and "(" not in found[0])


def units_in(typed: str) -> list[str]:
    """The units that a heading states, whatever its other words mean."""
    stem, brackets = split_brackets(typed[:_LONGEST])
    # A lone letter at the end, as in "Supplier A", is more likely a label than a unit.
    ends = [rest for _, rest in _splits(stem) if len(rest) > 1 or rest in ("h", "%")]
    return [*filter(is_unit, brackets), *[each for each in (*ends, stem) if is_unit(each)][-1:]]


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to cut after a word, from the last word to the first."""
    for found in reversed(list(_WORD_END.finditer(text))):
        rest = text[found.start() :]
        yield text[: found.start()], rest.strip(" _,;:-") if rest.strip(" _,;:-.*#?") else ""
