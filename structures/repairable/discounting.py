"""Poisson weights for uniformisation over a repair time, at a batch of Laplace arguments s.

See docs/methods/repair.md, "The Markov renewal model".
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.fft import rfft
from scipy.sparse import csr_array
from scipy.special import gammainc, jv

from relopt.structures.arrays import Floats
from relopt.structures.errors import LimitError
from relopt.structures.lifetimes.distributions import Deterministic, Distribution, Exponential
from relopt.structures.repairable.markov_renewal_kernels import Complexes, poisson_table
from relopt.structures.repairable.quadrature import Quadrature
from relopt.structures.repairable.state_tables import Job

_COLUMNS = 128  # Poisson terms tabled at once, which bounds the memory
_MAX_WEIGHTS = 8e6  # rates times terms, at 64 bytes each
_MAX_FIXED_TIMES = 4000  # in one period, beyond which integration by parts loses digits
_FFT_PAYS = 300_000  # entries of the direct matrix from which an FFT is quicker
_DEGREES = 13  # Chebyshev terms that give exp(i x) to rounding at the rates that the filter keeps

# A cache of `Quadrature`, shared by all the evaluations of one question.
Quadratures = Callable[[Distribution], Quadrature]


class Discount:
    """No discounting: the single rate 0, which gives the long run."""

    def __init__(self, quadratures: Quadratures) -> None:
        self.quadratures = quadratures
        self.rates: Complexes = np.zeros(1, np.complex128)
        self.horizon = math.inf  # any longer repair is taken to end here
        self.most_weights = _MAX_WEIGHTS
        self._weights: dict[tuple[Distribution, float], Complexes] = {}

    def job(self, job: Job) -> tuple[Complexes, Complexes]:
        """The discount factor at the end of a job, and its discounted length."""
        return np.ones(1, np.complex128), np.full(1, job.mean, np.complex128)

    def _edges(self, end: float) -> Floats:
        return np.empty(0)

    def _integrate(self, times: Floats, weights: Floats, values: Floats) -> Complexes:
        """For each rate, the discounted and weighted sum of the rows of `values`."""
        return (weights @ values)[None].astype(np.complex128)

    def weights(self, time: Distribution, rate: float, terms: int) -> Complexes:
        """For each discount rate and each count n of Poisson events at `rate` in a repair: the
        probability of ending at n, the time spent at n, and the same two for all counts above n.
        """
        quadrature = self.quadratures(time)
        most = rate * min(quadrature.end, self.horizon)
        margin = 40 * math.sqrt(most) + 200 if self.horizon == math.inf else 9 * most**0.5 + 12
        terms = int(min(terms, most + margin))
        known = self._weights.get((time, rate))
        if known is None or known.shape[1] < terms:
            if terms * len(self.rates) > self.most_weights:
                raise LimitError(
                    "too many failures fit into one repair to follow them over time. "
                    "Ask for earlier times or none, or check the units of the rates."
                )
            weights = self._count(time, rate, terms)
            weights[:, :-1, 2:] = np.cumsum(weights[:, :0:-1, :2], axis=1)[:, ::-1] / rate
            known = self._weights[time, rate] = weights[:, :-1]
        return np.ascontiguousarray(known[:, :terms])

    def _count(self, time: Distribution, rate: float, terms: int) -> Complexes:
        """The first two kinds of weight, for each count below `terms` and then for all the rest."""
        quadrature = self.quadratures(time)
        edges = np.concatenate([np.arange(2, terms**0.5 + 42, 2) ** 2, np.exp2(np.arange(-4, 2))])
        end = min(quadrature.end, self.horizon)
        times, rule = quadrature.nodes(np.append(edges / rate, self._edges(end)), self.horizon)
        with np.errstate(over="ignore"):
            means = np.minimum(rate * times, 1e300)
        weights = np.zeros((len(self.rates), terms + 1, 4), np.complex128)
        for first in range(0, terms, _COLUMNS):
            last = min(first + _COLUMNS, terms)
            near = slice(*np.searchsorted(means, [first - 40 * first**0.5, (last**0.5 + 40) ** 2]))
            table = np.zeros((len(means[near]), last - first))
            poisson_table(means[near], first, table)
            for kind in (0, 1):
                part = self._integrate(times[near], rule[near, kind], table)
                weights[:, first:last, kind] = part
        weights[:, terms, :2] = self._integrate(times, gammainc(terms, means), rule)
        return weights


@cache
def _chebyshev_factors(count: int) -> Complexes:
    """exp(-i a (1 + x)) as a Chebyshev series in x, for a = 0, ..., pi / 2 in `count` steps."""
    degree, angle = np.arange(_DEGREES)[:, None], np.arange(count) * (np.pi / 2 / count)
    factors: Complexes = (-1j) ** degree * jv(degree, angle) * np.exp(-1j * angle)
    factors[1:] *= 2
    return factors


class BromwichLine(Discount):
    """The `count` rates (`decay` + 2 pi i k) / `period`, for a Fourier series of that period.

    It serves times up to a quarter of the period, which cannot tell if repairs are cut at a third.
    """

    def __init__(self, quadratures: Quadratures, period: float, decay: float, count: int) -> None:
        super().__init__(quadratures)
        self.period, self.count = period, count
        self.rates = np.asarray((decay + 2j * np.pi * np.arange(count)) / period, np.complex128)
        self.horizon = period / 3
        self._transforms: dict[Distribution, tuple[Complexes, Complexes]] = {}

    def _edges(self, end: float) -> Floats:
        return np.arange(0, end, 18 / abs(self.rates[-1]))

    def _count(self, time: Distribution, rate: float, terms: int) -> Complexes:
        """A fixed time is integrated by parts, unless so many fit in that rounding would add up."""
        if not isinstance(time, Deterministic) or time.value * _MAX_FIXED_TIMES < self.period:
            return super()._count(time, rate, terms)
        s, length = self.rates, min(time.value, self.horizon)
        pmf = np.zeros((1, terms))
        poisson_table(np.array([rate * length]), 0, pmf)
        weights = np.zeros((terms + 1, 4, self.count), np.complex128)
        ends, spent = weights[:, 0], weights[:, 1]
        ends[:] = np.outer([*pmf[0], gammainc(terms, rate * length)], np.exp(-s * length))
        stay = 1 / (s + rate)
        spent[0] = -np.expm1(-(s + rate) * length) * stay
        for n in range(1, terms + 1):
            spent[n] = (rate * spent[n - 1] - ends[n]) * (stay if n < terms else 1 / s)
        return weights.transpose(2, 0, 1)

    def _integrate(self, times: Floats, weights: Floats, values: Floats) -> Complexes:
        """All rates at once: Chebyshev moments in each of many equal cells, then FFTs over them."""
        cells = 2 * self.count
        if not weights.all():  # a fixed time has one node for dF
            times, weights, values = (each[weights != 0] for each in (times, weights, values))
        place = times / self.period * cells
        cell = place.astype(np.int64)
        moments = np.polynomial.chebyshev.chebvander(2 * (place - cell) - 1, _DEGREES - 1)
        moments *= (weights * np.exp(-self.rates[0].real * times))[:, None]
        factors = _chebyshev_factors(self.count)
        used, index = np.unique(cell, return_inverse=True)
        if len(used) * _DEGREES * self.count < _FFT_PAYS:
            phases = np.exp(-2j * np.pi / cells * (np.outer(np.arange(self.count), used) % cells))
            basis = (factors.T[:, None, :] * phases[:, :, None]).reshape(self.count, -1)
            rows = (index[:, None] * _DEGREES + np.arange(_DEGREES)).ravel()
            columns = np.repeat(np.arange(len(times)), _DEGREES)
            shape = (basis.shape[1], len(times))
            return np.asarray(
                basis @ (csr_array((moments.ravel(), (rows, columns)), shape) @ values)
            )
        gather = csr_array(
            (np.arange(1.0, len(times) + 1), (cell, np.arange(len(times)))), (cells, len(times))
        )
        result = np.zeros((self.count, values.shape[1]), np.complex128)
        for degree in range(_DEGREES):
            gather.data = moments[gather.indices, degree]
            spectrum = rfft(gather @ values, axis=0)[: self.count]
            spectrum *= factors[degree][:, None]
            result += spectrum
        return result

    def _transform(self, time: Distribution) -> tuple[Complexes, Complexes]:
        s = self.rates
        if isinstance(time, Exponential):
            return time.rate / (s + time.rate), 1 / (s + time.rate)
        if isinstance(time, Deterministic):
            return np.exp(-s * time.value), -np.expm1(-s * time.value) / s
        if time not in self._transforms:
            quadrature = self.quadratures(time)
            edges = self._edges(min(quadrature.end, self.horizon))
            times, rule = quadrature.nodes(edges, self.horizon)
            factor, length = self._integrate(times, np.ones_like(times), rule).T
            self._transforms[time] = factor, length
        return self._transforms[time]

    def job(self, job: Job) -> tuple[Complexes, Complexes]:
        factor, length = np.ones_like(self.rates), np.zeros_like(self.rates)
        for time, count in job.times:
            step, span = self._transform(time)
            while count:  # by repeated doubling
                if count % 2:
                    factor, length = factor * step, length + factor * span
                step, span, count = step * step, span + step * span, count // 2
        return factor, length
