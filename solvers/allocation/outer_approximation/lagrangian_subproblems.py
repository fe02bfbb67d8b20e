"""The Lagrangian subproblems, one for each variable, solved globally by interval subdivision.

They are the minima in equation (2) of docs/methods/pyomo.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Domain
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Floats, Ints

_FIRST_CELLS, _USUAL_SPAN = np.linspace(0, 1, 13), 16.0  # in ln q, where designs usually lie
_SPLIT, _MAX_SPLITS = np.linspace(0, 1, 7), 14  # this many splits in six reach rounding error
_OPEN_CELLS_PER_VARIABLE, _SPARE_VARIABLES = 20, 50  # past this effort, a weaker bound will do


class Minima(NamedTuple):
    """By variable, a `bound` and the best x found. By cell, a `cell_bound`."""

    bound: Floats
    x: Floats
    variable: Ints
    left: Floats
    right: Floats
    cell_bound: Floats

    def within(self, allowance: float, box: Box) -> Box:
        """A box that holds every x whose term is within `allowance` of its bound."""
        kept = self.cell_bound <= self.bound[self.variable] + allowance
        low, high = box.high.copy(), box.low.copy()
        np.minimum.at(low, self.variable[kept], self.left[kept])
        np.maximum.at(high, self.variable[kept], self.right[kept])
        return Box(low, high)


@dataclass(frozen=True)
class Lagrangian:
    """Multipliers: by variable on ln q and ln p (both at min(x, cap)) and w; by component on cost.

    Only those on cost may be negative.
    """

    domain: Domain
    cap: Floats
    on_x: Floats
    on_y: Floats
    on_w: Floats
    on_cost: Floats

    def term(self, variable: Ints, x: Floats) -> Floats:
        place, component = self.domain.variables.members(variable)
        cost = _times(self.on_cost[component], self.domain.costs.cost(component, x[place]))
        rising, falling = self._structure(variable, x)
        return np.bincount(place, cost, len(variable)) + rising + falling

    def _structure(self, variable: Ints, x: Floats) -> tuple[Floats, Floats]:
        capped = np.minimum(x, self.cap[variable])
        rising = self.on_x[variable] * capped - self.on_w[variable] * log_complement(x)
        return rising, self.on_y[variable] * log_complement(capped)

    def minimise(self, box: Box, tolerance: float) -> Minima:
        """Split cells until each bound is within `tolerance` of a value, or effort runs out."""
        variable, left, right = self._first_cells(box)
        count = len(box.low)
        best, best_x = np.full(count, np.inf), box.high.copy()
        settled, max_open = [], _OPEN_CELLS_PER_VARIABLE * (count + _SPARE_VARIABLES)
        with np.errstate(all="ignore"):
            for splits in range(_MAX_SPLITS + 1):
                bound, at_left, at_right = self._cell_bounds(variable, left, right)
                for x, value in ((left, at_left), (right, at_right)):
                    np.fmin.at(best, variable, value)
                    best_x[variable[value == best[variable]]] = x[value == best[variable]]
                unsure = bound < best[variable] - tolerance
                if splits == _MAX_SPLITS or unsure.sum() > max_open:
                    unsure[:] = False
                settled.append([part[~unsure] for part in (variable, left, right, bound)])
                if not unsure.any():
                    break
                edges = left[unsure, None] + _SPLIT * (right - left)[unsure, None]
                edges[:, -1] = right[unsure]
                variable = np.repeat(variable[unsure], len(_SPLIT) - 1)
                left, right = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        variables, lefts, rights, bounds = map(np.concatenate, zip(*settled, strict=True))
        np.minimum.at(best, variables, bounds)
        return Minima(best, best_x, variables, lefts, rights, bounds)

    def _first_cells(self, box: Box) -> tuple[Ints, Floats, Floats]:
        indices = np.arange(len(box.low))
        span = np.minimum(box.high - box.low, _USUAL_SPAN)
        grid = np.c_[box.low, box.high[:, None] - span[:, None] * _FIRST_CELLS, self.cap]
        variable, x = box.points((indices[:, None], grid), self.domain.cost_breakpoints)
        inner = np.flatnonzero(variable[:-1] == variable[1:])
        alone = np.flatnonzero(np.bincount(variable)[variable] == 1)
        return variable[np.r_[inner, alone]], x[np.r_[inner, alone]], x[np.r_[inner + 1, alone]]

    def _cell_bounds(
        self, variable: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """A bound on the term over each cell, and the term at its two ends."""
        place, component = self.domain.variables.members(variable)
        costs, multiplier = self.domain.costs, self.on_cost[component]
        a, b = left[place], right[place]

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(place, values, len(variable)), dtype=float)

        cost_left = _times(multiplier, costs.cost(component, a))
        cost_right = _times(multiplier, costs.cost(component, b))
        cost_inside = _times(multiplier, costs.cost(component, b, better=True))
        chords = np.minimum(costs.end_slopes(component, a, b, np.zeros(len(a), dtype=bool)), 0.0)
        tangents = costs.slope(component, a), costs.slope(component, b, better=True)
        slopes = _times(multiplier, np.vstack([*tangents, *chords]))
        rising_left, falling_left = self._structure(variable, left)
        rising_right, falling_right = self._structure(variable, right)
        at_left = total(cost_left) + rising_left + falling_left
        at_right = total(cost_right) + rising_right + falling_right
        inside = total(cost_inside) + rising_right + falling_right

        odds_left, odds_right = 1 / np.expm1(-left), 1 / np.expm1(-right)
        below_cap = left < self.cap[variable]
        on_x, on_y = self.on_x[variable] * below_cap, self.on_y[variable] * below_cap
        on_w = self.on_w[variable]
        down = total(slopes.min(axis=0)) + on_x - on_y * odds_right + on_w * odds_left
        up = total(slopes.max(axis=0)) + on_x - on_y * odds_left + on_w * odds_right
        by_slopes = _lowest(at_left, down, inside, up, right - left)
        by_ends = total(np.minimum(cost_left, cost_inside)) + rising_left + falling_right
        bound = np.fmax(by_slopes, by_ends)
        bound = np.minimum(np.where(np.isnan(bound), -np.inf, bound), at_right)
        return np.where(np.isnan(bound), -np.inf, bound), at_left, at_right


def _lowest(start: Floats, down: Floats, end: Floats, up: Floats, width: Floats) -> Floats:
    """The least a function can be between two values, with slopes from `down` to `up`."""
    fall, rise = np.maximum(-down, 0.0) * width, np.maximum(up, 0.0) * width
    crossing = (start * rise + end * fall - fall * rise) / (fall + rise)
    # With slopes of very different sizes the crossing loses its digits, so it is left out.
    crossing[~np.isfinite(crossing) | (fall > 1e3 * rise) | (rise > 1e3 * fall)] = np.nan
    one_sided = np.fmax(*(np.where(np.isfinite(v), v, np.nan) for v in (start - fall, end - rise)))
    return np.asarray(np.minimum(np.fmax(crossing, one_sided), np.fmin(start, end)))


def _times(multiplier: Floats, amount: Floats) -> Floats:
    """A price of 0 makes even an infinite amount free."""
    return np.asarray(multiplier * np.where(multiplier == 0, 0.0, amount))
