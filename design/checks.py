"""Checks on the plain values that people pass in, the same from Python as from a study."""

import inspect
import math
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from numbers import Real
from typing import Any, TypeVar

from relopt.structures.errors import InputError, suggestion
from relopt.structures.lifetimes.survival_signature import SurvivalSignature
from relopt.structures.probability import Probability
from relopt.structures.system import System

Built = TypeVar("Built")


class Placed(dict[str, Any]):
    """A mapping that knows where it was written, such as a row of a table, for error messages.

    `doubt` is the error to give in place of filling its reliability from defaults. It takes what
    a study says of the component that it is `like`.
    """

    def __init__(
        self,
        place: str,
        values: Mapping[str, Any],
        doubt: str | None = None,
        like: str | None = None,
    ) -> None:
        super().__init__(values)
        self.place, self.doubt, self.like = place, doubt, like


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


def check_target(target: object, max_unreliability: object) -> Probability:
    """The goal, from whichever of the two was given."""
    if target is not None:
        return Probability.of_working(check_probability("target", target))
    return Probability.of_failing(check_probability("max_unreliability", max_unreliability))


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


@cache
def parameters(make: Callable[..., object]) -> Mapping[str, bool]:
    """The keys that spell a call of `make`, each with whether it must be given."""
    found = inspect.signature(make).parameters
    return {name: parameter.default is parameter.empty for name, parameter in found.items()}


def build(make: Callable[..., Built], values: Mapping[str, Any]) -> Built:
    """`make(**values)`, with a helpful error for a key that is unknown or missing."""
    keys = parameters(make)
    check_known("key", values, keys)
    if missing := [key for key, required in keys.items() if required and key not in values]:
        raise InputError(f"add the missing {' and '.join(missing)}.")
    for key, value in values.items():
        if type(value) is int:  # JSON and TOML allow integers that no float can hold
            check_number(key, value)
    return make(**values)


def check_system(system: object) -> System:
    if isinstance(system, SurvivalSignature):
        raise InputError(
            "a survival signature does not say which component is where, and this question needs "
            'that. Give a structure, such as "series(parallel(a, b), parallel(c, d))".'
        )
    if not isinstance(system, System):
        raise InputError(
            f"expected a System, not {reprlib.repr(system)}. Make one with structure(text), "
            "network(graph, terminals), series(...) or parallel(...)."
        )
    return system


def check_coherent(system: System, question: str) -> System:
    """Refuse `question`, such as "allocation", where a better component can do harm."""
    if not system.coherent:
        raise InputError(
            f"{question} needs a coherent system, and this one is not: {system._incoherence}. "
            "Check a fault tree's house events and its not and xor gates, or that a lattice's "
            "patterns fit in its grid. Or ask only for its probability."
        )
    return system
