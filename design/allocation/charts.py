"""Cost against reliability or downtime, and what a design changes."""

from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes

from relopt.design.allocation.cost_frontier import Frontier, FrontierPoint, goal_of, trace_frontier
from relopt.design.allocation.measure_terms import losses, target_of
from relopt.design.allocation.module_tables import share_heading, stages
from relopt.design.allocation.result import Allocation
from relopt.design.components.measure import from_keys
from relopt.design.results import plotting
from relopt.design.results.plotting import MAX_BARS, Chart
from relopt.design.results.tables import ACCENT, BLUE, GREY, RED, show, show_gap
from relopt.design.unit_names import HOURS_A_YEAR
from relopt.solvers.control import INTERRUPTED, Control
from relopt.structures.errors import InputError

_GAP = 0.005  # about the width of the line


def charts(result: Allocation | Frontier, seconds: float) -> Iterator[Chart]:
    if isinstance(result, Frontier):
        yield from _cost_curve(result.frontier, None)
        return
    yield from _cost_curve(result.frontier or _traced(result, seconds), result)
    yield from _spending(result)
    yield from _stages(result)
    yield from _bottlenecks(result)


def _traced(result: Allocation, seconds: float) -> Sequence[FrontierPoint]:
    if not seconds:
        return ()
    try:
        found = trace_frontier(result._problem, None, Control(_GAP, seconds))
    except InputError:  # the limits of a search that nobody asked for must not spoil the answer
        return ()
    if found.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    return found.frontier


def _cost_curve(points: Sequence[FrontierPoint], design: Allocation | None) -> Iterator[Chart]:
    met = [each for each in points if each.cost is not None and goal_of(each).q > 0]
    if not met:
        return
    unproved = [each for each in met if each.status != "optimal"]
    is_long_run = met[0].max_unavailability is not None
    measure, scale = ("downtime", HOURS_A_YEAR) if is_long_run else ("reliability", 1)
    curve = [(scale * goal_of(each).q, each.cost or 0.0) for each in met]
    chosen, reached, target = None, from_keys(design), target_of(design) if design else None
    if design and reached and reached.q and design.cost is not None:
        chosen = scale * reached.q, design.cost

    def draw(axes: Axes) -> None:
        line = sorted([*curve, *([chosen] if chosen else [])])
        axes.plot(*zip(*line, strict=True), color=BLUE, lw=1.4)
        if proved := [xy for xy, each in zip(curve, met, strict=True) if each.status == "optimal"]:
            axes.plot(*zip(*proved, strict=True), "o", color=BLUE, label="Least cost, proved")
        if unproved:
            x, y = [scale * goal_of(e).q for e in unproved], [e.cost or 0.0 for e in unproved]
            floor = [max(each.lower_bound or 0.0, min(0.0, *y)) for each in unproved]
            axes.vlines(x, floor, y, color=GREY, lw=1)
            axes.plot(x, y, "o", color=BLUE, mfc="white", label="Not proved")
        if chosen:
            plotting.mark(axes, *chosen, f"Chosen: cost {show(chosen[1])}")
        if design and target and target.q:
            colour = RED if design.status == "infeasible" else GREY
            axes.plot([scale * target.q], [curve[0][1]], alpha=0)  # keeps it in view
            axes.axvline(scale * target.q, color=colour, ls="--", lw=1, label="Target")
        if design and design.budget is not None:
            axes.axhline(design.budget, color=GREY, ls="--", lw=1, label="Budget")
        if is_long_run:
            plotting.downtime_axis(axes, "x")
        else:
            plotting.probability_axis(axes, "x", "System reliability")
        plotting.number_axis(axes, "y", "Total cost", (cost for _, cost in line))
        plotting.legend(axes)

    caption = f"Each dot is the cheapest design found for that {measure}; the line only joins them."
    if gaps := [each.gap or 0.0 for each in met if each.status == "optimal"]:
        caption += f" Filled dots are proved to within {show_gap(max(gaps))}."
    if unproved:
        caption += " Open dots are not proved: the least cost lies on the grey line below each."
    if reached and reached.q == 0:
        caption += " The chosen design never fails, which puts it off this scale."
    yield Chart(f"Cost against {measure}", draw, caption)


def _spending(result: Allocation) -> Iterator[Chart]:
    added = {name: part.added_cost for name, part in result.components.items() if part.added_cost}
    names = sorted(added, key=lambda name: -abs(added[name]))[:MAX_BARS]

    def draw(axes: Axes) -> None:
        plotting.bars(axes, names, [added[name] for name in names], colours=ACCENT)
        axes.set_xlabel("Added cost")

    if names:
        cut = f"The {len(names)} largest of {len(added):,} changes." * (len(names) < len(added))
        yield Chart("Where the money goes", draw, cut, plotting.rows_height(len(names)))


def _stages(result: Allocation) -> Iterator[Chart]:
    found = stages(result.modules, result.components)
    top = found[:MAX_BARS]

    def draw(axes: Axes) -> None:
        shares = [100 * each.share for each in top]
        texts = [f"{100 * each.share:.3g}%, cost {show(each.figures.cost)}" for each in top]
        plotting.bars(axes, [each.label for each in top], shares, texts, BLUE)
        axes.set_xlabel(share_heading(result.modules, result.measure))

    if top:
        cut = f"The {len(top)} largest of {len(found):,} stages." * (len(top) < len(found))
        yield Chart("How the stages share the goal", draw, cut, plotting.rows_height(len(top)))


def _bottlenecks(result: Allocation) -> Iterator[Chart]:
    worst = result.held_back_by[:MAX_BARS]

    def draw(axes: Axes) -> None:
        shares = [100 * each.share for each in worst]
        texts = [f"{share:.3g}%" for share in shares]
        plotting.bars(axes, [each.component for each in worst], shares, texts, RED)
        lost = losses(result.measure).title()
        axes.set_xlabel(f"{lost} of the best design that would go if it were perfect (%)")

    if worst:
        yield Chart("What holds the system back", draw, height=plotting.rows_height(len(worst)))
