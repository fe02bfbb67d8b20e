"""The best level to which to restore a failed bank, by enumeration of a closed form.

See docs/methods/repair.md, "Closed forms".
"""

from dataclasses import dataclass

import numpy as np

from relopt.structures.arrays import Floats, Ints
from relopt.structures.repairable.closed_forms import every_level, series_load, series_rate
from relopt.structures.repairable.measures import Prices
from relopt.structures.repairable.systems import Bank

_TIE = 1e-13  # relative: levels that differ only by rounding are equally good


@dataclass(frozen=True, eq=False)
class Levels:
    """The policy ``restore_to`` at every level from k to n.

    Attributes
    ----------
    level : numpy.ndarray
        The numbers of working units to which a failed bank may be restored.
    availability, unavailability : numpy.ndarray
        In the long run, at each level.
    cost_rate : numpy.ndarray or None
        The cost per unit of time at each level, if costs were given.
    best : tuple of int
        The best level, and any that tie with it.
    """

    level: Ints
    availability: Floats
    unavailability: Floats
    cost_rate: Floats | None
    best: tuple[int, ...]


def compare_levels(bank: Bank, prices: Prices | None = None) -> Levels:
    """Every level is evaluated, because users' own job times can put the best anywhere."""
    each, rate = every_level(bank), series_rate(bank)
    down = each.bank_down + series_load(bank)
    up = 1 / (1 + down)
    score, cost = each.bank_down, None
    if prices:
        repairs, callouts = (each.bank_repairs + rate) * up, (each.bank_failures + rate) * up
        items = prices.rates(down * up, repairs, down * up, callouts)
        score = cost = np.sum(list(items.values()), axis=0)
    level = np.arange(bank.k, bank.n + 1)
    best = level[score <= score.min() * (1 + _TIE)]
    return Levels(level, up, down * up, cost, tuple(best.tolist()))
