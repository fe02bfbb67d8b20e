"""The Lagrangian bound on a node: a tangent plane of ln Q, with a multiplier on each resource.

Each input is relaxed to a weighted mean of its points. Coordinate descent on an augmented
Lagrangian moves the weights. That only chooses the plane: any plane gives a valid bound.

With `prices`, the aim is instead the least -ln P plus priced resources, below a `ceiling`. Arrays
by total have ln Q first, so resource j is column `USE + j - 1` of a point.

With a slope, the objective is a resource plus that slope times -ln P. Its multiplier is then at
most that of its price, and less only where the goal binds.

See equation (2) in docs/methods/redundancy.md.
"""

import math

import numpy as np

from relopt.solvers.log_probability import TINY
from relopt.solvers.redundancy.configuration_table import USE, X, Y
from relopt.solvers.redundancy.node_kernels import (
    AT_Q,
    BY_P,
    BY_Q,
    IN_P,
    IN_Q,
    REACH,
    compact,
    pass_down,
    pass_up,
)
from relopt.structures.arrays import Floats, Ints, Ints32
from relopt.structures.jit import kernel

# Rows of the state of the resources. RESIDUAL is the relaxed total less its cap, and PENALTY is
# its weight in the augmented Lagrangian. TOP_PRICE is 1 over the objective's slope, or infinite.
DUAL, PENALTY, RESIDUAL, PRICE, TOP_PRICE, MULTIPLIER = range(6)
_PENALTY_WEIGHT, _MAX_SPAN = 3.0, 5.0  # scaled by the slack in ln Q, up to this span
_SWEEPS_PER_BOUND, _MOVES_PER_INPUT = 3, 2  # a bound costs about as much as a few sweeps
_LINE_STEPS, _LINE_TOLERANCE = 12, 0.1  # a rough line search will do: no bound rests on it
_SOLVED = 0.3  # a duality gap below this share of the slack cannot prune the node
_FLAT = -640.0  # below this ln Q the gradient underflows, so a level plane is used


@kernel
def _set_multipliers(state: Floats, fails: float) -> None:
    odds = min(max(fails, 1e-200), 1 - 1e-9)
    odds /= 1 - odds
    for j in range(1, state.shape[1]):
        estimate = max(state[DUAL, j] + state[PENALTY, j] * state[RESIDUAL, j], 0.0)
        state[MULTIPLIER, j] = min(estimate + state[PRICE, j] / odds, state[TOP_PRICE, j] / odds)
    state[MULTIPLIER, 0] = odds


@kernel
def _term(points: Floats, point: int, a: float, b: float, state: Floats) -> float:
    term = a * points[point, X] + b * points[point, Y]
    for j in range(1, state.shape[1]):
        term += state[MULTIPLIER, j] * points[point, USE + j - 1]
    return float(term)


@kernel
def _step_length(
    points: Floats, source: int, sink: int, most: float,
    x: float, y: float, by_q: float, by_p: float, rest: float, state: Floats,
) -> float:  # fmt: skip
    """How much weight to move between two points, by Newton's method inside a bracket."""
    dx, dy = points[sink, X] - points[source, X], points[sink, Y] - points[source, Y]
    low, high, t, first = 0.0, math.inf, 0.0, 0.0
    for attempt in range(_LINE_STEPS):
        down, up = by_q * math.exp(x + t * dx), by_p * math.exp(y + t * dy)
        fails = down + up + rest
        rise = (down * dx + up * dy) / fails
        slope, curvature = rise, max((down * dx * dx + up * dy * dy) / fails - rise * rise, TINY)
        for j in range(1, state.shape[1]):
            more = points[sink, USE + j - 1] - points[source, USE + j - 1]
            estimate = state[DUAL, j] + state[PENALTY, j] * (state[RESIDUAL, j] + t * more)
            price = state[PRICE, j]
            if estimate * fails > state[TOP_PRICE, j] * max(1 - fails, 1e-9):
                price = state[TOP_PRICE, j]
            elif estimate > 0:
                slope += estimate * more
                curvature += state[PENALTY, j] * more * more
            priced = price * more / max(fails, 1e-200)
            slope += priced * max(1 - fails, 1e-9)
            curvature += abs(priced * rise)
        if attempt == 0:
            first = slope
        elif abs(slope) < -_LINE_TOLERANCE * first or (t == most and slope < 0):
            return t
        low, high = (t, high) if slope < 0 else (low, t)
        t = min(t - slope / curvature, most)
        if not low < t < high:
            t = (low + min(high, most)) / 2
    return low


@kernel
def _sweep(
    graph: Ints32, work: Floats, points: Floats, live: Ints, start: Ints, weight: Floats,
    mean: Floats, state: Floats,
) -> None:  # fmt: skip
    """Improve each input in turn on the way down the diagram, after `pass_up`."""
    node = graph.shape[1] - 1
    for each in range(node):
        work[REACH, each] = 0.0
    work[REACH, node], fails = 1.0, work[AT_Q, node]
    for i in range(len(start) - 1):
        top, by_q, by_p = node, 0.0, 0.0
        while graph[0, node] == i:
            by_q += work[REACH, node] * work[AT_Q, graph[1, node]]
            by_p += work[REACH, node] * work[AT_Q, graph[2, node]]
            node -= 1
        rest = max(fails - by_q * work[IN_Q, i] - by_p * work[IN_P, i], 1e-16 * fails + TINY)
        for _ in range(_MOVES_PER_INPUT if start[i + 1] - start[i] > 1 else 0):
            fails = max(fails, TINY)
            a, b = by_q * work[IN_Q, i] / fails, by_p * work[IN_P, i] / fails
            _set_multipliers(state, fails)
            sink, source, least, most = start[i], start[i], math.inf, -math.inf
            for k in range(start[i], start[i + 1]):
                term = _term(points, live[k], a, b, state)
                if term < least:
                    sink, least = k, term
                if term > most and weight[k] > 0:
                    source, most = k, term
            if not most - least > 1e-12:
                break
            old, new = live[source], live[sink]
            t = _step_length(
                points, old, new, weight[source], mean[X, i], mean[Y, i], by_q, by_p, rest, state
            )
            weight[source] -= t
            weight[sink] += t
            mean[X, i] += t * (points[new, X] - points[old, X])
            mean[Y, i] += t * (points[new, Y] - points[old, Y])
            for j in range(1, state.shape[1]):
                state[RESIDUAL, j] += t * (points[new, USE + j - 1] - points[old, USE + j - 1])
            work[IN_Q, i], work[IN_P, i] = math.exp(mean[X, i]), math.exp(mean[Y, i])
            fails = by_q * work[IN_Q, i] + by_p * work[IN_P, i] + rest
        for each in range(top, node, -1):
            work[REACH, graph[1, each]] += work[REACH, each] * work[IN_Q, i]
            work[REACH, graph[2, each]] += work[REACH, each] * work[IN_P, i]
    for j in range(1, state.shape[1]):
        estimate = max(state[DUAL, j] + state[PENALTY, j] * state[RESIDUAL, j], 0.0)
        top = state[TOP_PRICE, j] * max(1 - fails, 1e-9) / max(fails, 1e-200)
        state[DUAL, j] = min(estimate, top)


@kernel
def _reset_means(
    work: Floats, points: Floats, live: Ints, start: Ints, weight: Floats, caps: Floats,
    mean: Floats, state: Floats,
) -> None:  # fmt: skip
    for j in range(1, len(caps)):
        state[RESIDUAL, j] = -caps[j]
    for i in range(len(start) - 1):
        total = mean[X, i] = mean[Y, i] = 0.0
        for k in range(start[i], start[i + 1]):
            total += weight[k]
        if not total > 0:
            total = weight[(start[i] + start[i + 1]) // 2] = 1.0
        for k in range(start[i], start[i + 1]):
            weight[k] /= total
            mean[X, i] += weight[k] * points[live[k], X]
            mean[Y, i] += weight[k] * points[live[k], Y]
            for j in range(1, len(caps)):
                state[RESIDUAL, j] += weight[k] * points[live[k], USE + j - 1]
        work[IN_Q, i], work[IN_P, i] = math.exp(mean[X, i]), math.exp(mean[Y, i])


@kernel
def _support(goal: float, ceiling: float, slope: float, multiplier: float) -> tuple[float, float]:
    """The wanted ln Q and resource at which ln Q plus the multiplied resource is greatest."""
    z = min(goal, -math.log1p(slope * multiplier), -TINY)
    hazard = -math.log1p(-math.exp(z)) if z < -0.7 else -math.log(-math.expm1(z))
    return z, ceiling - slope * hazard


@kernel
def relax(
    graph: Ints32, work: Floats, points: Floats, other_end: Ints,
    live: Ints, start: Ints, weight: Floats, duals: Floats, caps: Floats, spare: Floats,
    objective: int, ceiling: float, rounds: int, state: Floats, plane: Floats,
) -> tuple[float, float]:  # fmt: skip
    """A bound on the objective, and the slack: how far ln Q is from ruling the node out.

    Drops the points whose reduced cost is over the slack. A negative `objective` means the priced
    one. Leaves the slopes of the last plane in `plane`, and its multipliers in `state`.
    """
    inputs, size = len(start) - 1, start[-1]
    mean, least = np.empty((2, inputs)), np.empty(inputs)
    terms, keep = np.empty(size), np.empty(size, np.bool_)
    for k in range(size):
        keep[k] = True
    slope = 1 / state[TOP_PRICE, objective] if objective > 0 else 0.0
    if slope > 0:  # the resource's cap is what is left at the goal
        ceiling, caps, spare = caps[objective], caps.copy(), spare.copy()
        left = _support(caps[0], ceiling, slope, 0.0)[1]
        caps[objective], spare[objective] = max(left, 0.0), spare[objective] - (ceiling - left)
        state[PRICE, objective] = 0.0 if spare[objective] > 1e-100 else state[TOP_PRICE, objective]
    _reset_means(work, points, live, start, weight, caps, mean, state)
    z = pass_up(graph, work)
    span = min(max(spare[0], 1e-6), _MAX_SPAN)
    for j in range(1, len(caps)):
        binds = objective >= 0 and spare[j] > 1e-100
        scale = max(spare[j], 1e-6 * caps[j])
        state[PENALTY, j] = _PENALTY_WEIGHT * span / scale**2 if binds else 0.0
        state[DUAL, j] = duals[j] if binds else 0.0
    bound, tightest = -math.inf, math.inf
    for _ in range(rounds):
        for _ in range(_SWEEPS_PER_BOUND):
            _sweep(graph, work, points, live, start, weight, mean, state)
            z = pass_up(graph, work)
        _reset_means(work, points, live, start, weight, caps, mean, state)
        z = pass_up(graph, work)
        pass_down(graph, work)
        fails = math.exp(z)
        _set_multipliers(state, fails)
        dual_bound, duality_gap, magnitude = z, 0.0, 1.0 - z
        for j in range(1, len(caps)):
            if state[MULTIPLIER, j] >= state[TOP_PRICE, j] / state[MULTIPLIER, 0]:
                dual_bound -= state[MULTIPLIER, j] * caps[j]
                magnitude += state[MULTIPLIER, j] * caps[j]
            elif objective >= 0:
                state[MULTIPLIER, j] = state[DUAL, j]
                dual_bound -= state[DUAL, j] * caps[j]
                magnitude += state[DUAL, j] * caps[j]
                estimate = state[DUAL, j] + state[PENALTY, j] * max(state[RESIDUAL, j], 0.0)
                duality_gap += estimate * abs(state[RESIDUAL, j])
        for i in range(inputs):
            share = 1 / fails if z > _FLAT else 0.0
            a, b = work[BY_Q, i] * work[IN_Q, i] * share, work[BY_P, i] * work[IN_P, i] * share
            plane[X, i], plane[Y, i], least[i] = a, b, math.inf
            for k in range(start[i], start[i + 1]):
                terms[k] = _term(points, live[k], a, b, state)
                least[i] = min(least[i], terms[k])
                duality_gap += weight[k] * terms[k]
            duality_gap -= least[i]
            dual_bound += least[i] - a * mean[X, i] - b * mean[Y, i]
            magnitude += abs(least[i]) - a * mean[X, i] - b * mean[Y, i]
        dual_bound -= 1e-13 * magnitude
        slack = caps[0] - dual_bound
        if objective < 0:  # -ln P is convex in ln Q, and has the slope `odds` where they touch
            odds = state[MULTIPLIER, 0]
            dual_bound = math.log1p(odds) + odds * (dual_bound + math.log1p(1 / odds))
            slack = (ceiling - dual_bound) / odds
        elif objective > 0:
            multiplier = state[MULTIPLIER, objective]
            cap = caps[objective]
            if slope > 0:
                top, left = _support(caps[0], ceiling, slope, multiplier)
                slack, cap = top - dual_bound + multiplier * (left - cap), ceiling
            dual_bound = cap - slack / multiplier if multiplier > 0 else -math.inf
        if slack < 0:
            return math.inf, slack
        bound, tightest = max(bound, dual_bound), min(tightest, slack)
        for i in range(inputs):
            for k in range(start[i], start[i + 1]):
                keep[k] &= not min(terms[k], terms[k + other_end[live[k]]]) - least[i] > slack
        if duality_gap < _SOLVED * slack:
            break
    for j in range(1, len(caps)):
        duals[j] = state[DUAL, j]
    return (bound, tightest) if compact(live, start, weight, keep) else (math.inf, -1.0)


@kernel
def branching_scores(
    points: Floats, live: Ints, start: Ints, weight: Floats, state: Floats, plane: Floats,
    spread: Floats, cut: Ints,
) -> None:  # fmt: skip
    """How far each input's weighted points are from their mean, and where to part them."""
    for i in range(len(spread)):
        first, last, total = start[i + 1] - 1, start[i], TINY
        for k in range(start[i], start[i + 1]):
            if weight[k] > 0:
                first, last, total = min(first, k), k, total + weight[k]
        spread[i], cut[i] = 0.0, min(first + 1, start[i + 1] - 1)
        for column in range(points.shape[1] if first < last else 0):
            if Y < column < USE:
                continue
            slope = plane[column, i] if column <= Y else state[MULTIPLIER, column - USE + 1]
            centre = 0.0
            for k in range(first, last + 1):
                centre += weight[k] / total * points[live[k], column]
            for k in range(first, last + 1):
                spread[i] += slope * weight[k] * abs(points[live[k], column] - centre)
            while column == X and cut[i] < last and points[live[cut[i]], X] <= centre:
                cut[i] += 1
