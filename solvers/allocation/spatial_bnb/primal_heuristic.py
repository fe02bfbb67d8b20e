"""A primal heuristic for a prime module: greedy repair of a relaxed solution.

See "Prime modules" in docs/methods/allocation.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.piecewise_linear import OPENS, T, locate, slope_after
from relopt.solvers.allocation.spatial_bnb.boxes import curve_cost
from relopt.solvers.allocation.spatial_bnb.prime_module import (
    BY_P,
    BY_Q,
    INPUT_COST,
    Module,
    Penalty,
    Q,
    X,
    pass_down,
    pass_up,
    penalty_at,
    rounding_error,
    set_x,
)
from relopt.structures.arrays import Floats
from relopt.structures.jit import kernel

# A design is an array: each input's x, and then these, counted from its end.
VALUE, DESIGN_COST, DESIGN_X = -1, -2, -3
DESIGN_EXTRAS = 3

_REPAIR_STEPS = 6  # one is enough unless the input is tied
_MIN_SHIFT, _MAX_SHIFT = 1e-6, 4000  # in ln q: from a nudge to past every input's range


@kernel
def _set_input(module: Module, state: Floats, i: int, x: float) -> None:
    state[INPUT_COST, i], x = curve_cost(module.points[module.start[i] : module.start[i + 1]], x)
    set_x(state, i, x)


@kernel
def _keep_if_better(state: Floats, log_q: float, penalty: Penalty, best: Floats) -> bool:
    """Returns whether the design is allowed."""
    if log_q > penalty.high + 2 * rounding_error(log_q):
        return False
    cost = 0.0
    for i in range(state.shape[1]):
        cost += state[INPUT_COST, i]
    value = cost + penalty_at(penalty, log_q)
    if value < best[VALUE]:
        best[VALUE], best[DESIGN_COST], best[DESIGN_X] = value, cost, log_q
        for i in range(state.shape[1]):
            best[i] = state[X, i]
    return True


@kernel
def _x_for_goal(module: Module, state: Floats, i: int, now: float, goal: float) -> float:
    """The x of input i that alone takes Q from `now` to `goal`: exact unless it is tied."""
    share = (state[BY_Q, i] - state[BY_P, i]) * state[Q, i]
    ratio = 1.0 + (goal - now) / share
    return state[X, i] + math.log(ratio) if share > 0 and ratio > 0 else -np.inf


@kernel
def offer(
    module: Module,
    x: Floats,
    goal: float,
    penalty: Penalty,
    state: Floats,
    fails: Floats,
    reach: Floats,
    best: Floats,
) -> None:
    """Try the design x, and then the best single change that takes its ln q to `goal`."""
    inputs = state.shape[1]
    for i in range(inputs):
        _set_input(module, state, i, x[i])
    log_q = pass_up(module, state, fails)
    _keep_if_better(state, log_q, penalty, best)
    for _ in range(_REPAIR_STEPS):
        pass_down(module, state, fails, reach)
        chosen, chosen_x, least = -1, 0.0, np.inf
        for i in range(inputs):
            curve = module.points[module.start[i] : module.start[i + 1]]
            moved = _x_for_goal(module, state, i, fails[-1], math.exp(goal))
            if moved >= curve[0, T]:
                extra = curve_cost(curve, moved)[0] - state[INPUT_COST, i]
                if extra < least:
                    chosen, chosen_x, least = i, moved, extra
        if chosen < 0:
            break
        _set_input(module, state, chosen, chosen_x)
        log_q = pass_up(module, state, fails)
        if _keep_if_better(state, log_q, penalty, best):
            break
    step = _MIN_SHIFT
    while best[VALUE] == np.inf and step < _MAX_SHIFT:  # no design yet, so improve every input
        for i in range(inputs):
            _set_input(module, state, i, x[i] - step)
        _keep_if_better(state, pass_up(module, state, fails), penalty, best)
        step *= 2


@kernel
def cost_of(module: Module, x: Floats) -> float:
    cost = 0.0
    for i in range(len(x)):
        cost += curve_cost(module.points[module.start[i] : module.start[i + 1]], x[i])[0]
    return cost


@kernel
def marginal_cost(module: Module, x: Floats, state: Floats, fails: Floats, reach: Floats) -> float:
    """-d cost / d ln q at a design: between the best saving and the cheapest improvement."""
    for i in range(len(x)):
        set_x(state, i, x[i])
    pass_up(module, state, fails)
    pass_down(module, state, fails, reach)
    saving, improving = 0.0, np.inf
    for i in range(len(x)):
        share = (state[BY_Q, i] - state[BY_P, i]) * state[Q, i] / fails[-1]
        curve = module.points[module.start[i] : module.start[i + 1]]
        if share > 1e-12:
            row = locate(curve, x[i])
            if row + 1 < len(curve) and not curve[row + 1, OPENS]:
                saving = max(saving, -slope_after(curve, row) / share)
            row -= curve[row, T] == x[i]
            if 0 <= row < len(curve) - 1 and not curve[row + 1, OPENS]:
                improving = min(improving, -slope_after(curve, row) / share)
    if saving == 0 or improving == np.inf:
        return saving
    return math.sqrt(saving) * math.sqrt(improving)
