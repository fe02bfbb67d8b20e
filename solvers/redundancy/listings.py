"""The listed configurations of all the slots, with their ties and quantities.

See "Configurations" in docs/methods/redundancy.md.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from relopt.solvers.control import Stopped
from relopt.solvers.log_probability import log_q, probabilities
from relopt.solvers.redundancy import configurations
from relopt.solvers.redundancy.blocks import Alternatives
from relopt.solvers.redundancy.configuration_table import USE, X, Y, make_points, points_at
from relopt.solvers.redundancy.configurations import MAX_EFFORT, Listing
from relopt.solvers.redundancy.continuous_units import unit_log_q, whole_use, worst_uses
from relopt.solvers.redundancy.every_configuration import fillings
from relopt.solvers.redundancy.incumbent import Design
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
    for tie in problem.ties.values():
        least[list(tie)] = least[list(tie)].max(axis=0)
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
            places = sum(problem.quantities.get(i, 1) for i in tie)
            capacity = sum((least[i] for i in tie), spare) / places
            kinds = list(dict.fromkeys(problem.slots[i] for i in tie))
            if len(kinds) > 1:
                made = _list_together(problem, kinds, capacity, effort, poll)
            else:
                made = [
                    configurations.list_configurations(problem, kinds[0], capacity, effort, poll)
                ]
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
    kinds: Sequence[Slot],
    capacity: Floats,
    effort: int,
    poll: Callable[[], None],
) -> list[Listing]:
    """For slots that hold the same units and work differently, as by their `k` or their duty.

    Units stay unless others beat them in every one of the slots. Each runs them in its best way.
    """
    parts, most = kinds[0].parts, kinds[0].max_units or math.inf
    needed = max(min(map(slot.needed, slot.parts)) for slot in kinds)
    depth = int(min(most, needed + _FIRST_SPARES * 2**effort))
    best: list[dict[tuple[int, ...], Configuration]] = []
    for slot in kinds:
        try:
            counts, strategies = fillings(problem, replace(slot, max_units=depth), capacity, 0)
        except LimitError:
            raise Stopped(TOO_MANY_CONFIGURATIONS) from None
        best.append({})
        for units, strategy in zip(counts.tolist(), strategies.tolist(), strict=True):
            poll()
            one = from_counts(problem, slot, units, strategy)
            best[-1][one.units] = min(
                best[-1].get(one.units, one), one, key=lambda x: x.probability.q
            )
    shared = [units for units in best[0] if all(units in each for each in best)]
    use = np.array([best[0][units].use for units in shared]).reshape(
        len(shared), len(problem.resources)
    )
    chances = (np.reshape([each[units].probability for units in shared], (-1, 2)) for each in best)
    points = [make_points(each[:, 0], each[:, 1], use[:, problem.counted]) for each in chances]
    kept = undominated(np.column_stack([*(each[:, X] for each in points), points[0][:, USE:]]))
    beyond = range(depth + 1, int(min(most, needed + depth + _FORMULA_SPARES)) + 1)
    uses = [worst_uses(problem, part, beyond) for part in parts]
    least = np.vstack(uses).min(axis=0, initial=np.inf)[None, problem.counted]
    ideal = make_points(1.0, 0.0, least)[: bool(beyond) and bool((least <= capacity).all())]
    counts = np.array(shared, dtype=np.int64).reshape(-1, len(parts))[kept]
    return [
        Listing(
            counts,
            np.vstack([own[kept], ideal]),
            strategies=np.array([each[shared[row]].strategy for row in kept], dtype=np.int64),
        )
        for own, each in zip(points, best, strict=True)
    ]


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
    figures = slot_probabilities(slot.run_by(strategy), np.array([units]))
    p, q, error = (float(each[0]) for each in figures)
    use = np.zeros(len(problem.resources))
    for part, count in zip(slot.parts, units, strict=True):
        if part.is_plain:
            use += count * np.array(part.use, dtype=np.float64)
        elif count:
            use += worst_uses(problem, part, range(count, count + 1))[0]
    return Configuration(
        tuple(units), Probability(p, q), tuple(use.tolist()), error=error, strategy=strategy
    )
