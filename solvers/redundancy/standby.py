"""A slot's reliability, as a k-out-of-n group in active redundancy or in cold standby.

See "Configurations" in docs/methods/redundancy.md.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relopt.solvers.log_probability import TINY
from relopt.solvers.redundancy.convolution import LifetimeSums
from relopt.solvers.redundancy.problem import Part, Slot
from relopt.structures.arrays import Floats, Ints
from relopt.structures.lifetimes.distributions import Distribution, Exponential


def hazard(p: Any, q: Any) -> Floats:
    """-ln p, kept finite and above 0."""
    p, q = np.maximum(p, TINY), np.clip(q, TINY, 0.5)
    return np.asarray(np.where(q < 0.5, -np.log1p(-q), -np.log(p)))


def is_memoryless(part: Part) -> bool:
    """In cold standby, a bare reliability stands for an exponential lifetime."""
    return part.life is None or isinstance(part.life, Exponential)


def identical_units(slot: Slot, n: Any, p: Any, q: Any) -> tuple[Floats, Floats]:
    """P and Q for n identical units, which in cold standby are memoryless. Arrays broadcast."""
    if slot.k == 1 and not slot.cold:
        exponent = n * hazard(q, p)
        return np.where(p == 0, 0.0, -np.expm1(-exponent)), np.where(q == 0, 0.0, np.exp(-exponent))
    from scipy.special import betainc, gammainc, gammaincc

    fatal = n - slot.k + 1
    if not slot.cold:
        return betainc(slot.k, fatal, p), betainc(fatal, slot.k, q)
    failures = np.where(p == 0, np.inf, np.where(q == 0, 0.0, slot.k * hazard(p, q)))
    return gammaincc(fatal, failures), gammainc(fatal, failures)


def slot_probabilities(
    slot: Slot, units: Ints, poll: Callable[[], None] = lambda: None
) -> tuple[Floats, Floats, Floats]:
    """P, Q and the relative error of Q, for each row of counts. Parts are at their `best`."""
    p, q = np.array([part.best for part in slot.parts]).T
    error, total = np.zeros(len(units)), units.sum(axis=1)
    if slot.k == 1 and not slot.cold:
        fails = np.prod(q**units, axis=1)
        works = -np.expm1(-(units * np.where(p == 0, 0.0, hazard(q, p))).sum(axis=1))
        return works, fails, error
    if (empty := total == 0).any():
        figures = np.outer([0.0, 1.0, 0.0], empty)
        figures[:, ~empty] = slot_probabilities(slot, units[~empty], poll)
        return figures[0], figures[1], figures[2]
    kind, mixed = units.argmax(axis=1), units.max(axis=1) < total
    works, fails = identical_units(slot, total, p[kind], q[kind])
    if not slot.cold:
        works[mixed], fails[mixed] = _mixed_active(slot.k, units[mixed], p, q, poll)
        return works, fails, error
    ageing = np.array([not is_memoryless(part) for part in slot.parts])
    time = 1.0 if slot.time is None else slot.time
    lifetimes = LifetimeSums([_lifetime(part, time) for part in slot.parts], time)
    for row in np.flatnonzero(mixed | ageing[kind]):
        poll()
        fails[row], error[row] = _cold(slot.k, units[row], lifetimes)
        works[row] = 1 - fails[row]
    fails[(units[:, q == 0] > 0).any(axis=1)] = 0.0
    return works, fails, error


def _lifetime(part: Part, time: float) -> Distribution:
    return part.life or Exponential(rate=float(hazard(*part.best)) / (time or 1.0))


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
