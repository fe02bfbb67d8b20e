"""Age replacement of 10,000 Weibull assets, with and without discounting, beside ReLife."""

import warnings
from functools import partial

import mpmath as mp
import numpy as np
import pandas as pd
from harness import Report, timed
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy

import relopt as ro
from relopt.design.replacement.assets import fleet_of, read_assets
from relopt.design.replacement.fleet import solve_fleet
from relopt.design.tables.frames import frame_source

ASSETS = 10_000
DISCOUNT_RATE = 0.02  # a year, as are the lives. At 0.04 ReLife raises an error on this fleet


def exact_age(rate: float, shape: float, scale: float, failure: float, start: float) -> float:
    """The one root of h L - F = 1 / (c_F - 1) in present worths, by Newton's method in mpmath."""
    with mp.workdps(30):
        power, age, discount = mp.mpf(shape), mp.mpf(start) / scale, mp.mpf(rate) * scale
        for _ in range(50):
            worn = age**power
            served = present_service(power, discount, age)
            failed = 1 - mp.exp(-worn - discount * age) - discount * served
            product = power * worn / age * served
            step = (product - failed - 1 / (mp.mpf(failure) - 1)) / ((power - 1) * product)
            age *= mp.exp(-step)
            if abs(step) < 1e-12:
                return float(age * scale)
    raise ArithmeticError(f"no root for shape {shape}")


def present_service(power: mp.mpf, discount: mp.mpf, age: mp.mpf) -> mp.mpf:
    """The integral of S e^(-rt), term by term in the powers of r."""
    total, factor, worn = mp.mpf(0), 1 / power, age**power
    for n in range(1, 200):
        term = factor * mp.gammainc(n / power, 0, worn)
        total, factor = total + term, -factor * discount / n
        if not factor or abs(term) < 1e-16 * abs(total):
            return total
    raise ArithmeticError("the series did not settle")


def main() -> None:
    report = Report(f"Age replacement of {ASSETS:,} Weibull assets", "relife")
    random = np.random.default_rng(0)
    shape, scale = random.uniform(1.5, 5, ASSETS), random.uniform(10, 100, ASSETS)
    failure = random.uniform(3, 20, ASSETS)
    arrays = {"dist": "weibull", "shape": shape, "scale": scale}
    lives = list(map(ro.Weibull, shape.tolist(), scale.tolist()))
    columns = {"life_dist": "weibull", "life_shape": shape, "life_scale": scale}
    frame = pd.DataFrame({"name": [f"a{i}" for i in range(ASSETS)], **columns})
    frame["failure_cost"] = failure
    seconds, table = timed(lambda: read_assets(frame_source(frame, "lives"), ()))
    report.figure("reading the table", seconds, "s")

    def theirs(rate: float) -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):
            policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
            costs = {"cf": failure, "cp": np.ones(ASSETS)}
            return np.ravel(policy.compute_optimal_ar(discounting_rate=rate, **costs))

    def from_table(rate: float) -> ro.FleetReplacement:
        return solve_fleet(fleet_of(table, {"preventive_cost": 1.0}, None), (), None, rate, None)

    for label, rate, target in (("undiscounted", 0.0, 5), ("discounted", DISCOUNT_RATE, 10)):
        plan = partial(ro.plan_fleet, preventive_cost=1, failure_cost=failure, discount_rate=rate)
        forms = {
            "arrays": partial(plan, arrays),
            "a list": partial(plan, lives),
            "a table": partial(from_table, rate),
        }
        peer_seconds, peer_ages = timed(partial(theirs, rate), 5)
        report.figure(f"{label}: ReLife", peer_seconds, "s")
        ages = []
        for form, call in forms.items():
            seconds, fleet = timed(call, 5)
            ages.append([each.time for each in fleet.assets.values()])
            report.figure(f"{label}: relopt from {form}", seconds, "s")
            report.figure("times faster", peer_seconds / seconds, at_least=target)
        rows = zip(shape, scale, failure, ages[0], strict=True)
        exact = np.array([exact_age(rate, *row) for row in rows])
        report.figure("relopt's worst relative error", np.abs(ages / exact - 1).max(), at_most=1e-8)
        wrong = np.sum(~(np.abs(peer_ages / exact - 1) < 1e-3))
        report.figure("ReLife's ages off by over 0.1%", wrong)
    report.finish()


if __name__ == "__main__":
    main()
