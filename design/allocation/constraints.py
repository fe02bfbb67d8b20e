"""Linear side constraints on what components cost."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from relopt.design.allocation.quotes import Choice
from relopt.design.argument_types import Spec
from relopt.design.checks import build, check_fields, is_list
from relopt.design.components.component import Component
from relopt.design.notes import note, some_of
from relopt.design.tables.names import lookalikes
from relopt.solvers.allocation.problem import SideConstraint, Solution
from relopt.structures.errors import InputError, at
from relopt.structures.validation import check_known, check_mapping, check_number, check_one_of


@dataclass(frozen=True)
class CostConstraint:
    """A `max`, a `min` or both on the summed cost of some components.

    Give one of `components`, `group` and `weights`. Whole costs count, not only what is added.

    Parameters
    ----------
    name : str
        Its name in the answer.
    components : list of str, optional
        The sum is over these components.
    group : str, optional
        The sum is over the components that have this `group`. One with quotes counts if the quote
        that is chosen has this `supplier`.
    weights : dict of str to float, optional
        The sum is over these components, each cost times its weight.
    min : float, optional
        The least that the sum may be.
    max : float, optional
        The most that the sum may be.

    Examples
    --------
    >>> CostConstraint("One supplier's parts", group="Acme", max=50_000).max
    50000.0
    """

    name: str
    _: KW_ONLY
    components: Sequence[str] | None = None
    group: str | None = None
    weights: Mapping[str, float] | None = None
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"name must be text and not blank, not {self.name!r}.")
        check_one_of({key: getattr(self, key) for key in ("components", "group", "weights")})
        check_fields(self, {"min": check_number, "max": check_number})
        if self.min is None and self.max is None:
            raise InputError("give a max, a min or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"min {self.min} is above max {self.max}. Lower min, or raise max.")


@dataclass(frozen=True)
class ConstraintUse:
    """How much of a `CostConstraint` a design uses.

    Attributes
    ----------
    used : float
        The constraint's sum in this design.
    min : float or None
        Its lower limit.
    max : float or None
        Its upper limit.
    binding : bool
        Whether the slack is under 0.1% of the costs in the sum.
    """

    used: float
    min: float | None
    max: float | None
    binding: bool


ConstraintLike: TypeAlias = CostConstraint | Spec
# For each component with quotes, who is paid for each that has a price.
Suppliers: TypeAlias = Mapping[str, Mapping[int, str | None]]


def side_constraints(
    constraints: Sequence[ConstraintLike],
    components: Mapping[str, Component],
    chosen: Mapping[str, Choice],
) -> dict[str, SideConstraint]:
    """The constraints by name, as the solvers take them."""
    if not is_list(constraints):
        raise InputError("constraints must be a list. Put brackets around it.")
    index = {name: i for i, name in enumerate(components)}
    suppliers = {
        name: {k: x.supplier or components[name].group for k, x in enumerate(its.offers) if x.price}
        for name, its in chosen.items()
    }
    sides = {}
    for number, given in enumerate(constraints, start=1):
        with at(f"constraints, item {number}"):
            if not isinstance(given, CostConstraint):
                example = '{ name = "cap", group = "Acme", max = 100 }'
                given = build(CostConstraint, check_mapping(given, example))
            if given.name in sides:
                raise InputError(f"the name {given.name!r} is taken. Give each its own.")
            weights = _weights(given, components, suppliers)
            covered = {name: components[name] for name, weight in weights.items() if weight}
            if not any(x.cost or x.mttr_cost or name in suppliers for name, x in covered.items()):
                raise InputError("it covers no component that has a cost. Add one, or remove it.")
            only = {
                index[name]: {k for k, seller in paid.items() if seller == given.group}
                for name, paid in suppliers.items()
                if given.group and name in weights and len(set(paid.values())) > 1
            }
            sides[given.name] = SideConstraint(
                {index[name]: weight for name, weight in weights.items()},
                -math.inf if given.min is None else given.min,
                math.inf if given.max is None else given.max,
                only,
            )
    return sides


def _weights(
    constraint: CostConstraint, components: Mapping[str, Component], suppliers: Suppliers
) -> dict[str, float]:
    if constraint.weights is not None:
        with at("weights"):
            weights = check_mapping(constraint.weights, "{ pump = 1, valve = -2 }")
            check_known("component", weights, components)
            return {name: check_number(name, weight) for name, weight in weights.items()}
    if (names := constraint.components) is not None:
        if not isinstance(names, list | tuple | set | frozenset):
            raise InputError(f"components must be a list of names, not {reprlib.repr(names)}.")
        check_known("component", names, components)
        return dict.fromkeys(names, 1.0)
    return dict.fromkeys(_in_group(constraint.group, components, suppliers), 1.0)


def _in_group(
    group: str | None, components: Mapping[str, Component], suppliers: Suppliers
) -> list[str]:
    """A quote's supplier counts in place of its component's group."""
    paid = {n: [*suppliers.get(n, {}).values()] or [x.group] for n, x in components.items()}
    groups = sorted({each for sellers in paid.values() for each in sellers if each is not None})
    if not groups:
        raise InputError(f"no component has a group. Give some the group {group!r}.")
    check_known("group", [group], groups)
    members = [name for name in paid if group in paid[name]]
    if unnamed := [name for name in members if None in paid[name]]:
        note(
            f"these have a quote or a present part with no supplier, which does not count as "
            f"{group!r}: {some_of(unnamed)}. If it should, give it a supplier, or the part a group."
        )
    if left := [n for n in suppliers if components[n].group == group and group not in paid[n]]:
        note(
            f"these are quoted only by others, so they do not count as {group!r}: {some_of(left)}."
        )
    for pair in lookalikes(groups) if suppliers else ():
        if group in pair:
            note(f"{pair[0]!r} and {pair[1]!r} are read as two suppliers.")
    return members


def use_of(side: SideConstraint, design: Solution) -> ConstraintUse:
    side, costs = side.on(design.taken), design.costs
    low, high = (limit if math.isfinite(limit) else None for limit in (side.low, side.high))
    return ConstraintUse(math.fsum(side.terms(costs)), low, high, side.binds(costs))
