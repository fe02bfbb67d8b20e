"""The answers to a study, for people and as JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from html import escape
from typing import Any

import numpy as np

from relopt.design.rendering import printable
from relopt.design.summary import Result
from relopt.solvers.control import INTERRUPTED


@dataclass(frozen=True)
class StudyResult:
    """The result of each question that a study asks: `study["allocate"]`, or all in `answers`."""

    title: str | None
    answers: Mapping[str, Result]

    def __getitem__(self, question: str) -> Any:
        return self.answers[question]

    def to_json(self) -> str:
        """The line that `relopt run --json` prints."""
        return json.dumps(_plain({"title": self.title, **self.answers}), allow_nan=False)

    def __str__(self) -> str:
        title = [printable(self.title)] if self.title else []
        return "\n\n".join([*title, *(f"[{key}]\n{each}" for key, each in self.answers.items())])

    def _repr_html_(self) -> str:
        title = [f"<h3>{escape(self.title)}</h3>"] if self.title else []
        return "\n".join([*title, *(each._repr_html_() for each in self.answers.values())])


def is_infeasible(result: Result) -> bool:
    return getattr(result, "status", None) == "infeasible"


def was_interrupted(result: Result) -> bool:
    return getattr(result, "stopped", None) == INTERRUPTED


def _plain(value: Any) -> Any:
    """`value` in the types of strict JSON. Infinity is "inf", and an undefined number is null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(float(value))
    if is_dataclass(value):
        public = (field.name for field in fields(value) if not field.name.startswith("_"))
        value = {name: getattr(value, name) for name in public}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
