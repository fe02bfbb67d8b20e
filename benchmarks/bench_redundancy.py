"""Redundancy allocation beside RePyability and a plain MILP, and on plants and meshes."""

import csv
import itertools
import math
import random
import statistics
from importlib.resources import files
from typing import Any

import networkx as nx
from harness import Report, timed
from series_problems import plant, with_formulas, with_mixtures

import relopt as ro

LIMITS = {"cost": 130, "weight": 191}
MAX_UNITS = 8
SWITCH = 0.99
STANDBY: dict[str, Any] = {"max_units": 6, "mixing": False}
Rows = list[dict[str, Any]]


def fyffe(copies: int = 1, jitter: float = 0.0) -> Rows:
    """With `jitter`, each resource moves by up to that share, so that none is a whole number."""
    rng = random.Random(0)
    table = list(csv.DictReader((files("relopt.cases") / "fyffe.csv").read_text().splitlines()))
    return [
        {
            "slot": f"{row['slot']}_{copy}",
            "name": row["name"],
            "reliability": float(row["reliability"]),
        }
        | {key: float(row[key]) * (1 + rng.uniform(-jitter, jitter)) for key in LIMITS}
        for copy in range(copies)
        for row in table
    ]


def slots_of(rows: Rows) -> list[str]:
    return list(dict.fromkeys(row["slot"] for row in rows))


def in_series(rows: Rows, copies: int = 1) -> ro.Redundancy:
    limits = {key: copies * limit for key, limit in LIMITS.items()}
    return ro.allocate_redundancy(
        ro.series(*slots_of(rows)), rows, limits=limits, max_units=MAX_UNITS
    )


def with_repyability(rows: Rows) -> float:
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    options: dict[str, list[Any]] = {slot: [] for slot in slots_of(rows)}
    for row in rows:
        use = {key: row[key] for key in LIMITS}
        options[row["slot"]].append(ComponentOption(row["name"], row["reliability"], use))
    edges = list(itertools.pairwise(["in", *options, "out"]))
    diagram = NonRepairableRBD(
        edges, dict.fromkeys(options, FixedEventProbability.from_params(0.1))
    )
    return float(
        diagram.allocate_redundancy(options, budget=LIMITS, max_units=MAX_UNITS).reliability
    )


def choosing_strategy(rows: Rows) -> ro.Redundancy:
    """Each slot is active or cold. Lives are exponential, with the rows' reliability at time 1."""
    lives = [
        {key: row[key] for key in ("slot", "name", *LIMITS)}
        | {"failure_rate": -math.log(row["reliability"])}
        for row in rows
    ]
    slots = {slot: {"standby": ["active", "cold"], "switch": SWITCH} for slot in slots_of(rows)}
    return ro.allocate_redundancy(
        ro.series(*slots), lives, limits=LIMITS, slots=slots, time=1, **STANDBY
    )


def choosing_with_repyability(rows: Rows) -> float:
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import Exponential

    options: dict[str, list[Any]] = {slot: [] for slot in slots_of(rows)}
    for row in rows:
        life = Exponential.from_params([-math.log(row["reliability"])])
        options[row["slot"]].append(ComponentOption(row["name"], life, {k: row[k] for k in LIMITS}))
    edges = list(itertools.pairwise(["in", *options, "out"]))
    diagram = NonRepairableRBD(edges, dict.fromkeys(options, Exponential.from_params([1.0])))
    found = diagram.allocate_redundancy(
        options, budget=LIMITS, t=1, strategy="choose", switching_probability=SWITCH, **STANDBY
    )
    return float(found.reliability)


def grid(rows: int, columns: int) -> ro.System:
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    return ro.network([(u, v, f"{u}-{v}") for u, v in graph.edges], [0, len(graph) - 1])


def bridges(count: int) -> ro.System:
    paths = ("ab", "cd", "aed", "ceb")
    return ro.series(
        *(ro.from_paths([[f"{c}{i}" for c in path] for path in paths]) for i in range(count))
    )


def random_catalogue(system: ro.System) -> ro.Redundancy:
    """Four types for each slot, with limits that pay for about two units in each."""
    rng = random.Random(1)
    rows = [
        {"slot": slot, "name": f"type{kind}", "reliability": rng.uniform(0.6, 0.85)}
        | {key: rng.uniform(1.5, 4.5) for key in LIMITS}
        for slot in system.components
        for kind in range(4)
    ]
    return ro.allocate_redundancy(
        system, rows, limits=dict.fromkeys(LIMITS, 5 * len(system.components))
    )


def beside_a_milp(report: Report) -> None:
    """Each seed is run once, so that no parsed formula is left from a run before."""
    for label, make in (("formulas", with_formulas), ("mixtures", with_mixtures)):
        for call in make(99):
            call()
        ratios = []
        for seed in range(5):
            (ours, found), (theirs, wanted) = (timed(call, 1) for call in make(seed))
            report.figure(f"50 slots, four resources, {label}, seed {seed}", ours, "s")
            report.figure("  a plain MILP on HiGHS", theirs, "s")
            report.figure("  difference in unreliability", abs(found / wanted - 1), at_most=1e-6)
            ratios.append(ours / theirs)
        report.figure("  median time over the MILP's", statistics.median(ratios), at_most=1)
        report.figure("  worst time over the MILP's", max(ratios))


def main() -> None:
    report = Report("Redundancy", "repyability")
    rows = fyffe()
    ours, result = timed(lambda: in_series(rows), 5)
    theirs, reliability = timed(lambda: with_repyability(rows), 2)
    report.figure("Fyffe with mixing: relopt", ours, "s")
    report.figure("Fyffe with mixing: RePyability", theirs, "s")
    report.figure("  times faster", theirs / ours, at_least=20)
    report.figure(
        "  difference in reliability", abs(reliability - (result.reliability or 0)), at_most=1e-12
    )
    ours, result = timed(lambda: choosing_strategy(rows), 5)
    theirs, reliability = timed(lambda: choosing_with_repyability(rows), 1)
    report.figure("Fyffe with a choice of standby: relopt", ours, "s")
    report.figure("Fyffe with a choice of standby: RePyability", theirs, "s")
    report.figure("  times faster", theirs / ours, at_least=50)
    report.figure("  gap", result.gap or 0.0, at_most=1e-9)
    # RePyability convolves numerically.
    report.figure(
        "  difference in reliability", abs(reliability - (result.reliability or 0)), at_most=1e-6
    )
    beside_a_milp(report)
    others = {
        "Four copies in series, 56 slots": (lambda: in_series(fyffe(4), 4), 5),
        "The same with real-valued resources": (lambda: in_series(fyffe(4, 0.1), 4), 5),
        "Plant of 100 stages and 20 part numbers": (lambda: plant(100, 20), 5),
        "Plant of 300 stages and 40 part numbers": (lambda: plant(300, 40), 10),
        "3 by 3 grid, 12 slots": (lambda: random_catalogue(grid(3, 3)), 60),
        "4 by 4 grid, 24 slots": (lambda: random_catalogue(grid(4, 4)), None),
        "20 bridges in series, 100 slots": (lambda: random_catalogue(bridges(20)), None),
    }
    random_catalogue(bridges(3))  # compiles the search
    for label, (call, limit) in others.items():
        seconds, result = timed(call, 1)
        report.figure(label, seconds, "s", at_most=limit)
        report.figure("  gap", result.gap or 0.0, at_most=1e-9 if limit else None)
    report.finish()


if __name__ == "__main__":
    main()
