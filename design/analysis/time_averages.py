"""Importances and minimal sets as averages over a cycle of proof tests."""

from collections.abc import Callable
from functools import cache

import numpy as np

from relopt.structures.analysis.downtime_shares import steps_of_pass
from relopt.structures.analysis.minimal_sets import Family, most_probable_sets, neg_log
from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.evaluate import evaluate, gradient
from relopt.structures.lifetimes.proof_tests import ProofCycle
from relopt.structures.probability import Probability
from relopt.structures.quadrature import POINTS_A_PANEL
from relopt.structures.step_budget import Budget, OverBudgetError
from relopt.structures.tree import ModuleTree

_SPARE_SETS = (40, 2000)  # how many more are averaged than are listed, tried in turn


def averaged(
    cycle: ProofCycle,
    of: Callable[[Floats, Floats], Floats],
    steps: int,
    budget: Budget,
    columns: int = 1,
) -> Floats:
    """`cycle.average`, where each row takes this many `steps`."""
    budget.check(steps * cycle.pieces * POINTS_A_PANEL)

    def counted(p: Floats, q: Floats) -> Floats:
        budget.spend(steps * len(p))
        return of(p, q)

    return cycle.average(counted, columns)


def mean_value(tree: ModuleTree, cycle: ProofCycle) -> Probability:
    def both(p: Floats, q: Floats) -> Floats:
        return np.column_stack(evaluate(tree, p, q))

    try:
        up, down = averaged(cycle, both, steps_of_pass(tree), Budget()).tolist()
    except OverBudgetError:
        raise LimitError(
            f"the common period of the proof tests has {cycle.pieces:,} pieces, too many for a "
            "system of this size. Make each test_interval a multiple of the shorter ones."
        ) from None
    return Probability(up, 1 - up) if up < down else Probability(1 - down, down)


def importances(
    tree: ModuleTree, cycle: ProofCycle, fails: float
) -> dict[str, Callable[[Budget], Floats]]:
    """Each ratio is that of two averages. `fails` is the system's own."""
    n, steps = len(tree.names), steps_of_pass(tree)

    def slopes(weight: Callable[[Floats, Floats], Floats | float], budget: Budget) -> Floats:
        return averaged(cycle, lambda p, q: gradient(tree, p, q)[2] * weight(p, q), steps, budget)

    def given(works: float, budget: Budget) -> Floats:
        """Q with each component in turn held in one state: a difference would lose its digits."""
        held = cache(lambda: np.eye(n, dtype=bool))

        def each(p: Floats, q: Floats) -> Floats:
            up, down = np.where(held(), works, p[:, None]), np.where(held(), 1 - works, q[:, None])
            return evaluate(tree, up, down)[1]

        return averaged(cycle, each, n * steps, budget, n * n)

    return {
        "birnbaum": lambda budget: slopes(lambda p, q: 1.0, budget),
        "criticality": lambda budget: slopes(lambda p, q: q, budget) / fails,
        "achievement_worth": lambda budget: given(0.0, budget) / fails,
        "reduction_worth": lambda budget: fails / given(1.0, budget),
    }


def most_probable_on_average(
    family: Family, cycle: ProofCycle, cuts: bool, most: int, budget: Budget
) -> list[tuple[list[int], float]]:
    """Sets are tried in the order of their peak probability, which bounds their average."""
    peaks = cycle.extremes()[cuts]
    for spare in _SPARE_SETS:
        sets = [
            list(s) for s in most_probable_sets(family, neg_log(peaks, 1 - peaks), most + spare)
        ]
        if not (most and sets):
            return []
        means = _mean_products(cycle, sets, cuts, budget)
        best = np.argsort(-means, kind="stable")[:most]
        if len(sets) < most + spare or peaks[sets[-1]].prod() <= means[best[-1]]:
            return [(sets[i], float(means[i])) for i in best]
    raise LimitError("too many are of like probability to rank by their averages over time.")


def _mean_products(cycle: ProofCycle, sets: list[list[int]], cuts: bool, budget: Budget) -> Floats:
    def products(p: Floats, q: Floats) -> Floats:
        return np.column_stack([(q if cuts else p)[:, members].prod(axis=1) for members in sets])

    return averaged(cycle, products, 20 * sum(map(len, sets)), budget, len(sets))
