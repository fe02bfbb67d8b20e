"""The marginal cost of reliability at a design: the goal's multiplier in the KKT conditions."""

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.log_probability import probabilities, true_x
from relopt.structures.arrays import Floats
from relopt.structures.evaluate import gradient


def marginal_cost(incumbent: AllocationIncumbent, x: Floats) -> float | None:
    """d cost / d system reliability, or None if no component can be improved a little.

    At an optimum, all components strictly inside their limits give the same figure. If there are
    none, it is that of the cheapest one to improve. A side constraint that binds shifts the figure
    of its components, so they count only if no other is inside its limits.
    """
    variables, problem = incumbent.variables, incumbent.problem
    p, q = probabilities(true_x(variables.by_component(x)))
    reliability, unreliability, birnbaum = gradient(problem.tree, p, q)
    target = problem.target
    if target and (unreliability < target.q * (1 - 1e-6) or reliability > target.p * (1 + 1e-6)):
        return 0.0  # the design has reliability to spare
    indices = np.arange(len(x))
    gain = variables.by_variable(birnbaum * q)
    price = -variables.slope(indices, x, better=True)
    no_step = variables.cost(indices, x, better=True) <= variables.cost(indices, x)
    usable = (x > variables.x_best) & (gain > 0) & no_step & np.isfinite(price)
    inside, active = usable & variables.is_smooth(x), _binding_slopes(incumbent, x)
    free = inside & ~active.any(axis=0)
    with np.errstate(all="ignore"):
        if free.any():
            rate = price[free].sum() / gain[free].sum()
        elif len(active):
            inside &= price > 0
            rate = _goal_multiplier(gain[inside] / price[inside], active[:, inside] / price[inside])
        else:
            rate = (price[usable] / gain[usable]).min(initial=np.inf)
    return float(rate) if np.isfinite(rate) else None


def _binding_slopes(incumbent: AllocationIncumbent, x: Floats) -> Floats:
    """For each side constraint that binds, the derivative of its sum in each variable."""
    variables, costs = incumbent.variables, incumbent.component_costs(x)
    slopes = incumbent.components.slope(np.arange(len(costs)), variables.by_component(x), True)
    rows = []
    for side in incumbent.problem.side_constraints:
        if side.binds(costs):
            row = np.zeros(len(costs))
            row[list(side.weights)] = side.terms(np.where(np.isfinite(slopes), slopes, 0.0))
            rows.append(variables.by_variable(row))
    return np.array(rows).reshape(-1, len(x))


def _goal_multiplier(gain: Floats, active: Floats) -> float:
    """Solve the KKT conditions, each divided by its variable's price. NaN if they leave it open."""
    if not len(gain) or not np.isfinite(gain).all():
        return np.nan
    unit = gain.max()
    columns = np.column_stack([gain / unit, active.T])
    multipliers, _, rank, _ = np.linalg.lstsq(columns, np.ones(len(gain)), rcond=1e-6)
    if rank == np.linalg.matrix_rank(active):
        return np.nan
    return float(multipliers[0] / unit) if multipliers[0] > 1e-9 else 0.0
