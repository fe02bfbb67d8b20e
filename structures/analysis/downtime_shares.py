"""A coherent system's probability of being down, divided among its components.

See docs/availability.md, "Shares of the downtime".
"""

import numpy as np

from relopt.structures.analysis.importance import diagram_nodes
from relopt.structures.arrays import Floats, Ints
from relopt.structures.evaluate import gradient
from relopt.structures.quadrature import VALUES_AT_ONCE, integrate_columns
from relopt.structures.step_budget import Budget
from relopt.structures.tree import ModuleTree


def steps_of_pass(tree: ModuleTree) -> int:
    """The work of one evaluation, with that of making its inputs."""
    return 4 * diagram_nodes(tree) + 20 * len(tree.kind)


def shapley_values(tree: ModuleTree, p: Floats, q: Floats, budget: Budget) -> Floats:
    """Each q times its mean Birnbaum importance as all q rise together from 0. They add up to Q."""
    steps = steps_of_pass(tree) * (q.size // q.shape[-1])

    def slopes(_: Ints, along: Floats) -> Floats:
        budget.spend(steps * len(along))
        down, rest = np.multiply.outer(along, q), np.multiply.outer(1 - along, q)
        return (gradient(tree, p + rest, down)[2] * q).reshape(len(along), -1)

    found = integrate_columns(slopes, np.ones(1), VALUES_AT_ONCE // q.size, pooled=True)
    return found.reshape(q.shape)
