"""A first estimate of the side constraints' multipliers, by the optimality criteria method.

It is local and proves nothing. See "Side constraints" in docs/methods/pyomo.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.outer_approximation.primal_heuristic import gradient_in_x, violations
from relopt.solvers.allocation.outer_approximation.variable_bounds import Domain
from relopt.structures.arrays import Floats

_MAX_STEPS, _LONGEST_MOVE, _SETTLED = 100, 0.5, 1e-4  # the last two in ln q
_COUPLING = 3.0  # damps each move for those of the components in parallel with it
_PROBE = 1e-4  # in ln q, to see how fast a cost's slope grows
_NEARLY_MET = 1e-3


def estimate(domain: Domain, weights: Floats, x: Floats) -> tuple[Floats, Floats] | None:
    """A design near x and the multipliers of the rows `weights`, or None if they do not settle.

    Each x moves by the log of its marginal cost over its marginal benefit, which is 0 at a KKT
    point. A Newton step on the multipliers makes that move meet the goal and the constraints.
    """
    slope, indices, (best, worst) = domain.variables.slope, np.arange(len(x)), domain.box
    multipliers, log_price = np.zeros(len(weights)), math.nan
    for _ in range(_MAX_STEPS):
        domain.incumbent.control.check_time()
        excess, normals, marginal = violations(domain, x)
        _, fails, benefit = gradient_in_x(domain, x)
        factors = 1 + multipliers @ weights
        ratio = np.log(factors * marginal * fails / benefit)
        growth = np.log(-slope(indices, np.maximum(x - _PROBE, best), True) / marginal) / _PROBE
        movable = np.isfinite(ratio) & np.isfinite(growth)
        if not movable.any() or factors.min() <= 0:
            return None
        if math.isnan(log_price):
            inside = movable & (best < x) & (x < worst)
            log_price = float(np.median(ratio[inside if inside.any() else movable]))
        damping = np.where(movable, 1 / (np.maximum(growth, 0.0) + _COUPLING), 0.0)
        wanted = np.nan_to_num(damping * (ratio - log_price))
        low, high = np.maximum(best - x, -_LONGEST_MOVE), np.minimum(worst - x, _LONGEST_MOVE)
        move = np.clip(wanted, low, high)
        free = (best < x + wanted) & (x + wanted < worst)
        response = np.vstack([-damping, damping * weights / factors]) * free
        missed = excess + normals @ move
        active = np.r_[True, (multipliers > 0) | (missed[1:] > 0)]
        jacobian = normals[active] @ response[active].T
        if not (np.isfinite(jacobian).all() and np.isfinite(missed).all()):
            return None
        change = np.zeros(len(active))
        change[active] = np.linalg.lstsq(jacobian, -missed[active])[0]
        change /= max(1.0, np.abs(change / np.r_[1.0, 1 + multipliers]).max() / _LONGEST_MOVE)
        change[1:] = np.maximum(change[1:], -multipliers)
        log_price, multipliers = log_price + change[0], multipliers + change[1:]
        move = np.clip(wanted + change @ response, low, high)
        x = domain.box.clip(x + move)
        if np.abs(move).max() < _SETTLED:
            break
    return (x, multipliers) if excess.max() < _NEARLY_MET else None
