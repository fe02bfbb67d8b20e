"""The listed configurations of all the slots, with their ties and quantities.

See "Configurations" in docs/methods/redundancy.md.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from relopt.solvers.control import Stopped
from relopt.solvers.log_probability import log_q, probabilities
from relopt.solvers.redundancy import banks, configurations
from relopt.solvers.redundancy.blocks import Alternatives
from relopt.solvers.redundancy.configuration_table import USE, X, Y, make_points, points_at
from relopt.solvers.redundancy.configurations import MAX_EFFORT, Listing
from relopt.solvers.redundancy.continuous_units import unit_log_q, whole_use, worst_uses
from relopt.solvers.redundancy.every_configuration import MAX_CONFIGURATIONS, fillings
from relopt.solvers.redundancy.incumbent import Design
from relopt.solvers.redundancy.life_cycle import worth_their_cost
from relopt.solvers.redundancy.pareto import undominated
from relopt.solvers.redundancy.problem import Configuration, RedundancyProblem, Slot
from relopt.solvers.redundancy.standby import identical_units, slot_probabilities
from relopt.structures.arrays import Floats, Ints
from relopt.structures.errors import LimitError
from relopt.structures.probability import Probability

TOO_MANY_CONFIGURATIONS = "too many fillings"
_FIRST_SPARES = 4  # of tied slots that differ, whose mixtures cannot be filtered as they are made
_FORMULA_SPARES = 32  # a formula may fall with n only if max_units is this close


def least_use(problem: RedundancyProblem) -> Floats:
    """A row for each slot: the least that it can use of each resource, with its quantity."""
    own = {slot: configurations.least_use(problem, slot) for slot in dict.fromkeys(problem.slots)}
    least = np.array([own[slot] for slot in problem.slots])
    bought = least[:, : -1 if problem.horizon else None]  # tied slots may differ in running cost
    for tie in problem.ties.values():
        bought[list(tie)] = bought[list(tie)].max(axis=0)
    for i, quantity in problem.quantities.items():
        least[i] *= quantity
    return least


@dataclass(frozen=True)
class Listings:
    """Slot i is listed to `efforts[i]`. Those of one tie list the same units in the same order."""

    problem: RedundancyProblem
    least: Floats
    listed: Mapping[int, Listing] = field(default_factory=dict)
    efforts: Mapping[int, int] = field(default_factory=dict)

    def deepened(self, slots: Iterable[int], poll: Callable[[], None]) -> "Listings":
        """With these slots listed further, or for the first time."""
        problem, listed, efforts = self.problem, dict(self.listed), dict(self.efforts)
        least = self.least[:, problem.counted]
        spare = problem.caps - least.sum(axis=0)
        for tie in dict.fromkeys(problem.tied.get(i, (i,)) for i in slots):
            poll()
            if (effort := efforts.get(tie[0], -1) + 1) > MAX_EFFORT:
                raise Stopped(TOO_MANY_CONFIGURATIONS)
            places = Counter[Slot]()
            for i in tie:
                places[problem.slots[i]] += problem.quantities.get(i, 1)
            capacity, kinds = sum((least[i] for i in tie), spare) / places.total(), list(places)
            if len(kinds) > 1:
                made = _list_together(problem, places, capacity, effort, poll)
            else:
                one = configurations.list_configurations(problem, kinds[0], capacity, effort, poll)
                made = [worth_their_cost(problem, one)]
            for i in tie:
                listed[i], efforts[i] = made[kinds.index(problem.slots[i])], effort
        return replace(self, listed=dict(sorted(listed.items())), efforts=efforts)

    @property
    def has_ideal_points(self) -> bool:
        return any(len(each.points) > len(each.units) for each in self.listed.values())

    def at_ideal_points(self, picks: Ints) -> list[int]:
        return [i for i, each in self.listed.items() if picks[i] >= len(each.units)]

    def inputs(self, *, ideal_points: bool) -> list[Alternatives]:
        inputs = []
        for i, each in self.listed.items():
            points = each.points if ideal_points else each.points[: len(each.units)]
            if quantity := self.problem.quantities.get(i):
                points = points_at(quantity * points[:, Y], quantity * points[:, USE:], Y)
            picks, tie = np.arange(len(points))[:, None], self.problem.tied.get(i, (None,))[0]
            inputs.append(Alternatives(np.array([i]), picks, points, each.curves, tie))
        return inputs

    def configurations(self, design: Design) -> list[Configuration]:
        """Worked out afresh from the units."""
        return [self.configuration(i, design) for i in self.listed]

    def configuration(self, i: int, design: Design) -> Configuration:
        key = self.problem.slots[i], id(self.listed[i]), int(design.picks[i])
        if key not in self._known or design.picks[i] < 0:
            self._known[key] = _in_slot(self.problem, i, self.listed[i], design)
        one = self._known[key]
        if quantity := self.problem.quantities.get(i):
            use = tuple(quantity * each for each in one.use)
            return replace(one, probability=one.probability.in_series(quantity), use=use)
        return one

    @cached_property
    def _known(self) -> dict[object, Configuration]:
        """A frontier, or a tie, has one configuration many times over."""
        return {}


def _list_together(
    problem: RedundancyProblem,
    places: Mapping[Slot, int],
    capacity: Floats,
    effort: int,
    poll: Callable[[], None],
) -> list[Listing]:
    """For slots that hold the same units and work differently, as by their `k` or their duty.

    Each kind of slot runs them in its own way. An option stays unless another beats it in every
    one of them. Running costs may differ, so each of the `places` is charged their mean.
    """
    kinds, counted = list(places), problem.counted
    most = kinds[0].max_units or math.inf
    needed = max(min(map(slot.needed, slot.parts)) for slot in kinds)
    depth = int(min(most, needed + _FIRST_SPARES * 2**effort))
    room = np.where(counted == len(problem.resources) - bool(problem.horizon), np.inf, capacity)
    try:
        ways = [_ways(problem, replace(slot, max_units=depth), room, poll) for slot in kinds]
    except LimitError:
        raise Stopped(TOO_MANY_CONFIGURATIONS) from None
    shared = [[each.get(units, ()) for each in ways] for units in ways[0]]
    if sum(math.prod(map(len, each)) for each in shared) > MAX_CONFIGURATIONS:
        raise Stopped(TOO_MANY_CONFIGURATIONS)
    options = [option for each in shared for option in product(*each)]
    shape = len(options), len(kinds)
    uses = np.reshape([[x.use for x in each] for each in options], (*shape, len(problem.resources)))
    mean = np.average(uses - uses[:, :1], axis=1, weights=[*places.values()]) + uses[:, 0]
    chances = np.reshape([[x.probability for x in each] for each in options], (*shape, 2))
    points = [make_points(p, q, mean[:, counted]) for p, q in chances.transpose(1, 2, 0)]
    kept = undominated(np.column_stack([*(each[:, X] for each in points), points[0][:, USE:]]))
    beyond = range(depth + 1, int(min(most, needed + depth + _FORMULA_SPARES)) + 1)
    larger = [worst_uses(problem, part, beyond) for slot in kinds for part in slot.parts]
    least = np.vstack(larger).min(axis=0, initial=np.inf)[None, counted]
    ideal = make_points(1.0, 0.0, least)[: bool(beyond) and bool((least <= capacity).all())]
    counts = np.array([options[row][0].units for row in kept], dtype=np.int64)
    return [
        Listing(
            counts.reshape(-1, len(kinds[0].parts)),
            np.vstack([own[kept], ideal]),
            strategies=np.array([options[row][j].strategy for row in kept], dtype=np.int64),
        )
        for j, own in enumerate(points)
    ]


def _ways(
    problem: RedundancyProblem, slot: Slot, capacity: Floats, poll: Callable[[], None]
) -> dict[tuple[int, ...], list[Configuration]]:
    """For each choice of units, the ways to run them that no other way beats."""
    found: dict[tuple[int, ...], list[Configuration]] = {}
    counts, strategies = fillings(problem, slot, capacity, 0)
    for units, strategy in zip(counts.tolist(), strategies.tolist(), strict=True):
        poll()
        found.setdefault(tuple(units), []).append(from_counts(problem, slot, units, strategy))
    for ways in found.values():
        merits = np.array([(x.probability.q, *x.use) for x in ways])[:, [0, *problem.counted + 1]]
        ways[:] = [ways[row] for row in undominated(merits)]
    return found


def _in_slot(problem: RedundancyProblem, i: int, listing: Listing, design: Design) -> Configuration:
    slot, pick = problem.slots[i], int(design.picks[i])
    if slot.fixed:
        return Configuration((), slot.fixed, (0.0,) * len(problem.resources))
    if pick >= 0:
        return from_counts(
            problem, slot, listing.units[pick].tolist(), int(listing.strategies[pick])
        )
    curve = listing.curves[-1 - pick]
    part, v = slot.parts[curve.row], math.inf if design.places is None else design.places[i]
    if curve.best < v < curve.worst:
        unit = Probability(*(float(each[0]) for each in probabilities(unit_log_q(np.array([v])))))
    else:
        unit = part.best if v <= curve.best else part.worst
    return Configuration(
        tuple(curve.units * (row == curve.row) for row in range(len(slot.parts))),
        Probability(*map(float, identical_units(curve.slot, curve.units, *unit))),
        tuple(whole_use(problem, part, curve.units, log_q(unit)).tolist()),
        unit,
        strategy=curve.strategy,
    )


def from_counts(
    problem: RedundancyProblem, slot: Slot, units: list[int], strategy: int = 0
) -> Configuration:
    p, q, error, use = 0.0, 1.0, 0.0, np.zeros(len(problem.resources))
    if not slot.is_bank:
        figures = slot_probabilities(slot.run_by(strategy), np.array([units]))
        p, q, error = (float(each[0]) for each in figures)
    elif run := banks.run_of(slot, units, strategy):
        p, q = run.availability, run.unavailability
        if problem.horizon:
            use[-1] = problem.horizon * banks.running_cost(slot, units, strategy)
    for part, count in zip(slot.parts, units, strict=True):
        if part.is_plain:
            use += count * np.array(part.use, dtype=np.float64)
        elif count:
            use += worst_uses(problem, part, range(count, count + 1))[0]
    return Configuration(
        tuple(units), Probability(p, q), tuple(use.tolist()), error=error, strategy=strategy
    )
