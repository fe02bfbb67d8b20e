"""Remarks on input that was accepted: what was ignored, assumed or converted."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any

_OUR_FRAMES = ("relopt.", "contextlib")
_MAX_NAMED = 12


class InputWarning(UserWarning):
    """Input was accepted, but part of it was left out or had to be interpreted.

    Examples
    --------
    >>> import warnings, relopt as ro
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ro.InputWarning)  # accept only clean tables
    """


_record: ContextVar[tuple[dict[str, None], bool] | None] = ContextVar("notes", default=None)


def note(message: str) -> None:
    """Warn once, and put the message in the answer that is being made."""
    given, quiet = _record.get() or ({}, False)
    if message not in given:
        given[message] = None
        if not quiet:
            warnings.warn(message, InputWarning, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """A warning shows a line of code, which should be the user's own."""
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OUR_FRAMES):
        depth, frame = depth + 1, frame.f_back
    return depth


@contextmanager
def recording_notes(*, quiet: bool = False) -> Iterator[dict[str, None]]:
    """Collects the different notes in order. `quiet` ones go nowhere else."""
    outer = _record.get()
    record = outer if outer and not quiet else ({}, quiet)
    token = _record.set(record)
    try:
        yield record[0]
    finally:
        _record.reset(token)


def some_of(
    names: Iterable[Any], show: Callable[[Any], str] = lambda name: repr(str(name)[:60])
) -> str:
    """The first few names, by default in quotes, and how many more there are."""
    rest = iter(names)
    shown = ", ".join(map(show, islice(rest, _MAX_NAMED)))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown
