"""What a result has to say, described once for terminals, notebooks and files."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from relopt.design.rendering import Table, html_page, text_page


@dataclass(frozen=True)
class Summary:
    """A verdict in one sentence, remarks that qualify it, and the tables behind it."""

    verdict: str
    notes: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()

    def __str__(self) -> str:
        return text_page((self.verdict, *self.notes), self.tables)

    def _repr_html_(self) -> str:
        return html_page((self.verdict, *self.notes), self.tables)


class Result(ABC):
    """The answer to one question.

    A subclass is a frozen dataclass. Its fields are the keys of the JSON answer, apart from those
    that are None or start with an underscore.
    """

    @abstractmethod
    def summary(self) -> Summary:
        """The verdict and the tables that `print` and notebooks show."""

    def __str__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
