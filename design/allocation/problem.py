"""From a system and its components to the problem that the allocation solvers take."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from relopt.design.allocation.constraints import ConstraintLike, side_constraints
from relopt.design.allocation.parts_problem import PartsProblem
from relopt.design.allocation.quotes import Choice, QuotesLike, choices, quotes_by_component
from relopt.design.allocation.slices import Slices, cut_tie, sliced
from relopt.design.allocation.ties import Tied, named_ties, sharing_a_number
from relopt.design.argument_types import TimeLike
from relopt.design.checks import check_coherent, check_system
from relopt.design.components.beta_shocks import beta_shocks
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
from relopt.solvers.allocation.problem import Offer, SideConstraint
from relopt.solvers.allocation.quantity import one_unit
from relopt.solvers.allocation.variables import ComponentRange, cost_at
from relopt.solvers.log_probability import log_q
from relopt.structures.errors import InputError, at
from relopt.structures.probability import Probability
from relopt.structures.system import System


class AllocationSetup(NamedTuple):
    """A problem with no goal yet, each component's present state, and the constraints by name."""

    problem: PartsProblem
    present: Sequence[Probability]
    sides: Mapping[str, SideConstraint]
    parts: Mapping[str, Component]
    time: float | None
    choices: Mapping[str, Choice]


def set_up(
    system: System,
    components: ComponentsLike | None,
    defaults: ComponentLike | None,
    time: TimeLike | None,
    constraints: Sequence[ConstraintLike],
    tied: Tied,
    quotes: QuotesLike | None = None,
) -> AllocationSetup:
    check_coherent(check_system(system), "allocation")
    parts = resolve_system(system, components, defaults)
    mission = check_time(time)
    quoted = quotes_by_component(quotes, parts)
    # A part that is still to be chosen has no present state until its quotes are sorted.
    present = _present({name: part for name, part in parts.items() if name not in quoted}, mission)
    usable = _with_usable_costs(parts, quoted, mission)
    movable = {name for name, part in usable.items() if part.cost or name in quoted}
    with at("tied"):
        ties = named_ties(tied, parts, movable, mission)
    _note_untied(quoted, parts, ties)
    hit = (name for hits in beta_shocks(components).values() for name in hits if name in quoted)
    if common := dict.fromkeys(hit):
        note(
            f"a quote for {some_of(common)} is taken as its own failures only. The common cause "
            "that a beta factor gives comes on top, at today's rate."
        )
    chosen = choices(quoted, parts, ties, mission)
    bought = {name: _as_quoted(parts[name], choice) for name, choice in chosen.items()}
    parts, usable, present = parts | bought, usable | bought, present | _present(bought, mission)
    ranges = _ranges(usable, chosen, mission)
    sides = side_constraints(constraints, usable, chosen)
    index = {name: i for i, name in enumerate(parts)}
    problem = PartsProblem(
        system.modules,
        tuple(ranges.values()),
        ties=tuple(tuple(index[name] for name in tie) for tie in ties),
        side_constraints=tuple(sides.values()),
        offers={index[name]: _offers(parts[name], each, mission) for name, each in chosen.items()},
    )
    slices: dict[str, Slices] = {}
    with at("tied"):
        for tie in ties:
            slices |= cut_tie({name: usable[name] for name in tie}, chosen.get(tie[0]), mission)
            _check_overlap(tie, ranges, slices)
        if slices:
            by_index = {index[name]: each for name, each in slices.items()}
            of_slices, owner = sliced(problem, by_index)
            problem = replace(problem, of_slices=of_slices, owner=owner)
    return AllocationSetup(
        problem, [present[name] for name in parts], sides, parts, mission, chosen
    )


def _present(parts: Mapping[str, Component], time: float | None) -> dict[str, Probability]:
    return dict(zip(parts, present_probabilities(parts, time), strict=True))


def _with_usable_costs(
    parts: Mapping[str, Component], quoted: Collection[str], time: float | None
) -> dict[str, Component]:
    """Take away the costs that say nothing, as a default does for some of the parts it reaches."""
    if not quoted and not any(part.cost for part in parts.values()):
        priced = any(part.price is not None for part in parts.values())
        note(
            "no component has a cost, so allocation can change nothing. For requirements with no "
            "costs, use [apportion], or relopt.apportion in Python."
            + ' To use the prices, put cost = { model = "doubling", factor = ... } in [defaults].'
            * priced
        )
    curves = {name: part for name, part in parts.items() if name not in quoted}
    perfect = [name for name, part in curves.items() if is_beyond_price(part, time)]
    unpriced = [name for name, part in curves.items() if lacks_price(part)]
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


def _ranges(
    parts: Mapping[str, Component], chosen: Mapping[str, Choice], time: float | None
) -> dict[str, ComponentRange]:
    ranges = []
    for name, part in parts.items():
        with at(f"component {name!r}"):
            ranges.append((chosen[name].range_of if name in chosen else range_of)(part, time))
    cheapest = cost_at(ranges, *as_arrays([each.worst for each in ranges]))
    for name, cost in zip(parts, cheapest.tolist(), strict=True):
        if not math.isfinite(cost):
            raise InputError(
                f"component {name!r}: its cost is infinite even at its lowest reliability. "
                "Give it a lower min, or take its cost away."
            )
    return dict(zip(parts, ranges, strict=True))


def _note_untied(
    quoted: Collection[str], parts: Mapping[str, Component], ties: Sequence[Sequence[str]]
) -> None:
    numbers = sharing_a_number({name: parts[name] for name in quoted})
    if not ties and (shared := [number for number, names in numbers.items() if len(names) > 1]):
        note(
            f"components that share these part numbers may get different quotes: "
            f'{some_of(shared)}. To buy one for all, add tied = "part_number".'
        )


def _as_quoted(part: Component, choice: Choice) -> Component:
    """Its quotes take the place of its cost."""
    return replace(part if has_state(part) else choice.today.in_place_of(part), cost=None)


def _offers(part: Component, choice: Choice, time: float | None) -> list[Offer]:
    count = part.quantity or 1
    return [Offer(count * x.price, x.unit(part, time).in_series(count)) for x in choice.offers]


def _check_overlap(
    tie: Sequence[str], ranges: Mapping[str, ComponentRange], slices: Mapping[str, Slices]
) -> None:
    shared = {name: slices[name].each if name in slices else ranges[name] for name in tie}
    highest_min = min(tie, key=lambda name: log_q(shared[name].worst))
    lowest_max = max(tie, key=lambda name: log_q(shared[name].best))
    if log_q(one_unit(shared[highest_min]).worst) < log_q(one_unit(shared[lowest_max]).best):
        low, high = one_unit(ranges[highest_min]).worst, one_unit(ranges[lowest_max]).best
        raise InputError(
            f"{highest_min!r} must be at least {low.p} but {lowest_max!r} at most {high.p}, "
            "so they cannot share a value. Widen a min or a max."
        )
