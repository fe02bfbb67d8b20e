"""The value and all Birnbaum importances of 10,000 nested components, model building included."""

import random
from functools import partial

import numpy as np
import relibmss
from harness import Report, timed
from nested_systems import Shape, block_edges, fold, nested_shape
from repyability import NonRepairableRBD, RepairableRBD
from surpyval import Exponential, FixedEventProbability

import relopt as ro

SIZE = 10_000
Answer = tuple[float, dict[str, float]]


def with_relopt(shape: Shape, reliabilities: dict[str, float]) -> Answer:
    system = fold(shape, str, series=ro.series, parallel=ro.parallel)
    return system.reliability(reliabilities), system.birnbaum(reliabilities)


def with_repyability(edges: list[tuple[str, str]], reliabilities: dict[str, float]) -> Answer:
    models = {name: FixedEventProbability.from_params(1 - p) for name, p in reliabilities.items()}
    diagram = NonRepairableRBD(edges, models)
    return diagram.sf(), diagram.birnbaum_importance()


def with_relibmss(shape: Shape, reliabilities: dict[str, float]) -> Answer:
    context = relibmss.BSS()
    top = fold(
        shape,
        context.defvar,
        series=lambda *parts: context.And(list(parts)),
        parallel=lambda *parts: context.Or(list(parts)),
    )
    diagram = context.getbdd(top)
    return diagram.prob(reliabilities), diagram.bmeas(reliabilities)


def difference(ours: Answer, theirs: Answer) -> float:
    pairs = [(ours[0], theirs[0]), *((value, theirs[1][name]) for name, value in ours[1].items())]
    return max(abs(a - np.asarray(b).item()) for a, b in pairs)


def analysed(
    shape: Shape, parts: dict[str, dict[str, float]], include: list[str], **more: float
) -> ro.Analysis:
    system = fold(shape, str, series=ro.series, parallel=ro.parallel)
    return ro.analyze(system, parts, include=include, **more)


def repairable_peer(
    edges: list[tuple[str, str]], parts: dict[str, dict[str, float]]
) -> tuple[Answer, float]:
    models = {
        name: {
            "reliability": Exponential.from_params([1 / part["mtbf"]]),
            "repairability": Exponential.from_params([1 / part["mttr"]]),
        }
        for name, part in parts.items()
    }
    diagram = RepairableRBD(edges, models)
    answer = diagram.mean_availability(), diagram.birnbaum_importance()
    return answer, diagram.system_failure_frequency()


def availability(report: Report, shape: Shape, rng: random.Random) -> None:
    """Against the same call for a mission, with no repair data."""
    lives = {f"c{i}": {"mtbf": rng.uniform(1000, 9000)} for i in range(SIZE)}
    parts = {name: life | {"mttr": rng.uniform(8, 24)} for name, life in lives.items()}
    for item in ("importance", "importance.birnbaum"):
        mission, _ = timed(partial(analysed, shape, lives, [item], time=16))
        seconds, ours = timed(partial(analysed, shape, parts, [item]))
        report.figure(f"Availability, frequency and {item}", seconds, "s")
        report.figure("  time over that of reliability", seconds / mission, "x", at_most=2)
    peer_seconds, (theirs, frequency) = timed(
        partial(repairable_peer, block_edges(shape), parts), repeats=1
    )
    report.figure("RePyability's", peer_seconds, "s")
    apart = difference((ours.availability, ours.importance.birnbaum), theirs)
    apart = max(apart, abs(frequency / ours.failure_frequency - 1))
    report.figure("  largest difference from relopt", apart, at_most=1e-9)
    report.figure("  time over relopt's", peer_seconds / seconds, "x")


def main() -> None:
    report = Report(__doc__, "repyability", "relibmss")
    rng, shape = random.Random(1), nested_shape(SIZE)
    reliabilities = {f"c{i}": round(rng.uniform(0.98, 0.999), 4) for i in range(SIZE)}
    seconds, ours = timed(partial(with_relopt, shape, reliabilities), repeats=5)
    report.figure("relopt", seconds, "s")
    peers = [
        ("RePyability", partial(with_repyability, block_edges(shape), reliabilities), 10),
        ("relibmss", partial(with_relibmss, shape, reliabilities), None),
    ]
    for name, call, wanted in peers:
        peer_seconds, theirs = timed(call)
        report.figure(name, peer_seconds, "s")
        report.figure("  largest difference from relopt", difference(ours, theirs), at_most=1e-9)
        report.figure("  time over relopt's", peer_seconds / seconds, "x", at_least=wanted)
    availability(report, shape, rng)
    report.finish()


if __name__ == "__main__":
    main()
