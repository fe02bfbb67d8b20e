"""Where a run's report and tables go: checked before the work, and written after it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from relopt.design.results.flat_tables import flat_tables
from relopt.io.writing import check_writable, csv_bytes, write_atomically
from relopt.structures.errors import InputError
from relopt.study.answers import Answers
from relopt.study.toml_json import read_document

Outcome = tuple[Path, Answers | str]  # a file, and its answers or why it has none


@dataclass(frozen=True)
class Outputs:
    """`inputs` are the files that were given. Neither they nor those they name are overwritten."""

    inputs: Sequence[Path]
    report: Path | None = None
    csv: Path | None = None

    def check(self) -> None:
        if self.report is not None:
            # Also stops `--report a.toml b.toml` from taking a study for the report's name.
            if self.report.suffix.lower() not in (".html", ".htm"):
                raise InputError(f"cannot write {self.report}: a report's name must end in .html.")
            self._check([self.report])
        if self.csv is not None:
            nearest = next(filter(os.path.lexists, (self.csv, *self.csv.absolute().parents)))
            if not os.path.isdir(nearest):
                raise InputError(f"cannot write into {self.csv}: {nearest} is not a folder.")
            if not os.access(nearest, os.W_OK | os.X_OK):
                raise InputError(f"cannot write into {self.csv}: {nearest} is read-only.")

    def write(self, outcomes: Sequence[Outcome]) -> list[Path]:
        """The paths that were written."""
        written = self._write_tables(self.csv, outcomes) if self.csv is not None else []
        if self.report is not None:
            from relopt.report.page import report_page

            names = [path.name for path, _ in outcomes]
            distinct = len(set(names)) == len(names)
            entries = [(path.name if distinct else str(path), each) for path, each in outcomes]
            write_atomically(self.report, report_page(entries))
            written.append(self.report)
        return written

    def _write_tables(self, folder: Path, outcomes: Sequence[Outcome]) -> list[Path]:
        contents = {
            folder / f"{stem}.{question}.{name}.csv": csv_bytes(
                columns, ([row.get(key) for key in columns] for row in rows)
            )
            for stem, (_, study) in zip(_stems(outcomes), outcomes, strict=True)
            if isinstance(study, Answers)
            for question, result in study.answers.items()
            for name, (columns, rows) in flat_tables(result).items()
        }
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write into {folder}: {error.strerror}.") from None
        self._check(list(contents))
        for path, content in contents.items():
            write_atomically(path, content)
        return list(contents)

    def _check(self, paths: Sequence[Path]) -> None:
        for path in paths:
            check_writable(path)
        if existing := [path for path in paths if path.exists()]:
            inputs = {_identity(file) for given in self.inputs for file in _files_of(given)}
            for path in existing:
                if _identity(path) in inputs:
                    raise InputError(f"cannot write {path}: it is an input. Choose another place.")


def _stems(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """The files' names, made to differ even where letter case does not count."""
    taken = set()
    for path, _ in outcomes:
        stem, copy = path.stem, 1
        while stem.casefold() in taken:
            copy += 1
            stem = f"{path.stem}-{copy}"
        taken.add(stem.casefold())
        yield stem


def _identity(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_dev, found.st_ino


def _files_of(given: Path) -> Iterator[Path]:
    """The file and, if it is a study, every file that some text in it names."""
    if not os.path.isfile(given):
        return
    yield given
    values = []
    with suppress(InputError):
        values.append(read_document(given))
    for value in values:
        if isinstance(value, dict | list):
            values += value.values() if isinstance(value, dict) else value
        elif isinstance(value, str) and os.path.isfile(given.parent / value):
            yield given.parent / value


def write_one(study: Answers, **places: Path) -> list[Path]:
    outputs = Outputs([study._file] if study._file else [], **places)
    outputs.check()
    return outputs.write([(study._file or Path("study"), study)])
