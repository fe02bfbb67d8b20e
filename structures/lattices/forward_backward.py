"""The forward-backward algorithm on an `Automaton`, for reliability and Birnbaum importance.

See docs/methods/lattices.md. `p` and `q` are in sweep order, or one value for all.
"""

import math

import numpy as np

from relopt.structures.arrays import Floats, Ints, Ints32
from relopt.structures.jit import kernel

# A difference below this share of its terms has lost too many digits, and is found another way.
_CANCELLED = 1e-5
_UNDERFLOW = 1e-290  # below this, no way keeps the digits


@kernel
def line_logs(
    width: int, schedule: Ints32, start: Ints, after: Ints, low: Ints32, high: Ints32, p: Floats,
    q: Floats,
) -> Floats:  # fmt: skip
    """For each line, ln of the probability of surviving it, given survival of the lines before."""
    logs = np.full(len(schedule), -np.inf)
    mass, ahead = np.zeros(_largest(after)), np.zeros(_largest(after))
    mass[1] = 1.0
    stride = 1 if len(p) > 1 else 0
    for line in range(len(schedule)):
        first = schedule[line] * width
        lost = 0.0
        for along in range(width):
            cell = stride * (line * width + along)
            _forward_step(first + along, start, after, low, high, p[cell], q[cell], mass, ahead)
            mass, ahead = ahead, mass
            lost += mass[0]
        count = after[first + width - 1]
        kept = 0.0
        for state in range(1, count):
            kept += mass[state]
        if kept == 0:
            break
        logs[line] = math.log1p(-lost) if lost < 0.5 else math.log(kept)
        for state in range(1, count):
            mass[state] /= kept
    return logs


@kernel
def _largest(counts: Ints) -> int:
    """An array's own `max` would take numba half a second to compile."""
    most = 0
    for count in counts:
        most = max(most, count)
    return most


@kernel
def _forward_step(
    step: int,
    start: Ints,
    after: Ints,
    low: Ints32,
    high: Ints32,
    p: float,
    q: float,
    mass: Floats,
    ahead: Floats,
) -> None:
    for state in range(after[step]):
        ahead[state] = 0.0
    base = start[step]
    for state in range(1, start[step + 1] - base):
        ahead[low[base + state]] += q * mass[state]
        ahead[high[base + state]] += p * mass[state]


@kernel
def _unpack(packed: float) -> tuple[float, float]:
    """Of surviving and of failing. Only the smaller is kept, with a minus sign if it is failing."""
    if math.copysign(1.0, packed) < 0:
        return 1.0 + packed, -packed
    return packed, 1.0 - packed


@kernel
def backward_pass(
    steps: Ints, place: Ints, start: Ints, low: Ints32, high: Ints32, p: Floats, q: Floats
) -> Floats:
    """From `place[cell]` on, the packed probabilities of each state that follows that cell."""
    packed = np.empty(place[-1])
    for entry in range(place[-2], place[-1]):
        packed[entry] = -0.0
    packed[place[-2]] = 0.0
    for cell in range(len(steps) - 1, 0, -1):
        base, here, ahead = start[steps[cell]], place[cell - 1], place[cell]
        packed[here] = 0.0
        for state in range(1, ahead - here):
            low_works, low_fails = _unpack(packed[ahead + low[base + state]])
            high_works, high_fails = _unpack(packed[ahead + high[base + state]])
            works = p[cell] * high_works + q[cell] * low_works
            fails = p[cell] * high_fails + q[cell] * low_fails
            packed[here + state] = works if works < fails else -fails
    return packed


@kernel
def importances(
    steps: Ints, place: Ints, packed: Floats, start: Ints, after: Ints, low: Ints32, high: Ints32,
    p: Floats, q: Floats,
) -> Floats:  # fmt: skip
    """The Birnbaum importance of each cell, in sweep order."""
    found = np.empty(len(steps))
    mass, ahead = np.zeros(_largest(after)), np.zeros(_largest(after))
    newest = np.zeros(_largest(after), np.int64)
    mass[1] = 1.0
    for cell in range(len(steps)):
        step = steps[cell]
        base = start[step]
        total = terms = 0.0
        for state in range(1, start[step + 1] - base):
            if low[base + state] != high[base + state]:
                low_works, low_fails = _unpack(packed[place[cell] + low[base + state]])
                high_works, high_fails = _unpack(packed[place[cell] + high[base + state]])
                if high_works < low_fails:
                    total += mass[state] * (high_works - low_works)
                else:
                    total += mass[state] * (low_fails - high_fails)
                terms += mass[state] * min(high_works, low_fails)
        if total < _CANCELLED * terms and terms > _UNDERFLOW:
            total = _pivotal(cell, mass, newest, steps, place, packed, start, low, high, p, q)
        found[cell] = max(total, 0.0)
        _forward_step(step, start, after, low, high, p[cell], q[cell], mass, ahead)
        mass, ahead = ahead, mass
    return found


@kernel
def _pivotal(
    pivot: int, mass: Floats, newest: Ints, steps: Ints, place: Ints, packed: Floats, start: Ints,
    low: Ints32, high: Ints32, p: Floats, q: Floats,
) -> float:  # fmt: skip
    """One importance with no subtraction: follow the lattice with the pivot working (`good`) beside
    the lattice with it failed (`bad`), until their states meet or the second fails.

    `newest`, all zero before and after, heads a chain of the pairs that share a bad state.
    """
    end = start[steps[pivot] + 1] - start[steps[pivot]]
    good, bad, weight = np.empty(0, np.int64), np.empty(0, np.int64), mass  # no pair at the pivot
    total = 0.0
    for cell in range(pivot, len(steps)):
        base = start[steps[cell]]
        goods, bads = np.empty(2 * end, np.int64), np.empty(2 * end, np.int64)
        weights, older = np.zeros(2 * end), np.empty(2 * end, np.int64)
        used = 1
        for pair in range(1, end):
            for failed in range(2):
                if cell == pivot:
                    a, b, prob = high[base + pair], low[base + pair], float(failed)
                elif failed:
                    a, b, prob = low[base + good[pair]], low[base + bad[pair]], q[cell]
                else:
                    a, b, prob = high[base + good[pair]], high[base + bad[pair]], p[cell]
                prob *= weight[pair]
                if a == b or prob == 0:
                    continue
                if b == 0:
                    total += prob * _unpack(packed[place[cell] + a])[0]
                    continue
                slot = newest[b]
                while slot and goods[slot] != a:
                    slot = older[slot]
                if not slot:
                    slot = used
                    goods[slot], bads[slot], older[slot] = a, b, newest[b]
                    newest[b] = slot
                    used += 1
                weights[slot] += prob
        for pair in range(1, used):
            newest[bads[pair]] = 0
        good, bad, weight, end = goods, bads, weights, used
        if end == 1:
            break
    return total
