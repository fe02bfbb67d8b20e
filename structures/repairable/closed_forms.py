"""Renewal-reward formulas for the four policies that repair only while the system is down.

See docs/methods/repair.md, "Closed forms". Every sum here has positive terms only, and takes time
in proportion to the number of spares.
"""

from dataclasses import dataclass

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.repairable.measures import LongRun, StateShares
from relopt.structures.repairable.state_tables import bank_job
from relopt.structures.repairable.systems import BANK, Bank, Part

WHEN_DOWN = ("restore_all", "restore_one", "restore_to", "overhaul")


def series_rate(bank: Bank) -> float:
    return sum(part.failure_rate for part in bank.series)


def _job_means(bank: Bank, most: int, series: Part | None = None) -> Floats:
    """The mean job for 0 to `most` bank units, with or without a series unit."""
    fixed = sum(time.mean for time in (bank.setup, bank.travel, series and series.repair) if time)
    means = fixed + bank.unit.repair.mean * np.arange(most + 1.0)
    for units, name in bank.jobs:
        if units <= most and name == (series.name if series else None):
            means[units] = bank_job(bank, units, series).mean
    return means


def series_load(bank: Bank) -> float:
    """Time down for the series units, per unit of time up, under the `restore_*` policies."""
    return sum(part.failure_rate * bank_job(bank, 0, part).mean for part in bank.series)


@dataclass(frozen=True)
class EveryLevel:
    """`restore_to` at the levels k to n. All three are per unit of time up."""

    bank_down: Floats
    bank_failures: Floats
    bank_repairs: Floats


def _wear(bank: Bank) -> Floats:
    """The failure rate with k to n units working, over that of one running unit."""
    return bank.k + bank.standby * np.arange(bank.n - bank.k + 1.0)


def _lives(bank: Bank) -> Floats:
    """The mean time up from k to n units working until the bank fails, in mean unit lives."""
    if not (chance := bank.start_failure):
        return np.cumsum(1 / _wear(bank))
    lives, life, started = [], 0.0, 0.0  # `started` is what is left once a running unit has failed
    for spares, wear in enumerate(_wear(bank).tolist()):
        life = (1 + spares * bank.standby * life + bank.k * started) / wear
        started = (1 - chance) * life + chance * started
        lives.append(life)
    return np.array(lives)


def every_level(bank: Bank) -> EveryLevel:
    failures = bank.unit.failure_rate / _lives(bank)
    units = np.arange(1, len(failures) + 1)
    return EveryLevel(failures * _job_means(bank, len(failures))[1:], failures, failures * units)


def _descent(bank: Bank, level: int, stopping: float) -> tuple[Floats, Floats]:
    """From `level` until the bank fails, or something else does at the rate `stopping`: the mean
    time with k to n units working, and the chance of falling below each of those numbers.
    """
    own = _wear(bank)[: level - bank.k + 1] * bank.unit.failure_rate
    total = own + stopping
    time, passed = np.zeros((2, bank.n - bank.k + 1))
    if not (chance := bank.start_failure):
        passed[: len(own)] = np.cumprod((own / total)[::-1])[::-1]
        time[: len(own)] = np.append(passed[1 : len(own)], 1.0) / total
        return time, passed
    rate, reached, starting = bank.unit.failure_rate, 1.0, 0.0
    for spares, leaving in reversed(list(enumerate(total.tolist()))):
        time[spares] = stay = reached / leaving
        starting = bank.k * rate * stay + chance * starting
        idle = spares * bank.standby * rate * stay
        passed[spares], reached = idle + starting, idle + (1 - chance) * starting
    return time, passed


def time_to_failure(bank: Bank) -> Floats:
    """The mean time with k to n units working before the first system failure. They sum to MTSF."""
    return _descent(bank, bank.n, series_rate(bank))[0]


def long_run(bank: Bank, level: int, *, overhaul: bool) -> LongRun:
    spares = bank.n - bank.k
    time, passed = _descent(bank, level, series_rate(bank) if overhaul else 0.0)
    up, losses = time / time.sum(), passed / time.sum()
    series = {}
    for part in bank.series:
        jobs = _job_means(bank, spares if overhaul else 0, part)[::-1]
        series[part.name] = part.failure_rate * jobs * up
    failures = float(losses[0])
    bank_down = failures * bank_job(bank, level - bank.k + 1).mean
    down = {BANK: bank_down} | {name: float(each.sum()) for name, each in series.items()}
    share = 1 / (1 + sum(down.values()))
    frequency = share * (failures + series_rate(bank))
    series = {name: share * each for name, each in series.items()}
    return LongRun(
        availability=share,
        down_by_cause={cause: share * each for cause, each in down.items()},
        states=StateShares(bank.k, share * up, series, share * bank_down),
        failure_frequency=frequency,
        repairs=share * (float(losses.sum()) + series_rate(bank)),
        callouts=frequency,
        busy=share * sum(down.values()),
    )
