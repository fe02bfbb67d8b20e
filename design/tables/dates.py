"""Dates as a sheet spells them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from relopt.design.tables.grid import Cell, Dated
from relopt.structures.errors import InputError

_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"(?i)(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d\d?|[a-z]{3,9})[-/., ] ?(\d{1,4})"
    r"(?:[ T](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?:Z|\+00:00)?)?"
)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, Dated) or (isinstance(cell, str) and bool(_readings(cell)))


def _month(text: str) -> int:
    names = enumerate(_MONTHS.split(), 1)
    return int(text) if text.isdigit() else next((i for i, x in names if x.startswith(text)), 0)


def _readings(text: str) -> dict[str, datetime]:
    """What it may mean, if the "day" or the "month" comes first."""
    if not (found := _DATE.fullmatch(text)):
        return {}
    a, mark, b, c, hour, minute, second, half = (each.lower() for each in found.groups(""))
    orders = {"day": (c, b, a), "month": (c, a, b)}
    if len(a) == 4 and a.isdigit():
        orders = dict.fromkeys(orders, (a, b, c))
    elif b.isalpha() or a.isalpha() or mark == ".":
        orders = dict.fromkeys(orders, orders["month" if a.isalpha() else "day"])
    hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    clock = timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0))
    readings = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError, OverflowError):
            century = {2: 1900 if int(year) > 68 else 2000, 4: 0}.get(len(year))
            if century is not None:
                readings[order] = datetime(century + int(year), _month(month), int(day)) + clock
    return readings


def read_dates(texts: Iterable[str]) -> dict[str, datetime]:
    """Those of `texts` that are dates, all read in the one order that fits them."""
    found = {text: readings for text in texts if (readings := _readings(text))}
    orders = [order for order in ("day", "month") if all(order in x for x in found.values())]
    doubtful = [text for text, each in found.items() if len({*each.values()}) > 1]
    if not orders:
        first, second = (next(t for t in found if o not in found[t]) for o in ("day", "month"))
        raise InputError(
            f"{first!r} has the month first, and {second!r} the day. Write dates as 2024-03-31."
        )
    if len(orders) > 1 and doubtful:
        raise InputError(
            f"nothing shows whether {doubtful[0]!r} has the day or the month first. Write dates "
            "as 2024-03-31, or save the sheet as xlsx."
        )
    return {text: readings[orders[0]] for text, readings in found.items()}
