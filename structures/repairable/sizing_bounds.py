"""Lower bounds on a bank's downtime per unit of uptime, which end the search for the best n.

Each holds only for the policies that name it. They are proved in docs/methods/repair.md, "Sizing".
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.repairable import closed_forms
from relopt.structures.repairable.closed_forms import series_load, series_rate
from relopt.structures.repairable.state_tables import bank_job
from relopt.structures.repairable.systems import Bank

# E min(T, X), for a time T and an exponential time X with the given rate.
CensoredMean = Callable[[Distribution, float], float]


class SizingBound(NamedTuple):
    """`series` bounds the series units' share at any n, and `larger` the total at any larger n."""

    series: Callable[[Bank], float]
    larger: Callable[[Bank, CensoredMean], float]


def check_bounded(bank: Bank) -> None:
    """The bounds are proved for an active bank with one repairer on site."""
    beyond = {
        "standby": bank.standby != 1,
        "start_failure": bank.start_failure,
        "crews": bank.crews != 1,
        "travel": bank.travel,
    }
    if keys := [key for key, given in beyond.items() if given]:
        raise InputError(
            f"sizing can prove its answer only for an active bank with one repairer on site. Leave "
            f"out {', '.join(keys)}, or compare sizes with [repair] and a sweep over n."
        )


def _restore_one(bank: Bank, _: CensoredMean) -> float:
    return series_load(bank) + float(closed_forms.every_level(bank).bank_down[0])


def _restore_level(bank: Bank, _: CensoredMean) -> float:
    last, unit = float(closed_forms.every_level(bank).bank_down[-1]), bank.unit
    own_jobs = any(name is None and units > bank.n - bank.k for units, name in bank.jobs)
    rising = not own_jobs and (bank.n + 1) * unit.repair.mean * unit.failure_rate >= last
    return series_load(bank) + last * rising


def _overhaul_series(bank: Bank) -> float:
    load = 0.0
    for part in bank.series:
        sizes = [units for units, name in bank.jobs if name == part.name]
        sizes += [0, *(units + 1 for units in sizes)]  # with the smallest default job
        load += part.failure_rate * min(bank_job(bank, units, part).mean for units in sizes)
    return load


def _overhaul(bank: Bank, _: CensoredMean) -> float:
    plain = replace(bank, setup=None, jobs={})
    parts = {part.name: part for part in bank.series}
    speeds = [
        time.mean / default
        for (units, name), time in bank.jobs.items()
        if (default := bank_job(plain, units, parts[name] if name else None).mean)
    ]
    time = closed_forms.time_to_failure(bank)
    working = float((time * np.arange(bank.k, bank.n + 1)).sum() / time.sum())
    work = working * bank.unit.failure_rate * bank.unit.repair.mean
    setups = series_rate(bank) * (bank.setup.mean if bank.setup else 0)
    return max(_overhaul_series(bank), min([1.0, *speeds]) * (work + series_load(plain)) + setups)


def _series_repairs(bank: Bank) -> float:
    return sum(part.failure_rate * part.repair.mean for part in bank.series)


def _overload(bank: Bank, work_per_failure: float) -> float:
    """The repairer cannot be busy more than all of the time."""
    return _series_repairs(bank) + max(0.0, bank.k * bank.unit.failure_rate * work_per_failure - 1)


RESTORE_ONE = SizingBound(series_load, _restore_one)
RESTORE_LEVEL = SizingBound(series_load, _restore_level)
OVERHAUL = SizingBound(_overhaul_series, _overhaul)
WORK_CONSERVING = SizingBound(
    _series_repairs, lambda bank, _: _overload(bank, bank.unit.repair.mean)
)
# Dropping a long repair can lighten the repairer's load.
PREEMPT_REPEAT = SizingBound(
    _series_repairs, lambda bank, mean: _overload(bank, mean(bank.unit.repair, series_rate(bank)))
)
