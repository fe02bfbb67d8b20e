"""A prime module, the penalty on its unreliability, and the passes up and down its BDD.

See "Prime modules" in docs/methods/allocation.md.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.piecewise_linear import w_of
from relopt.solvers.log_probability import TINY, log_complement
from relopt.structures.arrays import Bools, Floats, Ints, Ints32
from relopt.structures.bdd.probability import bdd_partials
from relopt.structures.diagram import BDD
from relopt.structures.jit import kernel

# Columns of a point on an input's curve, after a curve's own three: ln p, q and p.
POINT_Y, POINT_Q, POINT_P = 3, 4, 5

# Rows of a state, which has a column for each input. X, Y and the cost may be off the curve.
# BY_Q and BY_P are the derivatives of the module's unreliability in q and p, taken as independent.
P, Q, BY_P, BY_Q, X, Y, INPUT_COST = range(7)  # the first four as `bdd_partials` has them
STATE_ROWS = 7


class Identical(NamedTuple):
    """Classes of identical inputs of a k-of-n module, in which `spare` inputs may fail.

    Class c is `members[start[c] : start[c + 1]]`. Its cost is concave in q between neighbours in
    `ends[ends_start[c] : ends_start[c + 1]]`, or is convex in x if those are -inf and inf. If it is
    linear or convex there, the members between two ends are `equal_inside`.
    """

    start: Ints
    members: Ints
    ends_start: Ints
    ends: Floats
    equal_inside: Bools
    spare: int


class Module(NamedTuple):
    """Level j of the diagram has the nodes from `level_end[j + 1]` up to `level_end[j]`.

    It tests input `input_of[j]`. Input i is tested at `uses[i]` levels, and its curve is
    `points[start[i] : start[i + 1]]`.
    """

    variable: Ints32  # the input that each node tests
    level_start: Ints32
    low: Ints32
    high: Ints32
    level_end: Ints
    input_of: Ints
    uses: Ints
    start: Ints
    points: Floats
    identical: Identical


class Penalty(NamedTuple):
    """What is added to the inputs' cost for a module whose ln q is x.

    That is `slope` times x, or times w = -ln p if `in_w`. An x below `low` counts as `low`, and one
    above `high` is not allowed.
    """

    slope: float
    in_w: bool
    low: float
    high: float


def make_module(
    diagram: BDD, input_of: Ints, curves: Sequence[Floats], identical: Identical
) -> Module:
    rows = np.concatenate(curves)
    x = rows[:, 0]
    level_end = np.searchsorted(-diagram.level, -np.arange(diagram.inputs + 1), side="right")
    return Module(
        variable=np.append(input_of, 0).astype(np.int32)[diagram.level],
        level_start=diagram.level_start,
        low=diagram.low,
        high=diagram.high,
        level_end=level_end.astype(np.int64),
        input_of=input_of,
        uses=np.bincount(input_of).astype(np.int64),
        start=np.cumsum([0, *map(len, curves)], dtype=np.int64),
        points=np.column_stack(
            [rows, log_complement(np.minimum(x, -TINY)), np.exp(x), -np.expm1(x)]
        ),
        identical=identical,
    )


@kernel
def penalty_at(penalty: Penalty, x: float) -> float:
    x = max(x, penalty.low)
    return penalty.slope * (w_of(x) if penalty.in_w else x)


@kernel
def rounding_error(x: float) -> float:
    """How far a computed ln q may be from the true one."""
    return 1e-14 * (1.0 + abs(x))


@kernel
def set_x(state: Floats, i: int, x: float) -> None:
    """Put input i at a real design value, where p + q = 1."""
    q = math.exp(x)
    state[X, i], state[Q, i], state[P, i] = x, q, 1.0 - q if q < 0.5 else -math.expm1(x)


@kernel
def pass_up(module: Module, state: Floats, fails: Floats) -> float:
    """Each node's probability of failure. Returns the root's, as a logarithm."""
    low, high, level_end = module.low, module.high, module.level_end
    fails[0], fails[1] = 1.0, 0.0
    for level in range(len(module.input_of) - 1, -1, -1):
        q, p = state[Q, module.input_of[level]], state[P, module.input_of[level]]
        for node in range(level_end[level + 1], level_end[level]):
            fails[node] = q * fails[low[node]] + p * fails[high[node]]
    return math.log(max(fails[-1], TINY))


@kernel
def pass_down(module: Module, state: Floats, fails: Floats, reach: Floats) -> None:
    """The derivatives `BY_Q` and `BY_P`, after `pass_up`."""
    bdd_partials(module.level_start, module.low, module.high, module.variable, state, fails, reach)
