"""The questions that a study can ask.

To add one, write a module here, named after its table, with a class `Options(Question)`, and list
it in `QUESTIONS`. Only the modules that a study asks for are imported.
"""

from abc import abstractmethod
from collections.abc import Callable
from importlib import import_module

from pydantic import Field

from relopt.design.results.base import Result
from relopt.solvers.control import Progress
from relopt.study.sections.base import Section
from relopt.study.system_model import Model

# In the order in which they are answered.
QUESTIONS = (
    "analyze",
    "apportion",
    "allocate",
    "cells",
    "redundancy",
    "repair",
    "sizing",
    "replacement",
)

OnProgress = Callable[[Progress], None] | None


class Question(Section):
    """The keys of one question's table, and the call that answers it."""

    @abstractmethod
    def answer(self, model: Model, on_progress: OnProgress) -> Result: ...


class QuestionWithTarget(Question):
    target: float | None = Field(None, description="The system reliability to reach.")
    max_unreliability: float | None = Field(None, description="The target, as 1 - reliability.")


def options_of(question: str) -> type[Question]:
    options: type[Question] = import_module(f"{__name__}.{question}").Options
    return options
