"""Cost rate against replacement age, and a fleet at a glance."""

import math
from collections.abc import Iterator

from matplotlib.axes import Axes

from relopt.design.replacement.fleet_result import FleetReplacement
from relopt.design.replacement.result import NO_LIMIT, Replacement
from relopt.design.results import plotting
from relopt.design.results.plotting import MAX_BARS, Chart
from relopt.design.results.tables import ACCENT, BLUE, GREY, INK, show


def charts(result: Replacement | FleetReplacement, seconds: float) -> Iterator[Chart]:
    return _cost_rates(result) if isinstance(result, Replacement) else _fleet(result)


def _cost_rates(result: Replacement) -> Iterator[Chart]:
    best = result.policies[result.best]
    curves = {name: plan._curve for name, plan in result.policies.items() if plan._curve}

    def draw(axes: Axes) -> None:
        for rank, (name, curve) in enumerate(curves.items()):
            colour = ACCENT if name == result.best else plotting.SERIES_COLOURS[rank]
            dash = "-" if name == result.best else plotting.DASHES[rank % len(plotting.DASHES)]
            axes.plot(*zip(*curve, strict=True), color=colour, ls=dash, label=name)
        axes.axhline(result.run_to_failure, color=INK, ls="--", lw=0.8, label="Run to failure")
        if best.time < math.inf:
            plotting.mark(axes, best.time, best.cost_rate, f"Best: age {show(best.time)}")
        # Near age 0 the cost rate has no bound, and would flatten the part that matters.
        rates = [result.run_to_failure, *(plan.cost_rate for plan in result.policies.values())]
        if 0 < max(rates) < math.inf:
            middle = min(curve[len(curve) // 2][1] for curve in curves.values())
            axes.set_ylim(0.6 * min(rates), 1.5 * max(*rates, middle))
        axes.set_xlim(left=0)
        plotting.number_axis(axes, "x", "Planned replacement age")
        plotting.number_axis(axes, "y", "Cost per unit of time")
        plotting.legend(axes)

    if curves:
        caption = f"The best plan has {NO_LIMIT}." * (best.time == math.inf)
        yield Chart("Cost rate against replacement age", draw, caption, 3.4)


def _fleet(result: FleetReplacement) -> Iterator[Chart]:
    plans = dict(result.assets)
    names = sorted(plans, key=lambda name: plans[name].cost_rate - plans[name].run_to_failure)
    shown = names[:MAX_BARS]

    def largest(axes: Axes) -> None:
        rows, own = range(len(shown)), [plans[name] for name in shown]
        unplanned = [plan.run_to_failure for plan in own]
        behind = axes.barh(rows, unplanned, 0.66, color=GREY, alpha=0.35, label="Run to failure")
        axes.barh(rows, [plan.cost_rate for plan in own], 0.4, color=ACCENT, label="Planned")
        ages = [NO_LIMIT if plan.time == math.inf else f"age {show(plan.time)}" for plan in own]
        axes.bar_label(behind, ages, padding=4, fontsize=8)
        axes.margins(x=0.18)
        axes.grid(axis="y", visible=False)
        plotting.name_rows(axes, shown)
        plotting.number_axis(axes, "x", "Cost per unit of time")
        plotting.legend(axes)

    def spread(axes: Axes) -> None:
        savings = [100 * plan.saving for plan in plans.values() if math.isfinite(plan.saving)]
        axes.hist(savings, bins=25, color=BLUE, rwidth=0.9)
        axes.set(xlabel="Saving on running to failure (%)", ylabel="Assets")

    if shown:
        cut = f"The {len(shown)} of {len(names):,} assets that save most." * (shown != names)
        yield Chart("Cost rate of each asset", largest, cut, plotting.rows_height(len(shown) + 1))
    if shown != names:
        yield Chart("Savings across the fleet", spread, height=2.4)
