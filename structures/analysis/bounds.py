"""The min-max, Esary-Proschan and Bonferroni bounds on the reliability of a coherent system.

See docs/methods/analysis.md, "Bounds".
"""

import decimal
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

import numpy as np

from relopt.structures.analysis.minimal_sets import (
    Family,
    bdd_paths,
    log_total,
    min_weights,
    most_probable_sets,
    neg_log,
)
from relopt.structures.arrays import Floats
from relopt.structures.diagram import FAILS, WORKS, DecisionDiagram
from relopt.structures.errors import LimitError
from relopt.structures.step_budget import Budget
from relopt.structures.tree import SERIES, ModuleTree

MAX_TRIPLES = 200_000
_STEPS_PER_TRIPLE = 20_000  # of `Decimal` arithmetic in Python
_STEPS_PER_MEMBER = 2000  # of a set that is listed, in Python
_STEPS_PER_NODE = 20  # of a sum in logarithms
_UNDERFLOWS = 746  # exp(-746) is 0
_LOG_ROUNDING = -39  # a series ends at terms of exp(-39), or 1e-17, of the first
# Enough to subtract moments near 1 and keep a sum near the least float, 1e-308.
_DIGITS = decimal.Context(prec=360, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)

_Moments = tuple[Decimal, ...]


@dataclass(frozen=True)
class Bounds:
    """Bounds on a system's reliability and on its unreliability.

    Attributes
    ----------
    lower, upper : float
        The least and the greatest that the reliability can be.
    min_unreliability, max_unreliability : float
        The same for the unreliability, with the digits that 1 - reliability would lose.
    sums : tuple of float or None
        For Bonferroni's bounds, the sums S1, S2 and S3.
    """

    lower: float
    upper: float
    min_unreliability: float
    max_unreliability: float
    sums: tuple[float, ...] | None = None


def min_max(tree: ModuleTree, p: Floats, q: Floats) -> Bounds:
    """From the most probable path set and cut set. It needs only association."""
    paths, cuts = bdd_paths(tree, cuts=False), bdd_paths(tree, cuts=True)
    path = min_weights(paths, neg_log(p, q))[paths.root]
    cut = min_weights(cuts, neg_log(q, p))[cuts.root]
    return _from_logs(path, cut)


def cut_path(cuts: Family, paths: Family, p: Floats, q: Floats, budget: Budget) -> Bounds:
    """Esary and Proschan's: as if the minimal cut sets, or else path sets, were independent."""
    return _from_logs(
        _neg_log_none(cuts, neg_log(q, p), budget), _neg_log_none(paths, neg_log(p, q), budget)
    )


def _from_logs(lower: float, upper: float) -> Bounds:
    """From -ln of the least reliability, and -ln of the least unreliability."""
    return Bounds(math.exp(-lower), -math.expm1(-upper), math.exp(-upper), -math.expm1(-lower))


def _neg_log_none(family: Family, weights: Floats, budget: Budget) -> float:
    """The sum over sets of -ln(1 - w), where w is the set's probability, as the series in w**m / m.

    The series is slow for a w near 1, so those above 1/2 are taken out and added singly. There
    are few of them, or else the product of all 1 - w underflows anyway.
    """
    if log_total(family, weights) > math.log(_UNDERFLOWS):
        return math.inf
    singles, ratio = [], 0.0
    for members in most_probable_sets(family, weights, 2 * _UNDERFLOWS + 1):
        budget.spend(_STEPS_PER_MEMBER * len(members))
        weight = math.fsum(weights[members])
        if weight >= math.log(2):
            ratio = math.exp(-weight)
            break
        singles.append(weight)
    if 0.0 in singles:
        return math.inf
    total = -math.fsum(math.log(-math.expm1(-weight)) for weight in singles)
    terms = math.ceil(_LOG_ROUNDING / math.log(ratio)) if ratio else 1
    budget.spend(_STEPS_PER_NODE * terms * len(family.low))
    for m in range(1, terms + 1):
        taken_out = float(np.exp(-m * np.array(singles)).sum())
        total += max(math.exp(log_total(family, m * weights)) - taken_out, 0.0) / m
    return total


def bonferroni(tree: ModuleTree, paths: Family, p: Floats, q: Floats, budget: Budget) -> Bounds:
    """S1 - S2, and the lesser of S1 and S1 - S2 + S3, kept within 0 to 1.

    Each module gets the first three moments of its number of working minimal path sets. The sums
    follow from those by subtraction, so they are carried to many digits.
    """
    with decimal.localcontext(_DIGITS):
        moments = [
            (Decimal(up) if up < down else 1 - Decimal(down),) * 3
            for up, down in zip(p.tolist(), q.tolist(), strict=True)
        ]
        for node in range(len(p), len(tree.kind)):
            parts = [moments[child] for child in tree.children(node)]
            if node in paths.diagrams:
                a, b, c = (_moment(paths.diagrams[node], parts, k, budget) for k in (1, 2, 3))
            else:
                a, b, c = parts[0]
                for x, y, z in parts[1:]:
                    if tree.kind[node] == SERIES:
                        a, b, c = a * x, b * y, c * z
                    else:
                        a, b, c = a + x, b + 2 * a * x + y, c + 3 * (b * x + a * y) + z
            moments.append((a, b, c))
        a, b, c = moments[tree.root]
        s2, s3 = (
            s if s > largest.scaleb(20 - _DIGITS.prec) else Decimal(0)  # else it is rounding
            for s, largest in (((b - a) / 2, b), ((c - 3 * b + 2 * a) / 6, c))
        )
        ends = (min(max(end, Decimal(0)), Decimal(1)) for end in (a - s2, min(a, a - s2 + s3)))
        lower, upper = ends
        sums = float(a), float(s2), float(s3)
        return Bounds(float(lower), float(upper), float(1 - upper), float(1 - lower), sums)


def _moment(sets: DecisionDiagram, parts: Sequence[_Moments], k: int, budget: Budget) -> Decimal:
    """Follow k paths down the ZDD together. An input that m of them take gives its m-th moment."""
    too_many = LimitError(f"it needs more than {MAX_TRIPLES:,} triples of nodes in one module.")
    if len(sets.level) > MAX_TRIPLES:
        raise too_many
    budget.check(_STEPS_PER_TRIPLE * len(sets.level))
    level, low, high = sets.level.tolist(), sets.low.tolist(), sets.high.tolist()
    waiting: list[dict[tuple[int, ...], Decimal]] = [
        defaultdict(Decimal) for _ in range(sets.inputs + 1)
    ]
    waiting[level[sets.root]][(sets.root,) * k] = Decimal(1)
    visited = 0
    for j, part in enumerate(parts):
        visited += len(waiting[j])
        if visited > MAX_TRIPLES:
            raise too_many
        budget.spend(_STEPS_PER_TRIPLE * len(waiting[j]))
        for positions, weight in waiting[j].items():
            moves = [((low[w], 0), (high[w], 1)) if level[w] == j else ((w, 0),) for w in positions]
            for move in product(*moves):
                nodes, took = zip(*sorted(move), strict=True)
                if nodes[0] != FAILS:
                    gain = weight * part[sum(took) - 1] if any(took) else weight
                    waiting[level[nodes[-1]]][nodes] += gain
        waiting[j].clear()
    return waiting[-1][(WORKS,) * k]
