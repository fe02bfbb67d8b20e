"""Checks that the questions share: on systems, goals and searches, and on tables of keywords."""

import inspect
import reprlib
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, TypeGuard, TypeVar

from relopt.structures.errors import InputError
from relopt.structures.lifetimes.survival_signature import SurvivalSignature
from relopt.structures.probability import Probability
from relopt.structures.system import System
from relopt.structures.validation import check_known, check_number, check_one_of, check_probability

Built = TypeVar("Built")


class LocatedMapping(dict[str, Any]):
    """A mapping that knows where it was written, such as a row of a table, for error messages.

    `doubt` is the error to give in place of filling its reliability from defaults. It takes what
    a study says of the component that is its `template`.
    """

    def __init__(
        self,
        place: str,
        values: Mapping[str, Any],
        doubt: str | None = None,
        template: str | None = None,
    ) -> None:
        super().__init__(values)
        self.place, self.doubt, self.template = place, doubt, template


def check_target(target: object, limit: object, key: str = "max_unreliability") -> Probability:
    """The goal, from `target` or from the `limit` on its complement, which is named `key`."""
    check_one_of({"target": target, key: limit})
    if target is not None:
        return Probability.of_working(check_probability("target", target))
    return Probability.of_failing(check_probability(key, limit))


def is_list(value: object) -> TypeGuard[Sequence[Any]]:
    return isinstance(value, Sequence) and not isinstance(value, str)


def check_fields(record: object, checks: Mapping[str, Callable[[str, Any], object]]) -> None:
    """Replace each field of a frozen dataclass, unless it is None, with its checked value."""
    for key, check in checks.items():
        if (value := getattr(record, key)) is not None:
            object.__setattr__(record, key, check(key, value))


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
