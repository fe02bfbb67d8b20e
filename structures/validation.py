"""Checks on single arguments, shared by every layer so that one fault has one message."""

import math
import reprlib
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from relopt.structures.errors import InputError, LimitError, suggestion


def check_number(name: str, value: Any) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}.")
    return number


def check_positive(name: str, value: object, *, or_zero: bool = False) -> float:
    number = check_number(name, value)
    if number < 0 or (number == 0 and not or_zero):
        raise InputError(f"{name} must be {'0 or more' if or_zero else 'above 0'}, not {value}.")
    return number


def check_probability(name: str, value: object) -> float:
    number = check_number(name, value)
    if not 0 <= number <= 1:
        hint = f" For {number:.15g}%, write {number / 100:.15g}." if 2 <= number <= 100 else ""
        raise InputError(f"{name} must be between 0 and 1, not {value}.{hint}")
    return number


def check_count(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """A whole number. `most` is one of our limits of size."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(
            f"{name} must be a whole number, {least:,} or more, not {reprlib.repr(value)}."
        )
    if most is not None and int(value) > most:
        raise LimitError(f"{name} can be at most {most:,}.")
    check_number(name, value)
    return int(value)


def check_list(name: str, value: Any, most: int) -> list[Any]:
    try:
        if isinstance(value, str | Mapping):
            raise TypeError
        count = len(value)
    except TypeError:
        raise InputError(f"{name} must be a list, not {reprlib.repr(value)}.") from None
    if count > most:
        raise LimitError(f"{name} can have at most {most:,} items, not {count:,}.")
    return list(value)


def check_known(what: str, words: Iterable[object], known: Collection[str]) -> None:
    for word in words:
        if not isinstance(word, str) or word not in known:
            raise InputError(f"unknown {what} {reprlib.repr(word)}. {suggestion(word, known)}")


def check_one_of(options: Mapping[str, object], *, or_none: bool = False) -> None:
    """Exactly one of `options` must be other than None."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} cannot be given together. Keep one of them.")
    if not given and not or_none:
        *others, last = options
        raise InputError(f"give one of {', '.join(others)} or {last}.")


def check_mapping(value: object, example: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table such as {example}, not {reprlib.repr(value)}.")
    return value
