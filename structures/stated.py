"""Reliabilities that a graph carries in the attributes of its edges and nodes."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from relopt.structures.errors import InputError

STATE_KEYS = ("reliability", "unreliability")
# One of STATE_KEYS with its value, or nothing; and that for each component.
State = dict[str, float]
Stated = dict[str, State]


def state_in(attributes: Mapping[Any, Any]) -> State:
    """The reliability or unreliability among `attributes`, in any letter case."""
    state: State = {}
    misspelt = None
    for typed, value in attributes.items():
        key, exact = _nearest_key(typed) if isinstance(typed, str) else (None, False)
        if key and not exact:
            misspelt = (
                f"{typed!r} is not read. If it is the {key}, call it that; if not, rename it."
            )
        elif key and (number := _chance(key, value)) is not None:
            if state.get(key, number) != number:
                raise InputError(f"{key} is given twice, as {state[key]} and {number}. Keep one.")
            state[key] = number
    if misspelt and not state:
        raise InputError(misspelt)
    if len(state) == 2:
        if abs(sum(state.values()) - 1) > 1e-9:
            raise InputError("its reliability and unreliability do not add up to 1. Keep one.")
        del state[max(state, key=state.__getitem__)]  # the smaller has more digits
    return state


def record(stated: Stated, name: str, state: State) -> None:
    """Add to `stated`. All that share a name are one component, so they must agree."""
    if state and (earlier := stated.setdefault(name, state)) != state:
        first, second = (" ".join(map(str, *each.items())) for each in (earlier, state))
        raise InputError(
            f"the component {name!r} has {first} in one place and {second} in another. "
            "Make them agree, or use two names."
        )


@lru_cache(maxsize=1024)
def _nearest_key(typed: str) -> tuple[str | None, bool]:
    word = typed.strip().casefold()
    near = get_close_matches(word, STATE_KEYS, n=1, cutoff=0.8)
    return (near[0], near[0] == word) if near else (None, False)


def _chance(key: str, value: Any) -> float | None:
    """None for a gap, which tables and graph libraries write as a blank or as NaN."""
    if value is None or (isinstance(value, str) and not value.strip()):
        return None
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.inf
    if math.isnan(number):
        return None
    if isinstance(value, bool) or not 0 <= number <= 1:
        raise InputError(f"{key} must be a number from 0 to 1, such as 0.95, not {value!r}.")
    return number
