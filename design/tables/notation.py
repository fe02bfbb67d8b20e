"""Which of the point and the comma a table uses for decimals."""

import math
from collections.abc import Mapping

from relopt.design.tables.grid import Body, Percentage
from relopt.design.tables.numbers import PLAIN, written
from relopt.design.tables.vocabulary import PROBABILITIES, TIMED
from relopt.structures.errors import InputError


class Notation:
    """Reads the numbers of one table. Cells that fit one decimal mark settle those that fit two."""

    def __init__(self, body: Body, trusted: Mapping[int, str], separator: str | None) -> None:
        """Only the `trusted` columns, which surely hold numbers, say anything about the others."""
        self._body, self._trusted = body, trusted
        # Semicolons separate the cells where the comma is the decimal mark.
        self._usual = None if separator == ";" else "."
        self._in_doubt = separator != ","
        self._examples: dict[int, dict[str, str]] = {}
        self.interpreted: dict[int, str] = {}

    def number(self, cell: str | float, column: str, position: int, percent: bool) -> float | None:
        """None if the cell is no number. `percent` says that its column is in per cent."""
        if isinstance(cell, Percentage) or (not percent and _is_plain(cell)):
            return float(cell)
        text = str(cell)
        values, _, unit = written(text, column, percent)
        if not values or (unit and column not in TIMED):
            return None
        value = next(iter(values.values()))
        if len(values) == 2 and values["."] != values[","] and not math.isnan(value):
            value = self._settle(text, column, position, values)
        # Among duties of 50 and 100, one of 1 is no mistake. A reliability of 1% would be.
        is_small = percent and "%" not in text and 0 < value <= 0.01
        if is_small and column in ("unavailability", "start_failure"):  # these are often so small
            if self._body.largest(position) <= 1:
                self.interpreted.setdefault(position, f"{text} is read as {text}%")
        elif is_small and (column in PROBABILITIES or self._body.largest(position) <= 1):
            raise InputError(
                f"{text} under a heading with % could be {value * 100:g}% or {value * 1e4:g}%. "
                f"Call the column {column!r}, and write fractions or put % in each cell."
            )
        return value

    def in_per_cent(self, cell: str | float, number: float, position: int) -> float:
        """Under "%/1000 h", 2% is 2. An xls file or a DataFrame has only kept its 0.02."""
        if isinstance(cell, Percentage) or "%" in str(cell):
            return number * 100
        if isinstance(cell, float) and self._body.largest(position) < 1:
            remark = f"{number:g} is read as {number:g}%. If its cell shows {number * 100:g}%, "
            self.interpreted.setdefault(position, remark + "save the sheet as xlsx")
        return number

    def _settle(self, text: str, column: str, position: int, values: dict[str, float]) -> float:
        examples = self._examples_at(position, column) or {
            mark: cell
            for each in self._trusted.items()
            for mark, cell in self._examples_at(*each).items()
        }
        if len(examples) == 1:
            ((mark, example),) = examples.items()
            if mark not in text:
                remark = f"{text!r} is read as {values[mark]:.15g}, as the table has {example!r}"
                self.interpreted.setdefault(position, remark)
            return values[mark]
        if not examples and self._usual and self._usual in text:
            if self._in_doubt:
                self.interpreted.setdefault(position, f"the point in {text!r} is read as a decimal")
            return values[self._usual]
        # Where commas part the cells, they seldom mark decimals. Nobody writes 50 as 50,000.
        if not examples and self._usual and (not self._in_doubt or ",000" in text):
            self.interpreted.setdefault(position, f"the comma in {text!r} is read as thousands")
            return values[self._usual]
        small, large = sorted(values.values(), key=abs)
        raise InputError(
            f"{column} is {text!r}, which could be {small:.15g} or {large:.15g}: the table does "
            "not show whether its decimal mark is the point or the comma. Leave out the thousands "
            "separator, or add a 0 after the decimals."
        )

    def _examples_at(self, position: int, column: str) -> dict[str, str]:
        if position not in self._examples:
            found = self._examples[position] = {}
            for cell in self._body.filled(position):
                if not isinstance(cell, str) or cell.isdigit():
                    continue
                if "." in found and PLAIN.fullmatch(cell):
                    continue
                if len(values := written(cell, column).values) == 1:
                    found.setdefault(next(iter(values)), cell)
        return self._examples[position]


def affixes(cell: str | float, column: str) -> tuple[str, str]:
    """The currency, and the unit of time or of rate, that stand beside the number."""
    return ("", "") if _is_plain(cell) else written(str(cell), column)[1:]


def _is_plain(cell: str | float) -> bool:
    return isinstance(cell, float) or PLAIN.fullmatch(cell) is not None
