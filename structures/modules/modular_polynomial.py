"""A BDD's reliability polynomial and its derivatives, modulo a Mersenne prime.

See docs/methods/structures.md, "Hidden modules". Two different polynomials of degree d agree at a
random point with probability at most d / MODULUS (the Schwartz-Zippel lemma), so one evaluation
settles an identity.
"""

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.diagram import BDD, WORKS
from relopt.structures.jit import kernel

MODULUS = 2**61 - 1


def value_at(diagram: BDD, point: Ints) -> int:
    return int(_values(diagram.level, diagram.low, diagram.high, point)[diagram.root])


class Expansion:
    """The polynomial's `value`, `gradient` and second derivatives at `point`."""

    def __init__(self, diagram: BDD, point: Ints) -> None:
        self.point = point
        self._arrays = diagram.level, diagram.low, diagram.high
        self._values = _values(*self._arrays, point)
        self._reach, gradient = _gradient(*self._arrays, diagram.root, point, self._values)
        self.value = int(self._values[diagram.root])
        self.gradient: list[int] = gradient.tolist()

    def hessian_times(self, direction: Ints) -> list[int]:
        product = _hessian_times(*self._arrays, self.point, self._values, self._reach, direction)
        return list(product.tolist())


@kernel
def _plus(a: int, b: int) -> int:
    return a + b - MODULUS if a + b >= MODULUS else a + b


@kernel
def _minus(a: int, b: int) -> int:
    return a - b if a >= b else a - b + MODULUS


@kernel
def _times(a: int, b: int) -> int:
    """The product, from 31-bit halves: 2**61 is 1 in this arithmetic."""
    a1, a0, b1, b0 = a >> 31, a & 0x7FFFFFFF, b >> 31, b & 0x7FFFFFFF
    middle, small = a1 * b0 + a0 * b1, a0 * b0
    total = 2 * a1 * b1 + (middle >> 30) + ((middle & 0x3FFFFFFF) << 31)
    total += (small & MODULUS) + (small >> 61)
    return _plus(total & MODULUS, total >> 61)


@kernel
def _values(level: Ints32, low: Ints32, high: Ints32, point: Ints) -> Ints:
    value = np.zeros(len(level), np.int64)
    value[WORKS] = 1
    for node in range(2, len(level)):
        off, on = value[low[node]], value[high[node]]
        value[node] = _plus(off, _times(point[level[node]], _minus(on, off)))
    return value


@kernel
def _gradient(
    level: Ints32, low: Ints32, high: Ints32, root: int, point: Ints, value: Ints
) -> tuple[Ints, Ints]:
    reach, gradient = np.zeros(len(level), np.int64), np.zeros(len(point), np.int64)
    reach[root] = 1
    for node in range(root, 1, -1):
        j, off, on = level[node], low[node], high[node]
        share = _times(reach[node], point[j])
        reach[on] = _plus(reach[on], share)
        reach[off] = _plus(reach[off], _minus(reach[node], share))
        gradient[j] = _plus(gradient[j], _times(reach[node], _minus(value[on], value[off])))
    return reach, gradient


@kernel
def _hessian_times(
    level: Ints32, low: Ints32, high: Ints32, point: Ints, value: Ints, reach: Ints, direction: Ints
) -> Ints:
    """The rate at which the gradient changes along `direction`: both passes, differentiated."""
    d_value, d_reach = np.zeros(len(level), np.int64), np.zeros(len(level), np.int64)
    product = np.zeros(len(point), np.int64)
    for node in range(2, len(level)):
        j, off, on = level[node], low[node], high[node]
        change = _plus(d_value[off], _times(point[j], _minus(d_value[on], d_value[off])))
        if direction[j]:
            change = _plus(change, _times(direction[j], _minus(value[on], value[off])))
        d_value[node] = change
    for node in range(len(level) - 1, 1, -1):
        j, off, on = level[node], low[node], high[node]
        share = _times(d_reach[node], point[j])
        if direction[j]:
            share = _plus(share, _times(reach[node], direction[j]))
        d_reach[on] = _plus(d_reach[on], share)
        d_reach[off] = _plus(d_reach[off], _minus(d_reach[node], share))
        above = _times(d_reach[node], _minus(value[on], value[off]))
        below = _times(reach[node], _minus(d_value[on], d_value[off]))
        product[j] = _plus(product[j], _plus(above, below))
    return product
