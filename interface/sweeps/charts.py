"""A sweep's main figures as lines, against the number that takes the most values."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from matplotlib.axes import Axes

from relopt.design.results import plotting
from relopt.design.results.plotting import Chart
from relopt.design.results.tables import ACCENT, printable, shortened
from relopt.sweeps.columns import Value
from relopt.sweeps.result import Sweep

Row = Mapping[str, Value]
Lines = Mapping[tuple[Value, ...], Sequence[Row]]  # by the values of the other varied numbers

_MAX_CHARTS = 6


def charts(result: Sweep, seconds: float) -> Iterator[Chart]:
    along = max(reversed(list(result.varied)), key=lambda path: len(result.varied[path]))
    others = [path for path in result.varied if path != along]
    lines: dict[tuple[Value, ...], list[Row]] = {}
    for row in result.rows:
        lines.setdefault(tuple(row[path] for path in others), []).append(row)
    every = math.ceil(len(lines) / len(plotting.SERIES_COLOURS)) or 1
    drawn = dict(list(lines.items())[::every])
    caption = f"{len(drawn)} of {len(lines):,} lines are drawn." if every > 1 else ""
    columns = [
        name
        for name in result.columns
        if name not in result.varied
        and name in result._plotted
        and any(math.isfinite(_number(row, name)) for row in result.rows)
    ]
    for name in columns[:_MAX_CHARTS]:
        title = printable(f"{name} against {shortened(along, 60)}")
        yield Chart(title, partial(_draw, result, along, others, drawn, name), caption)


def _number(row: Row, column: str) -> float:
    """NaN leaves a gap in the line."""
    value = row.get(column, math.nan)
    return math.nan if isinstance(value, str) or math.isinf(value) else value


def _draw(
    result: Sweep, along: str, others: Sequence[str], lines: Lines, column: str, axes: Axes
) -> None:
    question = column.partition(".")[0]
    changed = {
        (*each.where.values(), each.between[1])
        for each in result.changes
        if each.along == along and each.what.startswith(f"{question}.")
    }
    heights: list[float] = []
    marks = []
    for rank, (where, rows) in enumerate(lines.items()):
        x, y = ([_number(row, name) for row in rows] for name in (along, column))
        axes.plot(
            x,
            y,
            color=plotting.SERIES_COLOURS[rank],
            ls=plotting.DASHES[rank % len(plotting.DASHES)],
            marker="o" if len(rows) <= 60 else "",
            label=", ".join(f"{value:.12g}" for value in where) or column,
        )
        heights += filter(math.isfinite, y)
        marks += [(a, b) for a, b in zip(x, y, strict=True) if (*where, a) in changed]
    if marks:
        label = "The choice has changed"
        axes.plot(*zip(*marks, strict=True), "o", ms=9, mfc="none", mec=ACCENT, label=label)
    values = result.varied[along]
    if 0.9 <= values[0] < values[-1] < 1 and 1 - values[0] > 30 * (1 - values[-1]):
        axes.set_xscale("logit")  # a target in nines
        axes.set_xlabel(plotting.label(along))
        axes.minorticks_off()
        axes.xaxis.set_major_formatter("{x:.12g}")
    else:
        plotting.number_axis(axes, "x", printable(along), values)
        if values[-1] - values[0] < 1e-2 * abs(values[-1]):  # four digits would all be the same
            axes.xaxis.set_major_formatter("{x:.12g}")
    plotting.number_axis(axes, "y", column, heights)
    if all(type(height) is int for height in heights) and axes.get_yscale() == "linear":
        axes.locator_params("y", integer=True, min_n_ticks=1)
    plotting.legend(axes)
    if legend := axes.get_legend():
        legend.set_title("\n".join(map(plotting.label, others)))
