"""What a sweep keeps of an answer: its headline figures, its best choice, and keys asked for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from relopt.design.results.base import Result
from relopt.design.results.views import Headline, Values, yes_or_no
from relopt.structures.errors import InputError
from relopt.study.answers import is_infeasible
from relopt.sweeps.key_paths import nearest, positions, take_name, words_of

Value = str | int | float

MAX_SHOWN_COLUMNS = 2000


class UnknownKey(InputError):
    """A key to show that no answer to its question can have."""


def headline(question: str, result: Result) -> Headline:
    """The result's own, under its question's key. An infeasible answer has the one fact."""
    figures, choice, plotted = result._headline()
    state = {key: getattr(result, key, None) for key in ("status", "stopped")}
    if is_infeasible(result):
        choice = {"feasible": "no"}
    elif choice or state["status"]:
        choice = {"feasible": "yes"} | {k: "none" if v is None else v for k, v in choice.items()}
    return Headline(
        {f"{question}.{key}": _plain(value) for key, value in (state | figures).items()},
        {f"{question}.{key}": _plain(value) for key, value in choice.items()},
        [f"{question}.{key}" for key in plotted],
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
    return yes_or_no(value) if isinstance(value, bool) else value
