"""Each repair policy as a table: its states, what can fail in each, and what is being repaired."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.repairable.systems import BANK, Bank, Pair, Part


class Effect(Enum):
    """What a failure does to the repair that is running."""

    CONTINUES = auto()
    DISCARDED = auto()
    PAUSED = auto()  # until the outage ends, in the state where it began


@dataclass(frozen=True)
class Job:
    """A sum of independent times, each with a count."""

    times: tuple[tuple[Distribution, int], ...]
    series_only: bool = False

    @property
    def mean(self) -> float:
        return sum(time.mean * count for time, count in self.times)


@dataclass(frozen=True)
class State:
    """`job` runs here and leads to `then`. A state with a `cause` is down, and nothing fails in it.

    Each of `failures` is a rate, the state it leads to, and its effect on `job`.
    """

    failures: tuple[tuple[float, str, Effect], ...] = ()
    job: Job | None = None
    then: str = ""
    cause: str | None = None


# States by name. The first is the one at time 0. Of the failures during a repair, at most one may
# leave the system up: it must lead to the next up state listed, whose total rate is no higher.
StateTable = dict[str, State]


def state_name(working: object, cause: str | None = None, how: str = "down") -> str:
    return f"{working} working" + (f", {cause} {how}" if cause else "")


def _single(part: Part, *, series_only: bool = False) -> Job:
    return Job(((part.repair, 1),), series_only)


def _called_out(
    system: Bank | Pair, key: Any, parts: list[tuple[Part, int]], *, series_only: bool = False
) -> Job:
    """The job that starts at a system failure: the user's own or the default, after set-up."""
    own = system.jobs.get(key)
    times = [(own, 1)] if own else [(part.repair, count) for part, count in parts if count]
    return Job((*times, *([(system.setup, 1)] if system.setup else [])), series_only)


def bank_job(bank: Bank, units: int, series: Part | None = None) -> Job:
    parts = [(bank.unit, units), *([(series, 1)] if series else [])]
    return _called_out(bank, (units, series.name if series else None), parts, series_only=not units)


def _bank_failures(bank: Bank, i: int, how: str, effect: Effect) -> Any:
    own = state_name(i - 1, BANK if i == bank.k else None)
    series = [(j.failure_rate, state_name(i, j.name, how), effect) for j in bank.series]
    return ((i * bank.unit.failure_rate, own, Effect.CONTINUES), *series)


def when_down(bank: Bank, level: int, *, overhaul: bool = False) -> StateTable:
    table = {}
    for i in range(bank.n, bank.k - 1, -1):
        table[state_name(i)] = State(_bank_failures(bank, i, "down", Effect.DISCARDED))
        for j in bank.series:
            after = bank.n if overhaul else i
            job = bank_job(bank, after - i, j)
            table[state_name(i, j.name)] = State((), job, state_name(after), j.name)
    job = bank_job(bank, level - bank.k + 1)
    return table | {state_name(bank.k - 1, BANK): State((), job, state_name(level), BANK)}


def unit_by_unit(effect: Effect, bank: Bank, _level: int) -> StateTable:
    table, repair = {}, _single(bank.unit)
    for i in range(bank.n, bank.k - 1, -1):
        busy = i < bank.n
        waits = busy and effect is Effect.CONTINUES
        failures = _bank_failures(bank, i, "waiting" if waits else "down", effect)
        table[state_name(i)] = State(failures, repair if busy else None, state_name(i + 1))
        for j in bank.series:
            if waits:
                after = state_name(i + 1, j.name)
                table[state_name(i, j.name, "waiting")] = State((), repair, after, j.name)
            job = _single(j, series_only=True)
            table[state_name(i, j.name)] = State((), job, state_name(i), j.name)
    return table | {state_name(bank.k - 1, BANK): State((), repair, state_name(bank.k), BANK)}


def standby(pair: Pair, _level: int, *, up: tuple[str, ...], batch: bool = False) -> StateTable:
    """A state is the queue of failed units, such as "ab"."""
    parts = {"a": pair.a, "b": pair.b}

    def name(queue: str) -> str:
        return f"{', '.join(queue) or 'none'} failed"

    table = {}
    for queue in up:
        failures = []
        for kind, part in parts.items():
            after, effect = queue + kind, Effect.CONTINUES
            if after not in up and batch:
                after, effect = "".join(sorted(after)), Effect.DISCARDED
                a, b = after.count("a"), after.count("b")
                job = _called_out(pair, (a, b), [(pair.a, a), (pair.b, b)])
                table[name(after)] = State((), job, name(""), kind)
            elif after not in up:
                table[name(after)] = State((), _single(parts[after[0]]), name(after[1:]), kind)
            failures.append((part.failure_rate, name(after), effect))
        running = _single(parts[queue[0]]) if queue else None
        table[name(queue)] = State(tuple(failures), running, name(queue[1:]))
    return {name(queue): table[name(queue)] for queue in up} | table
