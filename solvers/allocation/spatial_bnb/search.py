"""The two searches on a prime module: a trust-region method, and spatial branch and bound.

See "Prime modules" in docs/methods/allocation.md.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from relopt.solvers.allocation.spatial_bnb import branching, primal_heuristic, prime_module
from relopt.solvers.allocation.spatial_bnb.boxes import HIGH, LOW, whole_box
from relopt.solvers.allocation.spatial_bnb.branching import Queue, Scratch
from relopt.solvers.allocation.spatial_bnb.primal_heuristic import DESIGN_EXTRAS, VALUE
from relopt.solvers.allocation.spatial_bnb.prime_module import Module, Penalty
from relopt.solvers.control import MAX_QUEUE_BYTES
from relopt.structures.arrays import Floats

# Diagram nodes and curve points to work through between two looks at the clock.
_WORK_PER_CALL, _MIN_NODES_PER_CALL = 1_000_000, 64
_MIN_RADIUS, _MAX_RADIUS, _PER_MOVE = 0.25, 8.0, 4  # the first trust region spans the move asked
_FINAL_RADIUS, _SHRINK, _MAX_STEPS = 1e-3, 4, 60  # on so small a box the relaxation is exact
_PRECISION, _CONVERGED = 1e-11, 100  # their product is the least gap that can be asked for


@dataclass(frozen=True)
class Design:
    """The inputs' x, what they cost, the module's ln q, and -d cost / d ln q."""

    inputs: Floats
    cost: float
    x: float
    marginal: float

    @property
    def log_multiplier(self) -> float:
        """A first guess for a relaxation near this design."""
        return math.log(min(self.marginal or abs(self.cost) / 10 or 1.0, 1e120))

    def repriced(self, module: Module) -> "Design":
        return replace(self, cost=primal_heuristic.cost_of(module, self.inputs))


def _design(module: Module, best: Floats, scratch: Scratch) -> Design:
    inputs = best[:-DESIGN_EXTRAS].copy()
    work = scratch.trial, scratch.fails, scratch.reach
    x, cost, _ = best[-DESIGN_EXTRAS:].tolist()
    return Design(inputs, cost, x, primal_heuristic.marginal_cost(module, inputs, *work))


def extremes(module: Module) -> tuple[Design, Design]:
    """The most reliable design, and the cheapest."""
    designs = []
    for rows in (module.start[:-1], module.start[1:] - 1):
        state = np.empty((prime_module.STATE_ROWS, len(rows)))
        for i, x in enumerate(module.points[rows, 0]):
            prime_module.set_x(state, i, x)
        cost = float(module.points[rows, 1].sum())
        log_q = prime_module.pass_up(module, state, np.empty(len(module.low)))
        designs.append(Design(module.points[rows, 0], cost, log_q, 0.0))
    return designs[0], designs[1]


def local_search(
    module: Module, target: float, slack: float, start: Design, has_time: Callable[[], bool]
) -> Design:
    """A locally cheapest design with ln q at most `target`, by relaxing ever smaller boxes.

    A design that misses by no more than `slack` is accepted, but none is sought.
    """
    scratch = branching.make_scratch(module)
    best = np.full(len(start.inputs) + DESIGN_EXTRAS, np.inf)
    penalty = Penalty(0.0, False, target, target)
    lenient = penalty._replace(high=target + slack)
    work = scratch.trial, scratch.fails, scratch.reach
    primal_heuristic.offer(module, start.inputs, target, lenient, *work, best)
    log_multiplier = start.log_multiplier
    radius = min(max(_PER_MOVE * abs(start.x - target), _MIN_RADIUS), _MAX_RADIUS)
    for _ in range(_MAX_STEPS):
        before, centre = best[VALUE], best[:-DESIGN_EXTRAS].copy()
        box = whole_box(module, centre)
        box[LOW], box[HIGH] = centre - radius, centre + radius
        precision = _PRECISION * abs(before)
        bound, _, log_multiplier = branching.solve_node(
            module, penalty, box, log_multiplier, precision, True, best, scratch
        )
        if radius < _FINAL_RADIUS or before - bound <= _CONVERGED * precision or not has_time():
            break
        step = np.abs(best[:-DESIGN_EXTRAS] - centre).max()
        if before - best[VALUE] <= precision or step < radius / 2:
            radius /= _SHRINK
    return _design(module, best, scratch)


class BranchAndBound:
    """A best-first search for the least of cost + penalty, which can be paused and resumed."""

    def __init__(self, module: Module, penalty: Penalty, known: Design) -> None:
        self._module, self.penalty = module, penalty
        self._scratch = branching.make_scratch(module)
        self.start_value = known.cost + prime_module.penalty_at(penalty, known.x)
        self._best = np.array([*known.inputs, known.x, known.cost, self.start_value])
        box = whole_box(module, known.inputs)
        self._queue = Queue(
            box[None], np.array([-np.inf]), np.array([known.log_multiplier]), np.zeros(1, np.int64)
        )
        self._size, self._pruned = 1, math.inf
        self._most_per_call = 1 + _WORK_PER_CALL // (len(module.low) + len(module.points))
        self.nodes, self.out_of_memory = 0, False

    @property
    def value(self) -> float:
        return float(self._best[VALUE])

    @property
    def design(self) -> Design:
        return _design(self._module, self._best, self._scratch)

    @property
    def _open_bound(self) -> float:
        return float(self._queue.bounds[self._queue.order[0]]) if self._size else math.inf

    @property
    def bound(self) -> float:
        return min(self._pruned, self._open_bound, self.value)

    def advance(self, tolerance: float) -> bool:
        """Search a little further. Returns whether there is more to do."""
        count = min(max(self.nodes, _MIN_NODES_PER_CALL), self._most_per_call)
        if self._size + count > len(self._queue.order) and not self._grow(self._size + count):
            self.out_of_memory = True
            return False
        open_nodes = self._queue, self._size, self._pruned
        self._size, self._pruned = branching.branch(
            self._module, self.penalty, *open_nodes, tolerance, count, self._best, self._scratch
        )
        self.nodes += count
        return self._open_bound < self.value - tolerance

    def _grow(self, needed: int) -> bool:
        old = self._queue
        slots = min(2 * needed, MAX_QUEUE_BYTES // (old.boxes[0].nbytes + 24))
        if slots < needed:
            return False
        boxes = np.empty((slots, *old.boxes.shape[1:]))
        new = Queue(boxes, np.empty(slots), np.empty(slots), np.arange(slots))
        for source, target in zip(old, new, strict=True):
            target[: len(source)] = source
        self._queue = new
        return True
