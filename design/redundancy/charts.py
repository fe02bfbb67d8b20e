"""The units in each slot, what they cost, and how much of each limit they use."""

from collections.abc import Iterator
from operator import attrgetter

from matplotlib.axes import Axes

from relopt.design.redundancy.result import Redundancy
from relopt.design.redundancy.summary import show_horizon
from relopt.design.results import plotting
from relopt.design.results.plotting import Chart
from relopt.design.results.tables import ACCENT, BLUE, GREY, RED, show

_MAX_SLOTS = 30


def charts(result: Redundancy, seconds: float) -> Iterator[Chart]:
    yield from _frontier(result)
    yield from _units(result)
    yield from _life_cycle(result)
    yield from _resources(result)


def _frontier(result: Redundancy) -> Iterator[Chart]:
    measure, resource = result.measure, str(result.minimize)
    fails = attrgetter(f"un{measure}")
    points = [x for x in result.frontier or () if fails(x)]

    def draw(axes: Axes) -> None:
        q, use = [*map(fails, points)], [x.used[resource] for x in points]
        if result.frontier_complete:
            axes.step(q, use, where="pre", color=BLUE, lw=1)
        for status, label, face in (
            ("optimal", "Proved", BLUE),
            ("feasible", "Not proved", "white"),
        ):
            if dots := [(fails(x), x.used[resource]) for x in points if x.status == status]:
                axes.plot(*zip(*dots, strict=True), "o", ms=3, color=BLUE, mfc=face, label=label)
        if result.used and fails(result):
            chosen = result.used[resource]
            plotting.mark(
                axes,
                fails(result),
                chosen,
                f"Chosen: {plotting.label(resource)} {show(chosen)}",
            )
        if goal := result.max_unreliability or result.max_unavailability:
            axes.axvline(goal, color=GREY, ls="--", lw=1, label="Target")
        plotting.probability_axis(axes, "x", f"System {measure}")
        plotting.number_axis(axes, "y", f"Total {plotting.label(resource)}", use)
        plotting.legend(axes)

    if points:
        caption = f"Each dot is a design that no other beats in both {resource} and {measure}."
        caption += " Some such designs are missing." * (not result.frontier_complete)
        if len(points) < len(result.frontier or ()):
            caption += " The last never fails, which puts it off this scale."
        yield Chart("The frontier", draw, caption)


def _units(result: Redundancy) -> Iterator[Chart]:
    counts = {name: sum(slot.units.values()) for name, slot in result.slots.items() if slot.units}
    fullest = set(sorted(counts, key=lambda name: -counts[name])[:_MAX_SLOTS])
    names = [name for name in counts if name in fullest]

    def draw(axes: Axes) -> None:
        needed = [result.slots[name].k for name in names]
        spare = [counts[name] - k for name, k in zip(names, needed, strict=True)]
        rows = range(len(names))
        axes.barh(rows, needed, 0.66, color=BLUE, label="Must work")
        axes.barh(rows, spare, 0.66, left=needed, color=ACCENT, label="Spare")
        axes.set(xlabel="Units", xlim=(0, 1.04 * max(counts.values())))
        axes.grid(axis="y", visible=False)
        plotting.name_rows(axes, names)
        plotting.whole_numbers(axes)
        plotting.legend(axes)

    if names:
        cut = f"The {len(names)} fullest of {len(counts):,} slots." * (len(names) < len(counts))
        yield Chart("Units in each slot", draw, cut, plotting.rows_height(len(names)))


def _life_cycle(result: Redundancy) -> Iterator[Chart]:
    items = {item.capitalize(): cost for item, cost in (result.cost_by_item or {}).items() if cost}

    def draw(axes: Axes) -> None:
        plotting.bars(axes, list(items), list(items.values()))
        axes.set_xlabel(f"Cost over {show_horizon(result)}")

    if len(items) > 1:
        yield Chart("Life-cycle cost", draw, height=plotting.rows_height(len(items)))


def _resources(result: Redundancy) -> Iterator[Chart]:
    used, limits = result.used or result.least_used or {}, result.limits
    names = [name for name, limit in limits.items() if name in used and limit > 0]

    def draw(axes: Axes) -> None:
        shares = [100 * used[name] / limits[name] for name in names]
        texts = [f"{show(used[name])} of {show(limits[name])}" for name in names]
        axes.barh(range(len(names)), 100, 0.66, color=GREY, alpha=0.2)
        plotting.bars(axes, names, shares, texts, [RED if x > 100.001 else BLUE for x in shares])
        axes.set_xlabel("Share of the limit (%)")

    if names:
        title = "Resources used" if result.used else "The least that any design uses"
        yield Chart(title, draw, height=plotting.rows_height(len(names)))
