"""What holds while one question's inputs are read: its unit of time, its headings and its notes."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from relopt.design.notes import note, recording_notes
from relopt.design.summary import Origin, Result
from relopt.design.units import check_time_unit, in_one_unit, is_unit_in_force

Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")


class Reading(NamedTuple):
    time_unit: str | None
    notes: tuple[str, ...]


def read(
    action: Callable[[], Value], time_unit: object = None, columns: object = None
) -> tuple[Value, Reading]:
    """Call `action`, whose times and tables are read as `time_unit` and `columns` say."""
    is_outermost = not is_unit_in_force()
    with recording_notes() as notes:
        value, scale = in_one_unit(action, check_time_unit(time_unit))
        for remark in scale.remarks() if is_outermost else ():
            note(remark)
    return value, Reading(scale.unit, tuple(notes))


def reads_input(
    question: str | None = None,
) -> Callable[[Callable[Arguments, Value]], Callable[Arguments, Value]]:
    """For a public function, whose keywords `time_unit` and `columns` then take effect.

    Its result, as the answer to `question`, remembers what it was asked, for reports and graphs.
    """

    def decorate(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
        names = list(inspect.signature(function).parameters)

        @wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
            given: dict[str, Any] = dict(zip(names, args, strict=False)) | kwargs
            settings = given.get("time_unit"), given.get("columns")
            value, reading = read(lambda: function(*args, **kwargs), *settings)
            if question and isinstance(value, Result):
                object.__setattr__(value, "_origin", Origin(question, _described(given), *reading))
            return value

        return call

    return decorate


def _described(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that describe the system, apart from later changes to the caller's own."""
    keys = ("system", "components", "defaults", "time", "associated", "columns")
    kept = {key: given[key] for key in keys if key in given}
    return {key: each.copy() if hasattr(each, "copy") else each for key, each in kept.items()}
