"""The repair policies by name, each with its plain name, state table and bound for sizing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from relopt.structures.repairable.closed_forms import WHEN_DOWN, series_rate
from relopt.structures.repairable.exactness import is_exponential
from relopt.structures.repairable.sizing_bounds import (
    HEAD_OF_LINE,
    OVERHAUL,
    PREEMPT_REPEAT,
    PREEMPT_RESUME,
    RESTORE_ALL,
    RESTORE_ONE,
    RESTORE_TO,
    SizingBound,
)
from relopt.structures.repairable.state_tables import (
    Effect,
    StateTable,
    standby,
    unit_by_unit,
    when_down,
)
from relopt.structures.repairable.systems import Bank, Pair
from relopt.structures.validation import check_known


@dataclass(frozen=True)
class Policy:
    """`table` takes the system and the level at which a failed bank restarts."""

    fits: type
    name: str
    table: Callable[[Any, int], StateTable]
    sizing_bound: SizingBound | None = None
    pays_setup: bool = False

    def __post_init__(self) -> None:
        if self.fits is Bank and self.sizing_bound is None:
            raise TypeError("a policy for a bank needs a sizing bound that is proved for it")


def _when_down(name: str, bound: SizingBound, *, overhaul: bool = False) -> Policy:
    return Policy(Bank, name, partial(when_down, overhaul=overhaul), bound, pays_setup=True)


def _as_they_fail(name: str, effect: Effect, bound: SizingBound) -> Policy:
    return Policy(Bank, f"{AT_ONCE}, {name}", partial(unit_by_unit, effect), bound)


def _standby(name: str, up: tuple[str, ...], *, batch: bool = False) -> Policy:
    return Policy(Pair, name, partial(standby, up=up, batch=batch), pays_setup=batch)


AT_ONCE = "repair at once"
_SWITCHED = ("", "a", "ab", "b", "ba")

POLICIES: Mapping[str, Policy] = {
    "restore_all": _when_down("repair all when the bank fails", RESTORE_ALL),
    "restore_one": _when_down("repair one when the bank fails", RESTORE_ONE),
    "restore_to": _when_down("repair some when the bank fails", RESTORE_TO),
    "overhaul": _when_down("repair all at any outage", OVERHAUL, overhaul=True),
    "preempt_resume": _as_they_fail("resume if interrupted", Effect.PAUSED, PREEMPT_RESUME),
    "preempt_repeat": _as_they_fail("restart if interrupted", Effect.DISCARDED, PREEMPT_REPEAT),
    "head_of_line": _as_they_fail("never interrupt", Effect.CONTINUES, HEAD_OF_LINE),
    "batch": _standby("repair all together at an outage", _SWITCHED, batch=True),
    "in_order": _standby("repair in order of failure", _SWITCHED),
    "unswitched": _standby("switch both spares together", ("", "a", "b")),
}


def sizing_bound(policy: str) -> SizingBound:
    bounds = {name: each.sizing_bound for name, each in POLICIES.items() if each.sizing_bound}
    check_known("policy for a bank", [policy], bounds)
    return bounds[policy]


def restart_level(system: Bank | Pair, policy: str, level: int | None) -> int:
    """The working units after a bank failure, under the policies that repair only when down."""
    if isinstance(system, Pair):
        return 0
    return {"restore_one": system.k, "restore_to": level}.get(policy) or system.n


def behaviour(system: Bank | Pair, policy: str, level: int | None = None) -> tuple[str, int]:
    """Equal for two policies that coincide on this system: the simplest such, and its level."""
    if isinstance(system, Pair):
        return policy, 0
    alone = not series_rate(system) or system.n == system.k
    if policy in WHEN_DOWN:
        plain = policy != "overhaul" or alone
        return "restore_to" if plain else policy, restart_level(system, policy, level)
    if system.n == system.k and system.crews == 1 and not (system.setup or system.jobs):
        return "restore_to", system.k  # every failure is an outage
    if alone or (policy == "preempt_repeat" and is_exponential(system.unit.repair)):
        return "preempt_resume", 0
    return policy, 0
