"""The repair policies by name, each with its state table and its bound for sizing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from relopt.structures.repairable.sizing_bounds import (
    OVERHAUL,
    PREEMPT_REPEAT,
    RESTORE_LEVEL,
    RESTORE_ONE,
    WORK_CONSERVING,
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
    does: str
    table: Callable[[Any, int], StateTable]
    sizing_bound: SizingBound | None = None
    pays_setup: bool = False

    def __post_init__(self) -> None:
        if self.fits is Bank and self.sizing_bound is None:
            raise TypeError("a policy for a bank needs a sizing bound that is proved for it")


def _when_down(does: str, bound: SizingBound, *, overhaul: bool = False) -> Policy:
    return Policy(Bank, does, partial(when_down, overhaul=overhaul), bound, pays_setup=True)


def _as_they_fail(does: str, effect: Effect, bound: SizingBound) -> Policy:
    table = partial(unit_by_unit, effect)
    return Policy(Bank, f"repairs units as they fail and {does}", table, bound)


def _standby(does: str, up: tuple[str, ...], *, batch: bool = False) -> Policy:
    return Policy(Pair, does, partial(standby, up=up, batch=batch), pays_setup=batch)


_SWITCHED = ("", "a", "ab", "b", "ba")

POLICIES: Mapping[str, Policy] = {
    "restore_all": _when_down("repairs the whole bank once it has failed", RESTORE_LEVEL),
    "restore_one": _when_down("repairs one unit once the bank has failed", RESTORE_ONE),
    "restore_to": _when_down("restores a failed bank to a set level", RESTORE_LEVEL),
    "overhaul": _when_down("repairs everything at each outage", OVERHAUL, overhaul=True),
    "preempt_resume": _as_they_fail("pauses for a series unit", Effect.PAUSED, WORK_CONSERVING),
    "preempt_repeat": _as_they_fail(
        "starts afresh after a series unit", Effect.DISCARDED, PREEMPT_REPEAT
    ),
    "head_of_line": _as_they_fail("never interrupts a repair", Effect.CONTINUES, WORK_CONSERVING),
    "batch": _standby("repairs all failed units in one job at an outage", _SWITCHED, batch=True),
    "in_order": _standby("repairs units in the order they fail", _SWITCHED),
    "unswitched": _standby("switches both spares in together", ("", "a", "b")),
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
