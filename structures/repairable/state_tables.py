"""Each repair policy as a table: its states, what can fail in each, and what is being repaired."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.repairable.systems import BANK, Bank, Pair, Part

_AWAY = ", repairer travelling"


class Effect(Enum):
    """What a failure does to the repair that is running."""

    CONTINUES = auto()
    DISCARDED = auto()
    PAUSED = auto()  # until the outage ends, in the state where it began


@dataclass(frozen=True)
class Job:
    """A sum of independent times, each with a count. A `journey` repairs nothing."""

    times: tuple[tuple[Distribution, int], ...]
    series_only: bool = False
    journey: bool = False

    @property
    def mean(self) -> float:
        return sum(time.mean * count for time, count in self.times)


@dataclass(frozen=True)
class State:
    """`job` runs here and leads to `then`. A state with a `cause` is down, and nothing fails in it.

    Each of `failures` is a rate, the state it leads to, and its effect on `job`. Besides
    those, idle units fail to start at the rate `false_starts`.
    """

    failures: tuple[tuple[float, str, Effect], ...] = ()
    job: Job | None = None
    then: str = ""
    cause: str | None = None
    false_starts: float = 0.0


# States by name. The first is the one at time 0. A failure during a repair that leaves the system
# up must lead to a later up state with no higher total rate, and one to each up state in between.
StateTable = dict[str, State]


def state_name(working: object, cause: str | None = None, how: str = "down") -> str:
    return f"{working} working" + (f", {cause} {how}" if cause else "")


def _single(part: Part, *, series_only: bool = False) -> Job:
    return Job(((part.repair, 1),), series_only)


def _called_out(
    system: Bank | Pair, key: Any, parts: list[tuple[Part, int]], *, series_only: bool = False
) -> Job:
    """The job that starts at a system failure: the user's own or the default, after any delays."""
    own = system.jobs.get(key)
    times = [(own, 1)] if own else [(part.repair, count) for part, count in parts if count]
    delays = system.setup, system.travel if isinstance(system, Bank) else None
    return Job((*times, *((delay, 1) for delay in delays if delay)), series_only)


def bank_job(bank: Bank, units: int, series: Part | None = None) -> Job:
    parts = [(bank.unit, units), *([(series, 1)] if series else [])]
    return _called_out(bank, (units, series.name if series else None), parts, series_only=not units)


def _bank_up(
    bank: Bank,
    i: int,
    how: str,
    effect: Effect,
    job: Job | None = None,
    then: str = "",
    at: str = "",
) -> State:
    """With `i` units working. `at` ends the name of each state to which a failure leads."""
    rates = bank.failures(i)
    own = [
        (rate, state_name(i - lost, BANK if i - lost < bank.k else None) + at, Effect.CONTINUES)
        for lost, rate in enumerate(rates, 1)
    ]
    series = [(j.failure_rate, state_name(i, j.name, how) + at, effect) for j in bank.series]
    false_starts = sum(count * rate for count, rate in enumerate(rates))
    return State((*own, *series), job, then, false_starts=false_starts)


def when_down(bank: Bank, level: int, *, overhaul: bool = False) -> StateTable:
    table = {}
    for i in range(bank.n, bank.k - 1, -1):
        table[state_name(i)] = _bank_up(bank, i, "down", Effect.DISCARDED)
        for j in bank.series:
            after = bank.n if overhaul else i
            job = bank_job(bank, after - i, j)
            table[state_name(i, j.name)] = State((), job, state_name(after), j.name)
    job = bank_job(bank, level - bank.k + 1)
    return table | {state_name(bank.k - 1, BANK): State((), job, state_name(level), BANK)}


def _travelling(bank: Bank, journey: Job) -> StateTable:
    """Each leads to the same state with the repairer there, so a series unit then goes first."""
    table, stopped = {}, state_name(bank.k - 1, BANK)
    for i in range(bank.n, bank.k - 1, -1):
        if i < bank.n:
            here = state_name(i)
            table[here + _AWAY] = _bank_up(bank, i, "down", Effect.CONTINUES, journey, here, _AWAY)
        for j in bank.series:
            table[state_name(i, j.name) + _AWAY] = State((), journey, state_name(i, j.name), j.name)
    return table | {stopped + _AWAY: State((), journey, stopped, BANK)}


def unit_by_unit(effect: Effect, bank: Bank, _level: int) -> StateTable:
    repair = _single(bank.unit)
    table = {
        state_name(bank.n): _bank_up(bank, bank.n, "down", effect, at=_AWAY * bool(bank.travel))
    }
    if bank.travel:
        table |= _travelling(bank, Job(((bank.travel, 1),), journey=True))
    for i in range(bank.n, bank.k - 1, -1):
        waits = i < bank.n and effect is Effect.CONTINUES
        if i < bank.n:
            how = "waiting" if waits else "down"
            table[state_name(i)] = _bank_up(bank, i, how, effect, repair, state_name(i + 1))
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
