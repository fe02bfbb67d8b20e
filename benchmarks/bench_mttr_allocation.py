"""Allocation of MTBF and MTTR together, over nested components.

RePyability has only its own cost model, so the two share the system, its limits and its target.
"""

import random

from harness import Report, timed, timed_within
from nested_systems import block_edges, fold, nested_shape

import relopt as ro

GAP, PEER_LIMIT = 1e-4, 120.0
LONGER, SHORTER = 16, 4  # the most by which an MTBF may rise, and an MTTR fall
FALL = 5  # the target divides today's unavailability by this


class Problem:
    def __init__(self, size: int) -> None:
        rng = random.Random(size)
        self.shape = nested_shape(size)
        self.parts = {}
        for i in range(size):
            mtbf, mttr = rng.uniform(2000, 6000), rng.uniform(15, 35)
            self.parts[f"c{i}"] = {
                "mtbf": mtbf,
                "mttr": mttr,
                "max_mtbf": LONGER * mtbf,
                "min_mttr": mttr / SHORTER,
                "cost": ro.DoublingCost(price=rng.uniform(80, 140), factor=rng.uniform(1.4, 1.8)),
                "mttr_cost": ro.DoublingCost(
                    price=rng.uniform(20, 40), factor=rng.uniform(1.6, 2.3)
                ),
            }
        today = {name: x["mtbf"] / (x["mtbf"] + x["mttr"]) for name, x in self.parts.items()}
        self.target = 1 - self.system().unreliability(today) / FALL

    def system(self) -> ro.System:
        return fold(self.shape, str, series=ro.series, parallel=ro.parallel)

    def with_relopt(self) -> ro.Allocation:
        return ro.allocate(self.system(), self.parts, target=self.target, gap=GAP)

    def with_repyability(self) -> float:
        from repyability import RepairableRBD
        from surpyval import Exponential

        units = {
            name: {
                "reliability": Exponential.from_params([1 / part["mtbf"]]),
                "repairability": Exponential.from_params([1 / part["mttr"]]),
            }
            for name, part in self.parts.items()
        }
        design = RepairableRBD(block_edges(self.shape), units).mttf_mttr_allocation(
            self.target,
            max_mttf={name: part["max_mtbf"] for name, part in self.parts.items()},
            min_mttr={name: part["min_mttr"] for name, part in self.parts.items()},
        )
        return design.system_availability


def main() -> None:
    report = Report("Allocation of MTBF and MTTR, model building included", "repyability")
    warm_up, small, large = Problem(40), Problem(400), Problem(4_000)
    warm_up.with_relopt()
    seconds, result = timed(small.with_relopt)
    report.figure("relopt, 400 components", seconds, "s")
    report.figure("  proved gap", result.gap, at_most=GAP)
    large_seconds, result = timed(large.with_relopt)
    report.figure("relopt, 4,000 components", large_seconds, "s")
    report.figure("  proved gap", result.gap, at_most=GAP)
    report.figure("  time over that for 400", large_seconds / seconds, "x", at_most=15)
    peer_seconds, reached = timed_within(
        PEER_LIMIT, small.with_repyability, warm_up.with_repyability
    )
    ending = "unproved" if reached else "stopped unfinished"
    report.figure(f"RePyability, 400 components, {ending}", peer_seconds, "s")
    report.figure("  time over relopt's", peer_seconds / seconds, "x", at_least=10)
    report.finish()


if __name__ == "__main__":
    main()
