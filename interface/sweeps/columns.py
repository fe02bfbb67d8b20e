"""What a sweep keeps of an answer: its headline figures, its best choice, and keys asked for."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from relopt.structures.errors import InputError
from relopt.study.result import is_infeasible
from relopt.sweeps.key_paths import nearest, positions, take_name, words_of

Value = str | int | float
Values = dict[str, Any]

MAX_SHOWN_COLUMNS = 2000


class UnknownKey(InputError):
    """A key to show that no answer to its question can have."""


def _pick(result: object, keys: str) -> Values:
    return {key: getattr(result, key, None) for key in keys.split()}


def _allocate(result: Any) -> tuple[Values, Values]:
    parts, constraints = getattr(result, "components", {}), getattr(result, "constraints", {})
    limits = {name: part.limit for name, part in parts.items() if part.limit != "fixed"}
    binding = [f"{name} at {limit}" for name, limit in limits.items() if limit]
    binding += [name for name, use in constraints.items() if use.binding]
    choice = {f"components.{name}.limit": limit or "free" for name, limit in limits.items()}
    choice |= {f"constraints.{name}.binding": _yes(c.binding) for name, c in constraints.items()}
    figures = _pick(result, "cost reliability unreliability")
    return figures | {"binding": ", ".join(binding) or None}, choice


def _apportion(result: Any) -> tuple[Values, Values]:
    free = [part for part in result.components.values() if part.role == "free"]
    mtbfs, ratios = [p.mtbf for p in free if p.mtbf], [p.ratio for p in free if p.ratio]
    choice = {"to_improve": sum(part._must_improve for part in free) if ratios else None}
    figures = {
        "shortest_mtbf": min(mtbfs, default=None),
        "longest_mtbf": max(mtbfs, default=None),
        "least_ratio": min(ratios, default=None),
    }
    return figures | choice | _pick(result, "reliability unreliability mttf"), choice


def _redundancy(result: Any) -> tuple[Values, Values]:
    used = result.used or {}
    units = {
        name: " + ".join(f"{count} {part}" for part, count in slot.units.items())
        for name, slot in result.slots.items()
        if slot.units
    }
    full = [
        key for key in used if math.isclose(used[key], result.limits.get(key, -1), rel_tol=1e-6)
    ]
    figures = _pick(result, "reliability unreliability") | {f"used.{k}": used[k] for k in used}
    figures["used_up"] = ", ".join(full) or None
    figures["units"] = "; ".join(f"{name}: {text}" for name, text in units.items()) or None
    choice = {f"slots.{name}.units": text for name, text in units.items()}
    return figures, choice | {"used_up": figures["used_up"]}


def _repair(result: Any) -> tuple[Values, Values]:
    choice = _pick(result, "best m_star")
    winner = result.policies[result.best]
    return choice | _pick(winner, "availability unavailability cost_rate"), choice


def _sizing(result: Any) -> tuple[Values, Values]:
    choice = _pick(result, "n policy level")
    return choice | _pick(result, "unavailability unreliability cost_rate"), choice


def _replacement(result: Any) -> tuple[Values, Values]:
    if hasattr(result, "assets"):
        counts = Counter(plan.policy for plan in result.assets.values())
        choice: Values = {
            "policies": ", ".join(f"{counts[name]} {name}" for name in sorted(counts)),
            "no_age_limit": len(result.no_age_limit),
        }
        errors = {"errors": len(result.errors) or None}
        return choice | _pick(result, "cost_rate saving") | errors, choice
    plan = result.policies[result.best]
    choice = {"best": result.best, "age_limit": _yes(plan.time < math.inf)}
    return {"best": result.best} | _pick(plan, "time cost_rate saving"), choice


_HEADLINES = {
    "analyze": lambda result: (_pick(result, "method reliability unreliability error mttf"), {}),
    "allocate": _allocate,
    "apportion": _apportion,
    "cells": lambda result: (_pick(result, "method cell_reliability cell_unreliability error"), {}),
    "redundancy": _redundancy,
    "repair": _repair,
    "sizing": _sizing,
    "replacement": _replacement,
}


def _yes(fact: bool) -> str:
    return "yes" if fact else "no"


def headline(question: str, result: Any) -> tuple[Values, Values]:
    """The question's columns, and the facts whose change is a change of the best choice.

    A column that does not apply is None. An infeasible answer has the one fact that it is so.
    """
    figures, choice = _HEADLINES[question](result)
    if is_infeasible(result):
        choice = {"feasible": "no"}
    elif choice or hasattr(result, "status"):
        choice = {"feasible": "yes"} | {k: "none" if v is None else v for k, v in choice.items()}
    figures = _pick(result, "status stopped") | figures
    return (
        {f"{question}.{key}": _plain(value) for key, value in figures.items()},
        {f"{question}.{key}": _plain(value) for key, value in choice.items()},
    )


def shown(key: str, answers: Mapping[str, Any]) -> Values:
    """The columns for one key of the answers: one, several if it holds a table, or none."""
    node: Any = answers
    words: Sequence[str] = words_of(key)
    while words and node is not None:
        inside = _inside(node)
        name, words = take_name(words, inside)
        if name is None:
            if is_dataclass(node) or not (inside or isinstance(node, Mapping | tuple)):
                hint = nearest(words, inside)
                raise UnknownKey(f"{key}: the answer has no {words[0]!r}. {hint}".strip())
            return {}  # another point may have it, as with a part that is not always chosen
        node = inside[name]
    columns = {}
    for column, value in _leaves(key, node):
        columns[column] = value
        if len(columns) > MAX_SHOWN_COLUMNS:
            raise UnknownKey(f"{key} has over {MAX_SHOWN_COLUMNS:,} values. Name one inside it.")
    return columns


def _inside(node: Any) -> Mapping[str, Any]:
    if is_dataclass(node):
        return {f.name: getattr(node, f.name) for f in fields(node) if not f.name.startswith("_")}
    if isinstance(node, Mapping):
        return {str(name): item for name, item in node.items()}
    if isinstance(node, list | tuple | np.ndarray):
        return {name: node[position] for name, position in positions(list(node)).items()}
    return {}


def _leaves(column: str, node: Any) -> Iterator[tuple[str, Value]]:
    if isinstance(node, str | int | float | np.generic):
        yield column, _plain(node)
    for name, item in _inside(node).items():
        yield from _leaves(f"{column}.{name}", item)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return _yes(value) if isinstance(value, bool) else value
