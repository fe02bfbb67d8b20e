"""Discrete-event simulation of a repairable system's sample paths under each policy.

This shares nothing with the Markov renewal model, so that each can check the other.
"""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.mixture import Mixture
from relopt.structures.repairable.systems import BANK, Bank, Pair, Part
from relopt.structures.validation import check_known

# How long it lasted, and what had stopped the system: None while it is up. An outage is one span.
Span = tuple[float, str | None]

_DRAWN_AT_ONCE = 2048  # one call to NumPy costs as much as hundreds of draws


class Sampler:
    """Seeded random times and choices, drawn in blocks for speed.

    `work` adds up the repairs, busy time and call-outs of several crews, as each job starts.
    """

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._stock: dict[int, list[float]] = {}
        self._waits: list[float] = []
        self.work = [0.0, 0.0, 0.0]

    def time(self, distribution: Distribution | None) -> float:
        if distribution is None:
            return 0.0
        stock = self._stock.setdefault(id(distribution), [])
        if not stock:
            stock += self._block(distribution)
        return stock.pop()

    def _block(self, time: Distribution) -> list[float]:
        if not isinstance(time, Mixture):
            return list(time.ppf(self._random.random(_DRAWN_AT_ONCE)).tolist())
        chosen = self._random.choice(len(time.parts), _DRAWN_AT_ONCE, p=time.weights)
        return [self.time(time.parts[i]) for i in chosen]

    def happens(self, chance: float) -> bool:
        return chance > 0 and self._random.random() < chance

    def total(self, part: Part, count: int) -> float:
        return sum(self.time(part.repair) for _ in range(count))

    def first_failure(self, rates: Sequence[float]) -> tuple[float, int]:
        """When the first of several things fails, and which. With no rate above 0, never."""
        if len(self._waits) < len(rates):
            self._waits = self._random.standard_exponential(_DRAWN_AT_ONCE + len(rates)).tolist()
        return min(
            ((self._waits.pop() / rate, i) for i, rate in enumerate(rates) if rate > 0),
            default=(float("inf"), 0),
        )


def simulate(
    system: Bank | Pair, policy: str, level: int | None, sampler: Sampler
) -> Iterator[Span]:
    """The spans of one endless sample path, from a start with every unit good."""
    if isinstance(system, Pair):
        check_known("policy to simulate", [policy], ("batch", "in_order", "unswitched"))
        return _standby(system, policy, sampler)
    restored = {
        "restore_all": system.n,
        "overhaul": system.n,
        "restore_one": system.k,
        "restore_to": level or system.n,
    }
    if system.crews != 1 and (system.series or policy in restored):
        raise InputError("several crews are simulated only on a bank alone, repaired as it fails.")
    if policy in restored:
        return _repair_when_down(system, restored[policy], policy == "overhaul", sampler)
    at_once = "preempt_resume", "preempt_repeat", "head_of_line"
    check_known("policy to simulate", [policy], (*restored, *at_once))
    if system.crews != 1:
        return _several_crews(system, sampler)
    return _repair_at_once(system, policy, sampler)


def _next_failure(bank: Bank, working: int, sampler: Sampler) -> tuple[float, Part | None]:
    """The wait for a failure, and the series unit that fails: None for a unit of the bank."""
    ageing = bank.k + bank.standby * (working - bank.k)
    rates = [ageing * bank.unit.failure_rate, *(part.failure_rate for part in bank.series)]
    wait, which = sampler.first_failure(rates)
    return wait, bank.series[which - 1] if which else None


def _after_failure(bank: Bank, working: int, sampler: Sampler) -> int:
    """The units left when one has failed. If it was running, idle ones are tried in turn."""
    idle = working - bank.k
    if bank.start_failure and sampler.happens(bank.k / (bank.k + bank.standby * idle)):
        while idle and sampler.happens(bank.start_failure):
            idle -= 1
    return bank.k + idle - 1


def _bank_job(bank: Bank, units: int, series: Part | None, sampler: Sampler) -> float:
    travel = sampler.time(bank.travel)
    if own := bank.jobs.get((units, series.name if series else None)):
        return travel + sampler.time(bank.setup) + sampler.time(own)
    work = sampler.total(bank.unit, units) + (sampler.time(series.repair) if series else 0.0)
    return travel + sampler.time(bank.setup) + work


def _repair_when_down(bank: Bank, level: int, overhaul: bool, sampler: Sampler) -> Iterator[Span]:
    working = bank.n
    while True:
        wait, series = _next_failure(bank, working, sampler)
        yield wait, None
        if series:
            units = bank.n - working if overhaul else 0
            yield _bank_job(bank, units, series, sampler), series.name
            working += units
        elif (working := _after_failure(bank, working, sampler)) < bank.k:
            yield _bank_job(bank, level - bank.k + 1, None, sampler), BANK
            working = level


def _repair_at_once(bank: Bank, policy: str, sampler: Sampler) -> Iterator[Span]:
    working = bank.n
    left: float | None = None  # of the running repair
    away = 0.0  # until the repairer arrives
    while True:
        if left is None and working < bank.n and not away:
            left = sampler.time(bank.unit.repair)
        wait, series = _next_failure(bank, working, sampler)
        if 0 < away <= wait:
            yield away, None
            away = 0.0
            continue
        if left is not None and left <= wait:
            yield left, None
            working, left = working + 1, None
            continue
        yield wait, None
        left = None if left is None else left - wait
        away = sampler.time(bank.travel) if working == bank.n else max(away - wait, 0.0)
        if series is None:
            working = _after_failure(bank, working, sampler)
            if working >= bank.k:
                continue
            yield away + (sampler.time(bank.unit.repair) if left is None else left), BANK
            working, left = bank.k, None
        elif policy == "head_of_line" and left is not None:
            yield left + sampler.time(series.repair), series.name
            working, left = working + 1, None
        else:
            yield away + sampler.time(series.repair), series.name
            left = None if policy == "preempt_repeat" else left
        away = 0.0


def _several_crews(bank: Bank, sampler: Sampler) -> Iterator[Span]:
    working, now = bank.n, 0.0
    ends: list[float] = []  # of each busy crew's job

    def start_jobs(*, called_out: bool) -> None:
        while len(ends) < min(bank.n - working, bank.crews or bank.n):
            job = sampler.time(bank.travel if called_out else None) + sampler.time(bank.unit.repair)
            heapq.heappush(ends, now + job)
            for item, amount in enumerate((1, job, called_out)):
                sampler.work[item] += amount

    while True:
        up = working >= bank.k
        wait = _next_failure(bank, working, sampler)[0] if up else float("inf")
        if ends and ends[0] - now <= wait:
            yield ends[0] - now, None if up else BANK
            now, working = heapq.heappop(ends), working + 1
            start_jobs(called_out=False)
        else:
            yield wait, None
            now = now + wait if ends else 0.0  # a long clock would round short repairs away
            working = _after_failure(bank, working, sampler)
            start_jobs(called_out=True)


def _standby(pair: Pair, policy: str, sampler: Sampler) -> Iterator[Span]:
    parts = (pair.a, pair.b)
    queue: list[int] = []
    left: float | None = None

    def stopped() -> bool:
        return len(queue) > (1 if policy == "unswitched" else len(set(queue)))

    while True:
        if left is None and queue:
            left = sampler.time(parts[queue[0]].repair)
        wait, failed = sampler.first_failure([part.failure_rate for part in parts])
        if left is not None and left <= wait:
            yield left, None
            queue, left = queue[1:], None
            continue
        yield wait, None
        left = None if left is None else left - wait
        queue.append(failed)
        if stopped() and policy == "batch":
            counts = queue.count(0), queue.count(1)
            own = pair.jobs.get(counts)
            work = sampler.time(own) if own else sum(map(sampler.total, parts, counts))
            yield sampler.time(pair.setup) + work, "ab"[failed]
            queue, left = [], None
        elif stopped():
            outage = 0.0
            while stopped():
                outage += sampler.time(parts[queue[0]].repair) if left is None else left
                queue, left = queue[1:], None
            yield outage, "ab"[failed]
