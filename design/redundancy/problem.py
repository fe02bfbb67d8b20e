"""A redundancy question's arguments, checked and turned into the solver's problem."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from relopt.design.checks import build, is_list
from relopt.design.components.banks import refuse_banks
from relopt.design.components.component import Component, has_state
from relopt.design.components.mission import present_probability
from relopt.design.notes import note, some_of
from relopt.design.redundancy.catalogue import Catalogue
from relopt.design.redundancy.slot_checks import check_combination, check_demand, demand_remarks
from relopt.solvers.log_probability import log_q
from relopt.solvers.redundancy.continuous_units import whole_use
from relopt.solvers.redundancy.problem import (
    ACTIVE,
    MAX_UNITS,
    Part,
    RedundancyProblem,
    Slot,
    Strategy,
)
from relopt.structures.errors import InputError, at
from relopt.structures.probability import Probability
from relopt.structures.tree import ModuleTree
from relopt.structures.validation import (
    check_count,
    check_known,
    check_mapping,
    check_positive,
    check_probability,
)

_SPARES = (0, 12)  # far enough apart to show whether a formula's use grows with the units


Standby = Literal["active", "cold"] | float


@dataclass(frozen=True, kw_only=True)
class SlotRules:
    """How one slot works. `max_units`, `mixing` and `optional` replace those for all slots."""

    k: int = 1
    demand: float | None = None
    standby: Standby | list[Standby] = "active"
    switch: float = 1.0
    start_failure: float = 0.0
    beta: float = 0.0
    max_units: int | None = None
    mixing: bool | None = None
    optional: bool | None = None

    def __post_init__(self) -> None:
        check_count("k", self.k, 1, MAX_UNITS)
        if self.demand is not None:
            check_positive("demand", self.demand)
            if self.k != 1:
                raise InputError("k and demand cannot be given together. Keep one of them.")
        for key in ("switch", "start_failure", "beta"):
            check_probability(key, getattr(self, key))
        if self.start_failure == 1:
            raise InputError("with start_failure = 1, no spare ever starts. For 1%, write 0.01.")
        if self.strategies == (ACTIVE,) and (self.switch < 1 or self.start_failure):
            raise InputError(
                f"{'switch' if self.switch < 1 else 'start_failure'} is for spares that wait, and "
                'active units all run. Add standby = "cold", or standby = 1 for spares that fail '
                "as often as running units."
            )
        if self.max_units is not None:
            check_count("max_units", self.max_units)
        for key, flag in (("mixing", self.mixing), ("optional", self.optional)):
            if flag is not None and not isinstance(flag, bool):
                raise InputError(f"{key} must be true or false, not {reprlib.repr(flag)}.")

    @property
    def strategies(self) -> tuple[Strategy, ...]:
        """Active comes first, so that it is the one for a slot with no spare."""
        listed: Any = self.standby if is_list(self.standby) else [self.standby]
        if not listed:
            raise InputError('standby is an empty list. Write one such as ["active", "cold"].')
        found = set()
        for each in listed:
            if isinstance(each, str) and each not in ("active", "cold"):
                raise InputError(
                    f'unknown standby {reprlib.repr(each)}. Write "active", "cold", or for warm '
                    "standby an idle unit's failure rate over a running one's, such as 0.1."
                )
            if isinstance(each, str) and each == "active":
                found.add(ACTIVE)
            else:
                dormancy = 0.0 if isinstance(each, str) else check_probability("standby", each)
                found.add(Strategy(dormancy, float(self.switch), float(self.start_failure)))
        return tuple(sorted(found, key=lambda each: (each != ACTIVE, each.dormancy)))


def demanded(slots: object) -> list[str]:
    """The column that the catalogue needs if any slot has a demand. `slots` is not yet checked."""
    rules = slots.values() if isinstance(slots, Mapping) else ()
    has_demand = any(isinstance(each, Mapping) and each.get("demand") is not None for each in rules)
    return ["capacity"] * has_demand


def make_slots(
    catalogue: Catalogue,
    components: Mapping[str, Component],
    slots: object,
    overall: SlotRules,
    time: float | None,
) -> tuple[Slot, ...]:
    with at("slots"):
        given = check_mapping(slots, "{ pump = { k = 2 } }")
        check_known("slot", given, components)
    refuse_banks(
        {name: part for name, part in components.items() if catalogue.parts[name]},
        "the catalogue has rows to fill it anew. Take away its n and give k and standby under "
        "slots, or take away its rows to keep it as it is.",
    )
    made = []
    for name, component in components.items():
        with at(f"slots.{name}"):
            rules = build(SlotRules, check_mapping(given.get(name, {}), "{ k = 2 }"))
        with at(f"slot {name!r}"):
            if parts := catalogue.parts[name]:
                made.append(_slot(parts, rules, overall, time))
                for remark in demand_remarks(made[-1]):
                    note(f"slot {name!r}: {remark}")
            elif name in given:
                raise InputError("it is under slots, but the catalogue has no row for it. Add one.")
            else:
                made.append(_fixed_slot(component, time))
    if assumed := [name for name, slot in zip(components, made, strict=True) if _lacks_life(slot)]:
        warm = any(0 < each.dormancy < 1 for slot in made for each in slot.strategies)
        note(
            f"{'cold ' * (not warm)}standby in {some_of(assumed)}: a plain reliability is taken "
            "as an exponential lifetime. If a part wears out, give its row a life instead."
        )
    return tuple(made)


def _lacks_life(slot: Slot) -> bool:
    """Whether the slot's reliability rests on a lifetime distribution that was not given."""
    return slot.stands_by and any(p.life is None and p.worst.q and p.best.p for p in slot.parts)


def _fixed_slot(component: Component, time: float | None) -> Slot:
    if not has_state(component):
        raise InputError(
            "the catalogue has no row for it. Add one, or keep it as it is by giving it a "
            "reliability under components."
        )
    return Slot((), fixed=present_probability(component, time))


def _slot(parts: Sequence[Part], rules: SlotRules, overall: SlotRules, time: float | None) -> Slot:
    most = rules.max_units or overall.max_units
    slot = Slot(
        tuple(parts),
        int(rules.k),
        most and int(most),
        rules.strategies,
        bool(overall.mixing if rules.mixing is None else rules.mixing),
        time,
        optional=bool(overall.optional if rules.optional is None else rules.optional),
        beta=float(rules.beta),
        demand=None if rules.demand is None else float(rules.demand),
    )
    check_demand(slot)
    if most is not None and most < slot.k:
        raise InputError(f"it needs k = {slot.k} units, but max_units is {most}. Raise max_units.")
    if most == min(map(slot.needed, parts)):  # with no spares, nothing stands by
        slot = replace(slot, strategies=(ACTIVE,))
    check_combination(slot)
    return slot


def make_problem(
    tree: ModuleTree,
    slots: tuple[Slot, ...],
    catalogue: Catalogue,
    limits: object,
    target: Probability | None,
    minimize: str | None,
) -> RedundancyProblem:
    resources = catalogue.resources
    with at("limits"):
        given: Mapping[str, Any] = check_mapping(limits, "{ cost = 130 }")
        _check_resources(list(given), catalogue)
        most = {key: check_positive(key, value, or_zero=True) for key, value in given.items()}
    if minimize is not None:
        with at("minimize"):
            _check_resources([minimize], catalogue)
    problem = RedundancyProblem(
        tree,
        slots,
        resources,
        tuple(most.get(key, math.inf) for key in resources),
        target,
        None if minimize is None else resources.index(minimize),
    )
    for slot in slots:
        for part in slot.parts if slot.max_units is None else ():
            _check_bounded(problem, slot, part)
    return problem


def _check_resources(names: Sequence[str], catalogue: Catalogue) -> None:
    if names and not catalogue.resources:
        raise InputError(f"the catalogue has no resources. Give its rows a {names[0]!r}.")
    check_known("resource", names, catalogue.resources)
    for name in names:
        if name in catalogue.gaps:
            raise InputError(f"{catalogue.gaps[name]} has no {name}. Write 0 if it uses none.")


def is_bounded(problem: RedundancyProblem, slot: Slot, part: Part) -> bool:
    """Whether more units of the part use more of something that is limited or minimised."""
    if part.is_plain:
        growth = np.array(part.use, dtype=np.float64)
    else:
        few, more = (
            whole_use(problem, part, slot.needed(part) + n, log_q(part.worst)) for n in _SPARES
        )
        growth = more - few
    return bool((growth[problem.counted] > 0).any())


def _check_bounded(problem: RedundancyProblem, slot: Slot, part: Part) -> None:
    if not is_bounded(problem, slot, part):
        raise InputError(
            f"{part.place}: the problem is unbounded, because more units of {part.name!r} use no "
            "more of anything that is limited or minimised. Give max_units, or limit a resource "
            "that it uses."
        )
