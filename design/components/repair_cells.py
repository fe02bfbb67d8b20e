"""A table's repair data, which count only in the long run.

A sheet often has an MTTR that its study never uses. So such a cell never chooses the study's unit
of time, and a fault in it is kept until something asks for the repair time.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relopt.design.components.model_registry import TIME_PARAMETERS
from relopt.design.notes import note
from relopt.design.unit_names import Quantity, Unit
from relopt.design.units import in_unit_in_force, is_unit_given, time_unit_in_force
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Distribution

ONLY_LONG_RUN = "Only availability needs it."
_TIMES = ("mttr", "min_mttr", "test_interval", "mu", *TIME_PARAMETERS)
_LEAST_BARE_TEST_HOURS = 100  # an interval of 1 or 12 is in years or months
_LONG_REPAIR = 0.05  # of the life: beyond this, two bare numbers may well be in two units


@dataclass(frozen=True)
class RepairColumn:
    """`unit_fix` says how to give it a unit. One that `is_guessed` has a vague heading."""

    table: str
    heading: str
    unit_fix: str = ""
    is_guessed: bool = False

    def __str__(self) -> str:
        return f"{self.table}: {self.heading!r}"


@dataclass(frozen=True)
class RepairCell:
    """The `value` of a cell, or with a `fault` its text."""

    value: Any
    column: RepairColumn = field(compare=False)
    row: int = field(compare=False)
    fault: str | None = field(default=None, compare=False)

    @property
    def place(self) -> str:
        return f"{self.column.table}, row {self.row}"

    def __str__(self) -> str:
        return str(self.value)


class LongRunInterval(Quantity):
    """A table's test interval, which leaves a mission as it is."""


class UnknownRepair(Distribution):
    """Stands for the repair data in `cells`, and gives their `fault` to whoever needs them."""

    def __init__(self, fault: str, cells: Mapping[str, Any]) -> None:
        self.fault, self.cells = fault, cells

    def __repr__(self) -> str:
        return f"UnknownRepair({self.fault!r})"

    @property
    def mean(self) -> float:  # type: ignore[override]
        raise InputError(self.fault)

    def _sf(self, *_: Any, **__: Any) -> Any:
        raise InputError(self.fault)

    _cdf = _pdf = _ppf = _isf = _sf


def check_repair_is_known(repair: Distribution | None) -> None:
    if isinstance(repair, UnknownRepair):
        raise InputError(repair.fault)


def cells_in(value: object) -> list[RepairCell]:
    """A key's one cell, or those inside its table."""
    inner = value.values() if isinstance(value, dict) else [value]
    return [each for each in inner if isinstance(each, RepairCell)]


def as_study_keys(cells: Mapping[str, Any], is_life_bare: bool) -> dict[str, Any]:
    """The plain values, in the unit that is in force."""

    def plain(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {inner: plain(inner, each) for inner, each in value.items()}
        if not isinstance(value, RepairCell):
            return value
        if key not in (*_TIMES, "rate"):
            return value.value
        time = _in_unit(key, value, is_life_bare)
        if key == "test_interval" and isinstance(time, Quantity):
            return LongRunInterval(time.value, time.unit)
        return time

    keys = {key: plain(key, value) for key, value in cells.items()}
    if isinstance(repair := keys.get("repair"), dict) and repair.keys() in ({"mean"}, {"rate"}):
        repair["dist"] = "exponential"
    return keys


def _in_unit(key: str, cell: RepairCell, is_life_bare: bool) -> Quantity | float:
    unit, column, value = time_unit_in_force(), cell.column, cell.value
    if isinstance(value, Quantity):
        if unit is None:
            raise InputError(
                f"{column} has a unit, and the MTBF or failure rate has none. Put one in its "
                'heading, or give the unit of bare numbers, as in time_unit = "hour".'
            )
        if key == "mu":
            scale = in_unit_in_force(Quantity(1.0, value.unit), unit)
            return Quantity(value.value + math.log(scale.value), scale.unit)
        return in_unit_in_force(value, unit)
    if not value or (unit is None and key != "test_interval"):
        return float(value)
    if unit is None or not _is_likely(key, value, unit, is_life_bare):
        guess = f", and is not taken to be in {unit}s" if unit else ""
        raise InputError(f"{column} has no unit{guess}. To give it one, {column.unit_fix}.")
    if not (is_life_bare and unit == "hour"):
        note(f"{column} has no unit, so it is read in {unit}s. If it is not, {column.unit_fix}.")
    return Quantity(value, Unit(unit, is_rate=key == "rate"))


def _is_likely(key: str, value: float, unit: str, is_life_bare: bool) -> bool:
    """Whether a bare number is in the study's unit. Repairs take hours, whatever lives are in."""
    is_all_in_one = is_life_bare and is_unit_given()
    if key == "test_interval":
        return value >= _LEAST_BARE_TEST_HOURS if unit == "hour" else is_all_in_one
    if key == "rate":
        return is_all_in_one
    return unit == "hour" or (is_all_in_one and (value < 1 or unit not in ("month", "year")))


def check_length(cell: RepairCell, share_of_life: float, is_beside_a_rate: bool) -> None:
    """Doubt an MTTR whose unit or heading was only assumed."""
    column, is_bare = cell.column, not isinstance(cell.value, Quantity)
    if share_of_life > 1 - _LONG_REPAIR and (is_bare or column.is_guessed):
        raise InputError(
            f"{column} would make a repair last as long as a life, or longer. If it is the repair "
            f"time, {column.unit_fix}."
        )
    if is_bare and not time_unit_in_force() and (is_beside_a_rate or share_of_life > _LONG_REPAIR):
        note(
            f"{column} is taken to have the same unit of time as the MTBF or failure rate. If it "
            "has not, put the unit of each in its heading."
        )
