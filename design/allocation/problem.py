"""From a system and its components to the problem that the allocation solvers take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from relopt.design.allocation.constraints import ConstraintLike, side_constraints
from relopt.design.argument_types import TimeLike
from relopt.design.checks import check_coherent, check_system, is_list
from relopt.design.components.component import (
    Component,
    ComponentLike,
    ComponentsLike,
    as_arrays,
    check_time,
    has_state,
    present_probabilities,
    resolve_system,
)
from relopt.design.components.ranges import is_beyond_price, lacks_price, range_of
from relopt.design.notes import note, some_of
from relopt.solvers.allocation.problem import AllocationProblem, SideConstraint
from relopt.solvers.allocation.quantity import one_unit
from relopt.solvers.allocation.variables import ComponentRange, cost_at
from relopt.solvers.log_probability import log_q
from relopt.structures.errors import InputError, at
from relopt.structures.probability import Probability
from relopt.structures.system import System
from relopt.structures.validation import check_known


class AllocationSetup(NamedTuple):
    """A problem with no goal yet, each component's present state, and the constraints by name."""

    problem: AllocationProblem
    present: Sequence[Probability]
    sides: Mapping[str, SideConstraint]
    parts: Mapping[str, Component]
    time: float | None


def set_up(
    system: System,
    components: ComponentsLike | None,
    defaults: ComponentLike | None,
    time: TimeLike | None,
    constraints: Sequence[ConstraintLike],
    tied: Sequence[Sequence[str]],
) -> AllocationSetup:
    check_coherent(check_system(system), "allocation")
    parts = resolve_system(system, components, defaults)
    mission = check_time(time)
    present = present_probabilities(parts, mission)
    usable = _with_usable_costs(parts, mission)
    ranges = _ranges(usable, mission)
    sides = side_constraints(constraints, usable)
    with at("tied"):
        ties = _ties(tied, parts, dict(zip(parts, ranges, strict=True)))
    problem = AllocationProblem(
        system.modules, ranges, ties=ties, side_constraints=tuple(sides.values())
    )
    return AllocationSetup(problem, present, sides, parts, mission)


def _with_usable_costs(parts: Mapping[str, Component], time: float | None) -> dict[str, Component]:
    """Take away the costs that say nothing, as a default does for some of the parts it reaches."""
    if not any(part.cost for part in parts.values()):
        priced = any(part.price is not None for part in parts.values())
        note(
            "no component has a cost, so allocation can change nothing. For requirements with no "
            "costs, use [apportion], or relopt.apportion in Python."
            + ' To use the prices, put cost = { model = "doubling", factor = ... } in [defaults].'
            * priced
        )
    perfect = [name for name, part in parts.items() if is_beyond_price(part, time)]
    unpriced = [name for name, part in parts.items() if lacks_price(part)]
    if perfect:
        note(f"these never fail, so they stay as they are, at cost 0: {some_of(perfect)}.")
    if unpriced:
        note(
            "these have no price for their doubling cost, so they stay as they are, at cost 0: "
            f"{some_of(unpriced)}."
        )
    return {**parts, **{name: _as_it_is(parts[name]) for name in (*perfect, *unpriced)}}


def _as_it_is(part: Component) -> Component:
    return replace(part, cost=None, reliability=part.reliability if has_state(part) else part.min)


def _ranges(parts: Mapping[str, Component], time: float | None) -> tuple[ComponentRange, ...]:
    ranges = []
    for name, part in parts.items():
        with at(f"component {name!r}"):
            ranges.append(range_of(part, time))
    cheapest = cost_at(ranges, *as_arrays([each.worst for each in ranges]))
    for name, cost in zip(parts, cheapest.tolist(), strict=True):
        if not math.isfinite(cost):
            raise InputError(
                f"component {name!r}: its cost is infinite even at its lowest reliability. "
                "Give it a lower min, or take its cost away."
            )
    return tuple(ranges)


def _ties(
    tied: object, parts: Mapping[str, Component], ranges: Mapping[str, ComponentRange]
) -> tuple[tuple[int, ...], ...]:
    if not is_list(tied) or not all(is_list(tie) and len(tie) > 1 for tie in tied):
        raise InputError('give lists of two or more names, as in [["pump_a", "pump_b"]].')
    index = {name: i for i, name in enumerate(ranges)}
    seen: set[str] = set()
    for tie in tied:
        check_known("component", tie, ranges)
        for name in tie:
            if name in seen:
                raise InputError(
                    f"{name!r} is listed twice. Put all that share its value in one list."
                )
            if ranges[name].cost is None:
                raise InputError(f"{name!r} has no cost, so it stays as it is. Give it a cost.")
            _check_same_service(tie[0], name, parts)
            seen.add(name)
        highest_min = min(tie, key=lambda name: log_q(ranges[name].worst))
        lowest_max = max(tie, key=lambda name: log_q(ranges[name].best))
        low, high = one_unit(ranges[highest_min]).worst, one_unit(ranges[lowest_max]).best
        if log_q(low) < log_q(high):
            raise InputError(
                f"{highest_min!r} must be at least {low.p} but {lowest_max!r} at most {high.p}, "
                "so they cannot share a value. Widen a min or a max."
            )
    return tuple(tuple(index[name] for name in tie) for tie in tied)


def _check_same_service(first: str, other: str, parts: Mapping[str, Component]) -> None:
    """A tie shares one reliability, which means the same part only in the same service."""
    fixes = {
        "quantity": "Name each unit in the structure, and tie those.",
        "duty": "Give them one duty, or untie them.",
    }
    for key, fix in fixes.items():
        one, two = (getattr(parts[name], key) or 1 for name in (first, other))
        if one != two:
            raise InputError(
                f"{first!r} has {key} {one} and {other!r} has {two}, so the same part would not "
                f"give them the one reliability that a tie shares. {fix}"
            )
