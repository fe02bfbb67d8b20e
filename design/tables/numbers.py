"""Numbers as people write them."""

import re
from functools import lru_cache
from typing import NamedTuple

from relopt.design.tables.vocabulary import PROBABILITIES
from relopt.design.unit_names import parse_currency, parse_unit, with_carets

_PLAIN_SIGNS = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), "-"),
    **{0x2019: "'", 0x066A: "%", 0x066B: "."},
}
_PARTS = re.compile(
    r"([-+]?) ?((?:[\d.,']| (?=\d{3}(?!\d)))*\d[.,]?)"
    r"(?:(?:[eE]| ?[x*\u00d7\u00b7] ?10 ?\^)([-+]?\d{1,4}))?(?![\d.,]) ?(.*)"
)
_CURRENCY_FIRST = re.compile(r"([^\d\s+.,-]{1,4}) ?(.+)")
_COUNTED = re.compile(r"(?i)x|pcs?\.?|ea\.?|each|off|units?|nos?\.?")
_MARKS = {".": ",", ",": "."}
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d\d\2)*\d{{3}}(?:\2\d{{3}})*)(?:[{mark}](\d*))?"
    )
    for mark, other in _MARKS.items()
}
# Most cells, for speed: these need no more than `float`.
PLAIN = re.compile(r"[0-9]+|0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_LONGEST = 400  # longer text is no number, and would be slow to match


class Written(NamedTuple):
    """The value under each decimal mark that fits. With no mark in the text, both fit."""

    values: dict[str, float]
    currency: str = ""
    unit: str = ""  # of time or of rate


@lru_cache(maxsize=1 << 14)
def written(text: str, column: str = "", percent: bool = False) -> Written:
    if len(text) > _LONGEST:
        return Written({})
    plain, currency = with_carets(text).translate(_PLAIN_SIGNS), None
    if (first := _CURRENCY_FIRST.fullmatch(plain)) and (currency := parse_currency(first[1])):
        plain = first[2]
    if plain.removeprefix("-").casefold() in ("nan", "inf", "infinity"):
        return Written(dict.fromkeys(_MARKS, float(plain)))
    if not (parts := _PARTS.fullmatch(plain)):
        return Written({})
    sign, digits, exponent, rest = parts.groups()
    is_percent, unit = rest == "%", rest if rest and parse_unit(rest) else ""
    is_count = column in ("quantity", "") and _COUNTED.fullmatch(rest)
    is_unexplained = rest and not (is_percent or unit or is_count)
    if is_unexplained and (currency or not (currency := parse_currency(rest))):
        return Written({})
    # The decimal point is moved in the text, so that 99.9% is exactly 0.999.
    power = int(exponent or 0) - 2 * bool(is_percent or percent)
    values = {}
    for mark, pattern in _DIGITS.items():
        found = pattern.fullmatch(digits)
        if found and not (found[2] and (exponent or is_percent or column in PROBABILITIES)):
            whole = found[1].replace(found[2], "") if found[2] else found[1]
            values[mark] = float(f"{sign}0{whole}.{found[3] or 0}e{power}")
    return Written(values, currency or "", unit)
