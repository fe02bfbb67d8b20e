"""Running studies one after another, so that one that fails spoils no other."""

import json
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from relopt.answers import StudyResult, is_infeasible, was_interrupted
from relopt.design.rendering import printable
from relopt.structures.errors import InputError
from relopt.study import run
from relopt.terminal import (
    ANSWERED,
    BAD_INPUT,
    FAULT,
    INFEASIBLE,
    INTERRUPTED,
    ProgressDisplay,
    note_on_compiling,
    print_error,
)

Ask = Callable[..., StudyResult]  # takes on_progress


def run_studies(paths: Sequence[Path], *, as_json: bool) -> int:
    return print_answers([(path, partial(run, path)) for path in paths], as_json=as_json)


def print_answers(jobs: Sequence[tuple[Path, Ask]], *, as_json: bool) -> int:
    """Print the answer for each file as soon as it is known, and return the exit status."""
    status = ANSWERED
    try:
        with note_on_compiling():
            for position, (path, ask) in enumerate(jobs):
                if len(jobs) > 1 and not as_json:
                    print("\n" * bool(position) + f"== {printable(str(path))} ==", flush=True)
                status = max(status, _answer(path, ask, as_json))
                if status == INTERRUPTED:
                    break
    except KeyboardInterrupt:
        print_error("interrupted.")
        return INTERRUPTED
    return status


def _answer(path: Path, ask: Ask, as_json: bool) -> int:
    try:
        with ProgressDisplay(path.name) as progress:
            study = ask(on_progress=progress.update)
        output = study.to_json() if as_json else str(study)
    except InputError as error:
        return _refuse(str(error), as_json, BAD_INPUT)
    except Exception as error:
        traceback.print_exc()
        return _refuse(f"{path}: a fault in relopt, not in the file: {error!r}", as_json, FAULT)
    print(output, flush=True)
    if any(map(was_interrupted, study.answers.values())):
        return INTERRUPTED
    return INFEASIBLE if any(map(is_infeasible, study.answers.values())) else ANSWERED


def _refuse(message: str, as_json: bool, status: int) -> int:
    print_error(message)
    if as_json:
        print(json.dumps({"error": message}), flush=True)
    return status
