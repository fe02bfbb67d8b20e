"""Exact counts of minimal sets, and signatures, by the Chinese remainder theorem.

See docs/methods/analysis.md, "Minimal sets".
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import islice, pairwise

import numpy as np

from relopt.structures.analysis.minimal_sets import (
    EMPTY_SET,
    FIRST_COMPONENT,
    NO_SET,
    Family,
    bdd_paths,
    log_total,
    min_weights,
)
from relopt.structures.arrays import Floats, Ints, Ints32
from relopt.structures.errors import LimitError
from relopt.structures.jit import kernel
from relopt.structures.step_budget import Budget
from relopt.structures.tree import ModuleTree

MAX_COEFFICIENTS = 500_000_000
_BITS_PER_PRIME = 30  # each prime is above 2**30
_STEPS_PER_RANKED_NODE = 30  # two passes, with several remainders in each
_primes: list[int] = []


def count(family: Family, budget: Budget) -> int:
    """The number of sets."""
    return _polynomial(family, 0, budget)[0]


def count_by_order(family: Family, budget: Budget) -> dict[int, int]:
    """The number of sets of each size that occurs."""
    return {order: sets for order, sets in _polynomial(family, 1, budget).items() if sets}


def ranks(family: Family, budget: Budget) -> list[int]:
    """Butler's ranks: by the smallest set that holds a component, then by how many there are."""
    bits, least = _bits(family), min_weights(family, np.ones(family.size))
    around = _least_around(*family.arrays, family.root, least)
    numbers = _exactly(
        lambda prime: _count_smallest(*family.arrays, family.root, least, around, prime),
        bits, _STEPS_PER_RANKED_NODE * len(least), family.size, budget,
    )  # fmt: skip
    orders = around[FIRST_COMPONENT : FIRST_COMPONENT + family.size].tolist()
    keys = [(order, -number) for order, number in zip(orders, numbers, strict=True)]
    ordered = sorted(keys)
    return [bisect_left(ordered, key) + 1 for key in keys]


def signatures(tree: ModuleTree, budget: Budget) -> tuple[list[float], list[float]]:
    """The signature and the survival signature, each entry correctly rounded."""
    family, n = bdd_paths(tree, cuts=False), len(tree.names)
    lowest, start, steps = _laid_out(family, 1, True)

    def working_sets(prime: int) -> Ints:
        powers = np.zeros(n + 1, np.int64)
        own = _coefficients(*family.arrays, family.root, lowest, start, True, prime)
        powers[lowest[family.root] :][: len(own)] = own
        return _sets_from_powers(powers, prime)

    working = _exactly(working_sets, n, steps + n * n // 4, n + 1, budget)
    sets = [1]
    for k in range(n):
        sets.append(sets[-1] * (n - k) // (k + 1))
    steps_up = [
        (more * (k + 1) - fewer * (n - k)) / (sets[k] * (n - k))
        for k, (fewer, more) in enumerate(pairwise(working))
    ]
    return steps_up[::-1], [some / every for some, every in zip(working, sets, strict=True)]


def _bits(family: Family) -> float:
    return log_total(family, np.zeros(family.size)) / math.log(2)


def _polynomial(family: Family, degree: int, budget: Budget) -> dict[int, int]:
    """The sum over sets of x ** (degree * size), as coefficients by power."""
    lowest, start, steps = _laid_out(family, degree, False)
    numbers = _exactly(
        lambda prime: _coefficients(*family.arrays, family.root, lowest, start, False, prime),
        _bits(family), steps, int(start[family.root + 1] - start[family.root]), budget,
    )  # fmt: skip
    return dict(enumerate(numbers, int(lowest[family.root])))


def _laid_out(family: Family, degree: int, shannon: bool) -> tuple[Ints, Ints, int]:
    lowest, start, steps = _layout(*family.arrays, degree, shannon)
    if start[-1] > MAX_COEFFICIENTS:
        raise LimitError(f"it needs more than {MAX_COEFFICIENTS:,} coefficients in memory.")
    return lowest, start, steps


def _exactly(
    residues: Callable[[int], Ints], bits: float, steps: int, length: int, budget: Budget
) -> list[int]:
    """`length` numbers of at most `bits` bits, from their residues, which take `steps` each."""
    needed = int(bits + 1) // _BITS_PER_PRIME + 1
    budget.spend(needed * (steps + length * (100 + 4 * needed)))
    _primes.extend(islice(_further_primes(), max(0, needed - len(_primes))))
    product, total = math.prod(_primes[:needed]), np.zeros(length, object)
    for prime in _primes[:needed]:
        others = product // prime
        total += (residues(prime) * pow(others, -1, prime) % prime).astype(object) * others
    return [number % product for number in total]


def _further_primes() -> Iterator[int]:
    """Primes below 2**31, falling, so that a sum of two products fits in 63 bits."""
    divisors = np.arange(3, 46_342, 2, dtype=np.int32)
    candidates = range(_primes[-1] - 2 if _primes else 2**31 - 1, 2**_BITS_PER_PRIME, -2)
    return (candidate for candidate in candidates if (candidate % divisors).all())


@kernel
def _layout(
    first: int, factor: Ints32, low: Ints32, high: Ints32, degree: int, shannon: bool
) -> tuple[Ints, Ints, int]:
    """Each node's lowest power, where its coefficients start, and the steps of one pass."""
    lowest, highest = np.zeros(len(low), np.int64), np.zeros(len(low), np.int64)
    start, steps = np.zeros(len(low) + 1, np.int64), 0
    start[EMPTY_SET + 1] = 1
    for node in range(FIRST_COMPONENT, len(low)):
        lowest[node] = highest[node] = degree
        if node >= first:
            a, b, off = factor[node], high[node], low[node]
            least, most = lowest[a] + lowest[b], highest[a] + highest[b]
            terms = start[b + 1] - start[b]
            if off != NO_SET:
                least, most = min(least, lowest[off]), max(most, highest[off])
                if shannon:
                    most = max(most, highest[a] + highest[off])
                    terms += start[off + 1] - start[off]
            lowest[node], highest[node] = least, most
            steps += terms * (start[a + 1] - start[a]) + 5 * (most - least + 4)
        start[node + 1] = start[node] + highest[node] - lowest[node] + 1
    return lowest, start, steps


@kernel
def _coefficients(
    first: int, factor: Ints32, low: Ints32, high: Ints32, root: int,
    lowest: Ints, start: Ints, shannon: bool, prime: int,
) -> Ints:  # fmt: skip
    """The root's polynomial: low + factor * high, or if `shannon`, low + factor * (high - low)."""
    values = np.empty(start[-1], np.int32)
    for place in range(start[first]):
        values[place] = 1
    sums, square = np.empty(first + 1, np.int64), prime * prime
    for node in range(first, root + 1):
        a, off, width = factor[node], low[node], start[node + 1] - start[node]
        for k in range(width):
            sums[k] = 0
        for k in range(start[off + 1] - start[off]):
            sums[lowest[off] - lowest[node] + k] = values[start[off] + k]
        for side in range(2 if shannon and off != NO_SET else 1):
            b = off if side else high[node]
            terms = values[start[b] : start[b + 1]]
            for i in range(start[a + 1] - start[a]):
                weight = prime - values[start[a] + i] if side else values[start[a] + i]
                target = sums[lowest[a] + i + lowest[b] - lowest[node] :]
                for k in range(len(terms)):
                    total = target[k] + weight * terms[k]
                    target[k] = total - square if total >= square else total
        for k in range(width):
            values[start[node] + k] = sums[k] if sums[k] < prime else sums[k] % prime
    return values[start[root] : start[root + 1]].astype(np.int64)


@kernel
def _sets_from_powers(powers: Ints, prime: int) -> Ints:
    """From h(p) in powers of p, the working sets of each size: sum h_j x^j (1 + x)^(n - j)."""
    old, new = np.zeros(len(powers) + 1, np.int64), np.zeros(len(powers) + 1, np.int64)
    for j in range(len(powers)):
        for k in range(j + 1):
            total = old[k] + old[k + 1]
            new[k + 1] = total - prime if total >= prime else total
        new[j + 1] = (new[j + 1] + powers[j]) % prime
        old, new = new, old
    return old[1:]


@kernel
def _least_around(
    first: int, factor: Ints32, low: Ints32, high: Ints32, root: int, least: Floats
) -> Floats:
    """For each node, the fewest components that make one of its sets into one of the root's."""
    around = np.empty(len(low))
    for node in range(len(low)):
        around[node] = 0.0 if node == root else np.inf
    for node in range(root, first - 1, -1):
        a, b, off = factor[node], high[node], low[node]
        around[off] = min(around[off], around[node])
        around[a] = min(around[a], around[node] + least[b])
        around[b] = min(around[b], around[node] + least[a])
    return around


@kernel
def _count_smallest(
    first: int, factor: Ints32, low: Ints32, high: Ints32, root: int,
    least: Floats, around: Floats, prime: int,
) -> Ints:  # fmt: skip
    """For each component, how many of the sets that hold it are of the least size."""
    inside, outside = np.zeros(len(low), np.int64), np.zeros(len(low), np.int64)
    for node in range(EMPTY_SET, first):
        inside[node] = 1
    for node in range(first, root + 1):
        a, b, off = factor[node], high[node], low[node]
        taken = inside[a] * inside[b] if least[a] + least[b] == least[node] else 0
        inside[node] = (taken + (inside[off] if least[off] == least[node] else 0)) % prime
    outside[root] = 1
    for node in range(root, first - 1, -1):
        a, b, off = factor[node], high[node], low[node]
        if around[node] == around[off]:
            outside[off] = (outside[off] + outside[node]) % prime
        if around[node] + least[b] == around[a]:
            outside[a] = (outside[a] + outside[node] * inside[b]) % prime
        if around[node] + least[a] == around[b]:
            outside[b] = (outside[b] + outside[node] * inside[a]) % prime
    return outside[FIRST_COMPONENT:first]
