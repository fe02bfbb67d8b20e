"""A redundancy question's arguments, checked and turned into the solver's problem."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from relopt.design.checks import build
from relopt.design.components.component import Component, has_state, present_probability
from relopt.design.notes import note, some_of
from relopt.design.redundancy.catalogue import Catalogue
from relopt.solvers.log_probability import log_q
from relopt.solvers.redundancy.continuous_units import whole_use
from relopt.solvers.redundancy.problem import MAX_UNITS, Part, RedundancyProblem, Slot
from relopt.structures.errors import InputError, at
from relopt.structures.probability import Probability
from relopt.structures.tree import ModuleTree
from relopt.structures.validation import check_count, check_known, check_mapping, check_positive

_SPARES = (0, 12)  # far enough apart to show whether a formula's use grows with the units


@dataclass(frozen=True, kw_only=True)
class SlotRules:
    """How one slot works. `max_units`, `mixing` and `optional` replace those for all slots."""

    k: int = 1
    standby: Literal["active", "cold"] = "active"
    max_units: int | None = None
    mixing: bool | None = None
    optional: bool | None = None

    def __post_init__(self) -> None:
        check_count("k", self.k, 1, MAX_UNITS)
        check_known("standby", [self.standby], ("active", "cold"))
        if self.max_units is not None:
            check_count("max_units", self.max_units)
        for key, flag in (("mixing", self.mixing), ("optional", self.optional)):
            if flag is not None and not isinstance(flag, bool):
                raise InputError(f"{key} must be true or false, not {reprlib.repr(flag)}.")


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
    made = []
    for name, component in components.items():
        with at(f"slots.{name}"):
            rules = build(SlotRules, check_mapping(given.get(name, {}), "{ k = 2 }"))
        with at(f"slot {name!r}"):
            if parts := catalogue.parts[name]:
                made.append(_slot(parts, rules, overall, time))
            elif name in given:
                raise InputError("it is under slots, but the catalogue has no row for it. Add one.")
            else:
                made.append(_fixed_slot(component, time))
    if assumed := [name for name, slot in zip(components, made, strict=True) if _lacks_life(slot)]:
        note(
            f"cold standby in {some_of(assumed)}: a plain reliability is taken as an exponential "
            "lifetime. If a part wears out, give its row a life instead."
        )
    return tuple(made)


def _lacks_life(slot: Slot) -> bool:
    """Whether the slot's reliability rests on a lifetime distribution that was not given."""
    return slot.cold and any(p.life is None and p.worst.q and p.best.p for p in slot.parts)


def _fixed_slot(component: Component, time: float | None) -> Slot:
    if not has_state(component):
        raise InputError(
            "the catalogue has no row for it. Add one, or keep it as it is by giving it a "
            "reliability under components."
        )
    return Slot((), fixed=present_probability(component, time))


def _slot(parts: Sequence[Part], rules: SlotRules, overall: SlotRules, time: float | None) -> Slot:
    k, most = int(rules.k), rules.max_units or overall.max_units
    if most is not None and most < k:
        raise InputError(f"it needs k = {k} units, but max_units is {most}. Raise max_units.")
    mixing = bool(overall.mixing if rules.mixing is None else rules.mixing)
    cold = rules.standby == "cold" and most != k  # with no spares, nothing stands by
    if cold and k > 1 and mixing and sum(part.is_plain for part in parts) > 1:
        raise InputError(
            f"with k = {k} in cold standby, a mixture's reliability depends on the order in which "
            "its spares start. Set mixing = false, for this slot or for all."
        )
    if cold and time == 0:
        raise InputError("cold standby needs a mission time above 0.")
    optional = bool(overall.optional if rules.optional is None else rules.optional)
    return Slot(tuple(parts), k, most and int(most), cold, mixing, time, optional=optional)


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


def _check_bounded(problem: RedundancyProblem, slot: Slot, part: Part) -> None:
    if part.is_plain:
        growth = np.array(part.use, dtype=np.float64)
    else:
        few, more = (whole_use(problem, part, slot.k + n, log_q(part.worst)) for n in _SPARES)
        growth = more - few
    if not (growth[problem.counted] > 0).any():
        raise InputError(
            f"{part.place}: the problem is unbounded, because more units of {part.name!r} use no "
            "more of anything that is limited or minimised. Give max_units, or limit a resource "
            "that it uses."
        )
