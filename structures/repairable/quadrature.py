"""Nodes and weights for integrals against a repair time's distribution and its survival."""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Distribution

_NEGLIGIBLE = 1e-300
_MASS_TOLERANCE = 1e-13
_MAX_ROUGH_PANELS = 2000


@dataclass(frozen=True)
class Nodes:
    """At the rising `times`, column 0 of `weights` stands for dF(t) and column 1 for sf(t) dt."""

    times: Floats
    weights: Floats


@cache
def _legendre() -> tuple[Floats, Floats]:
    x, w = np.polynomial.legendre.leggauss(20)
    return (x + 1) / 2, w / 2


def _panels(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    x, w = _legendre()
    width = (high - low)[:, None]
    return low[:, None] + width * x, width * w


def _density(time: Distribution, at: Floats) -> Floats:
    return np.nan_to_num(time.pdf(at), nan=0.0, posinf=0.0)


class Quadrature:
    """The cuts and atoms that one distribution needs, whatever it is integrated against."""

    def __init__(self, time: Distribution) -> None:
        self.time = time
        with warnings.catch_warnings():  # SciPy complains about quantiles far out in a tail
            warnings.simplefilter("ignore")
            least, most = float(time.ppf(0.0)), float(time.isf(0.0))
            if least == most:
                self.end, self.spread = most, 0.0
                self._cuts, self._atoms = np.array([0.0, most]), np.array([[most], [1.0]])
            else:
                self._survey(least, most)

    def _survey(self, least: float, most: float) -> None:
        time = self.time
        doublings = np.exp2(np.arange(max(np.log2(time.mean) - 60, -1000), 1000))
        survival = np.nan_to_num(time.sf(doublings))
        # Survival computed as 1 - cdf ends in rounding noise, which breaks Markov's inequality.
        noisy = (doublings * survival > 2 * time.mean).any()
        alive = np.count_nonzero(
            np.minimum.accumulate(survival) > (1e-14 if noisy else _NEGLIGIBLE)
        )
        self.end = min(most, float(doublings[: alive + 1][-1]))
        chances = ndtr(-np.arange(38.0))
        try:
            quantiles = [time.ppf(chances[:9]), time.isf(chances)]
        except (ValueError, RuntimeError, OverflowError):
            quantiles = [time.ppf(chances[:6]), time.isf(chances[:6])]
        cuts = np.concatenate([[least, self.end], doublings, *quantiles])
        cuts = np.unique(cuts[(cuts >= doublings[0]) & (cuts <= self.end)])
        self._cuts, self._atoms = self._refine(cuts)
        lattice = self._atoms[1].sum() > 0.5
        self.spread = 0.0 if lattice else float(time.ppf(0.75) - time.ppf(0.25)) / 1.35

    def _refine(self, cuts: Floats) -> tuple[Floats, Floats]:
        """Halve each panel where the density misses the mass. What is never found is an atom."""
        low, high, found = cuts[:-1], cuts[1:], [np.zeros(1), cuts]
        atoms = [np.array([[0.0], [float(self.time.cdf(cuts[0]))]])]
        while len(low):
            at, weight = _panels(low, high)
            missing = self.time.cdf(high) - self.time.cdf(low)
            missing -= (_density(self.time, at) * weight).sum(axis=1)
            rough = np.abs(missing) > _MASS_TOLERANCE
            narrow = high - low < 1e-12 * high
            if np.count_nonzero(rough) > _MAX_ROUGH_PANELS:
                if np.abs(missing * (1 - low / high))[rough].sum() > 1e-9:
                    raise InputError(
                        "a repair time's distribution has too many jumps to integrate. "
                        "Fit a smooth one, such as a lognormal."
                    )
                narrow[:] = True
            atoms.append(np.array([high, missing])[:, rough & narrow])
            low, high = low[rough & ~narrow], high[rough & ~narrow]
            middle = (low + high) / 2
            found.append(middle)
            low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        return np.unique(np.concatenate(found)), np.hstack(atoms)

    def nodes(self, extra_cuts: Floats, until: float = np.inf) -> Nodes:
        """A rule for the lesser of the time and `until`, and functions smooth between the cuts."""
        end = min(until, self.end)
        cuts = np.concatenate([self._cuts, extra_cuts])
        cuts = np.unique(np.append(cuts[cuts < end], end))
        at, weight = (each.ravel() for each in _panels(cuts[:-1], cuts[1:]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            density = _density(self.time, at) * (at > self._cuts[1])  # the first panel is an atom
            weights = np.column_stack([density, np.nan_to_num(self.time.sf(at))]) * weight[:, None]
        places, masses = self._atoms[:, self._atoms[0] <= end]
        at = np.concatenate([at, places])
        weights = np.vstack([weights, np.column_stack([masses, np.zeros_like(masses)])])
        beyond = self.time.mean - weights[:, 1].sum()
        if until < self.end:
            at, weights = np.append(at, end), np.vstack([weights, [self.time.sf(end), 0.0]])
        elif beyond > 1e-11 * self.time.mean:  # part of the mean lies beyond any float
            at, weights = np.append(at, end), np.vstack([weights, [0.0, beyond]])
        order = np.argsort(at, kind="stable")
        return Nodes(at[order], weights[order])
