"""A nonlinear knapsack: share one resource among piecewise-convex curves, at the least total.

See "Sharing the goal" in docs/methods/pyomo.md.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from relopt.solvers.allocation.linear_program import minimise, minimise_mixed
from relopt.solvers.allocation.piecewise_linear import OPENS, RTOL, value_at
from relopt.solvers.control import STALLED, Control, Stopped
from relopt.structures.arrays import Floats, Ints

_LOG_PRICES, _BRACKET = (-700.0, 700.0), 0.2  # the linear program gets prices within this, in log
_MAX_COLUMNS, _NARROWEST = 600, 1e-9  # the bracket narrows further to keep that program small
_MIP_MARGIN = 1e-5  # of the duality gap: far more than HiGHS's tolerances
_WORTH_CLOSING = 0.1  # of the tolerance: a smaller duality gap is left


class Sharing(NamedTuple):
    """What each curve gets of the resource, and a bound on the total of any way to share it."""

    shares: Floats
    bound: float


class Knapsack:
    """Minimise the sum of the curves' values, while their arguments add up to at most `limit`."""

    def __init__(self, curves: Sequence[Floats], limit: float, control: Control) -> None:
        self._curves, self._limit, self._control = curves, limit, control
        self.price = 0.0  # of the resource, once solved
        sizes = np.array([len(curve) for curve in curves])
        self._first, self._owner = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        rows = np.concatenate(curves)
        self._use, self._value, self._opens = rows[:, 0], rows[:, 1], rows[:, OPENS] > 0

    def solve(self, tolerance: float) -> Sharing:
        """Solve the convex hulls, and then the curves if that leaves more than `tolerance`."""
        shares, price = self._solve_hulls()
        self.price = price
        reduced, best = self._reduced_costs(price)
        spare = self._spare(best)
        bound = math.fsum(self._value[best]) - price * spare
        shares = self._balanced(shares)
        gap = math.fsum(self.values_at(shares)) - bound
        if price > 0 and _WORTH_CLOSING * tolerance < gap < math.inf:
            found = self._solve_curves(reduced / gap, best, price / gap, tolerance / gap)
            if found is not None:
                closed = min(max(found.bound - _MIP_MARGIN, 0.0), 1.0)
                return Sharing(self._balanced(found.shares), bound + closed * gap)
        return Sharing(shares, bound)

    def values_at(self, shares: Floats) -> Floats:
        return np.array([*map(value_at, self._curves, shares.tolist())])

    def _spare(self, points: Ints) -> float:
        """What these points leave of the resource, with an allowance for rounding."""
        use = self._use[points]
        return math.fsum([self._limit, *-use]) + RTOL * float(np.abs(use).sum())

    def _reduced_costs(self, price: float) -> tuple[Floats, Ints]:
        """How far each point is above its curve's best at this price, and those best points."""
        priced = self._value + price * self._use
        best = self._least(priced)
        base = best[self._owner]
        reduced = self._value - self._value[base] + price * (self._use - self._use[base])
        return np.maximum(reduced, 0.0), best

    def _least(self, values: Floats) -> Ints:
        least = np.minimum.reduceat(values, self._first)[self._owner]
        places = np.where(values == least, np.arange(len(values)), len(values))
        return np.minimum.reduceat(places, self._first)

    def _solve_hulls(self) -> tuple[Floats, float]:
        """The shares and the resource's price, from a linear program over the convex hulls.

        Its columns are the points that can be best at a price within a bracket.
        """
        base, far = self._first, np.append(self._first[1:], len(self._use)) - 1
        if self._spare(far) >= 0:
            return self._use[far], 0.0
        low, high = _LOG_PRICES
        while high - low > (_NARROWEST if (far - base).sum() > _MAX_COLUMNS else _BRACKET):
            middle = (low + high) / 2
            best = self._least(self._value + math.exp(middle) * self._use)
            if self._spare(best) >= 0:
                high, base = middle, best
            else:
                low, far = middle, best
        price, spare, points = math.exp(high), self._spare(base), np.arange(len(self._use))
        points = points[(points > base[self._owner]) & (points <= far[self._owner])]
        if spare <= 0 or not len(points):
            return self._use[base], price
        owner = self._owner[points]
        extra, saving = (each[points] - each[base[owner]] for each in (self._use, self._value))
        reach = spare / np.maximum(extra, spare)  # scales each column to the spare resource
        one_each = sparse.csr_array(
            (reach, (owner, np.arange(len(points)))), (len(base), len(points))
        )
        optimum = minimise(
            saving * reach / spare / price,
            sparse.vstack([sparse.csr_array([extra * reach / spare]), one_each], format="csr"),
            np.ones(1 + len(base)),
            np.zeros(len(points)),
            np.full(len(points), np.inf),
            self._control,
        )
        if optimum is None:
            raise Stopped(STALLED)
        shares = self._use[base] + np.bincount(owner, optimum.values * reach * extra, len(base))
        return shares, price * float(optimum.multipliers[0])

    def _solve_curves(
        self, reduced: Floats, best: Ints, price: float, tolerance: float
    ) -> Sharing | None:
        """Minimise the reduced costs and the price of what is unused, in units of the duality gap.

        No better solution has a reduced cost above 1, so most curves keep one convex run. The
        others get a binary variable for each.
        """
        run, use, cost = self._points_within_gap(reduced)
        runs, run = np.unique(run, return_inverse=True)
        owner_of_run = self._owner[self._opens][runs]
        owner, count = owner_of_run[run], len(self._curves)
        extra, spare = price * (use - self._use[best][owner]), price * self._spare(best)
        choices = np.flatnonzero(np.bincount(owner_of_run)[owner_of_run] > 1)
        if not len(choices) or not np.isfinite(extra).all():
            return None
        in_curve, in_run = (
            sparse.csr_array((np.ones(len(use)), (each, np.arange(len(use)))))
            for each in (owner, run)
        )
        # The columns are the points' weights, the binaries, and the price of what is unused.
        equations = sparse.block_array(
            [
                [sparse.csr_array([extra]), None, sparse.csr_array([[1.0]])],
                [in_curve, None, None],
                [in_run[choices], -sparse.eye_array(len(choices)), None],
            ]
        )
        totals = np.r_[spare, np.ones(count), np.zeros(len(choices))]
        found = minimise_mixed(
            np.r_[cost, np.zeros(len(choices)), 1.0],
            sparse.vstack([equations, -equations], format="csr"),
            np.r_[totals, -totals],
            np.r_[np.zeros(len(use)), np.ones(len(choices)), 0.0] > 0,
            tolerance,
            self._control,
        )
        if found is None:
            return None
        weights = found[0][: len(use)]
        # HiGHS's tolerance must not leave a share just outside the run that it chose.
        chosen = (np.bincount(run, weights) > 0.5)[run]
        least, most = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(least, owner[chosen], use[chosen])
        np.maximum.at(most, owner[chosen], use[chosen])
        shares = least + np.bincount(owner, chosen * weights * (use - least[owner]))
        return Sharing(np.minimum(shares, most), found[1])

    def _points_within_gap(self, reduced: Floats) -> tuple[Ints, Floats, Floats]:
        """The run, use and reduced cost of the points of the curves, cut off at a cost of 2."""
        run, inside = np.cumsum(self._opens) - 1, reduced <= 2
        left = np.flatnonzero((inside[:-1] != inside[1:]) & ~self._opens[1:])
        inner, outer = left + ~inside[left], left + inside[left]
        along = np.nan_to_num((2 - reduced[inner]) / (reduced[outer] - reduced[inner]))
        edge = self._use[inner] + along * (self._use[outer] - self._use[inner])
        return (
            np.r_[run[inside], run[inner]],
            np.r_[self._use[inside], edge],
            np.r_[reduced[inside], np.full(len(edge), 2.0)],
        )

    def _balanced(self, shares: Floats) -> Floats:
        """The shares with any excess over the limit taken from the curve that suffers least."""
        excess = math.fsum([*shares, -self._limit])
        if excess <= 0:
            return shares
        loss = self.values_at(shares - excess) - self.values_at(shares)
        loss[shares - excess < self._use[self._first]] = np.inf
        if (
            excess > 4 * RTOL * np.abs(shares).sum()
            or loss.min() < 1e-9 * np.abs(self.values_at(shares)).sum()
        ):
            shares[np.argmin(loss)] -= excess
        return shares
