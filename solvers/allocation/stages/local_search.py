"""Designs from a local search on the curves, with the quotes held: an augmented Lagrangian."""

import math

import numpy as np
from scipy.optimize import minimize

from relopt.solvers.allocation.stages.plant import Plant
from relopt.solvers.allocation.stages.stage import hazard
from relopt.solvers.log_probability import TINY, hazard_of
from relopt.structures.arrays import Bools, Floats
from relopt.structures.evaluate import gradient

_ROUNDS, _STEPS, _NEWTON_STEPS = 8, 120, 8
_FIRST_PENALTY, _PENALTY_GROWTH = 10.0, 5.0
_CONVERGED, _INSIDE = 1e-5, 1e-12  # relative errors in a row: at the end, and on its safe side
_REACH = 8.0  # in ln q, from the start
_LEAST_SHARE = 1e-3  # of the mean, for a variable's scale


def local_search(plant: Plant, start: Floats) -> Floats:
    """Offer a design near `start` that meets every row, if one is found. Returns where it ended."""
    return _Search(plant, start).run()


class _Search:
    """Minimises row 0 with the other rows at most 0. All are relative, and w is in its log."""

    def __init__(self, plant: Plant, start: Floats) -> None:
        self.plant, self.incumbent = plant, plant.incumbent
        variables, indices = plant.variables, np.arange(len(start))
        best = np.maximum(self.incumbent.useful_limits(), start - _REACH)
        self.start = start = np.where(plant.is_quoted, start, np.maximum(start, best))
        # No move crosses a step of a cost.
        low, high = variables.breakpoints_around(start)
        step_here, step_ahead = (
            variables.cost(indices, x, True) > variables.cost(indices, x) for x in (start, high)
        )
        low = np.where(step_here, start, np.maximum(low, best))
        high = np.where(step_ahead, np.maximum(high * (1 + 1e-11), start), high)
        self.low, self.high = (np.where(plant.is_quoted, start, end) for end in (low, high))
        sizes = np.abs(plant.weights) @ np.abs(self.incumbent.component_costs(start))
        self.sizes = np.where(sizes > 0, sizes, 1.0)

    def _rows(self, x: Floats) -> tuple[Floats, Floats]:
        """Each row's value and its gradient."""
        plant, incumbent, target = self.plant, self.incumbent, self.incumbent.problem.target
        spread = plant.variables.by_component(x)
        p, q = incumbent.component_probabilities(x)
        works, fails, birnbaum = gradient(incumbent.problem.tree, p, q)
        w = max(float(hazard(works, fails)), TINY)
        each = np.arange(len(q))
        slopes = incumbent.components.slope(each, spread)
        if (at_end := spread >= plant.variables.by_component(self.high)).any():
            slopes[at_end] = incumbent.components.slope(each[at_end], spread[at_end], True)
        used = plant.weights @ incumbent.component_costs(x)
        limits = np.append(0.0 if target else plant.limits[0], plant.limits[1:])
        risk = math.log(w) - (math.log(max(hazard_of(target), TINY)) if target else 0.0)
        values = np.append(risk, (used - limits) / self.sizes)
        terms = [
            birnbaum * q / max(float(works) * w, TINY),
            *(plant.weights * slopes / self.sizes[:, None]),
        ]
        gradients = np.array([plant.variables.by_variable(row) for row in terms])
        gradients = np.where(np.isfinite(gradients) & (self.low < self.high), gradients, 0.0)
        order = [1, 0, *range(2, len(values))] if target else slice(None)
        return values[order], gradients[order]

    def run(self) -> Floats:
        x, penalty, missed = self.start, _FIRST_PENALTY, math.inf
        values, gradients = self._rows(x)
        if not (np.isfinite(values).all() and gradients[:2].any()):
            return x
        multipliers = np.zeros(len(values) - 1)
        multipliers[0] = min(np.abs(gradients[0]).sum() / (np.abs(gradients[1]).sum() + TINY), 10.0)
        for _ in range(_ROUNDS):
            # A variable's curvature is about the size of its slopes.
            share = np.abs(gradients[0]) + multipliers @ np.abs(gradients[1:])
            scale = np.sqrt(share + _LEAST_SHARE * share.mean() + 1e-12)
            x = self._minimised(x, scale, multipliers, penalty)
            values, gradients = self._rows(x)
            before, missed = missed, np.abs(np.maximum(values[1:], -multipliers / penalty)).max()
            multipliers = np.maximum(multipliers + penalty * values[1:], 0.0)
            if not missed > _CONVERGED or not self.incumbent.control.has_time():
                break
            penalty *= _PENALTY_GROWTH if missed > before / 10 else 1.0
        self._offer_projected(x, scale, multipliers > 0)
        return x

    def _minimised(self, x: Floats, scale: Floats, multipliers: Floats, penalty: float) -> Floats:
        def design(z: Floats) -> Floats:
            moved = np.clip(x + z / scale, self.low, self.high)
            return np.where(z <= ends[0], self.low, np.where(z >= ends[1], self.high, moved))

        def lagrangian(z: Floats) -> tuple[float, Floats]:
            self.incumbent.control.check_time()
            values, gradients = self._rows(design(z))
            prices = np.maximum(multipliers + penalty * values[1:], 0.0)
            value = values[0] + prices @ prices / (2 * penalty)
            return float(np.fmin(value, 1e30)), (gradients[0] + prices @ gradients[1:]) / scale

        ends = (np.array([self.low, self.high]) - x) * scale
        options = {"maxfun": _STEPS, "ftol": 1e-11, "gtol": 1e-6}
        found = minimize(
            lagrangian, 0 * x, jac=True, method="L-BFGS-B", bounds=ends.T, options=options
        )
        return design(found.x) if np.isfinite(found.x).all() else x

    def _offer_projected(self, x: Floats, scale: Floats, binding: Bools) -> None:
        """Newton's method on the binding rows, by the shortest steps."""
        for _ in range(_NEWTON_STEPS):
            values, gradients = (each[1:] for each in self._rows(x))
            binding = binding | (values > 0)
            miss = values[binding] + _INSIDE
            if not np.isfinite(miss).all() or np.abs(miss).max(initial=0.0) < _INSIDE:
                break
            movable = (self.low < x) & (x < self.high)
            if movable.sum() < len(miss):
                movable = self.low < self.high
            step = np.linalg.lstsq(gradients[binding] * movable / scale, -miss, rcond=None)[0]
            x = np.clip(x + step / scale, self.low, self.high)
        self.incumbent.offer(x)
