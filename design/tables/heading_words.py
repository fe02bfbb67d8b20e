"""The parts of a heading: its words, its brackets and its units."""

import re
import unicodedata
from collections.abc import Iterator

from relopt.design.unit_names import parse_currency, parse_unit

LONGEST_HEADING = 200  # longer text is a remark, and would be slow to match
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
NO_UNIT = re.compile(
    r"(?i)[-\u2013\u2014]*|n/?a|none|pcs?\.?|ea\.?|each|units?|nos?\.?|off|0-1|1-10|t|fraction"
)
OF_UNITS = re.compile(r"(.*?)(?:units?(?:of(?:measure(?:ment)?|time))?|uom|currency)")
_USAGE = re.compile(r"(?i)(per |/ ?)?(cycles?|demands?|operations|starts|km|miles?|revs?)")


def is_unit(text: str) -> bool:
    return text == "%" or bool(parse_unit(text) or parse_currency(text))


def looks_like_unit(text: str) -> bool:
    """Also true of a measure of usage such as cycles, which is then refused by name."""
    return bool(is_unit(text) or _USAGE.fullmatch(text))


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
    stem, brackets = split_brackets(typed[:LONGEST_HEADING])
    # A lone letter at the end, as in "Supplier A", is more likely a label than a unit.
    ends = [rest for _, rest in word_splits(stem) if len(rest) > 1 or rest in ("h", "%")]
    return [*filter(is_unit, brackets), *[each for each in (*ends, stem) if is_unit(each)][-1:]]


def word_splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to cut after a word, from the last word to the first."""
    for found in reversed(list(_WORD_END.finditer(text))):
        rest = text[found.start() :]
        yield text[: found.start()], rest.strip(" _,;:-") if rest.strip(" _,;:-.*#?") else ""
