"""From a system and its components to the weights and the fixed rates of an apportionment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.design.apportionment.weights import (
    check_rates_known,
    note_assumed_rates,
    present_rate,
    weights_of,
)
from relopt.design.checks import is_list
from relopt.design.components.component import Component
from relopt.design.components.mission import service_life
from relopt.design.components.rates import has_varying_rate
from relopt.design.notes import note, some_of
from relopt.solvers.apportionment import Ageing, Goal, LifeGoal, MissionGoal
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, at
from relopt.structures.system import System
from relopt.structures.tree import COMPONENT, SERIES
from relopt.structures.validation import check_known


@dataclass(frozen=True)
class Problem:
    """`present` rates and the free components' `weights` are for one unit, in running time.

    With a mission goal and no `time`, the mission counts as 1 and no rate is reported.
    """

    system: System
    parts: Mapping[str, Component]
    goal: Goal
    time: float | None
    present: Mapping[str, float | None]
    weights: Mapping[str, float]
    kept: frozenset[str]

    @property
    def mission(self) -> float | None:
        return self.goal.time if isinstance(self.goal, MissionGoal) else self.time

    @property
    def has_rates(self) -> bool:
        return self.time is not None or isinstance(self.goal, LifeGoal)

    def in_service(self, rates: Mapping[str, float | None]) -> Floats:
        """The rate of each whole component, by the calendar. It is 0 if it is not in `rates`."""
        shares = [(part.quantity or 1) * (part.duty or 1) for part in self.parts.values()]
        return np.multiply([rates.get(name) or 0.0 for name in self.parts], shares)

    def ageing(self, rates: Mapping[str, float]) -> Ageing:
        """The system with these rates, and every other component as it stands."""
        lives = {
            i: life
            for i, (name, part) in enumerate(self.parts.items())
            if name not in rates and has_varying_rate(part) and (life := service_life(part))
        }
        return Ageing(self.system.tree, self.in_service({**self.present, **rates}), lives)

    def figures(self, rates: Mapping[str, float], prefix: str = "") -> dict[str, Any]:
        system, found = self.ageing(rates), {}
        if self.mission:
            found["reliability"], found["unreliability"] = system.probability(self.mission)
        if isinstance(self.goal, LifeGoal):
            found["mttf"] = system.mttf()
        return {prefix + key: value for key, value in found.items()}


def set_up(
    system: System,
    parts: Mapping[str, Component],
    method: str,
    goal: Goal,
    time: float | None,
    fixed: Sequence[str],
) -> Problem:
    with at("fixed"):
        if not (is_list(fixed) or isinstance(fixed, set | frozenset)):
            raise InputError('give a list of names, as in ["pump_a", "valve"].')
        check_known("component", fixed, parts)
    if method == "agree":
        _check_agree(system, goal)
    elif essential := [name for name, part in parts.items() if (part.essentiality or 1) < 1]:
        note(f'only method "agree" uses essentiality, so it is ignored for {some_of(essential)}.')
    by_mean = isinstance(goal, LifeGoal)
    if time or by_mean:
        note_assumed_rates(parts, by_mean=by_mean)
    elif any(part.life for part in parts.values()):
        raise InputError(
            "a reliability goal needs the mission time, as in time = 8760. Or give min_mttf."
        )
    else:
        note("no mission time is given, so there are reliabilities but no MTBFs. Add a time.")
    span = time if by_mean else time or 1.0
    present = {name: present_rate(part, span, by_mean=by_mean) for name, part in parts.items()}

    if idle := system.irrelevant:
        note(f"these never affect the system, so they get no requirement: {some_of(idle)}.")
    kept = frozenset(fixed).difference(idle)
    with at("fixed"):
        check_rates_known((name for name in parts if name in kept), parts, present)
    others = kept.union(idle)
    free = {name: part for name, part in parts.items() if name not in others}
    if method == "arinc":
        check_rates_known(free, parts, present)
    weights = weights_of(method, free, present)
    if perfect := [name for name, weight in weights.items() if not weight]:
        note(f"these have a present failure rate of 0, so they stay fixed: {some_of(perfect)}.")
    weights = {name: weight for name, weight in weights.items() if weight}
    return Problem(system, parts, goal, time, present, weights, kept.union(perfect))


def _check_agree(system: System, goal: Goal) -> None:
    if isinstance(goal, LifeGoal):
        raise InputError(
            'method "agree" shares out a reliability over a mission. Give target and time, or '
            'use method "complexity" for an MTTF.'
        )
    if not np.isin(system.modules.kind, (COMPONENT, SERIES)).all():
        raise InputError(
            'method "agree" is a formula for series systems, and this one has redundancy. '
            'Use method "complexity", which is exact on any structure.'
        )
