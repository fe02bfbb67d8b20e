"""Seeded series systems for the redundancy benchmark, and a plain MILP to set beside relopt."""

import itertools
import math
import random
from collections.abc import Callable
from typing import Any

import highspy

import relopt as ro

RESOURCES = ("cost", "weight", "volume", "power")
SLOTS = 50
# How each resource grows with the count in the formula problems, as text and as a function.
_GROWTH: tuple[tuple[str, Callable[[int], float]], ...] = (
    ("n**2", lambda n: n * n),
    ("exp(n / 2)", lambda n: math.exp(n / 2)),
    ("n", lambda n: n),
    ("sqrt(n)", math.sqrt),
)
Filling = tuple[float, list[float]]  # an unreliability, and the use of each resource
Rivals = tuple[Callable[[], float], Callable[[], float]]  # relopt and the MILP, giving Q


def plain_milp(fillings: list[list[Filling]], limits: dict[str, float]) -> float:
    """The least unreliability, with a binary for each filling of each slot."""
    slots, scale = len(fillings), 1e3
    costs, starts, rows, values = [], [], [], []
    for slot, ways in enumerate(fillings):
        for q, use in ways:
            costs.append(-scale * math.log1p(-q))
            starts.append(len(rows))
            rows += [slot, *range(slots, slots + len(use))]
            values += [1, *use]
    highs, count = highspy.Highs(), len(costs)
    for option, value in (("output_flag", False), ("mip_rel_gap", 1e-9), ("mip_abs_gap", 0.0)):
        highs.setOptionValue(option, value)
    lower = [1] * slots + [-math.inf] * len(limits)
    highs.addRows(len(lower), lower, [1] * slots + [*limits.values()], 0, [], [], [])
    highs.addCols(count, costs, [0] * count, [1] * count, len(rows), starts, rows, values)
    highs.changeColsIntegrality(count, list(range(count)), [highspy.HighsVarType.kInteger] * count)
    highs.run()
    return -math.expm1(-highs.getInfo().objective_function_value / scale)


def _ours(rows: list[dict[str, Any]], limits: dict[str, float], max_units: int) -> float:
    system = ro.series(*dict.fromkeys(row["slot"] for row in rows))
    result = ro.allocate_redundancy(system, rows, limits=limits, max_units=max_units)
    return (result.status == "optimal" and result.unreliability) or math.nan


def with_formulas(seed: int) -> Rivals:
    """One type for each slot, up to 10 units, and limits a third above what one of each uses."""
    rng, ranges = random.Random(seed), ((6, 10), (1, 5), (11, 20), (21, 40))
    parts = [(rng.uniform(0.001, 0.05), [rng.randint(*x) for x in ranges]) for _ in range(SLOTS)]
    limits = {
        key: 1.33 * _GROWTH[j][1](1) * sum(use[j] for _, use in parts)
        for j, key in enumerate(RESOURCES)
    }
    rows = [
        {"slot": f"s{i}", "name": "unit", "unreliability": q}
        | {key: f"{use[j]} * {_GROWTH[j][0]}" for j, key in enumerate(RESOURCES)}
        for i, (q, use) in enumerate(parts)
    ]

    def fillings(q: float, use: list[int]) -> list[Filling]:
        return [(q**n, [x * _GROWTH[j][1](n) for j, x in enumerate(use)]) for n in range(1, 11)]

    return (
        lambda: _ours(rows, limits, 10),
        lambda: plain_milp([fillings(*part) for part in parts], limits),
    )


def with_mixtures(seed: int) -> Rivals:
    """Four types for each slot, any mixture of up to 4, and limits that pay for about two."""
    rng, limits = random.Random(seed), dict.fromkeys(RESOURCES, 11.0 * SLOTS)
    offers: list[list[dict[str, Any]]] = [
        [
            {"slot": f"s{i}", "name": f"type{kind}", "unreliability": rng.uniform(0.02, 0.3)}
            | {key: round(rng.uniform(1, 10), 2) for key in RESOURCES}
            for kind in range(4)
        ]
        for i in range(SLOTS)
    ]

    def fillings(rows: list[dict[str, Any]]) -> list[Filling]:
        return [
            (
                math.prod(x["unreliability"] for x in units),
                [sum(x[key] for x in units) for key in RESOURCES],
            )
            for n in range(1, 5)
            for units in itertools.combinations_with_replacement(rows, n)
        ]

    return (
        lambda: _ours([*itertools.chain(*offers)], limits, 4),
        lambda: plain_milp([fillings(rows) for rows in offers], limits),
    )


def plant(stages: int, part_numbers: int) -> ro.Redundancy:
    """Single, twin and 2-of-3 trains of up to three part numbers, each with three quotes."""
    rng, built = random.Random(1), []
    for stage in range(stages):
        numbers = rng.sample(range(part_numbers), rng.randint(1, 3))
        count = rng.choice([1, 2, 2, 3])
        trains = [ro.series(*(f"s{stage}.{t}.P{n}" for n in numbers)) for t in range(count)]
        built.append(ro.k_of_n(1 + count // 3, *trains))
    system, rows = ro.series(*built), []
    components = {name: {"part_number": name.split(".")[2]} for name in system.components}
    for number in sorted({each["part_number"] for each in components.values()}):
        q, cost = rng.uniform(0.01, 0.08), rng.uniform(5, 40)
        for quote in range(3):
            rows.append({"slot": number, "name": f"quote{quote}", "unreliability": q, "cost": cost})
            q, cost = q * rng.uniform(0.25, 0.6), cost * rng.uniform(1.3, 1.9)
    return ro.allocate_redundancy(system, rows, components=components, target=0.999)
