"""Renewal-reward formulas for the four policies that repair only while the system is down.

See docs/methods/repair.md, "Closed forms". Every sum here has positive terms only, and takes time
in proportion to the number of spares.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.repairable.measures import LongRun
from relopt.structures.repairable.state_tables import bank_job, state_name
from relopt.structures.repairable.systems import BANK, Bank, Part

WHEN_DOWN = ("restore_all", "restore_one", "restore_to", "overhaul")


class _States(Mapping[str, float]):
    """Shares of time, named only when they are read: a large bank has very many."""

    def __init__(self, k: int, up: Floats, series: Mapping[str, Floats], bank: float) -> None:
        self._k, self._bank = k, bank
        self._by_cause = {"": up, **series}

    @cached_property
    def _named(self) -> dict[str, float]:
        named = {
            state_name(self._k + spare, cause): float(shares[spare])
            for spare in reversed(range(len(self._by_cause[""])))
            for cause, shares in self._by_cause.items()
        }
        return named | {state_name(self._k - 1, BANK): self._bank}

    def __getitem__(self, name: str) -> float:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __repr__(self) -> str:
        return repr(self._named)


def _working(bank: Bank) -> Floats:
    return np.arange(bank.k, bank.n + 1, dtype=np.float64)


def series_rate(bank: Bank) -> float:
    return sum(part.failure_rate for part in bank.series)


def _job_means(bank: Bank, most: int, series: Part | None = None) -> Floats:
    """The mean job for 0 to `most` bank units, with or without a series unit."""
    fixed = (bank.setup.mean if bank.setup else 0) + (series.repair.mean if series else 0)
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


def every_level(bank: Bank) -> EveryLevel:
    failures = bank.unit.failure_rate / np.cumsum(1 / _working(bank))
    units = np.arange(1, len(failures) + 1)
    return EveryLevel(failures * _job_means(bank, len(failures))[1:], failures, failures * units)


def time_to_failure(bank: Bank) -> Floats:
    """The mean time with k to n units working before the first system failure. They sum to MTSF."""
    own = _working(bank) * bank.unit.failure_rate
    total = own + series_rate(bank)
    reached = np.append(np.cumprod((own / total)[:0:-1])[::-1], 1.0)
    return np.asarray(reached / total)


def long_run(bank: Bank, level: int, *, overhaul: bool) -> LongRun:
    working, spares = _working(bank), bank.n - bank.k
    up = time_to_failure(bank) if overhaul else np.where(working <= level, 1 / working, 0.0)
    up /= up.sum()
    series = {}
    for part in bank.series:
        jobs = _job_means(bank, spares if overhaul else 0, part)[::-1]
        series[part.name] = part.failure_rate * jobs * up
    failures = float(bank.k * bank.unit.failure_rate * up[0])
    bank_down = failures * bank_job(bank, level - bank.k + 1).mean
    down = {BANK: bank_down} | {name: float(each.sum()) for name, each in series.items()}
    share = 1 / (1 + sum(down.values()))
    frequency = share * (failures + series_rate(bank))
    series = {name: share * each for name, each in series.items()}
    return LongRun(
        availability=share,
        down_by_cause={cause: share * each for cause, each in down.items()},
        states=_States(bank.k, share * up, series, share * bank_down),
        failure_frequency=frequency,
        repairs=share * (bank.unit.failure_rate * float((up * working).sum()) + series_rate(bank)),
        callouts=frequency,
        busy=share * sum(down.values()),
    )
