"""A table's repair data, which count only in the long run.

A sheet often has an MTTR that its study never uses. So such a cell never chooses the study's unit
of time, and a fault in it is kept until something asks for the repair time.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relopt.design.unit_names import Quantity
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Distribution

ONLY_LONG_RUN = "Only availability needs it."


@dataclass(frozen=True)
class RepairColumn:
    """`unit_fix` says how to give it a unit. One that `is_guessed` has a vague heading.

    One that `is_mapped` is named under `[columns]`. One that `is_of_a_node` is all that makes a
    network's node fail.
    """

    table: str
    heading: str
    unit_fix: str = ""
    is_guessed: bool = False
    is_mapped: bool = False
    is_of_a_node: bool = False

    def __str__(self) -> str:
        return f"{self.table}: {self.heading!r}"


@dataclass(frozen=True)
class RepairCell:
    """The `value` of a cell, unless it has a `fault`."""

    value: Any
    column: RepairColumn = field(compare=False)
    place: str = field(compare=False)
    fault: str | None = field(default=None, compare=False)

    @property
    def as_attribute(self) -> object:
        """For a graph that is given back."""
        return "unreadable" if self.fault else self.value

    def __str__(self) -> str:
        return str(self.value)


class LongRunInterval(Quantity):
    """A table's test interval, which leaves a mission as it is."""


class UnknownRepair(Distribution):
    """Stands for the repair data of a row, and gives their `fault` to whoever needs them.

    It keeps their `cells` if a unit of time that is named later may mend it.
    """

    def __init__(self, fault: str, cells: Mapping[str, Any]) -> None:
        self.fault, self.cells = fault, cells

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UnknownRepair)

    def __hash__(self) -> int:
        return 0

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
