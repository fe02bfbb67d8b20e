"""Confidence intervals for the ratio estimator of regenerative simulation, by the delta method."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.999


@dataclass(frozen=True)
class Estimate:
    """A simulated figure with its confidence interval.

    Attributes
    ----------
    estimate : float
        The point estimate.
    low, high : float
        The ends of its 99.9% confidence interval.
    """

    estimate: float
    low: float
    high: float

    def agrees(self, value: float) -> bool:
        """Whether the interval holds `value`, up to rounding."""
        slack = 1e-9 * abs(self.estimate)
        return self.low - slack <= value <= self.high + slack


def ratio_estimate(rewards: ArrayLike, lengths: ArrayLike) -> Estimate:
    """Long-run reward per unit of length, from two or more independent cycles.

    Rewards are never negative. For a plain mean, give every cycle the length 1.

    >>> ratio_estimate([2, 4, 6], [1, 2, 3])
    Estimate(estimate=2.0, low=2.0, high=2.0)
    """
    reward, length = np.asarray(rewards, float), np.asarray(lengths, float)
    ratio = float(reward.mean() / length.mean())
    if ratio == 0:
        return Estimate(0.0, 0.0, 0.0)
    # Residuals are taken relative to the means, so that no scale overflows when squared.
    residuals = reward / reward.mean() - length / length.mean()
    error = float(residuals.std(ddof=1) / np.sqrt(reward.size))
    half = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * error * ratio
    return Estimate(ratio, max(ratio - half, 0.0), ratio + half)
