"""Rows that are banks: n identical units, of which k must work."""

import math
import re
from collections.abc import Mapping
from typing import Any

from relopt.design.components.repair_cells import RepairCell
from relopt.design.tables.numbers import written
from relopt.design.tables.repair_vocabulary import names_a_bank
from relopt.structures.errors import InputError

_K_OF_N = re.compile(r"(\d{1,9})[ -]?(?:oo|out[ -]of|of)[ -]?(\d{1,9})")
_SPARES = re.compile(r"(n|\d{1,9})(?: ?\+ ?(\d{1,9}))?")
_SHARES = re.compile(r"(\d{1,9}) ?[x\u00d7] ?([1-9]\d{0,2}(?:\.\d+)?) ?%")
_ROUNDED_SHARE = 0.03  # three units of 33% carry the whole load
_STANDBY = {"hot": "active", "hot standby": "active", "cold standby": "cold"}


def bank_of(cells: Mapping[str, RepairCell], quantity: float | None, waits: bool) -> dict[str, Any]:
    """The keys of the row's bank, if it is one. A row that `waits` has a travel or a set-up.

    Its `n` takes the place of the `quantity`, but beside `bank_n` that counts whole banks.
    """
    is_named = "n" in cells and names_a_bank(cells["n"].column.heading)
    if quantity and is_named:
        return bank_of(cells, None, waits) | {"quantity": quantity}
    for cell in cells.values():
        if cell.fault:
            raise InputError(cell.fault[cell.fault.index(f"under {cell.column.heading!r}") :])
    bank = {key: cell.value for key, cell in cells.items()}
    if "voting" in bank:
        counts = _counts(bank.pop("voting"), bank.get("n", quantity))
        if any(bank.setdefault(key, float(count)) != count for key, count in counts.items()):
            raise InputError(f"{cells['voting'].value!r} does not agree with its n and k.")
    if "n" not in bank and "k" not in bank:
        return {}
    n = bank.setdefault("n", quantity or 1.0)
    if quantity not in (None, 1, n):
        raise InputError(
            f"it has a quantity of {quantity:g}, and is a bank of {n:g}. Make them agree, or give "
            "each bank its own row."
        )
    if bank.get("k", 1) > n:
        raise InputError(f"it needs {bank['k']:g} units, and has only {n:g}. Correct one count.")
    is_plain = n == 1 or (n == quantity and "n" not in cells and bank.get("k") == n)
    if is_plain and not (waits or is_named):
        return {}
    for key in bank.keys() & {"standby", "crews", "policy"}:
        text = bank[key].casefold()
        number = min(written(text).values.values(), default=None)
        is_count = key == "crews" and number is not None and number.is_integer()
        word = _STANDBY.get(text, text)
        bank[key] = word if number is None else int(number) if is_count else number
    return bank


def _counts(typed: str, quantity: float | None) -> dict[str, float]:
    text = typed.casefold()
    if found := _K_OF_N.fullmatch(text):
        return {"k": int(found[1]), "n": int(found[2])}
    if found := _SHARES.fullmatch(text):
        return {"k": math.ceil((1 - _ROUNDED_SHARE) * 100 / float(found[2])), "n": int(found[1])}
    if (found := _SPARES.fullmatch(text)) and found[1] != "n" and found[2]:
        return {"k": int(found[1]), "n": int(found[1]) + int(found[2])}
    if found and found[1] == "n" and (quantity or not found[2]):
        return {"k": (quantity or 1) - int(found[2] or 0), "n": quantity or 1}
    raise InputError(
        f"{typed[:40]!r} does not say how many of how many units must work. Write it as 2oo3, "
        "2+1 or 3 x 50%, or as N+1 beside a quantity of all units."
    )
