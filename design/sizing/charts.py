"""The designs that sizing compared."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from relopt.design.repair.names import label, two_lines
from relopt.design.results import plotting
from relopt.design.results.plotting import Chart
from relopt.design.sizing.result import Sizing, crews_text
from relopt.solvers.repair.sizing import Candidate
from relopt.structures.repairable.policies import behaviour

_MAX_CREWS = 3  # numbers of crews drawn


def charts(result: Sizing, seconds: float) -> Iterator[Chart]:
    caption = "Open dots miss the target." * any(c.meets_target is False for c in result.candidates)
    if any(each.cost_rate for each in result.candidates):
        yield Chart("Cost rate by size", partial(_draw_cost, result), caption)
    if any(map(_failing, result.candidates)):
        measure = "Availability" if result.candidates[0].policy else "Reliability"
        yield Chart(f"{measure} by size", partial(_draw_probability, result, measure), caption)


def _failing(candidate: Candidate) -> float:
    return candidate.unavailability or candidate.unreliability or 0.0


def _draw_cost(result: Sizing, axes: Axes) -> None:
    _draw(result, axes, lambda each: each.cost_rate or 0.0)
    plotting.number_axis(axes, "y", "Cost rate", (c.cost_rate or 0.0 for c in result.candidates))


def _draw_probability(result: Sizing, measure: str, axes: Axes) -> None:
    _draw(result, axes, _failing)
    plotting.probability_axis(axes, "y", measure)


def _curves(result: Sizing) -> dict[str, list[Candidate]]:
    """By label. Policies that coincide are drawn once, and only crews near the chosen number."""
    if (bank := result._bank) is None:
        return {"No repair": list(result.candidates)}
    options: dict[tuple[int | str | None, str], list[Candidate]] = defaultdict(list)
    for each in result.candidates:
        options[each.crews, each.policy or ""].append(each)
    counts = list(dict.fromkeys(crews for crews, _ in options))
    centre = counts.index(result.crews) if result.crews in counts else len(counts) - 1
    near = sorted(counts, key=lambda crews: abs(counts.index(crews) - centre))[:_MAX_CREWS]
    curves: dict[str, list[Candidate]] = {}
    drawn: set[object] = set()
    for crews, policy in sorted(options, key=lambda option: option[1] != result.policy):
        own = options[crews, policy]
        if crews not in near:
            continue
        points = {(crews, e.n, behaviour(replace(bank, n=e.n), policy, e.level)) for e in own}
        if not points <= drawn:
            drawn |= points
            text = two_lines(label(replace(bank, n=bank.k + 1), policy))
            curves[f"{text}, {crews_text(crews)}" if result._has_crews else text] = own
    return curves


def _draw(result: Sizing, axes: Axes, value: Callable[[Candidate], float]) -> None:
    for rank, (name, own) in enumerate(_curves(result).items()):
        colour = plotting.SERIES_COLOURS[rank % len(plotting.SERIES_COLOURS)]
        dash = plotting.DASHES[rank % len(plotting.DASHES)]
        sizes, values = [each.n for each in own], [value(each) for each in own]
        axes.plot(sizes, values, color=colour, ls=dash, lw=1.3, label=name)
        for missed in (False, True):
            dots = [each for each in own if (each.meets_target is False) == missed]
            x, y = [each.n for each in dots], [value(each) for each in dots]
            size = 4.5 if len(own) < 50 else 2
            axes.plot(x, y, "o", color=colour, mfc="white" if missed else colour, ms=size)
    for each in result.candidates:
        if (each.n, each.crews, each.policy) == (result.n, result.crews, result.policy):
            plotting.mark(axes, each.n, value(each), f"Chosen: n = {each.n:,}")
    axes.set_xlabel("Units installed, n")
    plotting.whole_numbers(axes)
    plotting.legend(axes)
