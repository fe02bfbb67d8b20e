"""Log probabilities, which are the solvers' coordinates.

A design value is x = ln q, which adds up over a parallel group. Its twin w = -ln p adds up over a
series group. Both rise as reliability falls, and either gives p and q to full relative accuracy.

See docs/methods/allocation.md.
"""

import math
from typing import Any

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.probability import Probability

# A probability below TINY stands for 0, so that every coordinate is finite.
TINY = 1e-300
X_BEST = math.log(TINY)
X_WORST = -TINY
# Nothing tells an x below this from a perfect component.
X_PERFECT = -600.0
NEGLIGIBLE = math.exp(X_PERFECT)


def log_complement(x: Any) -> Floats:
    """ln(1 - exp(x)): ln p from ln q, or ln q from ln p."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.where(x < -0.7, np.log1p(-np.exp(x)), np.log(-np.expm1(x))))


def log_q(probability: Probability) -> float:
    if probability.q <= 0.5:
        return math.log(max(probability.q, TINY))
    return min(math.log1p(-probability.p), X_WORST)


def hazard_of(probability: Probability) -> float:
    """w = -ln p, which is infinite at p = 0."""
    if probability.q <= 0.5:
        return abs(math.log1p(-probability.q))
    return -math.log(probability.p) if probability.p else math.inf


def probability_of(w: float) -> Probability:
    return Probability(math.exp(-w), -math.expm1(-w))


def log_odds(probability: Probability) -> float:
    """ln(q / p), which is finite."""
    return math.log(max(probability.q, TINY)) - math.log(max(probability.p, TINY))


def scale_odds(probability: Probability, log_factor: float) -> Probability:
    """With q / p multiplied by exp(`log_factor`)."""
    if not log_factor:
        return probability
    p, q = (
        probability.p * math.exp(min(-log_factor, 0)),
        probability.q * math.exp(min(log_factor, 0)),
    )
    return Probability(p / (p + q), q / (p + q)) if p + q else probability


def true_x(x: Floats) -> Floats:
    """x with `X_WORST` put back to 0, so that a cost that vanishes at p = 0 is exactly 0 there."""
    return np.where(x >= X_WORST, -0.0, x)


def probabilities(x: Floats) -> tuple[Floats, Floats]:
    """p and q at x = ln q."""
    return -np.expm1(x), np.where(x <= X_BEST, 0.0, np.exp(x))
