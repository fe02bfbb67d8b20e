"""The frontier: the least cost at each of a range of targets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import Table, show
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.problem import AllocationProblem, Infeasible
from relopt.solvers.allocation.solve import CostOverflowError, solve_allocation
from relopt.solvers.control import INTERRUPTED, Control, Progress
from relopt.structures.errors import InputError
from relopt.structures.evaluate import evaluate
from relopt.structures.probability import Probability
from relopt.structures.validation import check_count, check_known, check_probability

MAX_POINTS = 1000
_USUAL_POINTS = 15

Targets: TypeAlias = Sequence[float] | Mapping[str, float] | None


@dataclass(frozen=True)
class FrontierPoint:
    """The least cost for one target. `components` holds each one's reliability in that design."""

    target: float
    max_unreliability: float
    status: Literal["optimal", "feasible", "infeasible"]
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    reliability: float | None = None
    unreliability: float | None = None
    marginal_cost: float | None = None
    stopped: str | None = None
    components: Mapping[str, float] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Frontier(Result):
    """What `frontier` found. `status` is the weakest of those of the targets that can be met."""

    status: Literal["optimal", "feasible", "infeasible"]
    frontier: tuple[FrontierPoint, ...]
    stopped: str | None = None

    def summary(self) -> Summary:
        met = [point for point in self.frontier if point.cost is not None]
        if not met:
            return Summary("Infeasible: no design meets any of the targets.")
        ends = (
            f"{show(point.cost)} at reliability {show(_goal(point))}" for point in (met[0], met[-1])
        )
        proof = "every design is proved" if self.status == "optimal" else "some are not proved"
        notes = [f"The search stopped early ({self.stopped})."] if self.stopped else []
        if missed := len(self.frontier) - len(met):
            notes.append(f"Out of reach: {missed} of the {len(self.frontier)} targets.")
        verdict = f"The least cost goes from {' to '.join(ends)}; {proof} optimal."
        return Summary(verdict, tuple(notes), (frontier_table(self.frontier),))


def _goal(point: FrontierPoint) -> Probability:
    return Probability(point.target, point.max_unreliability)


def frontier_table(points: Sequence[FrontierPoint]) -> Table:
    rows = tuple((_goal(p), p.cost, p.lower_bound, p.marginal_cost, p.status) for p in points)
    return Table("Frontier", ("Target", "Cost", "Lower bound", "Marginal cost", "Status"), rows)


def trace_frontier(
    problem: AllocationProblem, targets: Targets, control: Control, method: str = "auto"
) -> Frontier:
    """Solve `problem` for each target, sharing the time that `control` allows between them."""
    goals = sorted(_goals(problem, targets), key=lambda goal: (-goal.q, goal.p))
    points: list[FrontierPoint] = []
    stopped = None
    for done, goal in enumerate(goals):
        share = Control(control.gap, control.seconds_left / (len(goals) - done), _relay(control))
        try:
            points.append(_point(replace(problem, target=goal, budget=None), share, method))
        except CostOverflowError:
            if not points:
                raise
            points.append(FrontierPoint(*goal, "infeasible"))
        except KeyboardInterrupt:
            if not points:
                raise
            stopped = INTERRUPTED
        else:
            stopped = points[-1].stopped or stopped
        if stopped == INTERRUPTED:
            break
    found = {point.status for point in points}
    status: Any = next(each for each in ("feasible", "optimal", "infeasible") if each in found)
    return Frontier(status, tuple(points), stopped)


def _relay(control: Control) -> Callable[[Progress], None]:
    return lambda progress: control.report(progress.gap)


def _point(problem: AllocationProblem, control: Control, method: str) -> FrontierPoint:
    assert problem.target is not None
    found = solve_allocation(problem, control, method)
    if isinstance(found, Infeasible):
        return FrontierPoint(*problem.target, "infeasible")
    p, q = evaluate(problem.tree, found.p, found.q)
    return FrontierPoint(
        *problem.target,
        status="optimal" if found.gap <= control.gap else "feasible",
        cost=float(found.costs.sum()),
        lower_bound=float(found.bound),
        gap=float(found.gap),
        reliability=float(p),
        unreliability=float(q),
        marginal_cost=found.marginal_cost,
        stopped=found.stopped,
        components=dict(zip(problem.tree.names, found.p.tolist(), strict=True)),
    )


def _goals(problem: AllocationProblem, targets: Targets) -> set[Probability]:
    if targets is None or isinstance(targets, Mapping):
        return _range(problem, targets or {})
    if (
        isinstance(targets, str)
        or not isinstance(targets, Sequence | np.ndarray)
        or not len(targets)
    ):
        raise InputError(
            "give a list of targets such as [0.99, 0.999], or a range such as "
            "{ from = 0.9, to = 0.999, points = 10 }."
        )
    check_count("the number of targets", len(targets), 0, MAX_POINTS)
    return {Probability.of_working(check_probability("a target", each)) for each in targets}


def _range(problem: AllocationProblem, given: Mapping[str, float]) -> set[Probability]:
    """Targets evenly spaced in the log of the odds, so that each nine gets as many."""
    check_known("key", given, ("from", "to", "points"))
    count = check_count("points", given.get("points", _USUAL_POINTS), 2, MAX_POINTS)
    usual_range = _usual_range(problem)
    first, last = (
        Probability.of_working(check_probability(key, given[key])) if key in given else usual
        for key, usual in zip(("from", "to"), usual_range, strict=True)
    )
    # A target of 1 has no odds, so the points before it keep to the usual range.
    top = usual_range[1] if last.q == 0 and usual_range[1].q < first.q else last
    low, high = (np.log(max(p, 1e-6)) - np.log(max(q, 1e-30)) for p, q in (first, top))
    odds = np.exp(np.linspace(low, high, count if first != last else 0)[1:-1])
    return {first, last, *(Probability(float(r / (1 + r)), float(1 / (1 + r))) for r in odds)}


def _usual_range(problem: AllocationProblem) -> tuple[Probability, Probability]:
    """From the cheapest design to one that is clearly dear, and past the problem's own goal."""
    incumbent = AllocationIncumbent(problem, Control())
    ladder = incumbent.spend_grid
    cheapest = incumbent.system_probability(incumbent.variables.x_worst)
    spend = 10 * ladder.modest_spend()
    if problem.budget is not None:
        spend = max(spend, (problem.budget - incumbent.least_cost) / len(incumbent.variables) * 2)
    dear, best = incumbent.system_probability(ladder.within(spend)), incumbent.most_reliable
    if dear.q < 1e-9 * cheapest.q:
        dear = Probability.of_failing(1e-9 * cheapest.q)
    if problem.target and best.q < problem.target.q < 2 * dear.q:
        dear = Probability.of_failing((problem.target.q + best.q) / 2)
    return cheapest, dear
