"""The values that one number of a sweep takes."""

import reprlib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from pydantic import Field

from relopt.design.unit_names import Quantity, Unit, converted, parse_quantity
from relopt.structures.errors import InputError, LimitError
from relopt.structures.validation import check_number, check_one_of, check_positive
from relopt.study.sections.base import Section

MAX_POINTS = 100_000
RANGE_KEYS = ("from", "to", "points", "step", "log")


class Range(Section):
    """Evenly spaced values. With neither points nor step, the step is 1."""

    first: float = Field(alias="from")
    to: float
    points: int | None = Field(None, description="How many values, with both ends.")
    step: float | None = Field(None, description="The distance between values.")
    log: bool = Field(False, description="Whether the points are in equal ratios.")

    def values(self) -> list[float]:
        low, high = sorted((check_number("from", self.first), check_number("to", self.to)))
        if not np.isfinite(high - low):
            raise InputError("from and to must be finite.")
        check_one_of({"points": self.points, "step": self.step}, or_none=True)
        if self.points is None:
            return self._steps()
        if self.points < 2:
            raise InputError(f"points must be 2 or more, not {self.points}.")
        check_size(self.points)
        if self.log and low <= 0:
            raise InputError("a log range must be above 0 at both ends.")
        inner = (np.geomspace if self.log else np.linspace)(low, high, self.points)[1:-1]
        return [low, *(float(f"{value:.14g}") for value in inner), high]  # 0.3, not 0.30...04

    def _steps(self) -> list[float]:
        whole_ends = self.first.is_integer() and self.to.is_integer()
        if self.log or (self.step is None and not whole_ends):
            raise InputError("say how many values, as in points = 10.")
        step = 1 if self.step is None else check_positive("step", abs(self.step))
        first, last, size = (Decimal(repr(each)) for each in (self.first, self.to, step))
        check_size(count := int(abs(last - first) / size) + 1)
        return [float(first + i * size.copy_sign(last - first)) for i in range(count)]


def check_size(points: int) -> None:
    if points > MAX_POINTS:
        raise LimitError(f"a sweep has at most {MAX_POINTS:,} points. Ask for fewer values.")


def split_unit(given: Any, wanted: Unit | None) -> tuple[Any, Unit | None]:
    """A list or a range of values such as "2 years", as plain numbers and their one unit.

    That is `wanted`, if it is of their kind, or else the unit of the first.
    """
    typed: dict[Any, Any]
    if isinstance(given, Mapping):
        typed = {key: given[key] for key in ("from", "to", "step") if key in given}
    else:
        typed = dict(enumerate(given)) if isinstance(given, list | tuple) else {}
    if not any(isinstance(each, str) and parse_quantity(each) for each in typed.values()):
        return given, None
    found = {key: isinstance(each, str) and parse_quantity(each) for key, each in typed.items()}
    quantities = {key: each for key, each in found.items() if isinstance(each, Quantity)}
    units = [each.unit for each in quantities.values()]
    if len(quantities) < len(typed) or len({unit.is_rate for unit in units}) > 1:
        raise InputError("give every value a unit of one kind, or give none of them one.")
    unit = wanted if wanted and wanted.is_rate == units[0].is_rate else units[0]
    one = converted(Quantity(1.0, unit), "hour")
    numbers = {k: float(f"{converted(each, 'hour') / one:.14g}") for k, each in quantities.items()}
    return {**given, **numbers} if isinstance(given, Mapping) else [*numbers.values()], unit


def values_of(given: Any, *, whole: bool) -> tuple[float, ...]:
    """The values of a list or a range, rising and without repeats. Whole numbers are `int`."""
    if isinstance(given, Mapping):
        values = [round(value) if whole else value for value in Range.read(dict(given)).values()]
    else:
        given = given.tolist() if hasattr(given, "tolist") else given
        if isinstance(given, str) or not isinstance(given, Sequence) or not given:
            raise InputError(
                "give a list such as [1, 2, 5] or a range such as "
                f"{{ from = 1, to = 5, points = 9 }}, not {reprlib.repr(given)}."
            )
        check_size(len(given))
        values = [check_number("each value", value) for value in given]
    numbers = sorted({int(v) if float(v).is_integer() and abs(v) < 2**53 else v for v in values})
    if whole and (fractional := [number for number in numbers if isinstance(number, float)]):
        raise InputError(f"it takes whole numbers, not {fractional[0]}.")
    return tuple(numbers)
