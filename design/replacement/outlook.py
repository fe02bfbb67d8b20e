"""What the coming years hold for a fleet whose assets have their present ages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relopt.design.replacement.wording import Wording
from relopt.solvers.replacement.forecast import renewal_counts, repair_counts
from relopt.solvers.replacement.problem import MINIMAL_REPAIR, Costs
from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import Distribution

YEARS, MAX_YEARS = 5, 100


@dataclass(frozen=True)
class Year:
    """What to expect in one coming year, if the best plans are followed from now on.

    Attributes
    ----------
    year : int
        1 for the twelve months from now.
    replacements : float
        All of them, planned or at failure.
    planned : float
        The replacements at the planned age. An overdue asset is replaced now.
    failures : float
        The failures, each of which ends in a replacement or a minimal repair.
    spend : float or None
        The cost of the replacements and repairs, undiscounted and without that of downtime.
    downtime : float or None
        The time that they take, if replacements take time.
    downtime_cost : float or None
        The cost of that time, if it has a price.
    error : float
        An estimate of the numerical error in the counts. Chance varies them far more.
    """

    year: int
    replacements: float
    planned: float
    failures: float
    spend: float | None
    downtime: float | None
    downtime_cost: float | None
    error: float


def expected(
    life: Distribution, policy: str, limit: float, age: float, costs: Costs, edges: Floats
) -> Floats:
    """One asset's figures: a row for each year, with those of a `Year` after the first."""
    if policy == MINIMAL_REPAIR:
        planned, failures, error = repair_counts(life, limit, age, edges)
        replacements, at_failure = planned, costs.repair
    else:
        planned, failures, error = renewal_counts(life, limit, age, costs, edges)
        replacements, at_failure = planned + failures, costs.failure
    spend = costs.preventive * planned + at_failure * failures
    down = costs.preventive_time * planned + costs.failure_time * failures
    figures = [replacements, planned, failures, spend, down, costs.downtime * down, error]
    return np.transpose(figures)


def years_of(figures: Floats, words: Wording) -> tuple[Year, ...]:
    is_priced = words.is_cost and bool(figures[:, 5].any())
    kept: Sequence[bool] = (True, True, True, words.is_cost, words.takes_time, is_priced, True)
    return tuple(
        Year(year, *(x if keep else None for x, keep in zip(row, kept, strict=True)))  # type: ignore[arg-type]
        for year, row in enumerate(figures.tolist(), start=1)
    )
