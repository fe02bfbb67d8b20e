"""Adaptive Gauss-Legendre rules for integrals against a repair time's dF(t) and sf(t) dt.

See docs/methods/repair.md, "The Markov renewal model".
"""

import warnings

import numpy as np
from scipy.special import ndtr

from relopt.structures.arrays import Bools, Floats
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.mixture import Mixture
from relopt.structures.quadrature import bisect_panels, gauss_legendre

_ORDER = 20  # exact to rounding for the Poisson weights and waves within a panel
_NEGLIGIBLE = 1e-300  # survival that is about to underflow
_MASS_TOLERANCE = 1e-13  # just above the rounding in a difference of two values of F
_MAX_ROUGH_PANELS = 2000  # more at once means noise in F, or too many jumps
_NORMAL_IQR = 1.35  # in standard deviations


def _density(time: Distribution, at: Floats) -> Floats:
    return np.nan_to_num(time.pdf(at), nan=0.0, posinf=0.0)


class Quadrature:
    """The breakpoints and atoms that one distribution needs, whatever it is integrated against."""

    def __init__(self, time: Distribution) -> None:
        self.time = time
        with warnings.catch_warnings():  # SciPy complains about quantiles far out in a tail
            warnings.simplefilter("ignore")
            least, most = float(time.ppf(0.0)), float(time.isf(0.0))
            if least == most:
                self.end, self.spread = most, 0.0
                self._edges, self._atoms = np.array([0.0, most]), np.array([[most], [1.0]])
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
        tails = ndtr(-np.arange(38.0))
        try:
            quantiles = [time.ppf(tails[:9]), time.isf(tails)]
        except (ValueError, RuntimeError, OverflowError):
            quantiles = [time.ppf(tails[:6]), time.isf(tails[:6])]
        edges = np.concatenate([[least, self.end], doublings, *quantiles])
        edges = np.unique(edges[(edges >= doublings[0]) & (edges <= self.end)])
        starts, ends, masses = bisect_panels(edges[:-1], edges[1:], self._find_atoms)
        self._edges = np.unique(np.concatenate([[0.0], edges, starts]))
        self._atoms = np.c_[[0.0, time.cdf(edges[0])], np.array([ends, masses])[:, masses != 0]]
        lattice = self._atoms[1].sum() > 0.5
        self.spread = 0.0 if lattice else float(time.ppf(0.75) - time.ppf(0.25)) / _NORMAL_IQR

    def _find_atoms(self, low: Floats, high: Floats) -> tuple[Floats, Bools]:
        """Split each panel where the density misses the mass. What is never found is an atom."""
        at, weight = gauss_legendre(low, high, _ORDER)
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
        return np.where(rough, missing, 0.0), rough & ~narrow

    def nodes(self, breakpoints: Floats, until: float = np.inf) -> tuple[Floats, Floats]:
        """A rule for min(time, `until`), and for functions smooth between `breakpoints`.

        At the rising times, column 0 of the weights stands for dF(t), and column 1 for sf(t) dt.
        """
        end = min(until, self.end)
        edges = np.concatenate([self._edges, breakpoints])
        edges = np.unique(np.append(edges[edges < end], end))
        at, weight = (each.ravel() for each in gauss_legendre(edges[:-1], edges[1:], _ORDER))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            density = _density(self.time, at) * (at > self._edges[1])  # the first panel is an atom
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
        return at[order], weights[order]


class _MixedQuadrature(Quadrature):
    """The rules of the parts together, so that a part is resolved however small its weight."""

    def __init__(self, time: Mixture) -> None:
        self._weights, self._parts = time.weights, [Quadrature(part) for part in time.parts]
        self.end = max(part.end for part in self._parts)
        self.spread = min(part.spread for part in self._parts)

    def nodes(self, breakpoints: Floats, until: float = np.inf) -> tuple[Floats, Floats]:
        times, rules = zip(*(part.nodes(breakpoints, until) for part in self._parts), strict=True)
        at = np.concatenate(times)
        weights = np.vstack(
            [share * rule for share, rule in zip(self._weights, rules, strict=True)]
        )
        order = np.argsort(at, kind="stable")
        return at[order], weights[order]


def quadrature_of(time: Distribution) -> Quadrature:
    return _MixedQuadrature(time) if isinstance(time, Mixture) else Quadrature(time)
