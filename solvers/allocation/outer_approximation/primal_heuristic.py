"""Primal heuristics on the exact structure: Newton projection onto the constraints, and SLSQP.

See "One round" in docs/methods/pyomo.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.outer_approximation.variable_bounds import Domain
from relopt.solvers.log_probability import TINY, probabilities
from relopt.structures.arrays import Bools, Floats
from relopt.structures.evaluate import gradient

_NEWTON_STEPS, _LONGEST_STEP = 12, 2.0  # in ln q, as far as a gradient can be trusted
_CLOSE_ENOUGH = 1e-13  # well inside the goal's tolerance
_MAX_LOCAL_VARIABLES = 500  # each step takes cubic time


def offer_repaired(domain: Domain, x: Floats) -> None:
    """Offer x and its repair, which leaves variables on their breakpoints if it can."""
    incumbent = domain.incumbent
    x = incumbent.variables.snapped(x)
    feasible = incumbent.offer(x) < math.inf
    with np.errstate(all="ignore"):
        for free, use_up_goal in (
            (incumbent.variables.is_smooth(x), True),
            (domain.box.low < domain.box.high, False),
        ):
            if incumbent.offer(_project(domain, x, free, use_up_goal)) < math.inf or feasible:
                return


def local_search(domain: Domain, x: Floats) -> Floats:
    """Search locally from x with exact gradients, offering each design. Returns the last."""
    from scipy.optimize import minimize

    incumbent, indices = domain.incumbent, np.arange(len(x))
    if len(x) > _MAX_LOCAL_VARIABLES:
        return x
    unit = abs(incumbent.cost(x)) / len(x) or 1.0

    def objective(x: Floats) -> tuple[float, Floats]:
        incumbent.control.check_time()
        if domain.x_target is not None:
            return incumbent.cost(x) / unit, incumbent.variables.slope(indices, x) / unit
        _, fails, by_x = gradient_in_x(domain, x)
        return np.log(fails) * len(x), incumbent.variables.by_variable(by_x) / fails * len(x)

    limits = {
        "type": "ineq",
        "fun": lambda x: -violations(domain, x)[0],
        "jac": lambda x: -violations(domain, x)[1],
    }
    with np.errstate(all="ignore"):
        found = minimize(
            objective,
            x,
            jac=True,
            method="SLSQP",
            bounds=np.column_stack(domain.box),
            constraints=limits,
            callback=lambda x: offer_repaired(domain, x),
        ).x
    return domain.box.clip(found) if np.isfinite(found).all() else x


def gradient_in_x(domain: Domain, x: Floats) -> tuple[float, float, Floats]:
    """The system's p and q, and the derivative of q in each component's x."""
    p, q = probabilities(domain.variables.by_component(x))
    works, fails, birnbaum = gradient(domain.incumbent.problem.tree, p, q)
    return float(works), float(fails), birnbaum * q


def _project(domain: Domain, x: Floats, free: Bools, use_up_goal: bool) -> Floats:
    """Newton steps of least size onto every limit that is broken on the way."""
    active = np.zeros(len(domain.limits) + (domain.x_target is not None), dtype=bool)
    active[0] = use_up_goal
    for _ in range(_NEWTON_STEPS):
        excess, normals, price = violations(domain, x)
        active |= excess > _CLOSE_ENOUGH
        if not (np.abs(excess[active]) > _CLOSE_ENOUGH).any():
            break
        # A step in proportion to gain over price changes the cost least.
        scale = np.where(free & np.isfinite(price), 1 / (price + 1e-9 * price.mean() + 1e-150), 0.0)
        system = (normals[active] * scale) @ normals[active].T
        if not (np.isfinite(system).all() and np.isfinite(excess).all() and system.any()):
            break
        step = -scale * (np.linalg.lstsq(system, excess[active])[0] @ normals[active])
        moved = x + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        x = domain.box.clip(moved)
        free = free & (x == moved)
    return x


def violations(domain: Domain, x: Floats) -> tuple[Floats, Floats, Floats]:
    """By how much the goal and each limit on cost is broken, their gradients, and -dc/dx."""
    incumbent, variables = domain.incumbent, domain.variables
    by_component = variables.by_component(x)
    costs = incumbent.component_costs(x)
    slopes = domain.costs.slope(np.arange(len(costs)), by_component)
    sizes = domain.row_sizes(costs)
    excess = (domain.weights @ costs - domain.limits) / sizes
    normals = domain.weights * slopes / sizes[:, None]
    if target := incumbent.problem.target:
        works, fails, by_x = gradient_in_x(domain, x)
        works, fails = max(works, TINY), max(fails, TINY)
        violation = np.log(fails / max(target.q, TINY) if target.q <= 0.5 else target.p / works)
        if target.p == 0:
            violation, by_x = 0.0, np.zeros_like(by_x)
        excess = np.r_[violation, excess]
        normals = np.vstack([by_x / (fails if target.q <= 0.5 else works), normals])
    by_variable = np.array([variables.by_variable(normal) for normal in normals])
    return excess, by_variable, np.abs(variables.by_variable(slopes))
