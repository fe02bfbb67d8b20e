"""What a result has to say, described once for terminals, notebooks and files."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from relopt.design.rendering import Table, html_page, text_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from relopt.design.charts.canvas import Chart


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


class Origin(NamedTuple):
    """The `question` that a result answers, and the `arguments` that described the system."""

    question: str
    arguments: Mapping[str, Any]
    time_unit: str | None
    notes: tuple[str, ...]


class Result(ABC):
    """The answer to one question.

    A subclass is a frozen dataclass. Its fields are the keys of the JSON answer, apart from those
    that are None or start with an underscore.
    """

    _origin: Origin | None = None

    @abstractmethod
    def summary(self) -> Summary:
        """The verdict and the tables that `print` and notebooks show."""

    def plot(self) -> "Figure":
        """The result's charts as a Matplotlib figure, made without pyplot or its backend.

        >>> import relopt as ro
        >>> figure = ro.analyze(ro.series("a", ro.parallel("b", "c")), defaults=0.9).plot()
        >>> figure.axes[0].get_title("left")
        'Criticality importance'
        """
        from relopt.design.charts import EXTRA_SECONDS
        from relopt.design.charts.canvas import figure_of

        return figure_of(self._charts(EXTRA_SECONDS), otherwise=self.summary().verdict)

    def _charts(self, seconds: float) -> list["Chart"]:
        from relopt.design.charts import charts_of

        return charts_of(self, seconds)

    def __str__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        from relopt.design.charts.canvas import html_of

        summary = self.summary()
        pictures = "".join(map(html_of, self._charts(seconds=0)))  # showing must not solve
        return html_page((summary.verdict, *summary.notes), summary.tables, pictures)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
