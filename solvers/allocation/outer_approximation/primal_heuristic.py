"""Local moves on the exact structure: onto the goal and the limits on cost, and downhill."""

import math

import numpy as np

from relopt.solvers.allocation.outer_approximation.variable_bounds import Space
from relopt.solvers.log_probability import TINY, probabilities
from relopt.structures.arrays import Bools, Floats
from relopt.structures.evaluate import gradient

_NEWTON_STEPS, _LONGEST_STEP = 12, 2.0  # in ln q, as far as a gradient can be trusted
_CLOSE_ENOUGH = 1e-13  # well inside the goal's tolerance
_MAX_VARIABLES_TO_DESCEND = 500  # each step takes cubic time


def offer_repaired(space: Space, x: Floats) -> None:
    """Offer x and its repair, which leaves variables on their limits and corners if it can."""
    incumbent = space.incumbent
    x = incumbent.variables.snapped(x)
    feasible = incumbent.offer(x) < math.inf
    with np.errstate(all="ignore"):
        for free, use_up_goal in (
            (incumbent.variables.is_smooth(x), True),
            (space.box.low < space.box.high, False),
        ):
            if incumbent.offer(_project(space, x, free, use_up_goal)) < math.inf or feasible:
                return


def descend(space: Space, x: Floats) -> Floats:
    """Search locally from x with exact gradients, offering each design. Returns the last."""
    from scipy.optimize import minimize

    incumbent, everyone = space.incumbent, np.arange(len(x))
    if len(x) > _MAX_VARIABLES_TO_DESCEND:
        return x
    unit = abs(incumbent.cost(x)) / len(x) or 1.0

    def objective(x: Floats) -> tuple[float, Floats]:
        incumbent.control.check_time()
        if space.x_target is not None:
            return incumbent.cost(x) / unit, incumbent.variables.slope(everyone, x) / unit
        _, fails, by_x = _chances(space, x)
        return np.log(fails) * len(x), incumbent.variables.by_variable(by_x) / fails * len(x)

    limits = {
        "type": "ineq",
        "fun": lambda x: -_limits(space, x)[0],
        "jac": lambda x: -_limits(space, x)[1],
    }
    with np.errstate(all="ignore"):
        found = minimize(
            objective,
            x,
            jac=True,
            method="SLSQP",
            bounds=np.column_stack(space.box),
            constraints=limits,
            callback=lambda x: offer_repaired(space, x),
        ).x
    return space.box.clip(found) if np.isfinite(found).all() else x


def _chances(space: Space, x: Floats) -> tuple[float, float, Floats]:
    """The system's p and q, and the derivative of q in each component's x."""
    p, q = probabilities(space.variables.by_component(x))
    works, fails, birnbaum = gradient(space.incumbent.problem.tree, p, q)
    return float(works), float(fails), birnbaum * q


def _project(space: Space, x: Floats, free: Bools, use_up_goal: bool) -> Floats:
    """Newton steps of least size onto every limit that is broken on the way."""
    held = np.zeros(len(space.limits) + (space.x_target is not None), dtype=bool)
    held[0] = use_up_goal
    for _ in range(_NEWTON_STEPS):
        excess, normals, price = _limits(space, x)
        held |= excess > _CLOSE_ENOUGH
        if not (np.abs(excess[held]) > _CLOSE_ENOUGH).any():
            break
        # A step in proportion to gain over price changes the cost least.
        ease = np.where(free & np.isfinite(price), 1 / (price + 1e-9 * price.mean() + 1e-150), 0.0)
        system = (normals[held] * ease) @ normals[held].T
        if not (np.isfinite(system).all() and np.isfinite(excess).all() and system.any()):
            break
        step = -ease * (np.linalg.lstsq(system, excess[held])[0] @ normals[held])
        moved = x + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        x = space.box.clip(moved)
        free = free & (x == moved)
    return x


def _limits(space: Space, x: Floats) -> tuple[Floats, Floats, Floats]:
    """By how much the goal and each limit on cost is broken, their gradients, and -dc/dx."""
    incumbent, variables = space.incumbent, space.variables
    by_component = variables.by_component(x)
    costs = incumbent.component_costs(x)
    slopes = space.costs.slope(np.arange(len(costs)), by_component)
    sizes = space.row_sizes(costs)
    excess = (space.weights @ costs - space.limits) / sizes
    normals = space.weights * slopes / sizes[:, None]
    if target := incumbent.problem.target:
        works, fails, by_x = _chances(space, x)
        works, fails = max(works, TINY), max(fails, TINY)
        miss = np.log(fails / max(target.q, TINY) if target.q <= 0.5 else target.p / works)
        if target.p == 0:
            miss, by_x = 0.0, np.zeros_like(by_x)
        excess = np.r_[miss, excess]
        normals = np.vstack([by_x / (fails if target.q <= 0.5 else works), normals])
    by_variable = np.array([variables.by_variable(normal) for normal in normals])
    return excess, by_variable, np.abs(variables.by_variable(slopes))
