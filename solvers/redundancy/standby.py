"""A slot's reliability, under one strategy: active redundancy or standby, with any common cause.

See "Configurations" in docs/methods/redundancy.md.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from relopt.solvers.log_probability import TINY
from relopt.solvers.redundancy.convolution import LifetimeSums, exponential_sums
from relopt.solvers.redundancy.demand import mixed_sizes, shares
from relopt.solvers.redundancy.problem import Part, Slot
from relopt.structures.arrays import Floats, Ints
from relopt.structures.lifetimes.distributions import Distribution, Exponential
from relopt.structures.lifetimes.standby import active_units, standby_units

_MAX_HAZARD = 50  # past this, summing exponential lifetimes for all rows at once is not quicker
Pair = tuple[Floats, Floats]


def hazard(p: Any, q: Any) -> Floats:
    """-ln p, kept finite and above 0."""
    p, q = np.maximum(p, TINY), np.minimum(np.maximum(q, TINY), 0.5)
    return np.asarray(np.where(q < 0.5, -np.log1p(-q), -np.log(p)))


def is_memoryless(part: Part) -> bool:
    """In standby, a bare reliability stands for an exponential lifetime."""
    return part.life is None or isinstance(part.life, Exponential)


def is_slow_to_mix(slot: Slot) -> bool:
    """Whether each mixture takes a convolution of its own."""
    return slot.stands_by and not all(
        is_memoryless(part) and part.best.p > math.exp(-_MAX_HAZARD) for part in slot.parts
    )


def identical_units(slot: Slot, n: Any, p: Any, q: Any) -> Pair:
    """P and Q for n identical units, which in standby are memoryless.

    Arrays broadcast, but with failures to start `p` and `q` are numbers.
    """
    shock = slot.beta * _exact_hazard(p, q)
    p, q = less_shock(p, q, shock) if slot.beta else (p, q)
    return _with_switch_and_shock(slot, _independent_units(slot, n, p, q), p, q, shock)


def endless_spares(slot: Slot, p: Any, q: Any) -> Pair:
    """What the switch and the common cause leave of P and Q, if no unit is better than p and q."""
    shock = slot.beta * _exact_hazard(p, q)
    perfect = np.ones(np.shape(p)), np.zeros(np.shape(p))
    return _with_switch_and_shock(slot, perfect, *less_shock(p, q, shock), shock)


def less_shock(p: Any, q: Any, shock: Any) -> Pair:
    """What a unit keeps when a common cause takes the hazard `shock` from it."""
    own = np.maximum(_exact_hazard(p, q) - shock, 0.0)
    return np.exp(-own), -np.expm1(-own)


def most_reliable_first(slot: Slot) -> Ints:
    p, q = np.array([part.best for part in slot.parts]).T
    return np.argsort(_exact_hazard(p, q), kind="stable")


def _exact_hazard(p: Any, q: Any) -> Floats:
    return np.where(q == 0, 0.0, hazard(p, q))


def _with_switch_and_shock(slot: Slot, spared: Pair, p: Any, q: Any, shock: Any) -> Pair:
    """`spared` is P and Q without either. `p` and `q` are those of the units that run first."""
    works, fails = spared
    if (switch := slot.strategy.switch) < 1:
        running = slot.k * _exact_hazard(p, q)
        works = switch * works + (1 - switch) * np.exp(-running)
        fails = switch * fails - (1 - switch) * np.expm1(-running)
    if slot.beta:
        works, fails = works * np.exp(-shock), fails - works * np.expm1(-shock)
    return np.minimum(works, 1.0), np.minimum(fails, 1.0)


def _independent_units(slot: Slot, n: Any, p: Any, q: Any) -> Pair:
    """A spare that would not start is as good as absent, so the good ones are binomial."""
    dormancy, dud = slot.strategy.dormancy, slot.strategy.start_failure
    if not dud:
        return _k_out_of_n(slot.k, dormancy, n, p, q)
    spares = np.asarray(n - slot.k, dtype=np.int64)
    counts = slot.k + np.arange(spares.max(initial=0) + 1)
    table, found = np.array(_k_out_of_n(slot.k, dormancy, counts, p, q)), np.empty((2, len(counts)))
    for doubtful in range(len(counts)):  # column j is for j sure spares, beside these
        found[:, doubtful] = table[:, 0]
        table = dud * table[:, :-1] + (1 - dud) * table[:, 1:]
    return found[0, spares], found[1, spares]


def _k_out_of_n(k: int, dormancy: float, n: Any, p: Any, q: Any) -> Pair:
    if k == 1 and dormancy == 1:
        exponent = n * hazard(q, p)
        return np.where(p == 0, 0.0, -np.expm1(-exponent)), np.where(q == 0, 0.0, np.exp(-exponent))
    if dormancy == 1:
        return active_units(k, n, p, q)
    return standby_units(k, dormancy, n, np.where(p == 0, np.inf, _exact_hazard(p, q)))


def slot_probabilities(
    slot: Slot, units: Ints, poll: Callable[[], None] = lambda: None
) -> tuple[Floats, Floats, Floats]:
    """P, Q and the relative error of Q, for each row of counts. Parts are at their `best`.

    The most reliable part in a row sizes its common cause, and in standby runs first.
    """
    p, q = np.array([part.best for part in slot.parts]).T
    works, fails, error = np.zeros(len(units)), np.ones(len(units)), np.zeros(len(units))
    if slot.k == 1 and not (slot.stands_by or slot.beta or slot.demand):
        return *_parallel(units, p, q), error
    order, total = most_reliable_first(slot), units.sum(axis=1)
    leader, mixed = order[(units[:, order] > 0).argmax(axis=1)], units.max(axis=1) < total
    for first in np.unique(leader[total > 0]).tolist():
        rows = (leader == first) & (total > 0)
        if not slot.stands_by or is_memoryless(slot.parts[first]):
            pure, alone = rows & ~mixed, slot.with_only(first)
            works[pure], fails[pure] = identical_units(alone, total[pure], p[first], q[first])
            rows &= mixed
        if rows.any():
            works[rows], fails[rows], error[rows] = _led_by(slot, first, units[rows], poll)
    return works, fails, error


def _led_by(
    slot: Slot, first: int, units: Ints, poll: Callable[[], None]
) -> tuple[Floats, Floats, Floats]:
    """As `slot_probabilities`, for rows whose most reliable part is `first`."""
    p, q = np.array([part.best for part in slot.parts]).T
    shock, error = slot.beta * _exact_hazard(p[first], q[first]), np.zeros(len(units))
    p, q = less_shock(p, q, shock) if slot.beta else (p, q)
    if slot.stands_by:
        fails = np.zeros(len(units))
        if q[first] and is_slow_to_mix(slot):
            fails, error = _convolved(slot, first, units, float(shock), poll)
        elif q[first]:
            dud = slot.strategy.start_failure
            fails = exponential_sums(hazard(p, q), first, units, dud, poll)
        spared = 1 - fails, fails
    elif slot.demand:
        spared = mixed_sizes(shares(slot), units, p, q, poll)
    else:
        spared = _parallel(units, p, q) if slot.k == 1 else _mixed_active(slot.k, units, p, q, poll)
    running = slot.with_only(first)
    works, fails = _with_switch_and_shock(running, spared, p[first], q[first], shock)
    return works, fails, error * slot.strategy.switch * spared[1] / np.maximum(fails, TINY)


def _parallel(units: Ints, p: Floats, q: Floats) -> Pair:
    works = -np.expm1(-(units * np.where(p == 0, 0.0, hazard(q, p))).sum(axis=1))
    return np.abs(works), np.prod(q**units, axis=1)


def _convolved(slot: Slot, first: int, units: Ints, shock: float, poll: Callable[[], None]) -> Pair:
    """Q and its relative error in cold standby, over every set of spares that would start."""
    time, dud = slot.time or 1.0, slot.strategy.start_failure
    k = slot.needed(slot.parts[first])
    lifetimes = LifetimeSums([_lifetime(part, time, shock) for part in slot.parts], time)
    running = k * (np.arange(len(slot.parts)) == first)

    @cache
    def with_spares(spares: tuple[int, ...]) -> tuple[float, float]:
        poll()
        fails, error = _cold(k, running + spares, lifetimes)
        return fails, fails * error

    @cache
    def starting(held: int) -> dict[int, float]:
        good = range(held + 1) if dud else [held]
        return {j: math.comb(held, j) * (1 - dud) ** j * dud ** (held - j) for j in good}

    found = np.zeros((len(units), 2))
    for row, spares in enumerate((units - running).tolist()):
        poll()
        chances = [starting(held) for held in spares]
        weights = [*map(math.prod, itertools.product(*(each.values() for each in chances)))]
        found[row] = np.dot(weights, [*map(with_spares, itertools.product(*chances))])
    return np.minimum(found[:, 0], 1.0), found[:, 1] / np.maximum(found[:, 0], TINY)


def _lifetime(part: Part, time: float, shock: float) -> Distribution:
    """Only a memoryless lifetime meets a `shock`."""
    life = part.life or Exponential(rate=float(hazard(*part.best)) / time)
    if shock and isinstance(life, Exponential):
        return Exponential(rate=max(life.rate - shock / time, TINY))
    return life


def _mixed_active(
    k: int, units: Ints, p: Floats, q: Floats, poll: Callable[[], None]
) -> tuple[Floats, Floats]:
    working = np.zeros((len(units), k + 1))  # the last column is k or more
    working[:, 0] = 1.0
    for kind in range(len(p)):
        for held in range(units[:, kind].max(initial=0)):
            poll()
            rows = units[:, kind] > held
            moved = working[rows, :-1] * p[kind]
            working[rows, :-1] *= q[kind]
            working[rows, 1:] += moved
    return working[:, -1], working[:, :-1].sum(axis=1)


def _cold(k: int, units: Ints, lifetimes: LifetimeSums) -> tuple[float, float]:
    """Each of k positions is renewed until the spares are gone. For k > 1 all are identical."""
    if k == 1:
        return lifetimes.cdf(units.tolist())
    fatal, one = int(units.sum()) - k + 1, np.sign(units)
    sums = [(1.0, 0.0), *(lifetimes.cdf((j * one).tolist()) for j in range(1, fatal + 1))]
    at_least, errors = np.array(sums).T

    def overall(tail: Floats) -> float:
        exactly, total = np.maximum(-np.diff(tail), 0.0), tail.copy()
        for _ in range(k - 1):
            total[1:] = tail[1:] + np.convolve(exactly, total[1:])[:fatal]
        return min(float(total[-1]), 1.0)

    probability = overall(at_least)
    moved = overall(np.minimum(at_least * np.exp(np.minimum(errors, 1.0)), 1.0))
    return probability, math.fabs(moved / probability - 1) if probability else 0.0
