"""Best-first branch and reduce: bound the lowest node, tighten its box, and branch.

See "Prime modules" in docs/methods/allocation.md, and Ryoo and Sahinidis, "A branch-and-reduce
approach to global optimization" (1996).
"""

import math
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.piecewise_linear import copy_rows
from relopt.solvers.allocation.spatial_bnb.boxes import HIGH, LOW, START_P, START_Q, clip_curves
from relopt.solvers.allocation.spatial_bnb.lagrangian_bound import (
    PLANE_ROWS,
    choose_branch,
    dual_function,
    linearize,
    maximize_dual,
    tighten_bounds,
)
from relopt.solvers.allocation.spatial_bnb.primal_heuristic import VALUE, offer
from relopt.solvers.allocation.spatial_bnb.prime_module import (
    INPUT_COST,
    POINT_P,
    POINT_Q,
    STATE_ROWS,
    Module,
    P,
    Penalty,
    Q,
    X,
    pass_down,
    pass_up,
    penalty_at,
    rounding_error,
)
from relopt.solvers.allocation.spatial_bnb.relaxation import predict_target, sweep
from relopt.solvers.allocation.spatial_bnb.symmetry_breaking import break_symmetry, median_member
from relopt.solvers.log_probability import TINY
from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel

_ROUNDS = 12  # sweeps at a node, after which branching pays
_ELASTICITY, _MIN_ELASTICITY = 0.7, 0.2  # a typical power cost's exponent, and a gentle one's
_FIRST_ELASTICITY = 1e-3  # nearly none, so that the inherited multiplier is kept
_ELASTICITY_GROWTH = 3  # when the residual fails to halve; it is halved on an overshoot
_MAX_DRIFT = 3.0  # of the log multiplier from the dual's, where inputs are stuck on breakpoints
_SOLVED = 0.3  # a duality gap below this share of the way to the cutoff cannot prune the node
_SOLVE_AGAIN = 0.5  # a node that lost this share of a range is solved again before branching


class Scratch(NamedTuple):
    points: Floats
    start: Ints
    hull: Ints
    state: Floats
    trial: Floats
    plane: Floats
    best_plane: Floats
    fails: Floats
    reach: Floats


class Queue(NamedTuple):
    """Open nodes. `order` starts with a heap of the slots in use, by bound; the rest are free."""

    boxes: Floats
    bounds: Floats
    log_multipliers: Floats
    order: Ints


def make_scratch(module: Module) -> Scratch:
    inputs, nodes = len(module.uses), len(module.low)
    rows = len(module.points) + 2 * inputs
    return Scratch(
        np.empty((rows, 6)),
        np.empty(inputs + 1, dtype=np.int64),
        np.empty(rows, dtype=np.int64),
        *np.zeros((2, STATE_ROWS, inputs)),
        *np.zeros((2, PLANE_ROWS, inputs)),
        *np.zeros((2, nodes)),
    )


@kernel
def _log_q_at_vertex(module: Module, scratch: Scratch, side: int) -> float:
    points, start, trial = scratch.points, scratch.start, scratch.trial
    for i in range(len(module.uses)):
        row = start[i] if side == LOW else start[i + 1] - 1
        trial[Q, i], trial[P, i] = points[row, POINT_Q], points[row, POINT_P]
    return pass_up(module, trial, scratch.fails)


@kernel
def solve_node(
    module: Module,
    penalty: Penalty,
    box: Floats,
    log_multiplier: float,
    tolerance: float,
    precise: bool,
    best: Floats,
    scratch: Scratch,
) -> tuple[float, float, float]:
    """Relax one box, offer its design to `best`, and leave its best plane in `scratch`.

    Returns the bound, that plane's multiplier, and the log multiplier to start from next. Unless
    `precise`, it stops once it is clear whether the bound can come within `tolerance` of the best.
    """
    points, start, state, plane = scratch.points, scratch.start, scratch.state, scratch.plane
    fails, reach = scratch.fails, scratch.reach
    if not clip_curves(module, box, points, start):
        return np.inf, 0.0, log_multiplier
    lowest = _log_q_at_vertex(module, scratch, LOW)
    if lowest > penalty.high + rounding_error(lowest):
        return np.inf, 0.0, log_multiplier
    high = min(penalty.high, max(_log_q_at_vertex(module, scratch, HIGH), penalty.low))
    narrowed = Penalty(penalty.slope, penalty.in_w, min(max(penalty.low, lowest), high), high)
    for i in range(len(module.uses)):
        first, last = start[i], start[i + 1] - 1
        state[Q, i] = min(max(box[START_Q, i], points[first, POINT_Q]), points[last, POINT_Q])
        state[P, i] = min(max(box[START_P, i], points[last, POINT_P]), points[first, POINT_P])
    log_q = pass_up(module, state, fails)

    bound, multiplier = -np.inf, 0.0
    elasticity, residual, cutoff = _ELASTICITY, 0.0, best[VALUE] - tolerance
    goal, log_multiplier = predict_target(narrowed, log_multiplier, log_q, _FIRST_ELASTICITY)
    for iteration in range(_ROUNDS * (1 + 2 * precise)):
        weight = math.exp(min(log_multiplier - goal, 700.0))
        log_q = sweep(module, points, start, state, weight, fails, reach, scratch.hull)
        log_multiplier += log_q - goal
        estimate = math.exp(min(log_multiplier, 300.0))
        pass_down(module, state, fails, reach)
        linearize(state, max(fails[-1], TINY), plane)
        log_q0 = math.log(fails[-1]) if fails[-1] >= TINY else -1e4
        found, argmax = maximize_dual(points, start, plane, log_q0, narrowed, estimate, cutoff)
        if found > bound:
            bound, multiplier = found, argmax
            dual_function(points, start, plane, log_q0, narrowed, multiplier)
            copy_rows(plane, scratch.best_plane)
        if bound >= cutoff and not precise:
            return bound, multiplier, log_multiplier
        if iteration and (log_q - goal) * residual < 0:
            elasticity = max(elasticity / 2, _MIN_ELASTICITY)
        elif iteration and abs(log_q - goal) > 0.5 * abs(residual):
            elasticity = min(elasticity * _ELASTICITY_GROWTH, 1e9)
        residual = log_q - goal
        goal, log_multiplier = predict_target(narrowed, log_multiplier, log_q, elasticity)
        cost = 0.0
        for i in range(len(module.uses)):
            cost += state[INPUT_COST, i]
        anchor = math.log(max(argmax, 1e-12 * abs(cost), 1e-100))
        log_multiplier = min(max(log_multiplier, anchor - _MAX_DRIFT), anchor + _MAX_DRIFT)
        relaxed = cost + penalty_at(narrowed, goal)
        relaxed += math.exp(log_multiplier) * max(log_q - goal, 0.0)
        if relaxed - bound <= (tolerance if precise else _SOLVED * (cutoff - relaxed)):
            break
    for i in range(len(module.uses)):
        box[START_Q, i], box[START_P, i] = state[Q, i], state[P, i]
    offer(module, state[X], goal, penalty, scratch.trial, fails, reach, best)
    return bound, multiplier, log_multiplier


@kernel
def _sift_down(queue: Queue, size: int) -> None:
    order, bounds, at = queue.order, queue.bounds, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and bounds[order[child + 1]] < bounds[order[child]]:
            child += 1
        if bounds[order[at]] <= bounds[order[child]]:
            return
        order[at], order[child], at = order[child], order[at], child


@kernel
def _sift_up(queue: Queue, at: int) -> None:
    order, bounds = queue.order, queue.bounds
    while at and bounds[order[at]] < bounds[order[(at - 1) // 2]]:
        parent = (at - 1) // 2
        order[at], order[parent], at = order[parent], order[at], parent


@kernel
def branch(
    module: Module,
    penalty: Penalty,
    queue: Queue,
    size: int,
    pruned: float,
    tolerance: float,
    count: int,
    best: Floats,
    scratch: Scratch,
) -> tuple[int, float]:
    """Solve up to `count` nodes. The queue must have that many free slots.

    `pruned` is the least bound on all that was pruned. Returns the new size and that bound.
    """
    points, start, plane = scratch.points, scratch.start, scratch.best_plane
    for _ in range(count):
        if size == 0 or queue.bounds[queue.order[0]] >= best[VALUE] - tolerance:
            break
        slot = queue.order[0]
        box = queue.boxes[slot]
        break_symmetry(module, box)
        found, multiplier, queue.log_multipliers[slot] = solve_node(
            module, penalty, box, queue.log_multipliers[slot], tolerance, False, best, scratch
        )
        bound = queue.bounds[slot] = max(found, queue.bounds[slot])
        cutoff = best[VALUE] - tolerance
        chosen, split, reduction = -1, 0.0, 0.0
        if bound < cutoff:
            reduction = tighten_bounds(points, start, plane, multiplier, cutoff - found, box)
            if reduction > 0:
                pruned = min(pruned, cutoff)
            chosen, split = choose_branch(points, start, plane, multiplier, cutoff - found, box)
        if chosen < 0 and not (reduction > 0 and bound < cutoff):
            pruned = min(pruned, bound)
            size -= 1
            queue.order[0], queue.order[size] = queue.order[size], slot
        _sift_down(queue, size)
        splits = chosen >= 0 and box[LOW, chosen] < split <= box[HIGH, chosen]
        if splits and reduction < _SOLVE_AGAIN:
            chosen, other = median_member(module, box, chosen, split), queue.order[size]
            copy_rows(box, queue.boxes[other])
            box[HIGH, chosen] = split - 3e-16 * abs(split)
            queue.boxes[other, LOW, chosen] = split
            queue.bounds[other], queue.log_multipliers[other] = bound, queue.log_multipliers[slot]
            _sift_up(queue, size)
            size += 1
    return size, pruned
