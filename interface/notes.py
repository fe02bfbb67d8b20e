"""Remarks on input that was accepted: warnings in Python, and one line each from the command."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


class InputWarning(UserWarning):
    """Input was accepted, but part of it was left out or had to be interpreted.

    >>> import warnings, relopt as ro
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ro.InputWarning)  # accept only clean tables
    """


def note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def notes_as_lines() -> AbstractContextManager[None]:
    """Print each different note once, on standard error."""

    def print_note(message: str) -> None:
        from relopt.design.rendering import printable

        print(f"note: {printable(message)}", file=sys.stderr, flush=True)

    return notes_to(print_note)


@contextmanager
def notes_to(receive: Callable[[str], None]) -> Iterator[None]:
    """Hand each different note to `receive` once, in place of a warning."""
    given: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if category is not InputWarning:
            show_other(message, category, *where, **more)
        elif str(message) not in given:
            given.add(str(message))
            receive(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield
