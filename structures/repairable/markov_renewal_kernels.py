"""The kernels of `markov_renewal`. Each works through a batch of Laplace arguments."""

import math

import numpy as np
from numpy.typing import NDArray

from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel

Complexes = NDArray[np.complex128]

_TINY = 1e-290  # counts as 0, since subnormal numbers are slow


@kernel
def poisson_table(means: Floats, first: int, table: Floats) -> None:
    """Fill a zeroed `table` with Poisson probabilities from `first` events on, a row a mean."""
    count = table.shape[1]
    for row in range(len(means)):
        x = means[row]
        n = int(min(max(x, first), first + count - 1))
        if n == 0:
            peak = math.exp(-x)
        elif n < 30 or x < n / 2:
            peak = math.exp(n * math.log(x) - x - math.lgamma(n + 1.0))
        else:  # Stirling's series, because the plain logarithms cancel
            v = 1.0 / n / n
            series = (1 / 12 - v * (1 / 360 - v * (1 / 1260 - v / 1680))) / n
            peak = math.exp(n * math.log1p((x - n) / n) - (x - n) - series)
            peak /= math.sqrt(2 * math.pi * n)
        pmf = peak
        for i in range(n, first + count):
            if pmf < _TINY:
                break
            table[row, i - first] = pmf
            pmf *= x / (i + 1)
        pmf = peak
        for i in range(n, first, -1):
            pmf *= i / x
            if not pmf >= _TINY:
                break
            table[row, i - 1 - first] = pmf


@kernel
def first_rows(
    weights: Complexes, stay: Floats, move: Floats, shift: Complexes, rows: Complexes
) -> None:
    """Add to `rows[b, :, kind]` the first row of the sum of `weights[b, n, kind]` times P**n.

    P has `stay + shift[b]` on its diagonal and `move` above it.
    """
    size = len(stay)
    mass = np.zeros(size, np.complex128)
    for b in range(len(shift)):
        mass[:] = 0
        mass[0], low = 1, 0
        for n in range(weights.shape[1]):
            w0, w1, w2, w3 = weights[b, n, 0], weights[b, n, 1], weights[b, n, 2], weights[b, n, 3]
            arriving = 0j
            for j in range(low, min(n + 2, size)):
                here = mass[j]
                rows[b, j, 0] += w0 * here
                rows[b, j, 1] += w1 * here
                rows[b, j, 2] += w2 * here
                rows[b, j, 3] += w3 * here
                mass[j] = here * (stay[j] + shift[b]) + arriving
                arriving = here * move[j]
            while low < size and abs(mass[low].real) + abs(mass[low].imag) < 1e-200:
                low += 1


@kernel
def _next_row(row: Complexes, i: int, end: int, total: Floats, onward: Floats) -> None:
    """Turn row `i` of a function of the generator into row `i` + 1. The two commute."""
    for j in range(end - 1, i, -1):
        own, earlier = (total[i] - total[j]) / onward[i], onward[j - 1] / onward[i]
        for kind in range(4):
            row[j, kind] = own * row[j, kind] + earlier * row[j - 1, kind]


@kernel
def _advance(
    row: Complexes, i: int, end: int, total: Floats, onward: Floats, every: Complexes
) -> None:
    """As `_next_row`, unless `every` row is given."""
    if len(every) == 0:
        _next_row(row, i, end, total, onward)
        return
    for j in range(i + 1, end):
        for kind in range(4):
            row[j, kind] = every[i + 1, j, kind]


@kernel
def _stationary(moves: Complexes, visits: Complexes) -> None:
    """Grassmann-Taksar-Heyman elimination, which never subtracts. `moves` is overwritten."""
    size = len(visits)
    last = size - 1
    for k in range(size - 1):
        pivot, reach = 0j, k
        for j in range(k + 1, size - 1):
            if moves[k, j] != 0:
                pivot += moves[k, j]
                reach = j
        pivot += moves[k, size - 1]
        if abs(pivot) < _TINY:  # the later states are never reached
            last = k
            break
        for i in range(k + 1, size):
            if moves[i, k] != 0:
                share = moves[i, k] = moves[i, k] / pivot
                for j in range(k + 1, reach + 1):
                    moves[i, j] += share * moves[k, j]
                moves[i, size - 1] += share * moves[k, size - 1]
    visits[:] = 0
    visits[last] = 1
    for k in range(last - 1, -1, -1):
        for i in range(k + 1, last + 1):
            visits[k] += visits[i] * moves[i, k]
        largest = abs(visits[k].real) + abs(visits[k].imag)
        if largest > 1:
            for i in range(k, last + 1):
                visits[i] *= 1 / largest


@kernel
def chain_shares(rates: Floats, losses: Complexes, time: Complexes) -> None:
    """The time in the first states of a Markov chain that starts again at the rates `losses[b]`."""
    size = losses.shape[1]
    moves = np.zeros((size + 1, size + 1), np.complex128)
    for b in range(len(losses)):
        for i in range(size):
            for j in range(size):
                moves[i, j] = rates[i, j]
            moves[i, size], moves[size, i] = losses[b, i], 0j
        moves[size, 0] = 1
        _stationary(moves, time[b])


@kernel
def occupy(
    rows: Complexes,
    ends: Ints,
    total: Floats,
    onward: Floats,
    links: Ints,
    factors: Complexes,
    every: Complexes,
) -> None:
    """Replace the first rows of each run of up states by all rows, weighted by visits to them.

    A row of `links` is an up state, one of its four kinds of weight, and the state that follows;
    they are sorted. The state after the last up state stands for loss, and leads to the first.
    `every[b]` is empty, or holds all rows where they do not follow from the first.
    """
    size = len(ends)
    moves = np.zeros((size + 1, size + 1), np.complex128)
    visits = np.zeros(size + 1, np.complex128)
    row = np.zeros((size, 4), np.complex128)
    for b in range(len(rows)):
        moves[:] = 0
        moves[size, 0] = 1
        for j in range(size):
            for kind in range(4):
                row[j, kind] = rows[b, j, kind]
        start = 0
        for i in range(size):
            while start < len(links) and links[start, 0] < i:
                start += 1
            for link in range(start, len(links)):
                j = links[link, 0]
                if j >= ends[i]:
                    break
                moves[i, links[link, 2]] += row[j, links[link, 1]] * factors[b, link]
            _advance(row, i, ends[i], total, onward, every[b])
        _stationary(moves, visits)
        for j in range(size):
            for kind in range(4):
                row[j, kind] = rows[b, j, kind]
                rows[b, j, kind] = 0
        for i in range(size):
            for j in range(i, ends[i]):
                for kind in range(4):
                    rows[b, j, kind] += visits[i] * row[j, kind]
            _advance(row, i, ends[i], total, onward, every[b])
