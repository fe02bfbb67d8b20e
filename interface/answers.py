"""The answers to a study, for people and as JSON."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from relopt.design.rendering import printable
from relopt.design.summary import Result
from relopt.solvers.control import INTERRUPTED

if TYPE_CHECKING:
    from relopt.model import Model


@dataclass(frozen=True)
class StudyResult:
    """The result of each question that a study asks: `study["allocate"]`, or all in `answers`.

    `notes` says what was ignored, assumed or converted, and `time_unit` is that of every time and
    rate in the answers, if it is known.
    """

    title: str | None
    answers: Mapping[str, Result]
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    time_unit: str | None = field(default=None, kw_only=True)
    _model: "Model | None" = field(default=None, repr=False, compare=False)
    _file: Path | None = field(default=None, repr=False, compare=False)

    def __getitem__(self, question: str) -> Any:
        return self.answers[question]

    def to_json(self) -> str:
        """The line that `relopt run --json` prints."""
        whole = {"title": self.title, "time_unit": self.time_unit, "notes": self.notes}
        return json.dumps(plain(whole | dict(self.answers)), allow_nan=False)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML file that `relopt run --report` does."""
        self._write(report=Path(path))

    def write_csv(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write every table into `folder`, as `relopt run --csv` does, and return the paths.

        >>> import relopt as ro, tempfile
        >>> from importlib.resources import files
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ro.run(files("relopt.cases") / "kodama-level.toml").write_csv(folder)[-1].name
        'kodama-level.repair.answer.csv'
        """
        return self._write(csv=Path(folder))

    def _write(self, **places: Path) -> list[Path]:
        from relopt.report.outputs import Outputs

        outputs = Outputs([self._file] if self._file else [], **places)
        outputs.check()
        return outputs.write([(self._file or Path("study"), self)])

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


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON. Infinity is "inf", and an undefined number is null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(float(value))
    if is_dataclass(value):
        public = (each.name for each in fields(value) if not each.name.startswith("_"))
        value = {name: getattr(value, name) for name in public}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value
