"""Age replacement of 10,000 Weibull assets, beside ReLife."""

import warnings

import mpmath as mp
import numpy as np
from harness import Report, timed
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy

import relopt as ro

ASSETS = 10_000


def exact_age(shape: float, scale: float, failure: float, start: float) -> float:
    """The one root of h L - F = 1 / (c_F - 1), by Newton's method in 30 digits."""
    with mp.workdps(30):
        power, age = mp.mpf(shape), mp.mpf(start) / scale
        for _ in range(50):
            worn = age**power
            product = worn / age * mp.gammainc(1 / power, 0, worn)
            step = (product + mp.expm1(-worn) - 1 / (mp.mpf(failure) - 1)) / ((power - 1) * product)
            age *= mp.exp(-step)
            if abs(step) < 1e-12:
                return float(age * scale)
    raise ArithmeticError(f"no root for shape {shape}")


def main() -> None:
    report = Report(f"Age replacement of {ASSETS:,} Weibull assets", "relife")
    random = np.random.default_rng(0)
    shape, scale = random.uniform(1.5, 5, ASSETS), random.uniform(10, 100, ASSETS)
    failure = random.uniform(3, 20, ASSETS)

    def ours() -> ro.FleetReplacement:
        lives = {"dist": "weibull", "shape": shape, "scale": scale}
        return ro.plan_fleet(lives, preventive_cost=1, failure_cost=failure)

    def theirs() -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):
            policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
            return np.ravel(policy.compute_optimal_ar(cf=failure, cp=np.ones(ASSETS)))

    (seconds, fleet), (peer_seconds, peer_ages) = timed(ours, 5), timed(theirs, 5)
    ages = np.array([plan.time for plan in fleet.assets.values()])
    exact = np.array([exact_age(*row) for row in zip(shape, scale, failure, ages, strict=True)])
    report.figure("relopt", seconds, "s")
    report.figure("ReLife", peer_seconds, "s")
    report.figure("times faster", peer_seconds / seconds, at_least=5)
    report.figure("relopt's worst relative error", np.abs(ages / exact - 1).max(), at_most=1e-8)
    report.figure("ReLife's ages off by over 0.1%", np.sum(~(np.abs(peer_ages / exact - 1) < 1e-3)))
    report.finish()


if __name__ == "__main__":
    main()
