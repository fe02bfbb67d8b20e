"""Numbers as people write them, and which of the point and the comma a table uses for decimals."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from relopt.structures.errors import InputError
from relopt.tables.grid import Cell
from relopt.tables.header import CHANCES

_PLAIN_SIGNS = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), "-"),
    **{0x2019: "'", 0x066A: "%", 0x066B: "."},
}
_PARTS = re.compile(r"([-+]?) ?([\d.,' ]*\d[.,]?)(?:[eE]([-+]?\d{1,4}))? ?(%?)")
_MARKS = {".": ",", ",": "."}
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d\d\2)*\d{{3}}(?:\2\d{{3}})*)(?:[{mark}](\d*))?"
    )
    for mark, other in _MARKS.items()
}
# Most cells, for speed: these need no more than `float`.
_PLAIN = re.compile(r"[0-9]+|0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_LONGEST = 400


class Written(NamedTuple):
    """The value under each decimal mark that fits. With no mark in the text, both fit."""

    values: dict[str, float]
    currency: str = ""


@lru_cache(maxsize=1 << 14)
def written(text: str, column: str, percent: bool = False) -> Written:
    plain = text.translate(_PLAIN_SIGNS)
    currency = ""
    for sign in (plain[:1], plain[-1:]):
        if sign and unicodedata.category(sign) == "Sc" and not currency:
            currency, plain = sign, plain.strip(sign).strip()
    if plain.removeprefix("-").casefold() in ("nan", "inf", "infinity"):
        return Written(dict.fromkeys(_MARKS, float(plain)))
    if len(plain) > _LONGEST or not (parts := _PARTS.fullmatch(plain)):
        return Written({})
    sign, digits, exponent, is_percent = parts.groups()
    # The decimal point is moved in the text, so that 99.9% is exactly 0.999.
    power = int(exponent or 0) - 2 * bool(is_percent or percent)
    values = {}
    for mark, pattern in _DIGITS.items():
        found = pattern.fullmatch(digits)
        if found and not (found[2] and (exponent or is_percent or column in CHANCES)):
            whole = found[1].replace(found[2], "") if found[2] else found[1]
            values[mark] = float(f"{sign}0{whole}.{found[3] or 0}e{power}")
    return Written(values, currency)


class Notation:
    """Reads the numbers of one table. Cells that fit one decimal mark settle those that fit two."""

    def __init__(
        self, columns: Mapping[str, Iterable[Cell]], trusted: Iterable[str], separator: str | None
    ) -> None:
        """Only the `trusted` columns, which surely hold numbers, say anything about the others."""
        self._columns, self._trusted = columns, list(trusted)
        # Semicolons separate the cells where the comma is the decimal mark.
        self._usual = None if separator == ";" else "."
        self._in_doubt = separator != ","
        self._examples: dict[str, dict[str, str]] = {}
        self._currencies: dict[str, str] = {}
        self.interpreted: dict[str, str] = {}

    def number(self, cell: str | float, column: str, percent: bool) -> float | None:
        """None if the cell is no number. `percent` says that its heading has a per cent sign."""
        if not percent and (isinstance(cell, float) or _PLAIN.fullmatch(cell)):
            return float(cell)
        text = str(cell)
        values, currency = written(text, column, percent)
        if not values:
            return None
        if currency and self._currencies.setdefault(column, currency) != currency:
            raise InputError(
                f"{column} mixes {self._currencies[column]} and {currency}. Use one currency."
            )
        value = next(iter(values.values()))
        if len(values) == 2 and values["."] != values[","] and not math.isnan(value):
            value = self._settle(text, column, values)
        if percent and "%" not in text and 0 < value <= 0.01:
            raise InputError(
                f"{text} under a heading with % could be {value * 100:g}% or {value * 1e4:g}%. "
                f"Call the column {column!r}, and write fractions or put % in each cell."
            )
        return value

    def _settle(self, text: str, column: str, values: dict[str, float]) -> float:
        examples = self._examples_in(column) or {
            mark: cell for each in self._trusted for mark, cell in self._examples_in(each).items()
        }
        if len(examples) == 1:
            ((mark, example),) = examples.items()
            if mark not in text:
                remark = f"{text!r} is read as {values[mark]:.15g}, as the table has {example!r}"
                self.interpreted.setdefault(column, remark)
            return values[mark]
        if not examples and self._usual and self._usual in text:
            if self._in_doubt:
                self.interpreted.setdefault(column, f"the point in {text!r} is read as a decimal")
            return values[self._usual]
        small, large = sorted(values.values(), key=abs)
        raise InputError(
            f"{column} is {text!r}, which could be {small:.15g} or {large:.15g}: the table does "
            "not show whether its decimal mark is the point or the comma. Leave out the thousands "
            "separator, or add a 0 after the decimals."
        )

    def _examples_in(self, column: str) -> dict[str, str]:
        if column not in self._examples:
            found = self._examples[column] = {}
            for cell in self._columns[column]:
                if not isinstance(cell, str) or cell.isdigit():
                    continue
                if "." in found and _PLAIN.fullmatch(cell):
                    continue
                if len(values := written(cell, column).values) == 1:
                    found.setdefault(next(iter(values)), cell)
        return self._examples[column]
