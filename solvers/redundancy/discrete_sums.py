"""The exact distribution of a sum of discrete lifetimes, up to a time.

See "Configurations" in docs/methods/redundancy.md.
"""

from collections.abc import Sequence

import numpy as np

from relopt.solvers.log_probability import TINY
from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.atoms import Atoms, atoms_until
from relopt.structures.lifetimes.distributions import Distribution

SAME_TIME = 1e-12  # times this close, as a share of the mission, differ only by rounding
_MAX_GRID, _MAX_PAIRS = 50_000, 2_000_000  # past these, one addition takes seconds
_MAX_CACHED = 10_000_000  # atoms, for memory
_LOST = 1e-18  # an atom this far below the sum of the earlier ones changes no later probability


class DiscreteSums:
    """Sums of any numbers of the given lifetimes. Partial sums are shared, so they are kept."""

    def __init__(self, lifetimes: Sequence[Distribution], time: float) -> None:
        self._lifetimes, self._rounding, self._end = lifetimes, time * SAME_TIME, time
        self._single: dict[int, Atoms | None] = {}
        self._known: dict[tuple[int, ...], Atoms | None] = {}
        self._cached = 0

    def atoms(self, units: Sequence[int]) -> Atoms | None:
        """Of the sum of `units[i]` of each lifetime i, or None if it has too many."""
        if self._cached > _MAX_CACHED:
            self._known, self._cached = {}, 0
        left, missing = list(units), []
        while any(left) and tuple(left) not in self._known:
            missing.append(int(np.flatnonzero(left)[-1]))
            left[missing[-1]] -= 1
        total = self._known.get(tuple(left), Atoms(np.zeros(1), np.ones(1)))
        for i in reversed(missing):
            left[i] += 1
            if i not in self._single:
                listed = atoms_until(self._lifetimes[i], self._end + self._rounding)
                self._single[i] = listed and self._merged(*listed)
            one = self._single[i]
            total = self._known[tuple(left)] = total and one and self._add(total, one)
            self._cached += len(total.times) if total else 0
        return total

    def _add(self, a: Atoms, b: Atoms) -> Atoms | None:
        if min(len(a.times), len(b.times)) > 1:
            step = min((each.times[-1] - each.times[0]) / (len(each.times) - 1) for each in (a, b))
            if all(self._fills_grid(each.times, step) for each in (a, b)):
                masses = np.convolve(a.masses, b.masses)
                return self._merged(a.times[0] + b.times[0] + step * np.arange(len(masses)), masses)
        if len(a.times) * len(b.times) > _MAX_PAIRS:
            return None
        times = np.add.outer(a.times, b.times).ravel()
        order = np.argsort(times, kind="stable")
        return self._merged(times[order], np.outer(a.masses, b.masses).ravel()[order])

    def _fills_grid(self, times: Floats, step: float) -> bool:
        off = np.abs(times - times[0] - step * np.arange(len(times)))
        return len(times) <= _MAX_GRID and bool(off.max() < self._rounding / 100)

    def _merged(self, times: Floats, masses: Floats) -> Atoms:
        """Rising times, with equal ones made one, and without those that cannot matter."""
        firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > self._rounding / 100)
        times, masses = times[firsts], np.add.reduceat(masses, firsts)
        kept = masses > np.maximum(_LOST * np.cumsum(masses), TINY)
        kept &= times <= self._end + self._rounding
        return Atoms(times[kept], masses[kept])
