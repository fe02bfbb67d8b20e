"""Allocation over nested components with Mettas costs, the only model that RePyability takes."""

import math
import random

from harness import Report, peak_gib, timed, timed_within
from nested_systems import block_edges, fold, nested_shape

import relopt as ro

GAP, TARGET, HUGE_TARGET, MAX = 1e-4, 0.99, 0.9, 0.99999
PEER_LIMIT = 60.0


class Problem:
    def __init__(self, size: int, target: float = TARGET) -> None:
        self.target = target
        rng = random.Random(size)
        self.shape = nested_shape(size)
        self.present = {f"c{i}": round(rng.uniform(0.9, 0.98), 3) for i in range(size)}
        self.feasibility = {name: round(rng.uniform(0.1, 0.9), 2) for name in self.present}

    def system(self) -> ro.System:
        return fold(self.shape, str, series=ro.series, parallel=ro.parallel)

    def with_relopt(self) -> ro.Allocation:
        parts = {
            name: ro.Component(reliability=p, max=MAX, cost=ro.MettasCost(self.feasibility[name]))
            for name, p in self.present.items()
        }
        return ro.allocate(self.system(), parts, target=self.target, gap=GAP)

    def with_repyability(self) -> dict[str, float]:
        from repyability import RBD

        limits = dict.fromkeys(self.present, MAX)
        diagram = RBD(block_edges(self.shape))
        return diagram.cost_based_allocation(self.target, self.present, limits, self.feasibility)

    def cost_of(self, design: dict[str, float]) -> float:
        return sum(
            math.exp((1 - self.feasibility[name]) * (p - self.present[name]) / (MAX - p))
            for name, p in design.items()
        )


def main() -> None:
    report = Report("Allocation over nested components, model building included", "repyability")
    warm_up, small, large = Problem(100), Problem(1_000), Problem(10_000)
    warm_up.with_relopt()
    seconds, result = timed(small.with_relopt)
    report.figure("relopt, 1,000 components", seconds, "s")
    report.figure("  proved gap", result.gap, at_most=GAP)
    report.figure("  cost", result.cost)
    large_seconds, large_result = timed(large.with_relopt)
    report.figure("relopt, 10,000 components", large_seconds, "s")
    report.figure("  proved gap", large_result.gap, at_most=GAP)
    report.figure("  time over that for 1,000", large_seconds / seconds, "x", at_most=15)
    report.figure("  peak memory of the process", peak_gib(), "GiB", at_most=1)

    peer_seconds, design = timed_within(
        PEER_LIMIT, small.with_repyability, warm_up.with_repyability
    )
    ending = "unproved" if design else "stopped unfinished"
    report.figure(f"RePyability, 1,000 components, {ending}", peer_seconds, "s")
    report.figure("  time over relopt's", peer_seconds / seconds, "x", at_least=10)

    # A size that the peer finishes, to show that both tools solve the same problem.
    medium = Problem(300)
    seconds, result = timed(medium.with_relopt)
    peer_seconds, design = timed(medium.with_repyability, repeats=1)
    report.figure("relopt, 300 components", seconds, "s")
    report.figure("RePyability, 300 components, unproved", peer_seconds, "s")
    report.figure(
        "  its cost over relopt's", medium.cost_of(design) / result.cost, at_least=1 - GAP
    )

    # A lower target, since each further stage in series takes its share of the unreliability.
    large_seconds, _ = timed(Problem(10_000, HUGE_TARGET).with_relopt)
    seconds, result = timed(Problem(100_000, HUGE_TARGET).with_relopt, repeats=1)
    report.figure(f"relopt, 10,000 components, target {HUGE_TARGET}", large_seconds, "s")
    report.figure(f"relopt, 100,000 components, target {HUGE_TARGET}", seconds, "s")
    report.figure("  proved gap", result.gap, at_most=GAP)
    report.figure("  time over that for 10,000", seconds / large_seconds, "x", at_most=15)
    report.figure("  peak memory of the process", peak_gib(), "GiB", at_most=4)
    report.finish()


if __name__ == "__main__":
    main()
