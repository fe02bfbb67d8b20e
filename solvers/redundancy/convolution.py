"""The distribution of a sum of lifetimes, by an exact series or by numerical convolution.

See "Configurations" in docs/methods/redundancy.md. The series is that of Moschopoulos, "The
distribution of the sum of independent gamma random variables" (1985).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from relopt.solvers.redundancy.discrete_sums import SAME_TIME, DiscreteSums
from relopt.structures.arrays import Floats, Ints
from relopt.structures.lifetimes.atoms import Atoms, is_discrete
from relopt.structures.lifetimes.distributions import (
    Deterministic,
    Distribution,
    Exponential,
    Gamma,
)

_MAX_STAGES = 3000  # past this, the lattice is quicker than the exact series
_CELLS = (256, 512, 1024, 2048, 4096, 8192)  # each halves the step, as the extrapolation needs
_WANTED_ERROR, _NEGLIGIBLE = 1e-7, 1e-30  # far below any usual gap; too small to need refining
_MAX_CACHED = 20_000  # partial sums, for memory
_MAX_CELLS = 2_000_000  # in one array, for memory


class LifetimeSums:
    """Sums of any numbers of the given lifetimes. Partial sums are shared, so they are kept."""

    def __init__(self, lifetimes: Sequence[Distribution], time: float) -> None:
        self._lifetimes, self._time = lifetimes, time
        self._masses: dict[tuple[float, int, tuple[int, ...]], Floats] = {}
        self._is_discrete = [is_discrete(life) for life in lifetimes]
        self._discrete_sums = DiscreteSums(lifetimes, time)

    def cdf(self, units: Sequence[int]) -> tuple[float, float]:
        """P(`units[i]` of each lifetime i add up to at most the time), and its relative error."""
        time, rest = self._time, list(units)
        for i, life in enumerate(self._lifetimes):
            if isinstance(life, Deterministic):
                time, rest[i] = time - units[i] * life.value, 0
        discrete = [count * flag for count, flag in zip(rest, self._is_discrete, strict=True)]
        if atoms := self._discrete_sums.atoms(discrete):
            rest = [count - listed for count, listed in zip(rest, discrete, strict=True)]
        spent, masses = atoms or Atoms(np.zeros(1), np.ones(1))
        left, rounding = time - spent, SAME_TIME * self._time
        used = [(life, count) for life, count in zip(self._lifetimes, rest, strict=True) if count]
        probability = error = 0.0
        if (tied := np.abs(left) <= rounding).any():
            at_once = math.prod(float(life.cdf(0.0)) ** count for life, count in used)
            probability = float(masses[tied].sum()) * at_once
        left, masses = left[left > rounding], masses[left > rounding]
        if not used or not len(left):
            probability += float(masses.sum())
        elif sum(rest) == 1:
            probability += float(masses @ used[0][0].cdf(left))
        elif len(left) == 1 and (exact := _gamma_sum(used, float(left[0]))) is not None:
            probability += float(masses[0]) * exact
        else:  # a lattice is accurate only far from 0, so each octave of the times has its own
            octaves = np.floor(np.log2(left[0] / left))
            for near in octaves == np.unique(octaves)[:, None]:
                share, its_error = self._extrapolated(tuple(rest), left[near], masses[near])
                probability, error = probability + share, error + share * its_error
        return min(probability, 1.0), error / probability if error else 0.0

    def _extrapolated(
        self, units: tuple[int, ...], times: Floats, weights: Floats
    ) -> tuple[float, float]:
        """The weighted sum of the cdf at falling `times`, by Richardson's extrapolation of ln q."""
        logs: list[float] = []
        for cells in _CELLS:
            mass = self._sum(units, float(times[0]), cells)
            log_cdf = np.log(np.maximum(np.cumsum(mass) - mass / 2, 1e-300))
            at_times = np.exp(_interpolated(log_cdf, times / times[0] * cells))
            logs.append(math.log(max(float(weights @ at_times), 1e-300)))
            if len(logs) >= 3:
                coarse, fine = ((4 * logs[i] - logs[i - 1]) / 3 for i in (-2, -1))
                probability, error = math.exp(min(fine, 0.0)), abs(fine - coarse)
                if error <= _WANTED_ERROR or probability < _NEGLIGIBLE:
                    break
        if np.dot(units, self._is_discrete):  # a lattice cannot tell on which side an atom lies
            error += mass[-1] / max(mass.sum(), 1e-300)
        return probability, max(error, 1e-12)

    def _sum(self, units: tuple[int, ...], time: float, cells: int) -> Floats:
        if len(self._masses) > _MAX_CACHED:
            self._masses.clear()
        known, left, missing = self._masses, list(units), []
        while sum(left) > 1 and (time, cells, tuple(left)) not in known:
            missing.append(int(np.flatnonzero(left)[-1]))
            left[missing[-1]] -= 1
        if sum(left) > 1:
            mass = known[time, cells, tuple(left)]
        else:
            mass = self._one(left.index(1), time, cells)
        for i in reversed(missing):
            left[i] += 1
            mass = np.convolve(mass, self._one(i, time, cells))[: cells + 1]
            mass[mass < 1e-150] = 0.0  # products that underflow are very slow
            known[time, cells, tuple(left)] = mass
        return mass

    def _one(self, i: int, time: float, cells: int) -> Floats:
        key = (time, cells, tuple(int(j == i) for j in range(len(self._lifetimes))))
        if key not in self._masses:
            self._masses[key] = _on_lattice(self._lifetimes[i], time / cells, cells)
        return self._masses[key]


def exponential_sums(
    hazards: Floats, first: int, units: Ints, dud: float, poll: Callable[[], None]
) -> Floats:
    """For each row of counts, the probability that its exponential lifetimes add up to at most 1.

    Each lifetime is 0 with probability `dud`, except one of the kind `first`. By uniformisation, it
    is a geometric number of stages at the fastest rate.
    """
    from scipy.special import gammainc

    kinds = np.flatnonzero(units.any(axis=0))
    fastest = float(hazards[kinds].max())
    stages = np.arange(units.sum(axis=1).max() + int(fastest + 12 * math.sqrt(fastest)) + 40)
    ended = gammainc(stages + 1, fastest)

    def geometric(kind: int) -> Floats:
        share = hazards[kind] / fastest
        return np.asarray(share * (1 - share) ** stages)

    # Rows share the sum of their first kinds, so each distinct sum is worked out once.
    spares = units - (np.arange(units.shape[1]) == first)
    fails = np.empty(len(units))
    for rows in np.array_split(np.arange(len(units)), len(units) * len(stages) // _MAX_CELLS + 1):
        sums, which = geometric(first)[None], np.zeros(len(rows), np.int64)
        for kind in kinds.tolist():
            keys, which = np.unique(which * len(stages) + spares[rows, kind], return_inverse=True)
            sums, held = sums[keys // len(stages)], keys % len(stages)
            one = np.append(dud, (1 - dud) * geometric(kind))
            step = np.triu(one[np.abs(stages[:, None] - stages)])
            for count in range(held.max()):
                poll()
                sums[held > count] = sums[held > count] @ step
        fails[rows] = (sums @ ended)[which]
    return np.minimum(fails, 1.0)


def _interpolated(values: Floats, places: Floats) -> Floats:
    """Rising `values` between their indices. The first of `places` is the last index."""
    if len(places) == 1:
        return values[-1:]
    from scipy.interpolate import PchipInterpolator

    return np.asarray(PchipInterpolator(np.arange(len(values)), values)(places))


def _on_lattice(life: Distribution, step: float, cells: int) -> Floats:
    """Each cell's probability, shared between its two ends so that its mean is kept."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    nodes, weights = (nodes + 1) / 2, weights / 2
    mean_cdf = life.cdf(step * (np.arange(cells + 1)[:, None] + nodes)) @ weights
    halves = 0.5 ** np.arange(1, 50)  # a density may be infinite at 0
    mean_cdf[0] = halves @ (life.cdf(step * halves[:, None] * (1 + nodes)) @ weights)
    mass: Floats = np.maximum(np.diff(mean_cdf, prepend=0.0), 0.0)
    return mass


def _gamma_sum(used: Sequence[tuple[Distribution, int]], time: float) -> float | None:
    """The exact probability for gamma and exponential lifetimes, as a sum of positive terms.

    A gamma lifetime is one at any faster rate, with a negative binomial number of extra stages.
    """
    from scipy.special import gammainc

    stages = []
    for life, count in used:
        if isinstance(life, Exponential):
            stages.append((float(count), life.rate * time))
        elif isinstance(life, Gamma):
            stages.append((count * life.shape, time / life.scale))
        else:
            return None
    fastest = max(rate for _, rate in stages)
    slower = [(shape, rate / fastest) for shape, rate in stages if rate < fastest]
    if slower and fastest > _MAX_STAGES:
        return None
    extra = np.arange(int(fastest + 12 * math.sqrt(fastest)) + 40 if slower else 1)
    weights = np.ones(1)
    for shape, share in slower:
        ratios = np.log((shape + extra[:-1]) / extra[1:] * (1 - share))
        logs = shape * math.log(max(share, 1e-300)) + np.concatenate([[0.0], np.cumsum(ratios)])
        weights = np.convolve(weights, np.exp(logs))[: len(extra)]
    return min(float(weights @ gammainc(sum(shape for shape, _ in stages) + extra, fastest)), 1.0)
