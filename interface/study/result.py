"""The answers to a study, for people and as JSON."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.design.results.base import Origin, Result
from relopt.design.results.flat_tables import plain
from relopt.design.results.tables import printable
from relopt.solvers.control import INTERRUPTED

if TYPE_CHECKING:
    from relopt.study.system_model import Model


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

    def _tell_answers(self) -> None:
        """Let each answer make its own report and graph."""
        system = self._model and self._model.without_shocks
        own = {"system": system, "model": self._model, "file": self._file, "title": self.title}
        for question, result in self.answers.items():
            result._remember(Origin(question, own, self.time_unit, self.notes))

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
