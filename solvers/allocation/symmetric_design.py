"""Postsolve: give identical components in like places one value, where that costs nothing.

See "Identical components" in docs/methods/allocation.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.log_probability import TINY, probabilities
from relopt.structures.arrays import Floats, Ints
from relopt.structures.evaluate import gradient

_ROUNDING = 1e-7  # the share of its value that a design may give up to be symmetric
_SAME_IMPORTANCE, _NEARLY_EQUAL = 1e-10, 0.03  # differences in the logarithms of importance and q
_SECANT_STEPS, _FIRST_SHIFT = 8, 1e-7


def prefer_symmetric(incumbent: AllocationIncumbent) -> None:
    """Make alike variables equal: all of them if possible, or else those that nearly are."""
    x, variables = incumbent.design, incumbent.variables
    if x is None or variables.identity.max() + 1 == len(x):
        return
    alike = _alike(incumbent, x)
    apart = np.where(variables.is_smooth(x), alike, -1 - np.arange(len(x)))
    for labels in (alike, _clusters(apart, x, _NEARLY_EQUAL)):
        if np.array_equal(averaged := _means(labels, x), x):
            return
        symmetric = _onto_goal(incumbent, variables.snapped(averaged))
        value = incumbent.objective(symmetric)
        keeps_proof = incumbent.gap_of(value) <= max(incumbent.control.gap, incumbent.gap)
        if keeps_proof and value <= incumbent.value + _ROUNDING * abs(incumbent.value):
            incumbent.design, incumbent.value = symmetric, value
            return


def _alike(incumbent: AllocationIncumbent, x: Floats) -> Ints:
    """Label the identical variables that are equally important when all such are equal.

    Those that a symmetry of the structure exchanges always are.
    """
    variables = incumbent.variables
    even = variables.by_component(_means(variables.identity, x))
    birnbaum = variables.by_variable(gradient(incumbent.problem.tree, *probabilities(even))[2])
    return _clusters(variables.identity, np.log(np.maximum(birnbaum, TINY)), _SAME_IMPORTANCE)


def _clusters(labels: Ints, values: Floats, reach: float) -> Ints:
    """Split each label wherever its sorted values are more than `reach` apart."""
    order = np.lexsort((values, labels))
    opens = (np.diff(labels[order]) != 0) | (np.diff(values[order]) > reach)
    clusters = np.empty_like(order)
    clusters[order] = np.append(0, np.cumsum(opens))
    return clusters


def _means(labels: Ints, x: Floats) -> Floats:
    """The mean x of each one's label. It is exact where they are equal already."""
    least = np.zeros(labels.max() + 1)
    np.minimum.at(least, labels, x)
    return np.asarray(
        (least + np.bincount(labels, x - least[labels]) / np.bincount(labels))[labels]
    )


def _onto_goal(incumbent: AllocationIncumbent, x: Floats) -> Floats:
    """Scale the x that can move smoothly until the goal is just met, by the secant method."""
    variables, target = incumbent.variables, incumbent.problem.target
    direction = variables.is_smooth(x) * x

    def shifted(shift: float) -> Floats:
        return np.clip(x + shift * direction, variables.x_best, variables.x_worst)

    def residual(shift: float) -> float:
        if target is None:
            return incumbent.cost(shifted(shift)) - incumbent.cost_cutoff
        system = incumbent.system_probability(shifted(shift))
        return system.q - target.q if target.q <= 0.5 else target.p - system.p

    last, last_residual, shift = 0.0, residual(0.0), _FIRST_SHIFT
    for _ in range(_SECANT_STEPS):
        change = (now := residual(shift)) - last_residual
        if change == 0 or not math.isfinite(change) or abs(shift - last) < 1e-15:
            break
        last, last_residual, shift = shift, now, shift - now * (shift - last) / change
    return variables.snapped(shifted(shift))
