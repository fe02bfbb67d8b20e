"""The global minimum of each variable's own term in the Lagrangian, whatever its cost's shape."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Space
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Floats, Ints

_FIRST_CELLS, _USUAL_SPAN = np.linspace(0, 1, 13), 16.0  # in ln q, where designs usually lie
_SPLIT, _MAX_SPLITS = np.linspace(0, 1, 7), 14  # this many splits in six reach rounding error
_OPEN_CELLS_PER_VARIABLE, _SPARE_VARIABLES = 20, 50  # past this effort, a weaker bound will do


class Minima(NamedTuple):
    """By variable, a bound `floor` and the best x found. By cell, a bound `cell_floor`."""

    floor: Floats
    x: Floats
    owner: Ints
    left: Floats
    right: Floats
    cell_floor: Floats

    def within(self, allowance: float, box: Box) -> Box:
        """A box that holds every x whose term is within `allowance` of its floor."""
        kept = self.cell_floor <= self.floor[self.owner] + allowance
        low, high = box.high.copy(), box.low.copy()
        np.minimum.at(low, self.owner[kept], self.left[kept])
        np.maximum.at(high, self.owner[kept], self.right[kept])
        return Box(low, high)


@dataclass(frozen=True)
class Prices:
    """Multipliers: by variable on ln q and ln p (both at min(x, cap)) and w; by component on cost.

    Only those on cost may be negative.
    """

    space: Space
    cap: Floats
    on_x: Floats
    on_y: Floats
    on_w: Floats
    on_cost: Floats

    def term(self, owner: Ints, x: Floats) -> Floats:
        place, component = self.space.variables.members(owner)
        cost = _times(self.on_cost[component], self.space.costs.cost(component, x[place]))
        rising, falling = self._structure(owner, x)
        return np.bincount(place, cost, len(owner)) + rising + falling

    def _structure(self, owner: Ints, x: Floats) -> tuple[Floats, Floats]:
        capped = np.minimum(x, self.cap[owner])
        rising = self.on_x[owner] * capped - self.on_w[owner] * log_complement(x)
        return rising, self.on_y[owner] * log_complement(capped)

    def minimise(self, box: Box, tolerance: float) -> Minima:
        """Split cells until each floor is within `tolerance` of a value, or effort runs out."""
        owner, left, right = self._first_cells(box)
        count = len(box.low)
        best, best_x = np.full(count, np.inf), box.high.copy()
        settled, max_open = [], _OPEN_CELLS_PER_VARIABLE * (count + _SPARE_VARIABLES)
        with np.errstate(all="ignore"):
            for splits in range(_MAX_SPLITS + 1):
                floor, at_left, at_right = self._cell_floors(owner, left, right)
                for x, value in ((left, at_left), (right, at_right)):
                    np.fmin.at(best, owner, value)
                    best_x[owner[value == best[owner]]] = x[value == best[owner]]
                unsure = floor < best[owner] - tolerance
                if splits == _MAX_SPLITS or unsure.sum() > max_open:
                    unsure[:] = False
                settled.append([part[~unsure] for part in (owner, left, right, floor)])
                if not unsure.any():
                    break
                edges = left[unsure, None] + _SPLIT * (right - left)[unsure, None]
                edges[:, -1] = right[unsure]
                owner = np.repeat(owner[unsure], len(_SPLIT) - 1)
                left, right = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        owners, lefts, rights, floors = map(np.concatenate, zip(*settled, strict=True))
        np.minimum.at(best, owners, floors)
        return Minima(best, best_x, owners, lefts, rights, floors)

    def _first_cells(self, box: Box) -> tuple[Ints, Floats, Floats]:
        everyone = np.arange(len(box.low))
        grid = (
            box.high[:, None] - np.minimum(box.high - box.low, _USUAL_SPAN)[:, None] * _FIRST_CELLS
        )
        owner, x = box.points(
            (everyone[:, None], np.c_[box.low, grid, self.cap]), self.space.corners
        )
        inner = np.flatnonzero(owner[:-1] == owner[1:])
        alone = np.flatnonzero(np.bincount(owner)[owner] == 1)
        return owner[np.r_[inner, alone]], x[np.r_[inner, alone]], x[np.r_[inner + 1, alone]]

    def _cell_floors(
        self, owner: Ints, left: Floats, right: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """A bound on the term over each cell, and the term at its two ends."""
        place, component = self.space.variables.members(owner)
        costs, price = self.space.costs, self.on_cost[component]
        a, b = left[place], right[place]

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(place, values, len(owner)), dtype=float)

        cost_left = _times(price, costs.cost(component, a))
        cost_right = _times(price, costs.cost(component, b))
        cost_inside = _times(price, costs.cost(component, b, better=True))
        chords = np.minimum(costs.end_slopes(component, a, b, np.zeros(len(a), dtype=bool)), 0.0)
        tangents = costs.slope(component, a), costs.slope(component, b, better=True)
        slopes = _times(price, np.vstack([*tangents, *chords]))
        rising_left, falling_left = self._structure(owner, left)
        rising_right, falling_right = self._structure(owner, right)
        at_left = total(cost_left) + rising_left + falling_left
        at_right = total(cost_right) + rising_right + falling_right
        inside = total(cost_inside) + rising_right + falling_right

        odds_left, odds_right = 1 / np.expm1(-left), 1 / np.expm1(-right)
        below_cap = left < self.cap[owner]
        on_x, on_y = self.on_x[owner] * below_cap, self.on_y[owner] * below_cap
        on_w = self.on_w[owner]
        down = total(slopes.min(axis=0)) + on_x - on_y * odds_right + on_w * odds_left
        up = total(slopes.max(axis=0)) + on_x - on_y * odds_left + on_w * odds_right
        by_slopes = _lowest(at_left, down, inside, up, right - left)
        by_ends = total(np.minimum(cost_left, cost_inside)) + rising_left + falling_right
        floor = np.fmax(by_slopes, by_ends)
        floor = np.minimum(np.where(np.isnan(floor), -np.inf, floor), at_right)
        return np.where(np.isnan(floor), -np.inf, floor), at_left, at_right


def _lowest(start: Floats, down: Floats, end: Floats, up: Floats, width: Floats) -> Floats:
    """The least a function can be between two values, with slopes from `down` to `up`."""
    fall, rise = np.maximum(-down, 0.0) * width, np.maximum(up, 0.0) * width
    crossing = (start * rise + end * fall - fall * rise) / (fall + rise)
    # With slopes of very different sizes the crossing loses its digits, so it is left out.
    crossing[~np.isfinite(crossing) | (fall > 1e3 * rise) | (rise > 1e3 * fall)] = np.nan
    one_sided = np.fmax(*(np.where(np.isfinite(v), v, np.nan) for v in (start - fall, end - rise)))
    return np.asarray(np.minimum(np.fmax(crossing, one_sided), np.fmin(start, end)))


def _times(price: Floats, amount: Floats) -> Floats:
    """A price of 0 makes even an infinite amount free."""
    return np.asarray(price * np.where(price == 0, 0.0, amount))
