"""Finding the identical inputs of a k-of-n module, and what their shared curve allows.

See "Identical components" in docs/methods/allocation.md.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.decomposition.convex_hulls import convexify
from relopt.solvers.allocation.decomposition.tied_groups import Group
from relopt.solvers.allocation.piecewise_linear import COST, OPENS, T
from relopt.solvers.allocation.quantity import one_unit
from relopt.solvers.allocation.spatial_bnb.prime_module import Identical
from relopt.solvers.allocation.variables import Variables
from relopt.solvers.costs.models import LinearCost, TableCost
from relopt.solvers.log_probability import log_q
from relopt.structures.arrays import Floats, Ints
from relopt.structures.bdd.compose import k_of_n_bdd
from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.tree import COMPONENT, PRIME

_CONVEX = 1e-11  # a curve this close, relatively, to its convex envelope is replaced by it
_SAMPLES, _SAMPLED_SPAN = 500, 16.0  # in ln q below the lower limit, where designs usually lie
_MAX_COST = 1e90  # nearer the ceiling on costs, a curve is level where its cost is not


class InputClass(NamedTuple):
    """Identical inputs, whose cost is concave in q, or `linear`, between neighbours in `ends`.

    `seems_convex` is a guess about its shape in x, on which no bound rests.
    """

    members: Ints
    spare: int  # n - k of their module
    ends: Floats
    linear: bool = False
    seems_convex: bool = False


def group_shapes(groups: Sequence[Group], variables: Variables) -> list[int]:
    """A number for each group, shared by identical ones. No two prime modules share one."""
    known: dict[Hashable, int] = {}
    shapes: list[int] = []
    for number, group in enumerate(groups):
        key: Hashable = number
        if group.kind == COMPONENT:
            key = group.kind, variables.identity[group.variable]
        elif group.kind != PRIME:
            key = group.kind, *sorted(shapes[part] for part in group.parts)
        shapes.append(known.setdefault(key, len(known)))
    return shapes


def _spare_inputs(diagram: BDD) -> int:
    """n - k if this is the diagram of a k-of-n system, and otherwise -1."""
    node, k = diagram.root, 0
    while node > WORKS:
        node, k = int(diagram.high[node]), k + 1
    if node == FAILS or k == 0 or len(diagram.level) != 2 + k * (diagram.inputs - k + 1):
        return -1
    threshold = k_of_n_bdd(k, diagram.inputs)
    # Both are reduced, so they are the same function if their nodes pair off from the root down.
    partner = np.full(len(diagram.level), -1)
    partner[[FAILS, WORKS, threshold.root]] = FAILS, WORKS, diagram.root
    for level in range(diagram.inputs):
        nodes = np.flatnonzero(threshold.level == level)
        partner[threshold.low[nodes]] = diagram.low[partner[nodes]]
        partner[threshold.high[nodes]] = diagram.high[partner[nodes]]
    same = (
        np.array_equal(diagram.level[partner], threshold.level)
        and np.array_equal(diagram.low[partner], partner[threshold.low])
        and np.array_equal(diagram.high[partner], partner[threshold.high])
        and (partner[FAILS], partner[WORKS]) == (FAILS, WORKS)
    )
    return diagram.inputs - k if same else -1


def input_classes(
    prime: Group, groups: Sequence[Group], shapes: Sequence[int], variables: Variables
) -> list[InputClass]:
    """The classes of two or more identical inputs of a k-of-n module, each tested just once."""
    by_shape: dict[int, list[int]] = {}
    for i in np.flatnonzero(np.bincount(prime.part_of_level) == 1).tolist():
        by_shape.setdefault(shapes[prime.parts[i]], []).append(i)
    classes = [np.array(members) for members in by_shape.values() if len(members) > 1]
    if not classes or prime.diagram is None or (spare := _spare_inputs(prime.diagram)) < 0:
        return []
    return [_described(each, spare, groups[prime.parts[each[0]]], variables) for each in classes]


def _described(members: Ints, spare: int, group: Group, variables: Variables) -> InputClass:
    if group.kind != COMPONENT:
        return InputClass(members, spare, np.empty(0))
    component = variables.ranges[variables.groups[group.variable][0]]
    if isinstance(one_unit(component).cost, LinearCost | TableCost):
        ends = np.unique([log_q(point) for point in component.breakpoints()])
        return InputClass(members, spare, ends, linear=one_unit(component) is component)
    seems_convex = False
    if component.cost and component.cost._shape == "unknown":
        best, worst = variables.x_best[group.variable], variables.x_worst[group.variable]
        x = np.linspace(max(best, worst - _SAMPLED_SPAN), worst, _SAMPLES)
        cost = variables.cost(np.full(len(x), group.variable), x)
        cost = cost[cost < _MAX_COST]
        seems_convex = bool((np.diff(cost, 2) >= -_CONVEX * np.abs(cost[:-2])).all())
    return InputClass(members, spare, np.empty(0), seems_convex=seems_convex)


def share_curves(
    classes: Sequence[InputClass], inputs: Sequence[Floats]
) -> tuple[list[Floats], Identical]:
    """The inputs' curves, one for all of each class, and the rules that hold on those."""
    curves, all_ends, equal = list(inputs), [], []
    for members, _, ends, linear, _ in classes:
        curve = inputs[members[0]]
        if (envelope := _envelope_if_convex(curve)) is not None:
            curve, ends = envelope, np.array([-np.inf, np.inf])
        elif curve[0, COST] < _MAX_COST:
            ends = np.unique(np.maximum(ends, curve[0, T]))
        else:
            ends = np.empty(0)
        all_ends.append(ends)
        equal.append(linear or envelope is not None)
        for i in members:
            curves[i] = curve
    return curves, Identical(
        start=np.cumsum([0, *(len(each.members) for each in classes)], dtype=np.int64),
        members=np.array([i for each in classes for i in each.members], dtype=np.int64),
        ends_start=np.cumsum([0, *map(len, all_ends)], dtype=np.int64),
        ends=np.concatenate([np.empty(0), *all_ends]),
        equal_inside=np.array(equal, dtype=bool),
        spare=classes[0].spare if classes else 0,
    )


def _envelope_if_convex(curve: Floats) -> Floats | None:
    one_run = curve.copy()
    one_run[1:, OPENS] = 0.0
    envelope = convexify(one_run)
    t, cost, opens = curve.T
    arriving = np.where(opens[1:] > 0, cost[:-1], cost[1:])
    above = arriving - np.interp(t[1:], envelope[:, T], envelope[:, COST])
    allowed = _CONVEX * (np.abs(cost[:-1]) + np.abs(cost[1:]))
    return envelope if (above <= allowed)[t[1:] > t[:-1]].all() else None
