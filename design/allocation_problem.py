"""From a system and its components to the problem that the allocation solvers take."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeGuard

from relopt.design.checks import check_coherent, check_known, check_system
from relopt.design.components import (
    Component,
    ComponentLike,
    as_arrays,
    check_time,
    present_chances,
    resolve_system,
)
from relopt.design.constraints import ConstraintLike, side_constraints
from relopt.solvers.choices import Choice, cost_at, make_choice
from relopt.solvers.logs import log_q
from relopt.solvers.problem import AllocationProblem, SideConstraint
from relopt.structures.errors import InputError, at
from relopt.structures.probability import Probability
from relopt.structures.system import System


class Posed(NamedTuple):
    """A problem with no goal yet, each component's present state, and the constraints by name."""

    problem: AllocationProblem
    present: Sequence[Probability]
    sides: Mapping[str, SideConstraint]


def pose(
    system: System,
    components: Mapping[str, ComponentLike] | None,
    defaults: ComponentLike | None,
    time: float | str | None,
    constraints: Sequence[ConstraintLike],
    tied: Sequence[Sequence[str]],
) -> Posed:
    check_coherent(check_system(system), "allocation")
    parts = resolve_system(system, components, defaults)
    present = present_chances(parts, check_time(time))
    choices = _choices(parts, present)
    sides = side_constraints(constraints, parts)
    with at("tied"):
        ties = _ties(tied, dict(zip(parts, choices, strict=True)))
    problem = AllocationProblem(
        system.modules, choices, ties=ties, side_constraints=tuple(sides.values())
    )
    return Posed(problem, present, sides)


def _choices(parts: Mapping[str, Component], present: Sequence[Probability]) -> tuple[Choice, ...]:
    choices = []
    for (name, part), now in zip(parts.items(), present, strict=True):
        with at(f"component {name!r}"):
            choices.append(_choice(part, now))
    cheapest = cost_at(choices, *as_arrays([choice.worst for choice in choices]))
    for name, cost in zip(parts, cheapest.tolist(), strict=True):
        if not math.isfinite(cost):
            raise InputError(
                f"component {name!r}: its cost is infinite even at its lowest reliability. "
                "Give it a lower min, or take its cost away."
            )
    return tuple(choices)


def _choice(part: Component, now: Probability) -> Choice:
    if part.cost is None:
        return Choice(now, now)
    best = Probability.of_working(1.0 if part.max is None else part.max)
    if log_q(now) < log_q(best):
        raise InputError(
            f"its present reliability {now.p} is above its max {best.p}. Raise max, or take its "
            "cost away to keep it as it is."
        )
    worst = now if part.min is None else Probability.of_working(part.min)
    return make_choice(worst, best, part.cost)


def _ties(tied: object, choices: Mapping[str, Choice]) -> tuple[tuple[int, ...], ...]:
    if not _is_list(tied) or not all(_is_list(tie) and len(tie) > 1 for tie in tied):
        raise InputError('give lists of two or more names, as in [["pump_a", "pump_b"]].')
    index = {name: i for i, name in enumerate(choices)}
    seen: set[str] = set()
    for tie in tied:
        check_known("component", tie, choices)
        for name in tie:
            if name in seen:
                raise InputError(
                    f"{name!r} is listed twice. Put all that share its value in one list."
                )
            if choices[name].cost is None:
                raise InputError(f"{name!r} has no cost, so it stays as it is. Give it a cost.")
            seen.add(name)
        highest_min = min(tie, key=lambda name: log_q(choices[name].worst))
        lowest_max = max(tie, key=lambda name: log_q(choices[name].best))
        low, high = choices[highest_min].worst, choices[lowest_max].best
        if log_q(low) < log_q(high):
            raise InputError(
                f"{highest_min!r} must be at least {low.p} but {lowest_max!r} at most {high.p}, "
                "so they cannot share a value. Widen a min or a max."
            )
    return tuple(tuple(index[name] for name in tie) for tie in tied)


def _is_list(value: object) -> TypeGuard[Sequence[Any]]:
    return isinstance(value, Sequence) and not isinstance(value, str)
