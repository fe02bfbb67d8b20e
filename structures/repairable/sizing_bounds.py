"""Bounds on what a policy can achieve at each size of a bank, which end the search for the best n.

Each holds only for the policies that name it. They are proved in docs/methods/repair.md, "Sizing".
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.repairable import closed_forms
from relopt.structures.repairable.closed_forms import series_load, series_rate
from relopt.structures.repairable.exactness import is_exponential
from relopt.structures.repairable.state_tables import bank_job
from relopt.structures.repairable.systems import Bank

# E min(T, X), for a time T and an exponential time X with the given rate.
CensoredMean = Callable[[Distribution, float], float]

_SWEEPS = 20  # any number gives a valid bound, and more give a tighter one


class Bounds(NamedTuple):
    """An entry for each number of spares from 0 to n - k, and a last for all larger numbers.

    The first four are lower bounds per unit of time up. The last two are upper bounds.
    """

    down: Floats
    repairs: Floats
    busy: Floats
    callouts: Floats
    most_down: Floats
    most_mtsf: Floats


class SizingBound(NamedTuple):
    """`series` bounds the series units' time down per unit of time up, at any n.

    With `any_level`, a bank may have the long run of any entry up to its own.
    """

    series: Callable[[Bank], float]
    by_size: Callable[[Bank, CensoredMean], Bounds]
    any_level: bool = False


def repair_load(bank: Bank) -> float:
    """The repair work that the k running units bring per unit of time up."""
    return bank.k * bank.unit.failure_rate * bank.unit.repair.mean


def longest_mtsf(bank: Bank) -> float:
    """At any n. Spares delay neither a series failure nor, if none starts, a running unit's."""
    rate = series_rate(bank) + bank.k * bank.unit.failure_rate * (bank.start_failure == 1)
    return 1 / rate if rate else math.inf


def _until_outage(bank: Bank) -> tuple[Floats, Floats]:
    """With no repair, from each number of spares: the mean time to an outage, and the bank units
    lost by then. The last entries are from the failure of a running unit with one spare more.
    """
    running, chance = bank.k * bank.unit.failure_rate, bank.start_failure
    idle, stopping = bank.standby * bank.unit.failure_rate, series_rate(bank)
    rows, time, lost, start_time, start_lost, tried = [], 0.0, 0.0, 0.0, 0.0, 0.0
    for spares in range(bank.n - bank.k + 1):
        idling, tried = spares * idle, 1 + chance * tried
        total = running + idling + stopping
        time = (1 + idling * time + running * start_time) / total
        lost = (idling * (1 + lost) + running * (tried + start_lost)) / total
        start_time = (1 - chance) * time + chance * start_time
        start_lost = (1 - chance) * lost + chance * start_lost
        rows.append((time, lost))
    times, losses = np.array([*rows, (start_time, start_lost) if start_time else rows[-1]]).T
    return times, losses


def _restore(bank: Bank, down: Floats, repairs: Floats, failures: Floats, tail: float) -> Bounds:
    """From the bank's own shares. `tail` bounds the last entry of `down` from above."""
    rate, load = series_rate(bank), series_load(bank)
    mtsf = np.append(_until_outage(bank)[0][:-1], longest_mtsf(bank))
    most = np.append(down[:-1], tail) + load
    return Bounds(down + load, repairs + rate, down + load, failures + rate, most, mtsf)


def _restore_one(bank: Bank, _: CensoredMean) -> Bounds:
    one, every = closed_forms.every_level(replace(bank, n=bank.k)), np.ones(bank.n - bank.k + 2)
    down = one.bank_down * every
    return _restore(bank, down, one.bank_repairs * every, one.bank_failures * every, down[-1])


def _restore_level(bank: Bank, _: CensoredMean) -> Bounds:
    each, spares = closed_forms.every_level(bank), bank.n - bank.k
    # Each further level adds one repair to the job, and at most 1 / `rate` to the time up.
    rate = bank.failure_rate(bank.n + 1)
    if not bank.standby and bank.start_failure < 1:
        rate /= 1 - bank.start_failure
    down = min(each.bank_down[-1], rate * bank.unit.repair.mean)
    if any(name is None and units > spares for units, name in bank.jobs):
        down = 0.0
    repairs = np.append(each.bank_repairs, min(each.bank_repairs[-1], rate))
    failures = np.append(each.bank_failures, 0.0)
    return _restore(bank, np.append(each.bank_down, down), repairs, failures, math.inf)


def _overhaul_series(bank: Bank) -> float:
    load = 0.0
    for part in bank.series:
        sizes = [units for units, name in bank.jobs if name == part.name]
        sizes += [0, *(units + 1 for units in sizes)]  # with the smallest default job
        load += part.failure_rate * min(bank_job(bank, units, part).mean for units in sizes)
    return load


def _overhaul(bank: Bank, _: CensoredMean) -> Bounds:
    plain = replace(bank, setup=None, travel=None, jobs={})
    parts = {part.name: part for part in bank.series}
    speeds = [
        time.mean / default
        for (units, name), time in bank.jobs.items()
        if (default := bank_job(plain, units, parts[name] if name else None).mean)
    ]
    time, lost = _until_outage(bank)
    failures = lost / time
    failures[-1], time[-1] = failures[-2:].min(), longest_mtsf(bank)
    delay = sum(each.mean for each in (bank.setup, bank.travel) if each)
    work = failures * bank.unit.repair.mean + series_load(plain)
    down = np.maximum(_overhaul_series(bank), min([1.0, *speeds]) * work + delay / time)
    most = np.full_like(down, math.inf) if bank.jobs else np.append(down[:-1], math.inf)
    return Bounds(down, failures + series_rate(bank), down, 1 / time, most, time)


def _series_repairs(bank: Bank) -> float:
    return sum(part.failure_rate * part.repair.mean for part in bank.series)


def _saturated(bank: Bank) -> float:
    """The bank's time down per unit of time up if its crews never ran out of exponential repairs.

    `rise` bounds the ratio of the shares of time with s and s - 1 spares, from above.
    """
    if bank.crews is None or not is_exponential(bank.unit.repair):
        return 0.0
    mending, running = bank.crews / bank.unit.repair.mean, bank.k * bank.unit.failure_rate
    idle = bank.standby * bank.unit.failure_rate * np.arange(bank.n - bank.k + 2 + _SWEEPS)
    above = np.ones_like(idle)  # how often the s-th spare is tried, over failures with s spares
    for _ in range(_SWEEPS if bank.start_failure else 0):
        above = 1 + bank.start_failure * (mending * above / (idle + running * above))[1:]
        idle = idle[:-1]
    rise = mending / (idle + running * above)
    later = mending / (idle[-1] + running) if bank.standby else rise[-1]
    if later >= 1:
        return 0.0
    with np.errstate(over="ignore"):
        shares = np.cumprod(rise)
        return float(1 / (shares.sum() + shares[-1] * later / (1 - later)))


def _as_they_fail(bank: Bank, attempt: float, completion: float, *, paused: bool) -> Bounds:
    """A bank repair takes from `attempt` to `completion` of a crew's time on average. It is
    `paused` if it makes no progress during a series outage.
    """
    running, chance = bank.k * bank.unit.failure_rate, bank.start_failure
    idle, rate = bank.standby * bank.unit.failure_rate, series_rate(bank)
    travel, series = bank.travel.mean if bank.travel else 0.0, _series_repairs(bank)
    crews, spares = bank.crews or 1e100, np.arange(bank.n - bank.k + 2.0)
    most_spares = np.append(spares[:-1], 1e200)
    false_starts = np.minimum(most_spares, chance / (1 - chance) if chance < 1 else math.inf)
    failures = running * (1 + false_starts) + idle * most_spares
    most_busy = np.minimum(failures * completion + (failures + rate) * travel, 1e200)
    free = np.maximum(0, 1 - most_busy / crews)  # the share of time up with some crew idle
    waiting = np.maximum(0, free * spares - np.minimum(free * (crews - 1), most_busy))
    repairs, callouts = running + idle * waiting, free * (running + rate) + idle * waiting
    if completion < math.inf:  # either a crew is idle and most spares wait, or all crews repair
        extra, held = idle * np.maximum(0, spares - crews + 1), (completion + travel) / crews
        either = (running + extra * (1 - rate * travel / crews)) / (1 + extra * held)
        repairs = np.maximum(repairs, either)
    work = repairs * attempt + callouts * travel
    down = np.maximum(work / crews - 1, free * rate * travel)
    if paused or not rate:
        down = np.maximum(down, _saturated(bank))
    mtsf = np.full_like(down, longest_mtsf(bank))
    return Bounds(down + series, repairs + rate, work + series, callouts, most_busy + series, mtsf)


def _keeps_work(*, paused: bool) -> SizingBound:
    def by_size(bank: Bank, _: CensoredMean) -> Bounds:
        return _as_they_fail(bank, bank.unit.repair.mean, bank.unit.repair.mean, paused=paused)

    return SizingBound(_series_repairs, by_size)


def _preempt_repeat(bank: Bank, censored_mean: CensoredMean) -> Bounds:
    """Dropping a long repair can lighten the load, and starting again can add to it."""
    repair, rate = bank.unit.repair, series_rate(bank)
    if is_exponential(repair):
        return _as_they_fail(bank, repair.mean, repair.mean, paused=True)
    attempt = censored_mean(repair, rate)
    ends = 1 - rate * attempt  # the chance that no series unit fails first
    completion = repair.mean / ends if ends > 1e-6 else math.inf
    return _as_they_fail(bank, attempt, completion, paused=True)


RESTORE_ONE = SizingBound(series_load, _restore_one)
RESTORE_ALL = SizingBound(series_load, _restore_level)
RESTORE_TO = SizingBound(series_load, _restore_level, any_level=True)
OVERHAUL = SizingBound(_overhaul_series, _overhaul)
PREEMPT_RESUME = _keeps_work(paused=True)
PREEMPT_REPEAT = SizingBound(_series_repairs, _preempt_repeat)
HEAD_OF_LINE = _keeps_work(paused=False)
