"""Proofs on plants with part numbers, quotes and a supplier's cap, beside a plain MILP on HiGHS."""

import itertools
import math
from functools import partial

import highspy
import numpy as np
from harness import Report, peak_gib, timed
from plants import Plant, Stage
from scipy import sparse

TIME_LIMIT, GAP = 20.0, 1e-4


def undominated(rows: np.ndarray) -> np.ndarray:
    """The places of the rows that no other row beats in every column."""
    rest, kept = np.lexsort(rows.T), []
    while len(rest):
        kept.append(rest[0])
        rest = rest[(rows[rest] < rows[rest[0]]).any(axis=1)]
    return np.array(kept)


def ways(plant: Plant, stage: Stage, has_cap: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each way's w, cost and capped cost; and its quotes for the first train."""

    def figures(train: list[str]) -> tuple[np.ndarray, np.ndarray]:
        parts = [plant.parts[name] for name in train]
        quotes = np.array(list(itertools.product(*(range(len(part.quotes)) for part in parts))))
        p, price = np.array([np.array(part.quotes)[quotes[:, i]] for i, part in enumerate(parts)]).T
        capped = price @ [part.is_capped and has_cap for part in parts]
        return np.column_stack([-p.prod(axis=1), price.sum(axis=1), capped]), quotes

    (rows, quotes), copies = figures(stage.trains[0]), len(stage.trains)
    if plant.ties:
        trains = np.repeat(rows[:, None], copies, axis=1)
    else:
        trains = np.array(
            list(itertools.combinations_with_replacement(rows[undominated(rows)], copies))
        )
    p = -trains[:, :, 0]
    states = [up for up in itertools.product([0, 1], repeat=copies) if sum(up) >= stage.needed]
    works = sum(np.where(up, p, 1 - p).prod(axis=1) for up in states)
    rows = np.column_stack([-np.log(works), trains[:, :, 1:].sum(axis=1)])
    return rows if plant.ties else rows[undominated(rows)], quotes


def plain_milp(plant: Plant, cap: float | None) -> float:
    """A binary for each way to fill a stage, and one for each quote of a part number."""
    number = {name: i for i, names in enumerate(plant.ties) for name in names}
    cost, entries = [0.0] * (4 * len(plant.ties)), []
    limits = [(-math.inf, 1e4), (-math.inf, math.inf if cap is None else cap)]
    for stage in plant.stages:
        rows, quotes = ways(plant, stage, cap is not None)
        columns = range(len(cost), len(cost) + len(rows))
        for column, (w, price, capped) in zip(columns, rows, strict=True):
            entries += [(0, column, 1e4 * w / -math.log(plant.target)), (1, column, capped)]
            entries.append((len(limits), column, 1.0))
            cost.append(price)
        limits.append((1, 1))
        for i, name in enumerate(stage.trains[0]):
            for quote in range(4 * (name in number)):
                entries += [
                    (len(limits), columns[k], 1) for k in np.flatnonzero(quotes[:, i] == quote)
                ]
                entries.append((len(limits), 4 * number[name] + quote, -1))
                limits.append((0, 0))
    row, column, value = zip(*entries, strict=True)
    matrix, count = sparse.csr_array((value, (row, column))), len(cost)
    highs, every = highspy.Highs(), np.arange(count, dtype=np.int32)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", GAP)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, every, np.array(cost))
    highs.changeColsIntegrality(count, every, np.ones(count, dtype=np.uint8))
    least, most = np.array(limits, dtype=float).T
    highs.addRows(len(limits), least, most, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.run()
    return highs.getObjectiveValue()


def measure(report: Report, size: int, models: list[str], tied: float, capped: bool) -> None:
    plant = Plant(size, models, tied)
    cap = plant.binding_cap(plant.allocate(gap=0.01)) if capped else None
    label = f"{size} {' and '.join(models)}, {tied:.0%} tied" + ", capped" * capped
    seconds, result = timed(partial(plant.allocate, cap, time_limit=TIME_LIMIT), 1)
    report.figure(label, seconds, "s", at_most=TIME_LIMIT)
    report.figure("  proved gap", result.gap, at_most=GAP)
    if models == ["quotes"] and tied in (0, 1):
        peer_seconds, cost = timed(partial(plain_milp, plant, cap), 1)
        report.figure(
            "  difference from the plain MILP's cost", abs(result.cost / cost - 1), at_most=GAP
        )
        report.figure(
            "  the plain MILP's time over relopt's", peer_seconds / seconds, "x", at_least=1
        )


def main() -> None:
    report = Report("Plants with ties and a cap", "highspy", "pyomo")
    Plant(30, ["quotes", "power"], 1).allocate()
    for size in (300, 1000):
        for tied, capped in ((1, False), (0, True), (1, True)):
            measure(report, size, ["quotes"], tied, capped)
    measure(report, 1000, ["quotes"], 0.5, True)
    for models in (["power"], ["log"], ["doubling", "mettas", "fixed"], ["quotes", "power"]):
        measure(report, 1000, models, 1, True)
    measure(report, 300, ["power"], 0.5, True)
    report.figure("peak memory", peak_gib(), "GiB", at_most=2)
    report.finish()


if __name__ == "__main__":
    main()
