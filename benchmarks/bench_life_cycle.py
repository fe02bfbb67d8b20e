"""Redundancy for the least life-cycle cost, beside RePyability, and with a choice of crews."""

import itertools
import math
import random
from functools import partial
from typing import Any

from harness import Report, timed, timed_within

import relopt as ro

HORIZON, DOWNTIME_COST = 87_600, 2000
PEER_LIMIT = 20.0
Rows = list[dict[str, Any]]


def stages_of(slots: int, width: int) -> list[list[str]]:
    """Stages in series, each of `width` slots in parallel."""
    return [[f"s{i + j}" for j in range(width)] for i in range(0, slots, width)]


def quotes(slots: int, grades: int) -> Rows:
    rng = random.Random(0)
    return [
        {
            "slot": f"s{i}",
            "name": f"grade{grade}",
            "mtbf": rng.uniform(500, 3000) * 3**grade,
            "mttr": rng.uniform(10, 50),
            "cost": rng.uniform(100, 1000) * 2**grade,
        }
        for i in range(slots)
        for grade in range(grades)
    ]


def least_cost(stages: list[list[str]], rows: Rows, **options: Any) -> float:
    """NaN unless it is proved."""
    system = ro.series(*(ro.parallel(*stage) for stage in stages))
    result = ro.allocate_redundancy(
        system, rows, horizon=HORIZON, downtime_cost=DOWNTIME_COST, **options
    )
    return (result.status == "optimal" and result.life_cycle_cost) or math.nan


def with_repyability(stages: list[list[str]], rows: Rows) -> float | None:
    """None if it gives up."""
    from repyability import RepairableRBD
    from surpyval import Exponential

    layers = itertools.pairwise([["in"], *stages, ["out"]])
    edges = [edge for pair in layers for edge in itertools.product(*pair)]
    components = {
        row["slot"]: {
            "reliability": Exponential.from_params([1 / row["mtbf"]]),
            "repairability": Exponential.from_params([1 / row["mttr"]]),
            "acquisition_cost": row["cost"],
        }
        for row in rows
    }
    diagram = RepairableRBD(edges, components, downtime_cost_rate=DOWNTIME_COST)
    try:
        return float(diagram.allocate_redundancy(HORIZON).total_cost)
    except ValueError:
        return None


def beside_repyability(report: Report, slots: int, width: int, at_least: float | None) -> None:
    stages, rows = stages_of(slots, width), quotes(slots, 1)
    label = f"{slots} slots, {'in pairs' if width > 1 else 'in series'}"
    seconds, ours = timed(partial(least_cost, stages, rows))
    warm_up = partial(with_repyability, stages_of(2, 1), quotes(2, 1))
    peer, theirs = timed_within(PEER_LIMIT, partial(with_repyability, stages, rows), warm_up)
    report.figure(label, seconds if ours > 0 else math.inf, "s", at_most=PEER_LIMIT)
    report.figure(f"  RePyability{'' if theirs else ', unfinished'}", peer, "s")
    report.figure("  times faster", peer / seconds, at_least=at_least)
    if theirs:
        report.figure("  relative difference in cost", abs(ours / theirs - 1), at_most=1e-8)


def with_crews(report: Report, slots: int, width: int, budget: float | None = None) -> None:
    """Banks of two grades that need 1 to 6 units, with 1 to 3 crews and no cap on the units."""
    rng, stages, rows = random.Random(1), stages_of(slots, width), quotes(slots, 2)
    rules = {
        name: {
            "k": rng.randint(1, 6),
            "standby": rng.choice(["active", "cold", 0.3]),
            "crews": [1, 2, 3],
            "crew_cost": rng.uniform(0.002, 0.02),
        }
        for name in itertools.chain(*stages)
    }
    limits = {"cost": budget * slots} if budget else None
    seconds, cost = timed(partial(least_cost, stages, rows, slots=rules, limits=limits), 1)
    label = f"{slots} slots with crews, {'in pairs' if width > 1 else 'in series'}"
    label += ", under a budget" * bool(budget)
    report.figure(label, seconds if cost > 0 else math.inf, "s", at_most=5)


def main() -> None:
    report = Report("Redundancy for the least life-cycle cost", "repyability")
    beside_repyability(report, 10, 2, None)
    beside_repyability(report, 20, 2, 50)
    beside_repyability(report, 20, 1, None)
    with_crews(report, 200, 1)
    with_crews(report, 200, 2)
    with_crews(report, 200, 1, budget=4000)
    report.finish()


if __name__ == "__main__":
    main()
