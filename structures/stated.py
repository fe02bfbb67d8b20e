"""What a graph or a model file itself states of its components."""

from collections.abc import Mapping
from typing import Any

from relopt.structures.errors import InputError

StudyKeys = Mapping[str, Any]  # what a study would give one component
Stated = dict[str, StudyKeys]
ATTRIBUTE_NAMES = {"n": "bank_n", "k": "bank_k"}  # a graph has other uses for n and k


def record(stated: Stated, name: str, state: StudyKeys) -> None:
    """Add to `stated`. All that share a name are one component, so they must agree."""
    if state and (earlier := stated.setdefault(name, state)) != state:
        first, second = (
            ", ".join(f"{key} {value}" for key, value in each.items()) for each in (earlier, state)
        )
        raise InputError(
            f"the component {name!r} has {first} in one place and {second} in another. "
            "Make them agree, or use two names."
        )


def as_attributes(state: StudyKeys) -> dict[str, Any]:
    """Spelled as a table's columns, in the types that graph files can hold."""
    flat: dict[str, Any] = {}
    for key, value in state.items():
        inner = {f"{key}_{k}": v for k, v in value.items()} if isinstance(value, Mapping) else {}
        flat |= inner or {ATTRIBUTE_NAMES.get(key, key): value}
    objects = ("life", "repair", "setup", "travel", "cost")
    flat = {key: getattr(value, "as_attribute", value) for key, value in flat.items()}
    return {k: v if isinstance(v, float | int) or k in objects else str(v) for k, v in flat.items()}
