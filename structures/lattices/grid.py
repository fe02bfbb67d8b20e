"""A grid and the patterns that stop it, checked."""

import re
import reprlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from relopt.structures.errors import InputError, LimitError, at
from relopt.structures.validation import check_count

MAX_CELLS = 20_000_000
MAX_PATTERNS = 64
MAX_PATTERN_CELLS = 2_500
_NAME = re.compile(r"r([1-9][0-9]{0,8})c([1-9][0-9]{0,8})")
_EXAMPLE = '[["##", "##"], ["###"]]'

Cell = tuple[int, int]


class Pattern(NamedTuple):
    """The cells that must have failed, from the top left of the least box that holds them."""

    cells: tuple[Cell, ...]
    height: int
    width: int

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> "Pattern":
        rows, columns = zip(*cells, strict=True)
        top, left = min(rows), min(columns)
        shifted = sorted((i - top, j - left) for i, j in zip(rows, columns, strict=True))
        return cls(tuple(shifted), max(rows) - top + 1, max(columns) - left + 1)

    def transposed(self) -> "Pattern":
        return Pattern.of((j, i) for i, j in self.cells)

    def holds(self, other: "Pattern") -> bool:
        own = set(self.cells)
        return any(
            all((i + down, j + right) in own for i, j in other.cells)
            for down in range(self.height - other.height + 1)
            for right in range(self.width - other.width + 1)
        )


@dataclass(frozen=True)
class Grid:
    """No pattern holds another, and those with the fewest cells come first."""

    rows: int
    columns: int
    patterns: tuple[Pattern, ...]
    circular: bool = False

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def fitting(self) -> tuple[Pattern, ...]:
        """The patterns that have a placement. None may overlap itself around a ring."""
        return tuple(x for x in self.patterns if x.height <= self.rows and x.width <= self.columns)

    def anchors(self, pattern: Pattern) -> tuple[int, int]:
        """In how many rows, and how many columns, the corner of a fitting pattern can lie."""
        across = self.columns if self.circular else self.columns - pattern.width + 1
        return self.rows - pattern.height + 1, across

    def placements(self) -> Iterator[list[Cell]]:
        for pattern in self.fitting:
            down, across = self.anchors(pattern)
            for left in range(across):
                for top in range(down):
                    yield [(top + i, (left + j) % self.columns) for i, j in pattern.cells]

    def names(self) -> Iterator[str]:
        """Row by row."""
        return (cell_name(i, j) for i in range(self.rows) for j in range(self.columns))

    def find(self, name: object) -> Cell | None:
        match = _NAME.fullmatch(name) if isinstance(name, str) else None
        if match and int(match[1]) <= self.rows and int(match[2]) <= self.columns:
            return int(match[1]) - 1, int(match[2]) - 1
        return None


def cell_name(row: int, column: int) -> str:
    return f"r{row + 1}c{column + 1}"


def read_grid(rows: object, columns: object, patterns: object, circular: object) -> Grid:
    m, n = check_count("rows", rows), check_count("columns", columns)
    if m * n > MAX_CELLS:
        raise LimitError(f"rows times columns is above {MAX_CELLS:,}, the limit on cells.")
    if not isinstance(circular, bool):
        raise InputError(f"circular must be true or false, not {reprlib.repr(circular)}.")
    with at("patterns"):
        return Grid(m, n, _read_patterns(patterns), circular)


def _read_patterns(drawings: object) -> tuple[Pattern, ...]:
    if not isinstance(drawings, list | tuple) or not drawings:
        raise InputError(f"give a list of one or more patterns, such as {_EXAMPLE}.")
    if len(drawings) > MAX_PATTERNS:
        raise LimitError(f"there are {len(drawings):,}, and the limit is {MAX_PATTERNS}.")
    distinct = set()
    for number, drawing in enumerate(drawings, 1):
        with at(f"pattern {number}"):
            distinct.add(_read_pattern(drawing))
    box = max(x.height for x in distinct) * max(x.width for x in distinct)
    if max(box, sum(len(x.cells) for x in distinct)) > MAX_PATTERN_CELLS:
        raise LimitError(
            f"together they may have {MAX_PATTERN_CELLS:,} failed cells, and one box of "
            f"{MAX_PATTERN_CELLS:,} cells must be able to hold each. Use smaller patterns."
        )
    least: list[Pattern] = []
    for pattern in sorted(distinct, key=lambda x: (len(x.cells), x)):
        if not any(map(pattern.holds, least)):
            least.append(pattern)
    return tuple(least)


def _read_pattern(drawing: object) -> Pattern:
    if not isinstance(drawing, list | tuple) or not all(isinstance(row, str) for row in drawing):
        raise InputError(
            f"a pattern is a list of rows of text, not {reprlib.repr(drawing)}. "
            f"Even a single pattern goes in a list of patterns, as in {_EXAMPLE}."
        )
    for number, row in enumerate(drawing, 1):
        if stray := row.strip("#."):
            raise InputError(
                f"row {number} holds {stray[0]!r}. Write # for a failed cell, and . for a cell "
                "in any state."
            )
        if len(row) != len(drawing[0]):
            raise InputError(
                f"rows 1 and {number} differ in length. Fill the shorter with . to line them up."
            )
    failed = sum(row.count("#") for row in drawing)
    if not failed:
        raise InputError("it has no failed cell. Mark at least one with #.")
    if failed > MAX_PATTERN_CELLS:
        raise LimitError(f"it has {failed:,} failed cells, and the limit is {MAX_PATTERN_CELLS:,}.")
    return Pattern.of(
        (i, mark.start()) for i, row in enumerate(drawing) for mark in re.finditer("#", row)
    )
