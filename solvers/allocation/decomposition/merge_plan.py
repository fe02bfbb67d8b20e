"""The module tree as a straight-line program of operations on curves.

See "Decomposition" in docs/methods/allocation.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relopt.solvers.allocation.decomposition.identical_inputs import (
    InputClass,
    group_shapes,
    input_classes,
)
from relopt.solvers.allocation.decomposition.tied_groups import Group, regroup
from relopt.solvers.allocation.variables import Variables
from relopt.structures.arrays import Bools, Ints
from relopt.structures.diagram import BDD
from relopt.structures.tree import COMPONENT, PRIME, SERIES, ModuleTree

# SOURCE reads the underestimator of a variable or a prime module, and EXACT readies a curve for a
# prime parent. The order of the rest matters: the breakpoints of the next three split their convex
# envelopes, and those of the last two mark where the curve must be accurate.
SOURCE, EXACT, HULL, MERGE, INTO_X, INTO_W, COARSEN = range(7)

# A solution within this share of one end of a long chord earns a split at its middle too.
NEAR_END = 0.1


class Steps(NamedTuple):
    """Step i works on the curves of the earlier steps `first[i]` and `second[i]`.

    One with a single operand has it twice. The operand of a `SOURCE` is a source's number:
    the variables come first, and then the prime modules.
    """

    kind: Ints
    first: Ints
    second: Ints


@dataclass(frozen=True)
class PrimeStep:
    """A module for branch and bound. Level i of `diagram` tests input `input_of[i]`."""

    diagram: BDD
    input_of: Ints
    inputs: Ints
    step: int
    classes: Sequence[InputClass]


@dataclass(frozen=True)
class Plan:
    """`source_step` is -1 for a variable that cannot affect the system. Inner primes come first.

    Each of `copies` lists the steps that do the same work for the identical inputs of a module.
    """

    steps: Steps
    root: int
    root_in_w: bool
    source_step: Ints
    source_in_w: Bools
    primes: tuple[PrimeStep, ...]
    copies: Sequence[Ints]


def make_plan(tree: ModuleTree, variables: Variables) -> Plan:
    groups = regroup(tree, variables.groups)
    builder = _Builder(len(variables))
    parent_kind = [PRIME] * len(groups)
    for group in groups:
        for part in group.parts:
            parent_kind[part] = group.kind
    parent_kind[-1] = groups[-1].kind
    shapes = group_shapes(groups, variables) if PRIME in parent_kind else []
    tops: list[int] = []
    for group, parent in zip(groups, parent_kind, strict=True):
        parts = group.parts
        if shapes and group.kind != PRIME:  # so that identical groups get identical steps
            parts = sorted(parts, key=shapes.__getitem__)
        classes = input_classes(group, groups, shapes, variables) if group.diagram else ()
        tops.append(builder.add_group(group, [tops[part] for part in parts], parent, classes))
    steps = Steps(*np.array(builder.rows, dtype=np.int64).T.copy())
    return Plan(
        steps=steps,
        root=tops[-1],
        root_in_w=groups[-1].kind == SERIES,
        source_step=np.array(builder.source_step, dtype=np.int64),
        source_in_w=np.array(builder.source_in_w),
        primes=tuple(builder.primes),
        copies=_copies(steps, builder.primes),
    )


def _copies(steps: Steps, primes: Sequence[PrimeStep]) -> list[Ints]:
    copies = [prime.inputs[each.members] for prime in primes for each in prime.classes]
    for same in copies:  # which grows, down to the sources
        if steps.kind[same[0]] != SOURCE:
            copies.append(steps.first[same])
        if steps.kind[same[0]] == MERGE:
            copies.append(steps.second[same])
    return copies


class _Builder:
    def __init__(self, variables: int) -> None:
        self.rows: list[tuple[int, int, int]] = []
        self.source_step = [-1] * variables
        self.source_in_w = [False] * variables
        self.primes: list[PrimeStep] = []

    def _add(self, kind: int, first: int, second: int | None = None) -> int:
        self.rows.append((kind, first, first if second is None else second))
        return len(self.rows) - 1

    def add_group(
        self, group: Group, parts: list[int], parent: int, classes: Sequence[InputClass]
    ) -> int:
        """Add the steps that give the group's curve as a parent of that kind needs it."""
        if group.kind in (COMPONENT, PRIME):
            for i in (i for each in classes if each.seems_convex for i in each.members):
                parts[i] = self._add(HULL, parts[i])  # interval slopes leave it jagged
            step = self._add_source(group, parts, parent == SERIES, classes)
            return step if parent in (COMPONENT, PRIME) else self._add(HULL, step)
        step = self._add_merges(parts)
        if (group.kind == SERIES) != (parent == SERIES):
            step = self._add(INTO_X if group.kind == SERIES else INTO_W, step)
        return self._add(EXACT, step) if parent == PRIME else step

    def _add_source(
        self, group: Group, parts: list[int], in_w: bool, classes: Sequence[InputClass]
    ) -> int:
        source = group.variable if group.kind == COMPONENT else len(self.source_step)
        step = self._add(SOURCE, source)
        if group.diagram is None:
            self.source_step[source], self.source_in_w[source] = step, in_w
        else:
            self.source_step.append(step)
            self.source_in_w.append(in_w)
            input_of = np.array(group.part_of_level, dtype=np.int64)
            self.primes.append(PrimeStep(group.diagram, input_of, np.array(parts), step, classes))
        return step

    def _add_merges(self, parts: list[int]) -> int:
        """Merge in balanced pairs, coarsening wherever a curve may have grown long."""
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=False)
            parts = [self._add_merge(*pair) for pair in pairs] + parts[len(parts) // 2 * 2 :]
        return parts[0]

    def _add_merge(self, first: int, second: int) -> int:
        step = self._add(MERGE, first, second)
        short = self.rows[first][0] == self.rows[second][0] == HULL
        return step if short else self._add(COARSEN, step)
