"""The sorted breakpoints of many piecewise-linear functions, in compressed rows."""

import numpy as np
from numpy.typing import NDArray

from relopt.structures.arrays import Floats, Ints


class Breakpoints:
    """Variable i has `values[start[i] : start[i + 1]]`, in rising order."""

    def __init__(self, count: int) -> None:
        self.start: Ints = np.zeros(count + 1, dtype=np.int64)
        self.values: Floats = np.empty(0)

    def variables(self) -> Ints:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def _keys(self) -> NDArray[np.complex128]:
        return _pairs(self.variables(), self.values)

    def add(self, variable: Ints, values: Floats, apart: float = 0.0) -> bool:
        """Add those not within a relative `apart` of an old one. Returns whether any was new."""
        keys, new = self._keys(), np.sort(_pairs(variable, values))
        new = np.append(new[:1], new[1:][new[1:] != new[:-1]])  # np.unique hashes, far more slowly
        place = np.searchsorted(keys, new)
        if len(keys):
            fresh = np.ones(len(new), dtype=bool)
            for neighbour in keys[np.clip([place - 1, place], 0, len(keys) - 1)]:
                fresh &= np.abs(neighbour - new) > np.minimum(apart * np.abs(new.imag), 0.5)
            new, place = new[fresh], place[fresh]
        self.values = np.insert(self.values, place, new.imag)
        added = np.bincount(new.real.astype(np.int64), minlength=len(self.start) - 1)
        self.start = self.start + np.concatenate([[0], np.cumsum(added)])
        return len(new) > 0

    def cell(self, variable: Ints, values: Floats) -> tuple[Floats, Floats]:
        """The ends of the cell that holds each value. A breakpoint is in the cell on its left."""
        first, last = self.start[variable], self.start[variable + 1] - 1
        right = self._keys().searchsorted(_pairs(variable, values))
        right = np.minimum(np.maximum(right, first + 1), last)
        return self.values[np.maximum(right - 1, first)], self.values[right]

    def spacing(self, variable: Ints, values: Floats) -> Floats:
        """The width of the cell that holds each value; 0 for a variable with one breakpoint."""
        left, right = self.cell(variable, values)
        return right - left

    def nearest(self, variable: Ints, values: Floats) -> Floats:
        left, right = self.cell(variable, values)
        return np.where(values - left < right - values, left, right)


def _pairs(variable: Ints, values: Floats) -> NDArray[np.complex128]:
    """Complex numbers sort by real part and then by imaginary part: by variable, then by value."""
    keys = np.empty(len(variable), dtype=np.complex128)
    keys.real, keys.imag = variable, values
    return keys
