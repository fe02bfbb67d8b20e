"""Symmetry breaking and dominance among the identical inputs of a k-of-n module.

Each rule narrows a box and keeps one particular optimum, the same for all the rules. The proofs are
under "Identical components" in docs/methods/allocation.md.
"""

import math

import numpy as np

from relopt.solvers.allocation.spatial_bnb.boxes import HIGH, LOW
from relopt.solvers.allocation.spatial_bnb.prime_module import Module
from relopt.structures.arrays import Floats, Ints
from relopt.structures.jit import kernel


@kernel
def _put_in_order(members: Ints, box: Floats) -> None:
    """No member's x is below that of the one before."""
    for j in range(1, len(members)):
        box[LOW, members[j]] = max(box[LOW, members[j]], box[LOW, members[j - 1]])
    for j in range(len(members) - 1, 0, -1):
        box[HIGH, members[j - 1]] = min(box[HIGH, members[j - 1]], box[HIGH, members[j]])


@kernel
def _spreading_helps(module: Module, members: Ints, box: Floats) -> bool:
    """Whether Q's second derivative in the q of any two members is positive all over the box."""
    spare = module.identical.spare
    failures = np.zeros(spare + 1)  # their distribution among the other inputs, at its worst
    failures[0] = 1.0
    for i in module.input_of:
        if i != members[0] and i != members[1]:
            q, p = math.exp(box[HIGH, i]), -math.expm1(box[HIGH, i])
            for count in range(spare, 0, -1):
                failures[count] = p * failures[count] + q * failures[count - 1]
            failures[0] *= p
    return bool(spare > 0 and failures[spare - 1] > failures[spare] * (1 + 1e-9) + 1e-280)


@kernel
def _one_value_inside(members: Ints, left: float, right: float, alone: bool, box: Floats) -> None:
    """Members strictly between `left` and `right` are equal. If `alone`, there is at most one."""
    first, last = 0, len(members) - 1
    while first <= last and box[LOW, members[first]] <= left:
        first += 1
    while last >= 0 and box[HIGH, members[last]] >= right:
        last -= 1
    # Those from `first` on are above `left`, and those up to `last` are below `right`.
    for j in range(last):
        i, later = members[j], members[last]
        if alone or box[HIGH, i] < box[LOW, later]:
            box[HIGH, i] = min(box[HIGH, i], left)
        elif j >= first:
            box[LOW, i] = box[LOW, later]
    for j in range(first + 1, len(members)):
        i, earlier = members[j], members[first]
        if alone or box[LOW, i] > box[HIGH, earlier]:
            box[LOW, i] = max(box[LOW, i], right)
        elif j <= last:
            box[HIGH, i] = box[HIGH, earlier]


@kernel
def break_symmetry(module: Module, box: Floats) -> None:
    """Narrow the box. Some range is left empty if the box does not hold the optimum to be kept."""
    identical = module.identical
    for c in range(len(identical.start) - 1):
        members = identical.members[identical.start[c] : identical.start[c + 1]]
        ends = identical.ends[identical.ends_start[c] : identical.ends_start[c + 1]]
        _put_in_order(members, box)
        alone = len(ends) > 0 and ends[0] > -np.inf and _spreading_helps(module, members, box)
        for piece in range(len(ends) - 1 if alone or identical.equal_inside[c] else 0):
            _one_value_inside(members, ends[piece], ends[piece + 1], alone, box)
        _put_in_order(members, box)


@kernel
def median_member(module: Module, box: Floats, chosen: int, split: float) -> int:
    """The middle one of the inputs like `chosen` that could lie on either side of `split`.

    They are in order, so a branch on it bisects how many lie below.
    """
    identical = module.identical
    for c in range(len(identical.start) - 1):
        first, last, found = -1, -1, False
        for j in range(identical.start[c], identical.start[c + 1]):
            i = identical.members[j]
            if box[LOW, i] < split <= box[HIGH, i]:
                first, last, found = j if first < 0 else first, j, found or i == chosen
        if found:
            return int(identical.members[(first + last) // 2])
    return chosen
