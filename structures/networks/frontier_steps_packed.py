"""The frontier step for narrow two-way networks, with a whole state in one integer.

Four bits hold each slot's group, which is named by its first slot plus one, so that equal states
are equal numbers; 0 is no node. Above them is a bit for each group that holds a terminal.
"""

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.jit import kernel

MAX_PACKED = 12
_MARKS = 4 * MAX_PACKED - 1  # group g has bit _MARKS + g
_ONES = int("1" * MAX_PACKED, 16)


def entering(slot: int, is_terminal: bool) -> int:
    """The bits of a node that is still alone."""
    return (slot + 1) << 4 * slot | is_terminal << _MARKS + slot + 1


@kernel
def _members(state: int, group: int) -> int:
    """The lowest bit of each slot that is in `group`."""
    unlike = state ^ group * _ONES
    unlike |= unlike >> 2
    return ~(unlike | unlike >> 1) & _ONES


@kernel
def _leave(state: int, slot: int) -> int:
    """The state without this slot's node, or -1 if that cuts a terminal off."""
    group = state >> 4 * slot & 15
    state ^= group << 4 * slot
    if group != slot + 1:
        return state
    rest, marked = _members(state, group), state >> _MARKS + group & 1
    if not rest:
        return -1 if marked else state
    # Only slots below the first member's add to this sum of digits.
    new_group = ((((rest & -rest) - 1) & _ONES) * _ONES >> 4 * MAX_PACKED - 4 & 15) + 1
    state ^= marked << _MARKS + group | marked << _MARKS + new_group
    return state + rest * (new_group - group)


@kernel
def advance_packed(
    states: Ints, enter: int, u: int, v: int, u_stays: bool, v_stays: bool,
    can_fail: bool, all_seen: bool, first_number: int,
) -> tuple[Ints, Ints32, Ints32]:  # fmt: skip
    """As `advance_groups`. `enter` has the bits of the nodes that are new."""
    count, bits = len(states), 2
    while 1 << bits < 3 * count:
        bits += 1
    table, last = np.full(1 << bits, -1, np.int32), (1 << bits) - 1
    following, branches = np.empty(2 * count, np.int64), np.empty((2, count), np.int32)
    made = 0
    for row in range(count):
        for works in range(2):
            state = states[row] | enter
            a, b = state >> 4 * u & 15, state >> 4 * v & 15
            if u == v:
                state ^= 0 if works else a << 4 * u
            elif works and (a == b or a == 0 or b == 0 or not can_fail):
                branches[1, row] = branches[0, row]
                continue
            elif (works or not can_fail) and a != b and a != 0 and b != 0:
                keep, drop = min(a, b), max(a, b)
                marked = state >> _MARKS + drop & 1
                both = marked & state >> _MARKS + keep
                state -= _members(state, drop) * (drop - keep)
                state = state ^ marked << _MARKS + drop | marked << _MARKS + keep
                if all_seen and both and state >> _MARKS + 1 == 1 << keep - 1:
                    branches[works, row] = WORKS
                    continue
            if not u_stays:
                state = _leave(state, u)
            if not v_stays and state >= 0:
                state = _leave(state, v)
            if state < 0:
                branches[works, row] = FAILS
                continue
            place = (state ^ state >> 29) * 0x2545F4914F6CDD1D >> 64 - bits & last
            while table[place] >= 0 and following[table[place]] != state:
                place = place + 1 & last
            if table[place] < 0:
                table[place], following[made] = made, state
                made += 1
            branches[works, row] = first_number + table[place]
    return following[:made], branches[0], branches[1]
