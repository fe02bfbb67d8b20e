"""Structural, Barlow-Proschan and Fussell-Vesely importance.

See docs/methods/analysis.md, "Importance".
"""

import numpy as np

from relopt.structures.analysis.conditionals import Conditionals
from relopt.structures.analysis.minimal_sets import Family
from relopt.structures.arrays import Floats
from relopt.structures.bdd.probability import bdd_probabilities
from relopt.structures.bdd.zdd import STEPS_PER_PAIR, completions
from relopt.structures.diagram import FAILS, WORKS, DecisionDiagram
from relopt.structures.evaluate import gradient
from relopt.structures.step_budget import Budget
from relopt.structures.tree import PRIME, ModuleTree

_VALUES_AT_ONCE = 500_000  # bounds the memory of a batch
_GOLDEN_RATIO = 1.618033988749895
_HEAD_START = 0.15  # the share of the budget released at once, as the first inputs may be slow


def diagram_nodes(tree: ModuleTree) -> int:
    return sum(len(diagram.level) for diagram in tree.diagrams.values())


def structural(tree: ModuleTree) -> Floats:
    half = np.full(len(tree.names), 0.5)
    return gradient(tree, half, half)[2]


def barlow_proschan(tree: ModuleTree, budget: Budget) -> Floats:
    """By a Gauss rule with enough points to be exact for the polynomial."""
    n = len(tree.names)
    pairs = n // 4 + 1
    budget.spend(2 * pairs * (15 * diagram_nodes(tree) + 9 * len(tree.kind)))
    small, weights = _gauss_legendre(pairs)
    total, rows = np.zeros(n), _VALUES_AT_ONCE // n + 1
    for first in range(0, pairs, rows):
        near = np.repeat(small[first : first + rows, None], n, axis=1)
        birnbaum = gradient(tree, near, 1 - near)[2] + gradient(tree, 1 - near, near)[2]
        total += weights[first : first + rows] @ birnbaum
    return total


def _gauss_legendre(pairs: int) -> tuple[Floats, Floats]:
    """The lower half of the rule on 0 to 1. Library rules lose the digits of points near an end."""
    m = 2 * pairs
    angle = np.pi * (np.arange(pairs) + 0.75) / (m + 0.5)
    angle += 1 / (8 * (m + 0.5) ** 2 * np.tan(angle))
    for _ in range(4):  # Newton's method
        y = 2 * np.sin(angle / 2) ** 2
        value, change = np.ones(pairs), np.zeros(pairs)
        for k in range(m):  # Legendre's recurrence at 1 - y, in differences
            change = (k * change - (2 * k + 1) * y * value) / (k + 1)
            value += change
        slope = m * (change - y * value) / np.sin(angle)
        angle -= value / slope
    return np.sin(angle / 2) ** 2, 1 / slope**2


def failed_cut_probabilities(
    tree: ModuleTree, cuts: Family, given: Conditionals, budget: Budget
) -> Floats:
    """For each component, the probability that some minimal cut set that holds it has failed.

    Such a set is completed independently in each module above the component, so the probabilities
    of doing so multiply. Outside prime modules, any cut set of the other children will complete it.
    """
    n = len(tree.names)
    primes = {node: sets for node, sets in cuts.diagrams.items() if tree.kind[node] == PRIME}
    budget.check(sum(STEPS_PER_PAIR * sets.inputs * len(sets.level) for sets in primes.values()))
    completed = np.zeros(len(tree.kind))
    completed[tree.root] = 1.0
    for node in range(len(tree.kind) - 1, n - 1, -1):
        children = tree.children(node)
        probabilities = given.parent[children, FAILS, FAILS]
        if node in primes:
            failed, working = given.own[children, FAILS], given.own[children, WORKS]
            probabilities = _completed(primes[node], failed, working, budget)
        completed[children] = completed[node] * probabilities
    return completed[:n] * given.own[:n, FAILS]


def _completed(cuts: DecisionDiagram, failed: Floats, working: Floats, budget: Budget) -> Floats:
    """The budget is released input by input, so that hopeless work ends early."""
    probabilities, spent = np.empty(cuts.inputs), 0
    # Strided, so that the first few are a fair sample of the work.
    order = sorted(range(cuts.inputs), key=lambda j: j * _GOLDEN_RATIO % 1)
    for done, j in enumerate(order, 1):
        released = int(budget.left * min(1.0, _HEAD_START + done / cuts.inputs))
        share = Budget(released - spent)
        rest = completions(cuts, j, share)
        spent = released - share.left
        yes, no = np.empty(len(rest.level)), np.empty(len(rest.level))
        bdd_probabilities(rest.level, rest.low, rest.high, failed, working, yes, no)
        probabilities[j] = yes[rest.root]
    budget.spend(spent)
    return probabilities
