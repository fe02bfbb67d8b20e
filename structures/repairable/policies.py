"""The repair policies by name, each with its state table and its bound for sizing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from relopt.structures.repairable import sizing_bounds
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
    sizing_bound: sizing_bounds.SizingBound | None = None
    pays_setup: bool = False

    def __post_init__(self) -> None:
        if self.fits is Bank and self.sizing_bound is None:
            raise TypeError("a policy for a bank needs a sizing bound that is proved for it")


_SWITCHED = ("", "a", "ab", "b", "ba")

POLICIES: Mapping[str, Policy] = {
    "restore_all": Policy(
        Bank, "repairs the whole bank once it has failed",
        when_down, sizing_bounds.RESTORE_LEVEL, pays_setup=True,
    ),
    "restore_one": Policy(
        Bank, "repairs one unit once the bank has failed",
        when_down, sizing_bounds.RESTORE_ONE, pays_setup=True,
    ),
    "restore_to": Policy(
        Bank, "restores a failed bank to a set level",
        when_down, sizing_bounds.RESTORE_LEVEL, pays_setup=True,
    ),
    "overhaul": Policy(
        Bank, "repairs everything at each outage",
        partial(when_down, overhaul=True), sizing_bounds.OVERHAUL, pays_setup=True,
    ),
    "preempt_resume": Policy(
        Bank, "repairs units as they fail and pauses for a series unit",
        partial(unit_by_unit, Effect.PAUSED), sizing_bounds.WORK_CONSERVING,
    ),
    "preempt_repeat": Policy(
        Bank, "repairs units as they fail and starts afresh after a series unit",
        partial(unit_by_unit, Effect.DISCARDED), sizing_bounds.PREEMPT_REPEAT,
    ),
    "head_of_line": Policy(
        Bank, "repairs units as they fail and never interrupts a repair",
        partial(unit_by_unit, Effect.CONTINUES), sizing_bounds.WORK_CONSERVING,
    ),
    "batch": Policy(
        Pair, "repairs all failed units in one job at an outage",
        partial(standby, up=_SWITCHED, batch=True), pays_setup=True,
    ),
    "in_order": Policy(
        Pair, "repairs units in the order they fail", partial(standby, up=_SWITCHED)
    ),
    "unswitched": Policy(
        Pair, "switches both spares in together", partial(standby, up=("", "a", "b"))
    ),
}  # fmt: skip


def sizing_bound(policy: str) -> sizing_bounds.SizingBound:
    bounds = {name: each.sizing_bound for name, each in POLICIES.items() if each.sizing_bound}
    check_known("policy for a bank", [policy], bounds)
    return bounds[policy]


def restart_level(system: Bank | Pair, policy: str, level: int | None) -> int:
    """The working units after a bank failure, under the policies that repair only when down."""
    if isinstance(system, Pair):
        return 0
    return {"restore_one": system.k, "restore_to": level}.get(policy) or system.n


def state_table(system: Bank | Pair, policy: str, level: int | None = None) -> StateTable:
    return POLICIES[policy].table(system, restart_level(system, policy, level))
