"""What more reliability would cost, at a given design."""

import numpy as np

from relopt.solvers.incumbent import Incumbent
from relopt.solvers.logs import probabilities
from relopt.structures.arrays import Floats
from relopt.structures.evaluate import gradient


def marginal_cost(incumbent: Incumbent, x: Floats) -> float | None:
    """d cost / d system reliability, or None if no component can be improved a little.

    At an optimum, all components strictly inside their limits give the same figure. If there are
    none, it is that of the cheapest one to improve. Side constraints keep their components out.
    """
    variables, problem = incumbent.variables, incumbent.problem
    p, q = probabilities(variables.by_component(x))
    _, unreliability, birnbaum = gradient(problem.tree, p, q)
    if problem.target and unreliability < problem.target.q * (1 - 1e-6):
        return 0.0  # the design has reliability to spare
    everyone = np.arange(len(x))
    gain = variables.by_variable(birnbaum * q)
    price = -variables.slope(everyone, x, better=True)
    no_step = variables.cost(everyone, x, better=True) <= variables.cost(everyone, x)
    usable = (x > variables.x_best) & (gain > 0) & no_step & np.isfinite(price)
    usable &= variables.by_variable(_held_by_side_constraints(incumbent, x)) == 0
    if (inside := usable & incumbent.variables.is_smooth(x)).any():
        return float(price[inside].sum() / gain[inside].sum())
    return float((price[usable] / gain[usable]).min()) if usable.any() else None


def _held_by_side_constraints(incumbent: Incumbent, x: Floats) -> Floats:
    costs = incumbent.component_costs(x)
    held = np.zeros(len(costs))
    for side in incumbent.problem.side_constraints:
        if side.binds(costs):
            held[list(side.weights)] = 1.0
    return held
