"""Branch and cut: rounds of outer approximation, and spatial branching where it is not convex.

See docs/methods/pyomo.md.
"""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.outer_approximation import primal_heuristic
from relopt.solvers.allocation.outer_approximation.cut_placement import CutGrid
from relopt.solvers.allocation.outer_approximation.relaxation import Round, relax
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Domain
from relopt.solvers.control import LEAST_GAP, MEMORY_LIMIT, STALLED, Stopped
from relopt.structures.arrays import Floats

MAX_DIAGRAM_NODES = 20_000
# With more nodes than this a round is slow, so a good design is sought first.
_LARGE_DIAGRAM = 1_000
_FIRST_SPACING, _RESTART_SPACING, _BRANCH_SPACING = 0.4, 0.1, 0.05  # finer as more is known
_FIRST_ROUNDS, _BRANCH_ROUNDS, _WARM_UP = 30, 6, 10  # the root gets most; a tenth always run
_GAP_SHARE = 0.99  # nodes are pruned just inside the gap, so that rounding cannot undo a proof
_EFFORTS, _BISECTIONS = (-20.0, 5.0), 30  # log of ln q's fall at the start: from none to all
_MAX_START_COST = 1e50  # no search starts from a greater cost
_MAX_STALLS, _SLIGHT = 3, 0.01  # a node is left after so many rounds that gain this share or less
_BRANCH_GAP, _BRANCH_RATIO = 0.2, 3  # branch once nonconvexity explains this, and outweighs cuts
_CUT_RANGE, _LONGEST = (0.8, 0.2), 5  # a branching point keeps off the ends, so both sides shrink
_TIE_BREAK, _BY_WIDTH = 1e-9, 0.01  # with no error to go by, branch on movement, then on width
_WIDE, _MEDIUM, _NARROW = 1.0, 0.5, 0.1  # trust regions: from a relaxed, a new and the last design
_SHRINK, _AT_EDGE = 3, 0.7  # a trust region shrinks unless a better design is this far out
_POLISH_PERIOD = 4  # local searches come at powers of this many nodes, so they take little time
# A local search's final radius, and cuts to a radius: small programs can afford more precision.
_POLISH_SMALL, _POLISH_LARGE = (1e-3, 20), (1e-2, 9)


@dataclass(order=True)
class _Node:
    bound: float
    box: Box = field(compare=False)
    grid: CutGrid = field(compare=False)


def solve(incumbent: AllocationIncumbent) -> None:
    domain = Domain(incumbent)
    start = offer_first_guess(domain)
    nodes = sum(len(diagram.level) for diagram in incumbent.problem.tree.diagrams.values())
    with np.errstate(over="ignore", invalid="ignore"):
        if nodes > _LARGE_DIAGRAM:
            start = primal_heuristic.local_search(domain, start)
        if nodes > MAX_DIAGRAM_NODES:
            raise Stopped(MEMORY_LIMIT)
        _Search(domain, start).run()
    if not incumbent.proved:
        raise Stopped(STALLED)


class _Search:
    """Best bound first. `_pruned` is the least bound of the boxes that are done with."""

    def __init__(self, domain: Domain, start: Floats) -> None:
        self.domain, self.incumbent = domain, domain.incumbent
        self._open = [_Node(self.incumbent.bound, domain.box, CutGrid.on(start, _FIRST_SPACING))]
        self._pruned = self._polished = math.inf

    def run(self) -> None:
        visited = 0
        while self._open and not self.incumbent.proved:
            node, visited = heapq.heappop(self._open), visited + 1
            last = self._first(node) if visited == 1 else self._tighten(node, _BRANCH_ROUNDS)
            children = [] if last is None or self._can_prune(node.bound) else self._branch(last)
            for box in children:
                if self.incumbent.cost(box.high) < math.inf:
                    grid = node.grid.into(box, _BRANCH_SPACING)
                    heapq.heappush(self._open, _Node(node.bound, box, grid))
            if not children:
                self._pruned = min(self._pruned, node.bound)
            self._report(math.inf)
            if children and visited > 1 and math.log(visited, _POLISH_PERIOD).is_integer():
                self._polish(node.grid.x, _WIDE)
            if children:
                self._polish_incumbent()
        if self.incumbent.design is not None and CutGrid.on(self.incumbent.design, 0.0).is_small:
            self._polish(self.incumbent.design, _NARROW)

    def _report(self, current: float) -> None:
        waiting = self._open[0].bound if self._open else math.inf
        self.incumbent.raise_bound(min(current, waiting, self._pruned, self.incumbent.value))

    def _can_prune(self, bound: float) -> bool:
        return bound >= self._clearly_below(self.incumbent.value)

    def _round(self, box: Box, grid: CutGrid) -> Round | None:
        self.incumbent.control.check_time()
        box = self.domain.affordable(box)
        grid = replace(grid, x=box.clip(grid.x))
        if not math.isfinite(self.incumbent.cost(grid.x)):
            grid = CutGrid.on(box.high, _FIRST_SPACING)
        result = relax(self.domain, box, grid)
        if result is None:
            result = relax(self.domain, box, CutGrid.on(grid.x, _BRANCH_SPACING))
        if result and not result.bound > self.incumbent.value:
            primal_heuristic.offer_repaired(self.domain, result.grid.x)
        return result

    def _first(self, node: _Node) -> Round | None:
        """Tighten the whole box. If that is not enough, find a good design and start from it."""
        last = self._tighten(node, _FIRST_ROUNDS)
        if self._can_prune(node.bound):
            return last
        self._polish(node.grid.x, _WIDE)
        start = math.inf
        while self.incumbent.value < self._clearly_below(start) and not self._can_prune(node.bound):
            self._polish_incumbent()
            assert self.incumbent.design is not None
            start, x = self.incumbent.value, node.box.clip(self.incumbent.design)
            fresh, anchor = CutGrid.on(x, _RESTART_SPACING), None if node.grid.is_small else x
            node.grid = replace(fresh, penalty=node.grid.penalty, anchor=anchor)
            last = self._tighten(node, _FIRST_ROUNDS) or last
        return last

    def _tighten(self, node: _Node, rounds: int) -> Round | None:
        """Raise the node's bound until it can be pruned, or until branching would do more."""
        last, stalls = None, 0
        for done in range(1, rounds + 1):
            if self._can_prune(node.bound) or not (result := self._round(node.box, node.grid)):
                break
            last = result
            room = min(self.incumbent.value - node.bound, abs(node.bound))
            stalls += last.bound <= node.bound + _SLIGHT * room
            node.bound, node.box, node.grid = max(node.bound, last.bound), last.box, last.grid
            if node.grid.anchor is not None and self.incumbent.design is not None:
                node.grid = replace(node.grid, anchor=node.box.clip(self.incumbent.design))
            self._report(node.bound)
            error = last.errors.sum()
            matters = error > _BRANCH_GAP * last.shortfall or last.shortfall == math.inf
            if done >= rounds // _WARM_UP and matters and error > _BRANCH_RATIO * last.cut_error:
                break
            if stalls == _MAX_STALLS:
                break
        return last

    def _branch(self, last: Round) -> list[Box]:
        (low, high), (first, final) = last.box, last.mixed
        splittable = high - low > 1e-12 * np.abs(low)
        if not splittable.any():
            return []
        # Where no variable explains the gap, the optimum oscillates: branch on what moves most.
        nonconvex = last.errors.sum() > _SLIGHT * last.shortfall or last.shortfall == math.inf
        moved = np.abs(np.exp(last.grid.x) - np.exp(last.grid.x_before)) / np.exp(high)
        score = nonconvex * last.errors + _TIE_BREAK * (moved + _BY_WIDTH * -np.expm1(low - high))
        v = int(np.argmax(np.where(splittable, score, -1.0)))
        left, right = max(first[v], low[v]), min(final[v], high[v])
        if not (left < right and nonconvex and last.errors[v] > 0):
            left, right = low[v], high[v]
        width = min(right - left, _LONGEST - right)  # a range that ends at q = 0 is very long
        cut = np.clip(last.grid.x[v], *(right - share * width for share in _CUT_RANGE))
        variable, inside = self.domain.cost_breakpoints
        inside = inside[(variable == v) & (inside > left) & (inside <= right)]
        inside = inside[(inside < right) | self._is_step(v, right)]
        if len(inside):
            cut = inside[np.argmin(np.abs(inside - cut))]
        better, worse = Box(low, high.copy()), Box(low.copy(), high)
        # The cut itself goes to the worse half, since a step has its lower cost there.
        better.high[v], worse.low[v] = max(np.nextafter(cut, -np.inf), low[v]), cut
        return [better, worse]

    def _is_step(self, variable: int, x: float) -> bool:
        cost, at = self.incumbent.variables.cost, (np.array([variable]), np.array([x]))
        rises = cost(*at, better=True) > cost(*at) + 1e-12 * np.abs(cost(*at))
        return bool(rises[0] or self.incumbent.variables.can_fall[variable])

    def _polish_incumbent(self) -> None:
        if self.incumbent.design is not None and self.incumbent.value < self._polished:
            self._polish(self.incumbent.design, _MEDIUM)
            self._polished = self._clearly_below(self.incumbent.value)

    def _polish(self, x: Floats, radius: float) -> None:
        """Search locally: on a shrinking box around a design, the relaxation is nearly exact."""
        grid, whole, reached = CutGrid.on(x, radius), self.domain.box, self.incumbent.value
        final_radius, cuts = _POLISH_SMALL if grid.is_small else _POLISH_LARGE
        while radius > final_radius:
            box = whole.around(grid.x, radius)
            result = self._round(box, grid.into(box, radius / cuts))
            if result is None or result.bound == math.inf:
                break
            at_edge = np.abs(result.grid.x - grid.x).max() > _AT_EDGE * radius
            if not (at_edge and self._clearly_below(reached) > self.incumbent.value):
                radius /= _SHRINK
            grid, reached = result.grid, self.incumbent.value
        design = self.incumbent.design
        if design is not None and np.abs(design - grid.x).max() < _NARROW:
            self._polished = self._clearly_below(self.incumbent.value)

    def _clearly_below(self, value: float) -> float:
        """What a design must beat, to be better than `value` by the gap."""
        gap = max(self.incumbent.control.gap, LEAST_GAP)
        return value - _GAP_SHARE * gap * abs(value) if value < math.inf else value


def offer_first_guess(domain: Domain) -> Floats:
    """Every variable goes the same share of the way to its best q, as far as the limits ask."""
    incumbent, (best, worst) = domain.incumbent, domain.box
    budget, floors = incumbent.problem.budget, (domain.weights <= 0).all(axis=1)

    def design(effort: float) -> Floats:
        share = math.exp(effort)
        return domain.box.clip(np.logaddexp(best + math.log(-math.expm1(-share)), worst - share))

    low, high = _EFFORTS
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        x = design(middle)
        enough = incumbent.cost(x) > min(_MAX_START_COST, math.inf if budget is None else budget)
        if (
            not enough
            and budget is None
            and incumbent.meets_target(incumbent.system_probability(x))
        ):
            used = domain.weights[floors] @ incumbent.component_costs(x)
            enough = bool((used <= domain.limits[floors]).all())
        low, high = (low, middle) if enough else (middle, high)
    primal_heuristic.offer_repaired(domain, design(low))
    return design(low)
