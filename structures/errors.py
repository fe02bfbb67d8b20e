"""The errors that relopt raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the fault and the fix.

    Examples
    --------
    >>> from relopt import series
    >>> try:
    ...     series()
    ... except InputError as error:
    ...     print(error)
    a group is empty. Put at least one component in it.
    """


class LimitError(InputError):
    """Input that is past one of the stated limits of size. It is a kind of `InputError`.

    See Also
    --------
    diagram_limit : Raise the limit on the size of a decision diagram.
    """


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def suggestion(word: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known word, or lists a few if none is near."""
    names = {str(name).casefold(): str(name) for name in known}
    if close := get_close_matches(str(word).casefold(), names, n=1):
        return f"Did you mean {names[close[0]]!r}?"
    shown = ", ".join(list(names.values())[:12])
    return f"Choose from: {shown}{', ...' if len(names) > 12 else '.'}" if names else ""
