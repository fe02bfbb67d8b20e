"""Rounds of tangent cuts, with branching on a variable's range where the problem is not convex."""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.outer_approximation.cut_placement import Focus
from relopt.solvers.allocation.outer_approximation.primal_heuristic import descend, offer_repaired
from relopt.solvers.allocation.outer_approximation.relaxation import Round, relax
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Space
from relopt.solvers.control import LEAST_GAP, MEMORY_LIMIT, STALLED, Stopped
from relopt.structures.arrays import Floats

MAX_DIAGRAM_NODES = 20_000
# With more nodes than this a round is slow, so a good design is sought first.
_LARGE_DIAGRAM = 1_000
_FIRST_SPACING, _RESTART_SPACING, _BRANCH_SPACING = 0.4, 0.1, 0.05  # finer as more is known
_FIRST_ROUNDS, _BRANCH_ROUNDS = 30, 6  # the root's bound serves every node, so it gets more
_GAP_SHARE = 0.99  # nodes are pruned just inside the gap, so that rounding cannot undo a proof
_EFFORTS, _BISECTIONS = (-20.0, 5.0), 30  # log of ln q's fall at the start: from none to all
_DEAR = 1e50  # no search starts from a greater cost
_MAX_SETBACKS, _SLIGHT = 3, 0.01  # a node is left after so many rounds that gain this share or less
_BRANCH_GAP, _BRANCH_RATIO = 0.2, 3  # branch once nonconvexity explains this, and outweighs cuts
_CUT_RANGE = 0.8, 0.2  # a branching point keeps off the ends, so that both sides shrink
_WIDE, _MEDIUM, _NARROW = 1.0, 0.5, 0.1  # trust regions: from a relaxed, a new and the last design
_SHRINK, _AT_EDGE = 3, 0.7  # a trust region shrinks unless a better design is this far out
_POLISH_PERIOD = 4  # local searches come at powers of this many nodes, so they take little time
# A local search's final radius, and cuts to a radius: small programs can afford more precision.
_POLISH_SMALL, _POLISH_LARGE = (1e-3, 20), (1e-2, 9)


@dataclass(order=True)
class _Node:
    bound: float
    box: Box = field(compare=False)
    focus: Focus = field(compare=False)


def solve(incumbent: AllocationIncumbent) -> None:
    space = Space(incumbent)
    start = _first_guess(space)
    offer_repaired(space, start)
    nodes = sum(len(diagram.level) for diagram in incumbent.problem.tree.diagrams.values())
    with np.errstate(over="ignore", invalid="ignore"):
        if nodes > _LARGE_DIAGRAM:
            start = descend(space, start)
        if nodes > MAX_DIAGRAM_NODES:
            raise Stopped(MEMORY_LIMIT)
        _Search(space, start).run()
    if not incumbent.proved:
        raise Stopped(STALLED)


class _Search:
    """Best bound first. `_closed` is the least bound of the boxes that are done with."""

    def __init__(self, space: Space, start: Floats) -> None:
        self.space, self.incumbent = space, space.incumbent
        self._open = [_Node(self.incumbent.bound, space.box, Focus.on(start, _FIRST_SPACING))]
        self._closed = self._polished = math.inf

    def run(self) -> None:
        visited = 0
        while self._open and not self.incumbent.proved:
            node, visited = heapq.heappop(self._open), visited + 1
            last = self._first(node) if visited == 1 else self._tighten(node, _BRANCH_ROUNDS)
            halves = [] if last is None or self._settles(node.bound) else self._halves(last)
            for box in halves:
                if self.incumbent.cost(box.high) < math.inf:
                    focus = node.focus.into(box, _BRANCH_SPACING)
                    heapq.heappush(self._open, _Node(node.bound, box, focus))
            if not halves:
                self._closed = min(self._closed, node.bound)
            self._report(math.inf)
            if halves and visited > 1 and math.log(visited, _POLISH_PERIOD).is_integer():
                self._polish(node.focus.x, _WIDE)
            if halves:
                self._polish_incumbent()
        if self.incumbent.design is not None and Focus.on(self.incumbent.design, 0.0).is_small:
            self._polish(self.incumbent.design, _NARROW)

    def _report(self, current: float) -> None:
        waiting = self._open[0].bound if self._open else math.inf
        self.incumbent.raise_bound(min(current, waiting, self._closed, self.incumbent.value))

    def _settles(self, bound: float) -> bool:
        return bound >= self._clearly_below(self.incumbent.value)

    def _round(self, box: Box, focus: Focus) -> Round | None:
        self.incumbent.control.check_time()
        box = self.space.affordable(box)
        focus = replace(focus, x=box.clip(focus.x))
        if not math.isfinite(self.incumbent.cost(focus.x)):
            focus = Focus.on(box.high, _FIRST_SPACING)
        result = relax(self.space, box, focus)
        if result is None:
            result = relax(self.space, box, Focus.on(focus.x, _BRANCH_SPACING))
        if result and not result.bound > self.incumbent.value:
            offer_repaired(self.space, result.focus.x)
        return result

    def _first(self, node: _Node) -> Round | None:
        """Tighten the whole box. If that is not enough, find a good design and start from it."""
        last = self._tighten(node, _FIRST_ROUNDS)
        if self._settles(node.bound):
            return last
        self._polish(node.focus.x, _WIDE)
        start = math.inf
        while self.incumbent.value < self._clearly_below(start) and not self._settles(node.bound):
            self._polish_incumbent()
            assert self.incumbent.design is not None
            start, x = self.incumbent.value, node.box.clip(self.incumbent.design)
            fresh, anchor = Focus.on(x, _RESTART_SPACING), None if node.focus.is_small else x
            node.focus = replace(fresh, penalty=node.focus.penalty, anchor=anchor)
            last = self._tighten(node, _FIRST_ROUNDS) or last
        return last

    def _tighten(self, node: _Node, rounds: int) -> Round | None:
        """Raise the node's bound until it is settled, or until branching would do more."""
        last, setbacks = None, 0
        for done in range(1, rounds + 1):
            if self._settles(node.bound) or not (result := self._round(node.box, node.focus)):
                break
            last = result
            room = min(self.incumbent.value - node.bound, abs(node.bound))
            setbacks += last.bound <= node.bound + _SLIGHT * room
            node.bound, node.box, node.focus = max(node.bound, last.bound), last.box, last.focus
            if node.focus.anchor is not None and self.incumbent.design is not None:
                node.focus = replace(node.focus, anchor=node.box.clip(self.incumbent.design))
            self._report(node.bound)
            error = last.errors.sum()
            matters = error > _BRANCH_GAP * last.shortfall or last.shortfall == math.inf
            if done >= rounds // 10 and matters and error > _BRANCH_RATIO * last.coarseness:
                break
            if setbacks == _MAX_SETBACKS:
                break
        return last

    def _halves(self, last: Round) -> list[Box]:
        (low, high), (first, final) = last.box, last.mixed
        splittable = high - low > 1e-12 * np.abs(low)
        if not splittable.any():
            return []
        # Where no variable is to blame, the optimum is jumping about: pin down what moves most.
        blamed = last.errors.sum() > _SLIGHT * last.shortfall or last.shortfall == math.inf
        moved = np.abs(np.exp(last.focus.x) - np.exp(last.focus.x_before)) / np.exp(high)
        score = blamed * last.errors + 1e-9 * (moved + 0.01 * -np.expm1(low - high))
        v = int(np.argmax(np.where(splittable, score, -1.0)))
        left, right = max(first[v], low[v]), min(final[v], high[v])
        if not (left < right and blamed and last.errors[v] > 0):
            left, right = low[v], high[v]
        reach = min(right - left, 5 - right)  # a range that ends at q = 0 is very long
        cut = np.clip(last.focus.x[v], *(right - share * reach for share in _CUT_RANGE))
        owner, corners = self.space.corners
        corners = corners[(owner == v) & (corners > left) & (corners <= right)]
        corners = corners[(corners < right) | self._is_step(v, right)]
        if len(corners):
            cut = corners[np.argmin(np.abs(corners - cut))]
        better, worse = Box(low, high.copy()), Box(low.copy(), high)
        # The cut itself goes to the worse half, since a step has its lower cost there.
        better.high[v], worse.low[v] = max(np.nextafter(cut, -np.inf), low[v]), cut
        return [better, worse]

    def _is_step(self, variable: int, x: float) -> bool:
        cost, at = self.incumbent.variables.cost, (np.array([variable]), np.array([x]))
        return bool(cost(*at, better=True) > cost(*at) + 1e-12 * np.abs(cost(*at)))

    def _polish_incumbent(self) -> None:
        if self.incumbent.design is not None and self.incumbent.value < self._polished:
            self._polish(self.incumbent.design, _MEDIUM)
            self._polished = self._clearly_below(self.incumbent.value)

    def _polish(self, x: Floats, reach: float) -> None:
        """Search locally: on a shrinking box around a design, the relaxation is nearly exact."""
        focus, whole, reached = Focus.on(x, reach), self.space.box, self.incumbent.value
        final_radius, cuts = _POLISH_SMALL if focus.is_small else _POLISH_LARGE
        while reach > final_radius:
            box = whole.around(focus.x, reach)
            result = self._round(box, focus.into(box, reach / cuts))
            if result is None or result.bound == math.inf:
                break
            at_edge = np.abs(result.focus.x - focus.x).max() > _AT_EDGE * reach
            if not (at_edge and self._clearly_below(reached) > self.incumbent.value):
                reach /= _SHRINK
            focus, reached = result.focus, self.incumbent.value
        design = self.incumbent.design
        if design is not None and np.abs(design - focus.x).max() < _NARROW:
            self._polished = self._clearly_below(self.incumbent.value)

    def _clearly_below(self, value: float) -> float:
        """What a design must beat, to be better than `value` by the gap."""
        gap = max(self.incumbent.control.gap, LEAST_GAP)
        return value - _GAP_SHARE * gap * abs(value) if value < math.inf else value


def _first_guess(space: Space) -> Floats:
    """Every variable goes the same share of the way to its best q, as far as the limits ask."""
    incumbent, (best, worst) = space.incumbent, space.box
    budget, floors = incumbent.problem.budget, (space.weights <= 0).all(axis=1)

    def design(effort: float) -> Floats:
        share = math.exp(effort)
        return space.box.clip(np.logaddexp(best + math.log(-math.expm1(-share)), worst - share))

    low, high = _EFFORTS
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        x = design(middle)
        enough = incumbent.cost(x) > _DEAR or (
            incumbent.meets_target(incumbent.chance(x))
            and (space.weights[floors] @ incumbent.component_costs(x) <= space.limits[floors]).all()
            if budget is None
            else incumbent.cost(x) > budget
        )
        low, high = (low, middle) if enough else (middle, high)
    return design(low)
