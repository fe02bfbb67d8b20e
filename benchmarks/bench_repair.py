"""Comparing repair policies, finding m*, A(t) and sizing, at the worst of several systems."""

from functools import partial

import numpy as np
from harness import Report, timed

import relopt as ro
from relopt.structures.repairable.evaluation import Evaluator

REPAIRS = {
    "lognormal, sigma 2": ro.Lognormal(mu=-2, sigma=2),
    "Weibull, shape 0.5": ro.Weibull(shape=0.5, scale=0.5),
    "exponential": ro.Exponential(mean=1),
    "deterministic": ro.Deterministic(1),
}
SERIES = [
    {"name": "controller", "failure_rate": 2e-3, "repair": ro.Weibull(shape=2, scale=3)},
    {"name": "supply", "failure_rate": 1e-4, "repair": ro.Exponential(mean=8)},
]


def slowest(n, ks, repair, **options):
    """Over each k, with the repairer lightly loaded and overloaded."""
    seconds = []
    for k in ks:
        for load in (0.2, 5):
            unit = {"failure_rate": load / n, "repair": repair}
            bank = ro.Repairable(n=n, k=k, unit=unit, series=SERIES, setup=ro.Deterministic(2))
            seconds.append(timed(partial(ro.compare_repair, bank, **options), repeats=2)[0])
    return max(seconds)


def main():
    report = Report("Repair policies")
    times = np.linspace(0.5, 100, 200)
    for name, repair in REPAIRS.items():
        seconds = slowest(200, (1, 10, 100, 190), repair)
        report.figure(f"Seven policies, N = 200, {name}", seconds, "s", at_most=1)
        seconds = slowest(2000, (1950,), repair)
        report.figure(f"The same, N = 2,000, {name}", seconds, "s", at_most=2)
        seconds = max(
            slowest(20, (1, 15), repair, policies=[policy], times=times)
            for policy in ("overhaul", "preempt_resume", "head_of_line")
        )
        report.figure(f"A(t) at 200 times, N = 20, {name}", seconds, "s", at_most=1)
    seconds = slowest(100_000, (1, 50_000), REPAIRS["exponential"], policies=["restore_to"])
    report.figure("m* for N = 100,000", seconds, "s", at_most=0.1)
    for n, k, crews, most in ((6, 3, 2, 50), (10_200, 10_000, 20, 500)):
        unit = {"mtbf": 1000, "mttr": 1}
        bank = ro.Repairable(n=n, k=k, unit=unit, crews=crews, start_failure=0.01)._checked
        seconds, _ = timed(partial(Evaluator().long_run, bank, "preempt_resume"), repeats=100)
        report.figure(f"One long run, N = {n:,}, {crews} crews", 1e6 * seconds, "µs", at_most=most)
    costs = {"unit_cost": 0.1, "crew_cost": 50, "downtime_cost": 1e6, "callout_cost": 30}
    seconds = []
    for mttr in (5, 15, 19):  # work for so many crews
        for more in ({}, {"standby": "cold", "start_failure": 0.01}):
            bank = ro.Repairable(k=10_000, unit={"mtbf": 10_000, "mttr": mttr}, **more)
            for goal in (costs, {"target": 0.999999, "min_mtsf": 1e6}):
                time, found = timed(partial(ro.size, bank, crews=range(1, 21), **goal), repeats=2)
                assert found.status == "optimal"
                seconds.append(time)
    report.figure("Sizing with k = 10,000 and up to 20 crews", max(seconds), "s", at_most=2)
    report.finish()


if __name__ == "__main__":
    main()
