"""Designs from rounded solutions, by changing one quote at a time."""

import math

import numpy as np

from relopt.solvers.allocation.stages.plant import Plant
from relopt.solvers.allocation.stages.stage import hazard
from relopt.solvers.log_probability import TINY, hazard_of
from relopt.structures.arrays import Floats
from relopt.structures.evaluate import gradient

_MAX_CHANGES = 60


def offer_greedy(plant: Plant, start: Floats) -> None:
    """Mend the rows that `start` breaks at the best rate, and then spend what is to spare."""
    incumbent, variable, x = plant.incumbent, plant.quote_variable, start.copy()
    target, value = incumbent.problem.target, math.inf
    limits = np.append(hazard_of(target) if target else math.inf, plant.limits)
    quote, component = plant.variables.members(variable)
    places = incumbent.places
    quoted_q = np.exp(places.x(places.of_component[component], plant.quote_x[quote]))
    for _ in range(_MAX_CHANGES):
        p, q = incumbent.component_probabilities(x)
        works, fails, birnbaum = gradient(incumbent.problem.tree, p, q)
        costs, w = incumbent.component_costs(x), hazard(works, fails)
        sizes = np.append(w, np.abs(plant.weights) @ np.abs(costs))[:, None] + TINY
        excess = (np.append(w, plant.weights @ costs) - limits)[:, None] / sizes
        # What each quote would change in each row; in w, to first order.
        more_q = birnbaum[component] * (quoted_q - q[component])
        more_w = np.bincount(quote, more_q, len(variable)) / works
        now = np.array([plant.variables.by_variable(row * costs) for row in plant.weights])
        change = np.vstack([more_w, plant.quote_usage - now[:, variable]]) / sizes
        broken, after = np.maximum(excess, 0).sum(), np.maximum(excess + change, 0).sum(axis=0)
        loss = change[1 if target else 0]
        if broken > 0:
            score = np.where(after < broken * (1 - 1e-9), loss / (broken - after), np.inf)
        else:
            before, value = value, incumbent.offer(x)
            score = np.where((after == 0) & (loss < 0) & (value < before), loss, np.inf)
        if not score[best := np.argmin(score)] < np.inf or not incumbent.control.has_time():
            return
        x[variable[best]] = plant.quote_x[best]
