"""The value and all Birnbaum importances of 10,000 nested components, model building included."""

import random
from functools import partial

import numpy as np
import relibmss
from harness import Report, timed
from nested_systems import Shape, block_edges, fold, nested_shape
from repyability import NonRepairableRBD
from surpyval import FixedEventProbability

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
    report.finish()


if __name__ == "__main__":
    main()
