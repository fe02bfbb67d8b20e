"""Constraint propagation, enumeration and rounding at one node of the branch and bound.

A node holds the points `live[start[i] : start[i + 1]]` for input i. The two ends of a cell are
neighbours, and `other_end` says how far along the other end is: 1, -1, or 0 for a point by itself.

See "Any other structure" in docs/methods/redundancy.md.
"""

import math

import numpy as np

from relopt.solvers.log_probability import TINY
from relopt.solvers.redundancy.configuration_table import USE, P, Q, X
from relopt.structures.arrays import Bools, Floats, Ints, Ints32
from relopt.structures.bdd.probability import bdd_partials, bdd_probabilities
from relopt.structures.jit import kernel

# Rows of the working space. The first four are by input, as in `bdd_partials`; the rest by node.
IN_P, IN_Q, BY_P, BY_Q, AT_P, AT_Q, REACH = range(7)


@kernel
def pass_up(graph: Ints32, work: Floats) -> float:
    """ln Q. The rows of `graph` are the diagram's level, low, high and level_start."""
    bdd_probabilities(graph[0], graph[1], graph[2], work[IN_P], work[IN_Q], work[AT_P], work[AT_Q])
    return math.log(max(work[AT_Q, graph.shape[1] - 1], TINY))


@kernel
def real_log_q(graph: Ints32, work: Floats) -> float:
    """ln Q for inputs whose p and q add up to 1, accurate also when Q is near 1."""
    z = pass_up(graph, work)
    return z if z < -0.7 else math.log1p(-work[AT_P, graph.shape[1] - 1])


@kernel
def pass_down(graph: Ints32, work: Floats) -> None:
    """The derivatives of Q in each p and q, taken as independent, after `pass_up`."""
    bdd_partials(graph[3], graph[1], graph[2], graph[0], work, work[AT_Q], work[REACH])


@kernel
def compact(live: Ints, start: Ints, weight: Floats, keep: Bools) -> bool:
    """Move the points to keep to the front. False if that leaves an input with none."""
    count = first = 0
    for i in range(len(start) - 1):
        for k in range(first, start[i + 1]):
            if keep[k]:
                live[count], weight[count] = live[k], weight[k]
                count += 1
        first, start[i + 1] = start[i + 1], count
        if count == start[i]:
            return False
    return True


@kernel
def propagate(
    graph: Ints32, work: Floats, points: Floats, other_end: Ints,
    live: Ints, start: Ints, weight: Floats, caps: Floats, spare: Floats,
) -> float:  # fmt: skip
    """Drop each point that breaks a cap even with the other inputs at their best for that cap.

    Fills `spare` with each cap less its least total. Returns the logarithm of the number of
    designs left, or -1 if there are none.
    """
    inputs = len(start) - 1
    keep, least = np.empty(len(live), np.bool_), np.empty((inputs, len(caps)))
    for j in range(len(caps)):
        spare[j] = caps[j]
    for i in range(inputs):
        best = live[start[i]]
        for k in range(start[i], start[i + 1]):
            if points[live[k], X] < points[best, X]:
                best = live[k]
        work[IN_P, i], work[IN_Q, i] = points[best, P], points[best, Q]
        for j in range(1, len(caps)):
            least[i, j] = math.inf
            for k in range(start[i], start[i + 1]):
                least[i, j] = min(least[i, j], points[live[k], USE + j - 1])
            spare[j] -= least[i, j]
    z = pass_up(graph, work)
    pass_down(graph, work)
    spare[0] -= z
    allowed = math.exp(caps[0]) * (1 + 1e-12) - math.exp(z)
    for i in range(inputs):
        for k in range(start[i], start[i + 1]):
            one, other = live[k], live[k] + other_end[live[k]]
            worse = min(points[one, Q], points[other, Q]) - work[IN_Q, i]
            keep[k] = (work[BY_Q, i] - work[BY_P, i]) * worse <= allowed
            for j in range(1, len(caps)):
                use = min(points[one, USE + j - 1], points[other, USE + j - 1])
                keep[k] &= use - least[i, j] <= spare[j]
    if not compact(live, start, weight, keep):
        return -1.0
    size = 0.0
    for i in range(inputs):
        size += math.log(start[i + 1] - start[i])
    return size


@kernel
def add_up(graph: Ints32, work: Floats, points: Floats, chosen: Ints, totals: Floats) -> None:
    for j in range(1, len(totals)):
        totals[j] = 0.0
    for i in range(len(chosen)):
        work[IN_P, i], work[IN_Q, i] = points[chosen[i], P], points[chosen[i], Q]
        for j in range(1, len(totals)):
            totals[j] += points[chosen[i], USE + j - 1]
    totals[0] = real_log_q(graph, work)


@kernel
def enumerate_designs(
    graph: Ints32, work: Floats, points: Floats, live: Ints, start: Ints,
    caps: Floats, chosen: Ints, totals: Floats,
) -> int:  # fmt: skip
    """Fill rows of `chosen` and `totals` with every design within the caps, and count them."""
    inputs, count = len(start) - 1, 0
    place = start.copy()
    while True:
        fits = True
        for j in range(1, len(caps)):
            use = 0.0
            for i in range(inputs):
                use += points[live[place[i]], USE + j - 1]
            fits &= use <= caps[j]
        if fits:
            for i in range(inputs):
                chosen[count, i] = live[place[i]]
            add_up(graph, work, points, chosen[count], totals[count])
            count += totals[count, 0] <= caps[0]
        i = 0
        while i < inputs and place[i] + 1 == start[i + 1]:
            place[i] = start[i]
            i += 1
        if i == inputs:
            return count
        place[i] += 1


@kernel
def round_and_repair(
    graph: Ints32, work: Floats, points: Floats, live: Ints, start: Ints, weight: Floats,
    caps: Floats, moves: int, chosen: Ints, totals: Floats,
) -> None:  # fmt: skip
    """Take each input's heaviest point. Change one at a time to fit the caps, then to fail less."""
    for i in range(len(chosen)):
        heaviest = start[i]
        for k in range(start[i], start[i + 1]):
            if weight[k] > weight[heaviest]:
                heaviest = k
        chosen[i] = live[heaviest]
    add_up(graph, work, points, chosen, totals)
    for _ in range(moves):
        pass_down(graph, work)
        excess = 0.0
        for j in range(1, len(caps)):
            excess += max(totals[j] - caps[j], 0.0) / (caps[j] + TINY)
        best, where, what = math.inf if excess else 0.0, -1, -1
        for i in range(len(chosen)):
            for k in range(start[i], start[i + 1]):
                loss = (work[BY_Q, i] - work[BY_P, i]) * (points[live[k], Q] - work[IN_Q, i])
                after = 0.0
                for j in range(1, len(caps)):
                    more = points[live[k], USE + j - 1] - points[chosen[i], USE + j - 1]
                    after += max(totals[j] + more - caps[j], 0.0) / (caps[j] + TINY)
                if after < excess or after == 0.0:
                    score = loss / (excess - after) if excess else loss
                    if score < best:
                        best, where, what = score, i, live[k]
        if where < 0:
            return
        chosen[where] = what
        add_up(graph, work, points, chosen, totals)
