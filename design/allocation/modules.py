"""A design's subproblems: what each must achieve, its share of the goal, and its cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from relopt.solvers.log_probability import hazard_of, probability_of
from relopt.structures.arrays import Floats
from relopt.structures.diagram import BDD
from relopt.structures.evaluate import gradient
from relopt.structures.probability import Probability
from relopt.structures.tree import COMPONENT, K_OF_N, PARALLEL, PRIME, SERIES, ModuleTree

Kind = Literal["series", "parallel", "k_of_n", "prime"]
_KINDS: Mapping[int, Kind] = {
    SERIES: "series",
    PARALLEL: "parallel",
    K_OF_N: "k_of_n",
    PRIME: "prime",
}


@dataclass(frozen=True)
class AllocatedModule:
    """A group that acts on the rest of the system as one component does.

    Attributes
    ----------
    kind : {"series", "parallel", "k_of_n", "prime"}
        How its members are joined. A prime module, such as a bridge, is none of the others.
    k : int or None
        How many members of a k-out-of-n module must work.
    members : tuple of str
        The components and modules directly in it.
    member_shares : tuple of float
        How its goal is split between `members`; they add up to 1. In series they are shares of
        -ln `reliability`, and in parallel of -ln `unreliability`. Otherwise they are in proportion
        to each member's criticality importance within the module.
    share : float
        Its share of the system's goal: the product of the `member_shares` that lead down to it.
    reliability : float or None
        Its reliability in the design, which is the goal of its subproblem.
    unreliability : float or None
        1 - `reliability`, with all its digits.
    cost : float
        The sum over all components in it, at any depth.
    added_cost : float
        The rise in that sum from today.
    availability : float or None
        Under that measure, in place of `reliability`.
    unavailability : float or None
        1 - `availability`, with all its digits.
    """

    kind: Kind
    k: int | None
    members: tuple[str, ...]
    member_shares: tuple[float, ...]
    share: float
    reliability: float | None
    unreliability: float | None
    cost: float
    added_cost: float
    availability: float | None = None
    unavailability: float | None = None


def allocated_modules(
    tree: ModuleTree, p: Floats, q: Floats, costs: Floats, added: Floats
) -> dict[str, AllocatedModule]:
    """The modules by name: the whole system first, and each before those in it."""
    kinds, start, nodes = tree.kind.tolist(), tree.child_start.tolist(), tree.child_nodes.tolist()
    children = [nodes[start[node] : start[node + 1]] for node in range(len(kinds))]
    states = list(map(Probability, p.tolist(), q.tolist()))
    cost, rise = costs.tolist(), added.tolist()
    splits: dict[int, tuple[float, ...]] = {}
    alone = cache(_alone)
    for node in range(len(tree.names), len(kinds)):
        members = [states[child] for child in children[node]]
        if node in tree.diagrams:
            state, weights = _by_criticality(alone(tree.diagrams[node], len(members)), members)
        else:
            state, weights = _by_logarithm(kinds[node], members)
        states.append(state)
        splits[node] = _shares(weights)
        cost.append(math.fsum(cost[child] for child in children[node]))
        rise.append(math.fsum(rise[child] for child in children[node]))

    order, share = [tree.root] * (tree.root in splits), {tree.root: 1.0}
    for node in order:
        for child, part in zip(children[node], splits[node], strict=True):
            if child in splits:
                order.append(child)
                share[child] = share[node] * part
    names, taken = dict(enumerate(tree.names)), set(tree.names)
    for number, node in enumerate(order, 1):
        names[node] = f"module_{number}"
        while names[node] in taken:
            names[node] += "'"
    return {
        names[node]: AllocatedModule(
            _KINDS[kinds[node]],
            tree.k.item(node) if kinds[node] == K_OF_N else None,
            tuple(names[child] for child in children[node]),
            splits[node],
            share[node],
            *states[node],
            cost[node],
            rise[node],
        )
        for node in order
    }


def _by_logarithm(kind: int, members: Sequence[Probability]) -> tuple[Probability, list[float]]:
    """A parallel group is a series of its members' failures."""
    weights = [hazard_of(each if kind == SERIES else Probability(*each[::-1])) for each in members]
    every = probability_of(math.fsum(weights))
    return every if kind == SERIES else Probability(*every[::-1]), weights


def _by_criticality(
    module: ModuleTree, members: Sequence[Probability]
) -> tuple[Probability, list[float]]:
    p, q = zip(*members, strict=True)
    works, fails, birnbaum = gradient(module, p, q)
    return Probability(float(works), float(fails)), (np.maximum(birnbaum, 0) * q).tolist()


def _alone(diagram: BDD, size: int) -> ModuleTree:
    """One module, with its members as the components."""
    kind = np.array([COMPONENT] * size + [PRIME], np.int64)
    start = np.array([0] * (size + 1) + [size], np.int64)
    return ModuleTree(("",) * size, kind, 0 * kind, start, np.arange(size), {size: diagram}, size)


def _shares(weights: Sequence[float]) -> tuple[float, ...]:
    """Members that decide the outcome alone share it equally, as do all if none has any weight."""
    total = math.fsum(weights)
    if not 0 < total < math.inf:
        weights = [float(each == total) for each in weights]
        total = sum(weights)
    return tuple(each / total for each in weights)
