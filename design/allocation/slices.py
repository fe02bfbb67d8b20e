"""Ties between components that differ in quantity or duty.

The solvers give all of a tie one reliability. One part fails at one rate, so -ln p is in proportion
to quantity times duty. Each member is therefore cut into equal slices in series, as few as will do,
and it is the slices that are tied. This is exact.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from relopt.design.allocation.quotes import Choice
from relopt.design.components.component import Component
from relopt.design.components.ranges import range_of
from relopt.design.notes import some_of
from relopt.design.tolerances import ROUNDING
from relopt.solvers.allocation.problem import AllocationProblem, Offer
from relopt.solvers.allocation.variables import ComponentRange
from relopt.solvers.costs.models import DoublingCost
from relopt.structures.errors import InputError, LimitError
from relopt.structures.lifetimes.distributions import Exponential
from relopt.structures.modules.tree_builder import TreeBuilder
from relopt.structures.probability import Probability
from relopt.structures.tree import SERIES

MAX_SLICES = 20_000  # that are added, in all ties together


class Slices(NamedTuple):
    """A component is `number` of these in series, `each` with this range and cost."""

    number: int
    each: ComponentRange


def cut_tie(
    tie: Mapping[str, Component], choice: Choice | None, time: float | None
) -> dict[str, Slices]:
    """Empty if its members are in the same service."""
    quantities = {name: part.quantity or 1 for name, part in tie.items()}
    if len(set(quantities.values())) == len({part.duty or 1 for part in tie.values()}) == 1:
        return {}
    duty, steps = _common_duty(tie, choice)
    quantity = math.gcd(*quantities.values())
    found = {}
    for name, part in tie.items():
        share = 1 / steps[name]
        piece = replace(_part_of(part, share), quantity=quantity, duty=duty)
        each = choice.range_of(piece, time, share) if choice else range_of(piece, time)
        found[name] = Slices(steps[name] * quantities[name] // quantity, each)
    return found


def _common_duty(
    tie: Mapping[str, Component], choice: Choice | None
) -> tuple[float, dict[str, int]]:
    """The greatest duty of which all are whole multiples, and those multiples."""
    duties = {name: part.duty or 1.0 for name, part in tie.items()}
    first = next(iter(tie))
    other = next((name for name in tie if duties[name] != duties[first]), None)
    if other is None:
        return duties[first], dict.fromkeys(tie, 1)
    differ = f"{first!r} has duty {duties[first]:g} and {other!r} has {duties[other]:g}"
    stated = [quote.figures for quote in choice.offers] if choice else tie.values()
    by_rate = choice or all(isinstance(part.cost, DoublingCost) for part in tie.values())
    if not (by_rate and all(isinstance(part.life, Exponential) for part in stated)):
        raise InputError(
            f"{differ}, so the same part would not give them the one reliability that a tie "
            "shares. Give them one duty, or untie them, or give each an MTBF or a failure rate "
            "with quotes or a doubling cost."
        )
    exact = {name: Fraction(duty).limit_denominator(MAX_SLICES) for name, duty in duties.items()}
    if not all(math.isclose(exact[name], duties[name], rel_tol=ROUNDING) for name in tie):
        raise LimitError(f"{differ}. To tie them, round each duty to a whole per cent.")
    scale = math.lcm(*(each.denominator for each in exact.values()))
    common = Fraction(math.gcd(*(int(each * scale) for each in exact.values())), scale)
    return float(common), {name: int(each / common) for name, each in exact.items()}


def _part_of(part: Component, share: float) -> Component:
    """The price and the limits that go with a `share` of its running time."""
    if share == 1:
        return part
    cost = part.cost
    if isinstance(cost, DoublingCost) and cost.price is not None:
        cost = replace(cost, price=share * cost.price)
    low, high = (
        None if p is None else Probability.of_working(p).in_series(share).p
        for p in (part.min, part.max)
    )
    return replace(part, cost=cost, price=part.price and share * part.price, min=low, max=high)


def sliced(
    problem: AllocationProblem, slices: Mapping[int, Slices]
) -> tuple[AllocationProblem, list[int]]:
    """The problem over slices, and the component that each is of. First slices keep their place."""
    tree, count = problem.tree, len(problem.ranges)
    if sum(each.number - 1 for each in slices.values()) > MAX_SLICES:
        most = sorted(slices, key=lambda i: -slices[i].number)[:3]
        raise LimitError(
            f"quantities and duties that differ within a tie may add {MAX_SLICES:,} units to the "
            f"search, and these add more, above all {some_of(tree.names[i] for i in most)}. Round "
            "their quantities and duties so that they have a larger common factor, or untie them."
        )
    owner, pieces = list(range(count)), [[i] for i in range(count)]
    for i, each in slices.items():
        pieces[i] += range(len(owner), len(owner) + each.number - 1)
        owner += [i] * (each.number - 1)
    added = (f"{tree.names[i]} (slice {j})" for j, i in enumerate(owner[count:], 1))
    builder = TreeBuilder((*tree.names, *added))
    nodes = [builder.add(SERIES, own) for own in pieces]
    for node in range(count, len(tree.kind)):
        children = [nodes[child] for child in tree.children(node).tolist()]
        kind, k = tree.kind.item(node), tree.k.item(node)
        nodes.append(builder.add(kind, children, k, tree.diagrams.get(node)))

    def one_of(number: int, offer: Offer) -> Offer:
        return Offer(offer.cost / number, offer.value.in_series(1 / number))

    def by_slice(by_component: Mapping[int, Any]) -> dict[int, Any]:
        return {j: each for i, each in by_component.items() for j in pieces[i]}

    offers = {i: [one_of(len(pieces[i]), x) for x in its] for i, its in problem.offers.items()}
    whole = replace(
        problem,
        tree=builder.finish(nodes[tree.root]),
        ranges=tuple(slices[i].each if i in slices else problem.ranges[i] for i in owner),
        ties=tuple(tuple(j for i in tie for j in pieces[i]) for tie in problem.ties),
        side_constraints=tuple(
            replace(side, weights=by_slice(side.weights), only=by_slice(side.only))
            for side in problem.side_constraints
        ),
        offers=by_slice(offers),
    )
    return whole, owner
