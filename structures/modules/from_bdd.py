"""The modules of a monotone function, from its BDD, by polynomial identity testing.

See docs/methods/structures.md, "Hidden modules". Let f be the reliability polynomial, and f_i, f_ij
its derivatives. Inputs i and j are in the same series factor when f f_ij differs from f_i f_j, and
1 - f gives the parallel factors. A set is a module when the ratios f_i / f_j within it do not
depend on any input outside it. These identities are tested at pseudo-random points, and each split
is then checked at a fresh one.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from relopt.structures.arrays import Ints, Ints32
from relopt.structures.bdd.compose import k_of_n_bdd
from relopt.structures.bdd.reduce import FREE, over_support, reduced
from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.jit import kernel
from relopt.structures.modules.modular_polynomial import MODULUS, Expansion, value_at
from relopt.structures.modules.tree_builder import TreeBuilder
from relopt.structures.tree import K_OF_N, PARALLEL, PRIME, SERIES

Blocks = list[list[int]]


def undecomposed(diagram: BDD, children: Sequence[int], builder: TreeBuilder) -> int:
    """One prime node for `diagram`, over those of `children` that matter."""
    diagram, kept = over_support(diagram)
    return builder.add(PRIME, [children[j] for j in kept], diagram=diagram)


def decompose(diagram: BDD, children: Sequence[int], builder: TreeBuilder) -> int:
    """Add the modules of `diagram`, whose input j is node `children[j]`, and return their top."""
    random = np.random.default_rng(0)
    diagram, kept = over_support(diagram)
    top = [-1]
    # Each job fills one place in its parent's list of children.
    jobs = [(diagram, np.array(children)[kept], top, 0)]
    while jobs:
        diagram, nodes, siblings, place = jobs.pop()
        if len(nodes) == 1:
            siblings[place] = int(nodes[0])
            continue
        split = _Split(diagram, random)
        members = nodes[[block[0] for block in split.blocks]].tolist()
        siblings[place] = builder.add(split.kind, members, split.k, split.outer)
        for index, part in split.parts.items():
            jobs.append((part, nodes[split.blocks[index]], members, index))
    return top[0]


class _Split:
    """The top node of a function of two or more inputs.

    `blocks` are the inputs under each child, `parts` the BDDs of the children that have more
    than one, and `outer` a prime node's BDD over its children.
    """

    def __init__(self, diagram: BDD, random: np.random.Generator) -> None:
        self._diagram, self._random, self._n = diagram, random, diagram.inputs
        self._f = Expansion(diagram, self._draw(self._n))
        self.k = 0
        self.outer: BDD | None = None
        self.parts: dict[int, BDD] = {}
        for kind, neutral in ((SERIES, WORKS), (PARALLEL, FAILS)):
            self.kind, self.blocks = kind, self._factors(offset=1 - neutral)
            if len(self.blocks) > 1:
                for index, block in enumerate(self.blocks):
                    if len(block) > 1:
                        self.parts[index] = self._part(block, np.full(self._n, neutral, np.int64))
                break
        else:
            self._split_prime()
        self._verify()

    def _draw(self, count: int) -> Ints:
        return self._random.integers(2, MODULUS, count)

    def _along(self, inputs: Iterable[int]) -> Ints:
        """A random direction that moves only `inputs`."""
        moved, direction = list(inputs), np.zeros(self._n, np.int64)
        direction[moved] = self._draw(len(moved))
        return direction

    def _factors(self, offset: int) -> Blocks:
        """The inputs of each irreducible factor of f - offset."""
        value, slope = self._f.value - offset, self._f.gradient
        blocks, rest = [], []
        for j, x in enumerate(self._f.point.tolist()):
            if ((x - offset) * slope[j] - value) % MODULUS:
                rest.append(j)
            else:
                blocks.append([j])
        # What is left may have factors too, but those can wait until it has been cut out.
        if blocks and rest:
            return [*blocks, rest]
        while rest:
            i, direction = rest[0], np.zeros(self._n, np.int64)
            direction[i] = 1
            second = self._f.hessian_times(direction)
            joined = {j for j in rest if (value * second[j] - slope[i] * slope[j]) % MODULUS}
            blocks.append(sorted(joined | {i}))
            rest = [j for j in rest[1:] if j not in joined]
        return blocks

    def _split_prime(self) -> None:
        self.blocks = self._maximal_modules()
        diagram = self._diagram
        held = np.full(self._n, FREE, np.int64)
        for index, block in enumerate(self.blocks):
            if len(block) > 1:
                # Where one input decides the system, it decides its module, which decides the rest.
                states = _critical_states(diagram.level, diagram.low, diagram.high, block[0])
                held[block[1:]] = states[block[1:]]
                self.parts[index] = self._part(block, states)
        outer = over_support(reduced(diagram, held))[0] if self.parts else diagram

        k, node = 0, outer.root
        while node > WORKS:
            k, node = k + 1, int(outer.high[node])
        if len(outer.level) - 2 == k * (outer.inputs - k + 1):
            point = self._draw(outer.inputs)
            if value_at(outer, point) == value_at(k_of_n_bdd(k, outer.inputs), point):
                self.kind, self.k = K_OF_N, k
                return
        self.kind, self.outer = PRIME, outer

    def _maximal_modules(self) -> Blocks:
        """With no factors, these do not overlap: all but one avoid input 0, and that one avoids
        any input outside it."""
        self._inverse = [pow(slope, -1, MODULUS) for slope in self._f.gradient]
        inside = {0}
        while True:
            outside = max(set(range(self._n)) - inside)
            wider = self._smallest_module(inside | {outside})
            if len(wider) == self._n:
                break
            inside = wider
        own = next(block for block in self._modules_avoiding(outside) if 0 in block)
        taken = set(own)
        return sorted([own, *(b for b in self._modules_avoiding(0) if b[0] not in taken)])

    def _smallest_module(self, members: set[int]) -> set[int]:
        """Take in every input that changes the members' relative importance, until none does."""
        while len(members) < self._n:
            first, *others = sorted(members)
            direction = self._along(others)
            drift = sum(int(direction[j]) * self._f.gradient[j] for j in others)
            direction[first] = -drift * self._inverse[first] % MODULUS
            wider = members | {j for j, x in enumerate(self._f.hessian_times(direction)) if x}
            if wider == members:
                break
            members = wider
        return members

    def _modules_avoiding(self, avoided: int) -> Blocks:
        """The largest modules without this input, by refining a partition until it is stable."""
        singles, blocks = [avoided], [[j for j in range(self._n) if j != avoided]]
        test = 0
        # Singles count as block 0. Any two blocks differ in some bit of their numbers, so two tests
        # for each bit move every block while every other one is watched.
        while blocks and test < 2 * len(blocks).bit_length():
            bit, side = divmod(test, 2)
            moved, watched, refined = [] if side else list(singles), [], []
            for number, block in enumerate(blocks, 1):
                if number >> bit & 1 == side:
                    moved += block
                    refined.append(block)
                else:
                    watched.append(block)
            test += 1
            if not (moved and watched):
                continue
            second = self._f.hessian_times(self._along(moved))
            for block in watched:
                by_ratio: dict[int, list[int]] = {}
                for j in block:
                    by_ratio.setdefault(second[j] * self._inverse[j] % MODULUS, []).append(j)
                refined += by_ratio.values()
            if len(refined) > len(blocks):
                singles += [block[0] for block in refined if len(block) == 1]
                blocks, test = [block for block in refined if len(block) > 1], 0
        return blocks + [[j] for j in singles]

    def _part(self, block: list[int], states: Ints) -> BDD:
        states[block] = FREE
        return over_support(reduced(self._diagram, states))[0]

    def _verify(self) -> None:
        point = self._draw(self._n)
        inner = point[[block[0] for block in self.blocks]]
        for index, part in self.parts.items():
            inner[index] = value_at(part, point[self.blocks[index]])
        count = len(self.blocks)
        needed = {SERIES: count, PARALLEL: 1}.get(self.kind, self.k)
        outer = self.outer or k_of_n_bdd(needed, count)
        if outer.inputs != count or value_at(outer, inner) != value_at(self._diagram, point):
            raise RuntimeError("the modules found do not reproduce the structure: please report it")


@kernel
def _critical_states(level: Ints32, low: Ints32, high: Ints32, decider: int) -> Ints:
    """States of the other inputs with which the function equals input `decider`."""
    states = np.zeros(level[FAILS], np.int64)
    start = 2
    while level[start] != decider:
        start += 1
    node = start
    for parent in range(start + 1, len(level)):
        if low[parent] == node or high[parent] == node:
            states[level[parent]] = high[parent] == node
            node = parent
    on, off = high[start], low[start]
    while on > WORKS or off > WORKS:
        j = min(level[on], level[off])
        if (low[on] if level[on] == j else on) == (low[off] if level[off] == j else off):
            states[j] = WORKS
        branch = high if states[j] else low
        on, off = branch[on] if level[on] == j else on, branch[off] if level[off] == j else off
    return states
