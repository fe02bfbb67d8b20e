"""Which components must be the same part."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, TypeAlias

from relopt.design.checks import is_list
from relopt.design.components.component import RATE_MISMATCH, Component, has_state
from relopt.design.components.measure import Measure
from relopt.design.components.rates import is_repairable, mean_times
from relopt.design.notes import note, some_of
from relopt.design.tables.names import lookalikes
from relopt.design.tolerances import ROUNDING
from relopt.solvers.allocation.quantity import one_unit
from relopt.solvers.allocation.variables import ComponentRange
from relopt.solvers.costs.mean_times import MeanTimesCost
from relopt.structures.errors import InputError
from relopt.structures.validation import check_known

Tied: TypeAlias = Sequence[Sequence[str]] | Literal["part_number"]


def named_ties(
    tied: object, parts: Mapping[str, Component], movable: Collection[str], measure: Measure
) -> Sequence[Sequence[str]]:
    """The names in each tie. Only `movable` components have a cost or quotes."""
    if isinstance(tied, str) and tied == "part_number":
        return _by_part_number(parts, movable, measure)
    if not is_list(tied) or not all(is_list(tie) and len(tie) > 1 for tie in tied):
        raise InputError(
            'give "part_number", or lists of two or more names, as in [["pump_a", "pump_b"]].'
        )
    seen: set[str] = set()
    for tie in tied:
        check_known("component", tie, parts)
        for name in tie:
            if name in seen:
                raise InputError(
                    f"{name!r} is listed twice. Put all that share its value in one list."
                )
            if name not in movable and not parts[name].mttr_cost:
                raise InputError(f"{name!r} has no cost, so it stays as it is. Give it a cost.")
            seen.add(name)
    return tied


def is_in_place(part: Component, measure: Measure) -> bool:
    """Whether it has figures of its own, and so is not still to be chosen."""
    return has_state(part) or (measure.is_long_run and is_repairable(part))


def sharing_a_number(parts: Mapping[str, Component]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, part in parts.items():
        if part.part_number and part.part_number.strip():
            names.setdefault(part.part_number, []).append(name)
    return names


def _by_part_number(
    parts: Mapping[str, Component], movable: Collection[str], measure: Measure
) -> list[list[str]]:
    numbers = sharing_a_number(parts)
    if pairs := [f"{other!r} and {number!r}" for number, other in lookalikes(numbers)]:
        note(
            "these part numbers differ only in case or spacing, and are not tied to each other: "
            f"{some_of(pairs, str)}. Spell them alike if they are one part."
        )
    ties, stuck = {}, []
    for number, names in numbers.items():
        if len(free := [name for name in names if name in movable]) > 1:
            ties[number] = free
        stuck += [name for name in names if free and name not in movable]
    if stuck:
        note(
            "these have no cost, so they stay as they are while others with their part number may "
            f"change: {some_of(stuck)}. Give them a cost or a price too."
        )
    members = {number: [parts[name] for name in tie] for number, tie in ties.items()}
    if uneven := [number for number, tie in members.items() if _differ_today(tie, measure)]:
        figure = "MTBF or availability" if measure.is_long_run else "reliability"
        note(
            f"components that share these part numbers differ in {figure} today: "
            f"{some_of(uneven)}. All are brought to one value, no worse than the best of them "
            "unless a min allows it. Check the data, or give different parts different numbers."
        )
    if dear := [n for n, tie in members.items() if len({p.price for p in tie} - {None}) > 1]:
        note(f"components that share these part numbers differ in price: {some_of(dear)}.")
    if not ties:
        why = "no two components with a cost or quotes share a part number"
        if not numbers:
            why = (
                "no component has a part_number. If a table has them under another heading, add "
                'HEADING = "part_number" under [columns]'
            )
        note(f'tied = "part_number" ties nothing, as {why}.')
    return list(ties.values())


def _differ_today(tie: Sequence[Component], measure: Measure) -> bool:
    """Lives are compared over the same running time, or in the long run by their means."""
    time, present = measure.time, [part for part in tie if is_in_place(part, measure)]
    figures = [mean_times(part).mtbf or 0.0 for part in present if measure.is_long_run]
    if not (figures and all(figures)):
        figures = [
            float(part.life.cdf(time)) if part.life and time else measure.of_unit(part).q
            for part in present
        ]
    return not all(math.isclose(each, figures[0], rel_tol=RATE_MISMATCH) for each in figures)


def check_one_split(tie: Mapping[str, Component], ranges: Mapping[str, ComponentRange]) -> None:
    """A tie shares one availability. That is one MTBF only if all split it alike with the MTTR."""

    def split(name: str) -> list[float]:
        if not isinstance(cost := one_unit(ranges[name]).cost, MeanTimesCost):
            return [math.nan]
        total = sum(lever.price for lever in cost.levers) or 1.0
        levers = [x for lever in cost.levers for x in lever._replace(price=lever.price / total)]
        return [cost.present.q, *(time or 0.0 for time in mean_times(tie[name])), *levers]

    first = next(name for name, part in tie.items() if part.mttr_cost)
    for name in tie:
        pairs = zip(split(first), split(name), strict=False)
        if not all(math.isclose(a, b, rel_tol=ROUNDING) for a, b in pairs):
            raise InputError(
                f"{first!r} has an mttr_cost, and differs from {name!r} in its MTBF, MTTR, duty, "
                "costs or limits, so one MTBF cannot be proved best for both. Make those the same, "
                "or take mttr_cost away from them, or untie them."
            )
