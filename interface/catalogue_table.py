"""A catalogue as a table: a row for each part, and a column for each resource."""

import math
import re
from collections.abc import Collection
from pathlib import Path

from relopt.component_table import component_columns, component_of
from relopt.design.checks import Placed
from relopt.design.redundancy.catalogue import FORMULA_VARIABLES, STATE_KEYS
from relopt.solvers.formula import parse_formula
from relopt.structures.errors import InputError
from relopt.tables import Columns, read_table

_NAMES = ("slot", "name")


def read_catalogue(
    path: Path, slots: Collection[str], resources: Collection[str], encoding: str | None = None
) -> list[Placed]:
    """`resources` are those that the question names. Other columns of amounts count too."""
    numbers, words = component_columns(STATE_KEYS)
    state = (*numbers, *words)
    amounts = [each for each in resources if each not in (*_NAMES, *state)]
    rows = read_table(
        path,
        Columns([_NAMES], _NAMES, numbers, words, amounts),
        encoding=encoding,
        known=lambda: [*slots, *resources],
        is_amount=_is_amount,
    )
    return [
        Placed(
            row.place,
            {key: value for key, value in row.cells.items() if key not in state}
            | component_of(row, state),
        )
        for row in rows
    ]


def _is_amount(value: float | str) -> bool:
    """A number or a formula, as against a supplier, a part number such as 12-345, or a flag."""
    if isinstance(value, float):
        return 0 <= value < math.inf
    try:
        formula = parse_formula(value, FORMULA_VARIABLES)
    except InputError:
        return False
    return len(formula.steps) > 1 and bool(re.search(r"[*/(]", value))
