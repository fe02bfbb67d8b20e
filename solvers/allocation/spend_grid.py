"""Bounds on the variables from their costs: how far each can go for a given extra spend."""

import math

import numpy as np

from relopt.solvers.allocation.variables import Variables
from relopt.structures.arrays import Floats, Ints

# Each level closes this many nines of the distance from the lower limit to the upper one.
_NINES = np.array([0.0, *np.geomspace(0.02, 16, 24), 40.0, 100.0])
_BISECTIONS = 6  # between two levels; a looser limit is still valid


class SpendGrid:
    """The same levels for every variable, from its lower limit to its upper one."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        best, worst = variables.x_best[:, None], variables.x_worst[:, None]
        with np.errstate(divide="ignore"):
            x = np.logaddexp(best + np.log1p(-(10.0**-_NINES)), worst - _NINES * math.log(10))
        self._x = np.hstack([np.clip(x, best, worst), best])
        self._indices = np.arange(len(variables))
        cost = variables.cost(np.repeat(self._indices, self._x.shape[1]), self._x.ravel())
        self._least = cost[:: self._x.shape[1]]
        self.spends = cost.reshape(self._x.shape) - self._least[:, None]

    def modest_spend(self) -> float:
        """What it typically costs to go two thirds of the way to the upper limit."""
        spends = self.spends[:, np.searchsorted(_NINES, 0.45)]
        return float(np.median(spends[spends > 0])) if (spends > 0).any() else 0.0

    def within(self, spend: float) -> Floats:
        """Each variable's highest level that adds at most `spend` to its cost."""
        return np.asarray(self._x[self._indices, self._level(spend)])

    def beyond(self, spend: float) -> Floats:
        """An x for each variable past which it surely adds more than `spend`, or else its limit."""
        level = self._level(spend)
        inner = self._x[self._indices, level]
        outer = self._x[self._indices, np.minimum(level + 1, self._x.shape[1] - 1)]
        for _ in range(_BISECTIONS * bool((outer < inner).any())):
            middle = (inner + outer) / 2
            too_costly = self._variables.cost(self._indices, middle) - self._least > spend
            inner, outer = np.where(too_costly, inner, middle), np.where(too_costly, middle, outer)
        return np.asarray(outer)

    def _level(self, spend: float) -> Ints:
        return np.asarray(np.maximum((self.spends <= spend).sum(axis=1) - 1, 0))
