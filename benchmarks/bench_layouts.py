"""Which links to build: sites at random in a square, any two of which can be joined."""

import itertools
import math
import random
from functools import partial
from typing import Any

from harness import Report, timed

import relopt as ro

SEEDS = range(5)
GRADES = (("standard", 0.1, 1.0), ("armoured", 0.03, 1.4))  # unreliability, cost for a unit length


def layout(
    sites: int, seed: int, grades: int = 1, terminals: int | None = None, **options: Any
) -> ro.Redundancy:
    rng = random.Random(seed)
    places = [(rng.uniform(0, 100), rng.uniform(0, 100)) for _ in range(sites)]
    edges = [(u, v, f"{u}-{v}") for u, v in itertools.combinations(range(sites), 2)]
    rows = [
        {"slot": slot, "name": name, "unreliability": q}
        | {"cost": price * math.dist(places[u], places[v])}
        for u, v, slot in edges
        for name, q, price in GRADES[:grades]
    ]
    system = ro.network(edges, list(range(terminals or sites)))
    return ro.allocate_redundancy(system, rows, optional=True, **{"max_units": 1} | options)


def main() -> None:
    report = Report(f"Which links to build: the slowest of {len(SEEDS)} maps")
    layout(7, 0, target=0.95)
    problems: dict[str, dict[str, Any]] = {
        "10 sites, target 0.9": {"sites": 10, "target": 0.9},
        "10 sites, target 0.99": {"sites": 10, "target": 0.99},
        "10 sites, budget 500": {"sites": 10, "limits": {"cost": 500}},
        "10 sites, two grades, target 0.95": {"sites": 10, "grades": 2, "target": 0.95},
        "10 sites, 5 terminals, target 0.99": {"sites": 10, "terminals": 5, "target": 0.99},
        "11 sites, target 0.95": {"sites": 11, "target": 0.95},
    }
    for label, options in problems.items():
        runs = [timed(partial(layout, seed=seed, **options), 1) for seed in SEEDS]
        is_held = options["sites"] == 10
        report.figure(label, max(run[0] for run in runs), "s", at_most=60 if is_held else None)
        gap = max(result.gap or 0.0 for _, result in runs)
        report.figure("  its widest gap", gap, at_most=1e-9 if is_held else None)
    report.finish()


if __name__ == "__main__":
    main()
