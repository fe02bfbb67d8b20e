"""Ties between components that differ in quantity, duty or MTTR.

The solvers give all of a tie one reliability. One part fails at one rate, so -ln p is in proportion
to quantity times duty. Each member is therefore cut into equal slices in series, as few as will do,
and it is the slices that are tied. This is exact.

In the long run it is a unit's odds q / p that are in proportion to duty times MTTR. A unit with s
times the odds of a slice is down with probability Q = q (s + (1 - s) Q). That is a chain of slices
in parallel with constants, which is cut off where the rest is lost in rounding.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import compress, count
from typing import Any, NamedTuple

from relopt.design.allocation.quotes import Choice
from relopt.design.components.component import Component
from relopt.design.components.measure import Measure
from relopt.design.components.ranges import range_under
from relopt.design.components.rates import mean_times
from relopt.design.notes import some_of
from relopt.design.tolerances import ROUNDING
from relopt.solvers.allocation.problem import AllocationProblem, Offer
from relopt.solvers.allocation.variables import ComponentRange
from relopt.solvers.costs.models import DoublingCost
from relopt.solvers.log_probability import log_odds, scale_odds
from relopt.structures.errors import InputError, LimitError
from relopt.structures.lifetimes.distributions import Exponential
from relopt.structures.modules.tree_builder import TreeBuilder
from relopt.structures.probability import Probability
from relopt.structures.tree import PARALLEL, SERIES

MAX_SLICES = 20_000  # that are added, in all ties together
MAX_LINKS = 50  # in one unit's chain
_CUT_OFF = 1e-15  # the share of a unit's unavailability that its chain may leave out


class Slices(NamedTuple):
    """A component is `number` pieces in series, and a piece is a chain of `links` slices.

    `each` slice has this range and cost, and a piece has `odds` times its odds.
    """

    number: int
    each: ComponentRange
    links: int = 1
    odds: float = 1.0

    def whole(self, one: Probability) -> Probability:
        return scale_odds(one, math.log(self.odds)).in_series(self.number)

    def one_of(self, offer: Offer) -> Offer:
        value = scale_odds(offer.value.in_series(1 / self.number), -math.log(self.odds))
        return Offer(offer.cost / (self.number * self.links), value)


def cut_tie(
    tie: Mapping[str, Component], choice: Choice | None, measure: Measure
) -> dict[str, Slices]:
    """Empty if its members are in the same service."""
    if measure.is_long_run and (odds := _relative_odds(tie, choice, measure)):
        return _chains(tie, choice, measure, odds)
    quantities = {name: part.quantity or 1 for name, part in tie.items()}
    duty, steps = (
        (None, dict.fromkeys(tie, 1)) if measure.is_long_run else _common_duty(tie, choice)
    )
    if len(set(quantities.values())) == len(set(steps.values())) == 1:
        return {}
    quantity = math.gcd(*quantities.values())
    found = {}
    for name, part in tie.items():
        share = 1 / steps[name]
        piece = _part_of(part, share, partial(Probability.in_series, count=share))
        piece = replace(piece, quantity=quantity, duty=duty or part.duty)
        each = choice.range_of(piece, measure, share) if choice else range_under(piece, measure)
        found[name] = Slices(steps[name] * quantities[name] // quantity, each)
    return found


def _relative_odds(
    tie: Mapping[str, Component], choice: Choice | None, measure: Measure
) -> dict[str, float]:
    """Each member's odds over the greatest, with the same part in all. Empty if they are alike."""
    if choice:
        units = {n: [x.unit(part, measure) for x in choice.offers] for n, part in tie.items()}
        matters = [any(unit.q for unit in across) for across in zip(*units.values(), strict=True)]
        logs = {name: [*map(log_odds, compress(its, matters))] for name, its in units.items()}
    else:
        times = {name: (mean_times(part).mttr, part.duty or 1) for name, part in tie.items()}
        logs = {name: [math.log(mttr * duty)] for name, (mttr, duty) in times.items() if mttr}
    if len(set(map(tuple, logs.values()))) < 2:
        return {}
    top = max(logs, key=logs.__getitem__)
    gaps = {
        name: [a - b for a, b in zip(its, logs[top], strict=True)] for name, its in logs.items()
    }
    other = max(gaps, key=lambda name: max(map(abs, gaps[name])))
    differ = f"{top!r} and {other!r} differ in MTTR or duty"
    if any(max(its) - min(its) > ROUNDING for its in gaps.values()):
        raise InputError(
            f"{differ} as they are, and a quote with an MTTR of its own changes that, which a tie "
            "cannot follow. Give them one mttr, or leave it out of their quotes, or untie them."
        )
    if not choice and gaps[other][0] > -ROUNDING:
        return {}
    by_mtbf = len(logs) == len(tie) and all(isinstance(x.cost, DoublingCost) for x in tie.values())
    if not (choice or by_mtbf):
        raise InputError(
            f"{differ}, so the same part would not give them the one availability that a tie "
            "shares. Give them one mttr and one duty, or untie them, or give each an MTBF with "
            "quotes or a doubling cost."
        )
    return {name: math.exp(its[0]) if its[0] < -ROUNDING else 1.0 for name, its in gaps.items()}


def _chains(
    tie: Mapping[str, Component], choice: Choice | None, measure: Measure, odds: Mapping[str, float]
) -> dict[str, Slices]:
    """A slice is one unit in the service of the member that is down the most."""
    top = replace(tie[max(odds, key=odds.__getitem__)], quantity=None)

    def one_slice(name: str, share: float) -> ComponentRange:
        if choice:
            return choice.range_of(top, measure, share)
        part = _part_of(tie[name], share, partial(scale_odds, log_factor=-math.log(odds[name])))
        own = {key: getattr(part, key) for key in ("cost", "price", "min", "max", "max_mtbf")}
        mtbf, mttr = mean_times(part).mtbf, mean_times(top).mttr
        return range_under(Component(mtbf=mtbf, mttr=mttr, duty=top.duty, **own), measure)

    worst = min(one_slice(name, 1).worst.q for name in tie)
    if choice:
        worst = max(offer.unit(top, measure).q for offer in choice.offers)
    found = {}
    for name, part in tie.items():
        rest = (1 - odds[name]) * worst
        if rest**MAX_LINKS > _CUT_OFF:
            raise LimitError(
                f"{name!r} differs in MTTR or duty from others in its tie, of which one may be "
                f"down for {worst:.0%} of the time. That is too much for an exact tie. Raise min, "
                "or give them one mttr and one duty, or untie them."
            )
        links = next(k for k in count(1) if rest**k <= _CUT_OFF)
        found[name] = Slices(part.quantity or 1, one_slice(name, 1 / links), links, odds[name])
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


def _part_of(
    part: Component, share: float, limit: Callable[[Probability], Probability]
) -> Component:
    """With a `share` of its price, and the `limit` of a slice in place of each of its own."""
    cost = part.cost
    if isinstance(cost, DoublingCost) and cost.price is not None:
        cost = replace(cost, price=share * cost.price)
    low, high = (
        None if p is None else limit(Probability.of_working(p)).p for p in (part.min, part.max)
    )
    return replace(part, cost=cost, price=part.price and share * part.price, min=low, max=high)


def sliced(
    problem: AllocationProblem, slices: Mapping[int, Slices]
) -> tuple[AllocationProblem, list[int]]:
    """The problem over slices, and the component that each is of. First slices keep their place."""
    tree, size = problem.tree, len(problem.ranges)
    added = {i: each.number * each.links - 1 for i, each in slices.items()}
    if sum(added.values()) > MAX_SLICES:
        most = sorted(slices, key=lambda i: -added[i])[:3]
        raise LimitError(
            f"quantities, duties and MTTRs that differ within a tie may add {MAX_SLICES:,} units "
            f"to the search, and these add more, above all {some_of(tree.names[i] for i in most)}. "
            "Give them one duty and one MTTR, or round their quantities and duties so that they "
            "have a larger common factor, or untie them."
        )
    owner, pieces = list(range(size)), [[i] for i in range(size)]
    for i in slices:
        pieces[i] += range(len(owner), len(owner) + added[i])
        owner += [i] * added[i]
    ranges = [slices[i].each if i in slices else problem.ranges[i] for i in owner]
    constant = {}  # of each link in a chain
    for i, each in slices.items():
        for j in pieces[i] if each.odds < 1 else ():
            constant[j] = len(owner)
            owner.append(i)
            ranges.append(ComponentRange(fixed := Probability(1 - each.odds, each.odds), fixed))
    names = (f"{tree.names[i]} (slice {j})" for j, i in enumerate(owner[size:], 1))
    builder = TreeBuilder((*tree.names, *names))

    def chain(links: Sequence[int]) -> int:
        rest: list[int] = []
        for j in links if links[0] in constant else ():
            rest = [builder.add(PARALLEL, [j, builder.add(SERIES, [constant[j], *rest])])]
        return (rest or links)[0]

    nodes = []
    for i, own in enumerate(pieces):
        step = slices[i].links if i in slices else 1
        nodes.append(
            builder.add(SERIES, [chain(own[j : j + step]) for j in range(0, len(own), step)])
        )
    for node in range(size, len(tree.kind)):
        children = [nodes[child] for child in tree.children(node).tolist()]
        kind, k = tree.kind.item(node), tree.k.item(node)
        nodes.append(builder.add(kind, children, k, tree.diagrams.get(node)))

    def by_slice(by_component: Mapping[int, Any]) -> dict[int, Any]:
        return {j: each for i, each in by_component.items() for j in pieces[i]}

    offers = {
        i: [*map(slices[i].one_of, its)] if i in slices else its
        for i, its in problem.offers.items()
    }
    whole = replace(
        problem,
        tree=builder.finish(nodes[tree.root]),
        ranges=tuple(ranges),
        ties=tuple(tuple(j for i in tie for j in pieces[i]) for tie in problem.ties),
        side_constraints=tuple(
            replace(side, weights=by_slice(side.weights), only=by_slice(side.only))
            for side in problem.side_constraints
        ),
        offers=by_slice(offers),
    )
    return whole, owner
