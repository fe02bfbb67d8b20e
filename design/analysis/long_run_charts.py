"""Who causes the downtime, A(t), and the saw-tooth of a proof-tested system."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from relopt.design.analysis.long_run_summary import in_unit, ranked_shares
from relopt.design.analysis.result import Analysis
from relopt.design.results import plotting
from relopt.design.results.outages import show_downtime
from relopt.design.results.plotting import MAX_BARS, Chart
from relopt.design.results.tables import ACCENT, BLUE, show
from relopt.structures.arrays import Floats

_POINTS = 400


def long_run_charts(result: Analysis) -> Iterator[Chart]:
    if result.downtime_shares:
        yield _shares(result)
    if result._saw_tooth:
        yield _saw_tooth(result, *result._saw_tooth())
    if result.transient:
        yield _over_time(result)


def _shares(result: Analysis) -> Chart:
    ranked, fails = ranked_shares(result), result.unavailability or 0.0
    shares = {name: each.share for name, each in ranked[:MAX_BARS]}
    if rest := ranked[MAX_BARS:]:
        shares[f"{len(rest):,} others"] = sum(each.share for _, each in rest)

    def draw(axes: Axes) -> None:
        texts = [f"{100 * x:.3g}%, {show_downtime(x * fails)}" for x in shares.values()]
        plotting.bars(axes, list(shares), [100 * each for each in shares.values()], texts)
        axes.margins(x=0.3)
        axes.set_xlabel("Share (%)")

    caption = "Components that stop the system only together share that downtime equally."
    return Chart("Shares of the downtime", draw, caption, plotting.rows_height(len(shares)))


def _finish(result: Analysis, axes: Axes, level: str) -> None:
    axes.axhline(result.unavailability or 0.0, color=ACCENT, ls="--", label=level)
    plotting.number_axis(axes, "x", in_unit(result, "Time"))
    plotting.number_axis(axes, "y", "Unavailability")
    axes.set_ylim(bottom=0)
    plotting.legend(axes)


def _saw_tooth(result: Analysis, times: Floats, down: Floats) -> Chart:
    def draw(axes: Axes) -> None:
        axes.plot(times, down, color=BLUE, label="At each time")
        _finish(result, axes, "PFDavg")

    caption = "Hidden failures build up until a test finds them."
    caption += f" The pattern repeats every {show(result.test_period)}"
    caption += f" {result.time_unit}s." if result.time_unit else "."
    return Chart("Unavailability between proof tests", draw, caption)


def _over_time(result: Analysis) -> Chart:
    times, down = np.array(sorted((x.time, x.unavailability) for x in result.transient or ())).T

    def draw(axes: Axes) -> None:
        if result._curve:
            dense = times[-1] * np.linspace(0, 1, _POINTS) ** 3  # it rises early
            axes.plot(dense, result._curve(dense), color=BLUE)
        style = "o" if result._curve or result._saw_tooth else "o:"
        axes.plot(times, down, style, color=BLUE, label="At the given times", clip_on=False)
        _finish(result, axes, "In the long run")

    return Chart("Unavailability over time, 1 - A(t)", draw, "From a start with everything new.")
