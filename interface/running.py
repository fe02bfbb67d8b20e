"""Running a study file: its questions or its sweep, and then its report."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from relopt.design.notes import recording_notes
from relopt.design.reading import as_the_caller
from relopt.design.units import check_time_unit
from relopt.report.outputs import write_one
from relopt.structures.errors import at
from relopt.study.answers import Answers
from relopt.study.document import answer_study, read_study_file
from relopt.study.questions import OnProgress


@dataclass(frozen=True)
class StudyResult(Answers):
    """The result of each question that a study asks: `study["allocate"]`, or all in `answers`.

    `notes` says what was ignored, assumed or converted, and `time_unit` is that of every time and
    rate in the answers, if it is known.
    """

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML file that `relopt run --report` does."""
        write_one(self, report=Path(path))

    def write_csv(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write every table into `folder`, as `relopt run --csv` does, and return the paths.

        >>> import relopt as ro, tempfile
        >>> from importlib.resources import files
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ro.run(files("relopt.cases") / "kodama-level.toml").write_csv(folder)[-1].name
        'kodama-level.repair.answer.csv'
        """
        return write_one(self, csv=Path(folder))


def run(
    path: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress = None,
) -> StudyResult:
    """Answer every question in a TOML or JSON study.

    Bad input raises `InputError`. After Ctrl-C in a search, the answers so far are returned.
    A study with a `[sweep]` has the one answer "sweep", and runs on `workers` or a `scheduler`.

    >>> import relopt as ro
    >>> from importlib.resources import files
    >>> study = ro.run(files("relopt.cases") / "cooling-loop.toml")
    >>> study["allocate"].status
    'optimal'
    """
    file, on_progress = Path(path), as_the_caller(on_progress)
    with at(str(file)):
        document = read_study_file(file)
        if "sweep" not in document:
            study = answer_study(document, file.parent, on_progress)
        else:
            from relopt.sweeps.run import run_sweep

            with recording_notes() as notes:
                swept = run_sweep(document, file.parent, workers, scheduler, on_progress)
            title, unit = document.get("title"), check_time_unit(document.get("time_unit"))
            study = Answers(title, {"sweep": swept}, notes=tuple(notes), time_unit=unit)
    result = StudyResult(**vars(replace(study, _file=file.absolute())))
    result._tell_answers()
    return result
