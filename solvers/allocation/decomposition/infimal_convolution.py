"""Infimal convolution of piecewise-convex curves, by merging their segments in order of slope.

See equation (1) in docs/methods/allocation.md, and Rockafellar, Convex Analysis (1970).
"""

import numpy as np

from relopt.solvers.allocation.piecewise_linear import COST, OPENS, RTOL, T, put, run_end, value_at
from relopt.structures.arrays import Floats
from relopt.structures.jit import kernel


@kernel
def _steeper(a: Floats, i: int, b: Floats, j: int) -> bool:
    fall_a, fall_b = a[i, COST] - a[i + 1, COST], b[j, COST] - b[j + 1, COST]
    return bool(fall_a * (b[j + 1, T] - b[j, T]) >= fall_b * (a[i + 1, T] - a[i, T]))


@kernel
def convolve(a: Floats, b: Floats) -> Floats:
    """For each pair of runs, the least total cost at each total t.

    Taking segments in order of slope is the KKT condition: both parts share one marginal cost.
    """
    runs_a = runs_b = 0
    for i in range(len(a)):
        runs_a += a[i, OPENS] > 0
    for j in range(len(b)):
        runs_b += b[j, OPENS] > 0
    out = np.empty((runs_b * len(a) + runs_a * len(b), 3))
    size = first_a = 0
    while first_a < len(a):
        last_a, first_b = run_end(a, first_a), 0
        while first_b < len(b):
            last_b = run_end(b, first_b)
            i, j = first_a, first_b
            size = put(out, size, a[i, T] + b[j, T], a[i, COST] + b[j, COST], True)
            while i < last_a or j < last_b:
                if j == last_b or (i < last_a and _steeper(a, i, b, j)):
                    i += 1
                else:
                    j += 1
                size = put(out, size, a[i, T] + b[j, T], a[i, COST] + b[j, COST], False)
            first_b = last_b + 1
        first_a = last_a + 1
    return out[:size]


@kernel
def optimal_split(a: Floats, b: Floats, t: float) -> tuple[float, float]:
    """The cheapest way to share t between two curves."""
    least, best_a, best_b = np.inf, a[0, T], b[0, T]
    reach = t + RTOL * abs(t)
    first_a = 0
    while first_a < len(a):
        last_a, first_b = run_end(a, first_a), 0
        while first_b < len(b) and a[first_a, T] + b[first_b, T] <= reach:
            last_b = run_end(b, first_b)
            i, j = first_a, first_b
            t_a, t_b, cost = a[i, T], b[j, T], a[i, COST] + b[j, COST]
            while i < last_a or j < last_b:
                left = t - (t_a + t_b)
                if j == last_b or (i < last_a and _steeper(a, i, b, j)):
                    if a[i + 1, T] + t_b > reach:
                        t_a += max(left, 0.0)
                        cost = value_at(a[i : i + 2], t_a) + b[j, COST]
                        break
                    i += 1
                else:
                    if t_a + b[j + 1, T] > reach:
                        t_b += max(left, 0.0)
                        cost = a[i, COST] + value_at(b[j : j + 2], t_b)
                        break
                    j += 1
                t_a, t_b, cost = a[i, T], b[j, T], a[i, COST] + b[j, COST]
            if cost < least:
                least, best_a, best_b = cost, t_a, t_b
            first_b = last_b + 1
        first_a = last_a + 1
    return best_a, best_b
