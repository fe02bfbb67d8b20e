"""Availability by policy, by level and over time."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from relopt.design.repair.names import two_lines
from relopt.design.repair.result import RepairComparison
from relopt.design.results import plotting
from relopt.design.results.plotting import Chart
from relopt.design.results.tables import ACCENT, BLUE, show
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError
from relopt.structures.probability import Probability
from relopt.structures.repairable.evaluation import Evaluator
from relopt.structures.repairable.systems import Bank, Pair

MAX_STATES_UNASKED = 30  # with more, A(t) takes too long for a chart that nobody asked for
_TIMES = 48  # enough for a smooth curve
_ENOUGH_TIMES = 12  # with fewer, the times that were asked for do not show its shape

Curves = dict[str, tuple[Floats, Floats, Floats]]  # times, unavailability and its error


def charts(result: RepairComparison, seconds: float) -> Iterator[Chart]:
    yield from _policies(result)
    yield from _levels(result)
    curves = _asked(result)
    if seconds and len(curves[result.best][0]) < _ENOUGH_TIMES:
        curves = _unasked(result, result._system) or curves
    yield from _over_time(result, curves)


def _policies(result: RepairComparison) -> Iterator[Chart]:
    names = [two_lines(label) for label in result._shown.values()]
    ranked = [result.policies[name] for name in result._shown]
    colours = [ACCENT if name == result.best else BLUE for name in result._shown]

    def bars(axes: Axes, values: list[float], texts: list[str] | None = None) -> None:
        plotting.bars(axes, names, values, texts, colours)
        axes.set_yticklabels(names)  # in full, since they are not the user's

    def availability(axes: Axes) -> None:
        texts = [show(Probability(each.availability, each.unavailability)) for each in ranked]
        bars(axes, [each.unavailability for each in ranked], texts)
        axes.set_xlabel("Share of time down")

    def cost(axes: Axes) -> None:
        bars(axes, [each.cost_rate or 0.0 for each in ranked])
        axes.set_xlabel(f"Cost per {result.time_unit or 'unit of time'}")

    height = plotting.rows_height(2 * len(names))
    if result.objective == "cost_rate":
        yield Chart("Cost rate by policy", cost, height=height)
    caption = "Shorter is better. Each bar is labelled with its availability; the best is orange."
    if result.objective == "cost_rate":
        caption = caption.replace("the best", "the cheapest")
    yield Chart("Availability by policy", availability, caption, height)


def _levels(result: RepairComparison) -> Iterator[Chart]:
    levels = result.levels
    if levels is None or "restore_to" not in result.policies or len(levels.level) == 1:
        return
    best = levels.best[0]

    def draw(axes: Axes) -> None:
        down = levels.unavailability
        axes.plot(levels.level, down, "o-" if len(down) < 60 else "-", color=BLUE)
        plotting.mark(axes, best, down[best - levels.level[0]], f"m* = {best:,}")
        axes.set_xlabel("Working units at which the bank restarts")
        plotting.whole_numbers(axes)
        plotting.probability_axis(axes, "y", "Availability")
        plotting.legend(axes)

    caption = "m* is the level with the least cost rate." * (levels.cost_rate is not None)
    yield Chart("Availability by the level to which a failed bank is repaired", draw, caption, 2.5)


def _asked(result: RepairComparison) -> Curves:
    curves = {}
    for name in result._shown:
        instants = result.policies[name].transient or ()
        rows = sorted((at.time, 1 - at.availability, at.error) for at in instants)
        times, down, error = np.reshape(rows, (-1, 3)).T
        curves[name] = times, down, error
    return curves


def _unasked(result: RepairComparison, system: Bank | Pair) -> Curves:
    """From within the first repair until the long run is near, if the system is small."""
    if isinstance(system, Bank):
        if (system.n - system.k + 1) * len(system.causes) > MAX_STATES_UNASKED:
            return {}
        repair = system.unit.repair.mean
        wear = sum(1 / system.failure_rate(up) for up in range(system.k, system.n + 1))
    else:
        repair = max(system.a.repair.mean, system.b.repair.mean)
        wear = 2 / (system.a.failure_rate + system.b.failure_rate)
    times = np.geomspace(min(repair or wear, wear) / 3, 5 * max(wear, 4 * repair), _TIMES)
    try:
        level = result.policies["restore_to"].level if "restore_to" in result.policies else None
        found = Evaluator().curves(system, list(result._shown), level, times.tolist())
    except InputError:  # the limits of a curve that nobody asked for must not spoil the answer
        return {}
    return {name: (times, curve.down, curve.error) for name, curve in found.items()}


def _over_time(result: RepairComparison, curves: Curves) -> Iterator[Chart]:
    clear = {name: down > 10 * error + 1e-15 for name, (_, down, error) in curves.items()}
    if not any(each.any() for each in clear.values()):
        return

    def draw(axes: Axes) -> None:
        colours = (ACCENT, *plotting.SERIES_COLOURS)
        for rank, (name, label) in enumerate(result._shown.items()):
            times, down, _ = curves[name]
            axes.plot(
                times,
                np.where(clear[name], down, np.nan),
                color=colours[rank % len(colours)],
                ls=plotting.DASHES[rank % len(plotting.DASHES)],
                lw=1.4 if rank else 2.4,
                marker="o" if len(times) < _ENOUGH_TIMES else "",
                label=two_lines(label),
            )
        unit = f" in {result.time_unit}s" if result.time_unit else ""
        plotting.number_axis(axes, "x", f"Time{unit}", curves[result.best][0].tolist())
        plotting.probability_axis(axes, "y", "Availability A(t)")
        plotting.legend(axes)

    error = max(float(errors.max()) for _, _, errors in curves.values())
    caption = f"From a start with every unit new. The values are within about {error:.1g}."
    if not all(each.all() for each in clear.values()):
        caption += " Those too near 1 to tell from their error are left out."
    yield Chart("Availability over time", draw, caption)
