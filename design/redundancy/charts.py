"""The units in each slot, and how much of each limit they use."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from relopt.design.redundancy.result import Redundancy
from relopt.design.results import plotting
from relopt.design.results.plotting import Chart
from relopt.design.results.tables import ACCENT, BLUE, GREY, RED, show

_MAX_SLOTS = 30


def charts(result: Redundancy, seconds: float) -> Iterator[Chart]:
    yield from _units(result)
    yield from _resources(result)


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
