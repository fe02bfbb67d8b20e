"""Best-first branch and bound with diving, over the alternatives of one block.

See "Any other structure" in docs/methods/redundancy.md.
"""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from relopt.solvers.control import MAX_QUEUE_BYTES, MEMORY_LIMIT, Stopped
from relopt.solvers.log_probability import log_complement
from relopt.solvers.redundancy import node_kernels
from relopt.solvers.redundancy.blocks import Block
from relopt.solvers.redundancy.configuration_table import USE, USE_CEILING, X
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.node_kernels import REACH
from relopt.solvers.redundancy.relaxation import (
    MULTIPLIER,
    PRICE,
    TOP_PRICE,
    branching_scores,
    relax,
)
from relopt.structures.arrays import Floats, Ints

_FEW_DESIGNS, _MAX_LISTING_STEPS = 1000, 200_000  # so few are quicker enumerated than bounded
_DIVE_DEPTH, _REPAIR_MOVES = 20, 2  # for each input: a limit on the effort for one design
_BUDGET_RATIO = 1.01  # a first budget this close to the least cost gives a sharp bound


@dataclass(slots=True)
class Node:
    """The points still allowed, as in `node_kernels`, and where the last relaxation ended."""

    live: Ints
    start: Ints
    weight: Floats
    duals: Floats
    bound: float = -math.inf

    @property
    def nbytes(self) -> int:
        return self.live.nbytes + self.weight.nbytes + 1000  # with Python's own overhead

    def replaced(self, i: int, live: Ints, weight: Floats) -> "Node":
        """A copy in which input i has other points."""
        first, last, end = self.start[i], self.start[i + 1], self.start[-1]
        start = self.start.copy()
        start[i + 1 :] += len(live) - (last - first)
        return Node(
            np.concatenate([self.live[:first], live, self.live[last:end]]),
            start,
            np.concatenate([self.weight[:first], weight, self.weight[last:end]]),
            self.duals.copy(),
            self.bound,
        )

    def split(self, i: int, cut: int) -> list["Node"]:
        """Two nodes that part input i's points before `cut`. The heavier comes first."""
        sides = [slice(self.start[i], cut), slice(cut, self.start[i + 1])]
        left, right = (self.replaced(i, self.live[side], self.weight[side]) for side in sides)
        share = self.weight[sides[0]].sum()
        left.weight[cut - 1] += 1 - min(share, 1.0)
        right.weight[self.start[i]] += share
        return [left, right] if share > 0.5 else [right, left]


class BranchAndBound(ABC):
    """Best first, with a dive from each node taken. Subclasses say what is wanted."""

    rounds = 12  # of the relaxation at a node, after which branching pays
    objective: int
    ceiling = math.inf

    def __init__(self, block: Block, caps: Floats, incumbent: RedundancyIncumbent) -> None:
        diagram, inputs = block.diagram, len(block.inputs)
        self.block, self.caps, self.incumbent = block, caps, incumbent
        self.graph = np.array([diagram.level, diagram.low, diagram.high, diagram.level_start])
        self.work = np.zeros((REACH + 1, max(len(diagram.level), inputs)))
        self.points = np.vstack([options.points for options in block.inputs])
        self.other_end = np.zeros(len(self.points), np.int64)
        self.first = np.cumsum([0, *(len(options.points) for options in block.inputs)])
        self.state, self.plane = np.zeros((MULTIPLIER + 1, len(caps))), np.zeros((2, inputs))
        self.state[TOP_PRICE] = math.inf
        self.spare, self.spread = np.zeros(len(caps)), np.zeros(inputs)
        self.cut = np.zeros(inputs, np.int64)
        self.chosen = np.zeros((_FEW_DESIGNS + 1, inputs), np.int64)
        self.totals = np.zeros((_FEW_DESIGNS + 1, len(caps)))
        self.few = math.log(max(min(_FEW_DESIGNS, _MAX_LISTING_STEPS / len(diagram.level)), 1.5))

    @abstractmethod
    def offer(self, chosen: Ints, totals: Floats) -> None:
        """Consider some designs within the caps, one to a row."""

    @abstractmethod
    def can_prune(self, bound: float) -> bool: ...

    @abstractmethod
    def report_bound(self, bound: float) -> None:
        """Take note that no design still to be seen is below `bound`."""

    def dives(self, depth: int) -> bool:
        """Whether to go straight on to a node's heavier child."""
        return depth < _DIVE_DEPTH * len(self.cut)

    def root(self) -> Node:
        order = [np.argsort(options.points[:, X], kind="stable") for options in self.block.inputs]
        live = np.concatenate([each + at for each, at in zip(order, self.first, strict=False)])
        return Node(live, self.first.copy(), np.zeros(len(live)), np.zeros(len(self.caps)))

    def picks(self, chosen: Ints) -> Ints:
        """The configurations of the block's slots, for each row of points."""
        ways = (chosen - self.first[:-1]).T
        return np.hstack(
            [options.picks[way] for options, way in zip(self.block.inputs, ways, strict=True)]
        )

    def run(self) -> None:
        order, held = itertools.count(), 0
        waiting = [(-math.inf, next(order), self.root())]
        while waiting and not self.can_prune(waiting[0][0]):
            node = heapq.heappop(waiting)[2]
            held -= node.nbytes
            for depth in itertools.count():
                self.report_bound(min(node.bound, waiting[0][0]) if waiting else node.bound)
                if held > MAX_QUEUE_BYTES:
                    raise Stopped(MEMORY_LIMIT)
                # A design found in this dive may have ended the need for it.
                children = [] if self.can_prune(node.bound) else self.expand(node)
                diving = bool(children) and self.dives(depth)
                for child in children[diving:]:
                    heapq.heappush(waiting, (child.bound, next(order), child))
                    held += child.nbytes
                if not diving:
                    break
                node = children[0]

    def expand(self, node: Node) -> list[Node]:
        slack = self.bound(node)
        if slack < 0:
            return []
        self.round_relaxation(node)
        branching_scores(
            self.points, node.live, node.start, node.weight, self.state, self.plane,
            self.spread, self.cut,
        )  # fmt: skip
        return self.branch(node, slack)

    def bound(self, node: Node) -> float:
        """Shrink the node and raise its bound. Returns its slack, or -1 if it is done with."""
        shared = (self.graph, self.work, self.points)
        arrays = (*shared, self.other_end, node.live, node.start, node.weight)
        size = node_kernels.propagate(*arrays, self.caps, self.spare)
        if size < 0:
            return -1.0
        if size <= self.few and not self.other_end[node.live[: node.start[-1]]].any():
            count = node_kernels.enumerate_designs(
                *shared, node.live, node.start, self.caps, self.chosen, self.totals
            )
            if count:
                self.offer(self.chosen[:count], self.totals[:count])
            return -1.0
        bound, slack = relax(
            *arrays, node.duals, self.caps, self.spare,
            self.objective, self.ceiling, self.rounds, self.state, self.plane,
        )  # fmt: skip
        node.bound = max(node.bound, bound)
        return slack

    def round_relaxation(self, node: Node) -> None:
        moves = 0 if self.objective < 0 else _REPAIR_MOVES * len(self.cut)
        # Repair spends what is left on reliability, which under a slope need not pay.
        for most in (0, moves) if moves and self.incumbent.slope else (moves,):
            node_kernels.round_and_repair(
                self.graph, self.work, self.points, node.live, node.start, node.weight,
                self.caps, most, self.chosen[0], self.totals[0],
            )  # fmt: skip
            if (self.totals[0] <= self.caps).all():
                return self.offer(self.chosen[:1], self.totals[:1])

    def branch(self, node: Node, slack: float) -> list[Node]:
        i = int(self.spread.argmax())
        if not self.spread[i] > 0:
            sizes = np.diff(node.start)
            i = int(sizes.argmax())
            if sizes[i] == 1:
                return [node]
        return node.split(i, int(self.cut[i]))


class DesignSearch(BranchAndBound):
    """Improves the incumbent, for a block that is the whole system."""

    def __init__(self, block: Block, incumbent: RedundancyIncumbent) -> None:
        super().__init__(block, incumbent.caps, incumbent)
        self.objective = incumbent.objective
        self.by_slot = np.argsort(block.slots)
        if incumbent.slope:
            self.state[TOP_PRICE, self.objective] = 1 / incumbent.slope

    def offer(self, chosen: Ints, totals: Floats) -> None:
        best = np.lexsort((totals[:, 0], self.incumbent.sloped(totals)[:, self.objective]))[0]
        self.incumbent.offer(totals[best], Design(self.picks(chosen[best, None])[0, self.by_slot]))

    def can_prune(self, bound: float) -> bool:
        return self.incumbent.is_unbeatable or bound > self.caps[self.objective]

    def report_bound(self, bound: float) -> None:
        self.incumbent.raise_bound(bound)
        self.incumbent.poll()

    def solve(self) -> None:
        if self.objective:
            self._find_budget()
        self.run()
        self.incumbent.raise_bound(math.inf)

    def _find_budget(self) -> None:
        """Try budgets at the root, since the bound is sharp only with a cap near the least cost."""
        root, incumbent = self.root(), self.incumbent
        use = self.points[root.live, USE + self.objective - 1]
        low = float(np.minimum.reduceat(use, root.start[:-1]).sum())
        # Not from the points: a cell lies below its curve, so a real design may use more.
        most = sum(each.most_use()[self.objective - 1] for each in self.block.inputs) * (1 + 1e-12)
        most += incumbent.slope * float(incumbent.hazards(self.caps)) * (1 + 1e-12)
        incumbent.caps[self.objective] = min(incumbent.caps[self.objective], most, USE_CEILING / 2)
        low = max(low, float(use[use > 0].min(initial=USE_CEILING)) / 2)
        while low * _BUDGET_RATIO < (high := incumbent.caps[self.objective]):
            incumbent.poll()
            self.caps, node, before = incumbent.caps.copy(), self.root(), incumbent.value
            trial = self.caps[self.objective] = min(math.sqrt(low * high), 2 * low)
            if self.bound(node) >= 0:
                self.round_relaxation(node)
            low = trial if incumbent.value == before else low
        self.caps = incumbent.caps


class PricingProblem(BranchAndBound):
    """The designs of one block by value: -ln P plus resources at `prices`.

    With a `ceiling` it finds all designs up to that value, and without it the least.
    """

    objective = -1

    def __init__(
        self,
        block: Block,
        caps: Floats,
        incumbent: RedundancyIncumbent,
        prices: Floats,
        ceiling: float | None,
    ) -> None:
        super().__init__(block, np.minimum(caps, USE_CEILING), incumbent)
        self.state[PRICE, 1:] = prices
        self.wants_all = ceiling is not None
        self.ceiling = USE_CEILING if ceiling is None else ceiling
        self.found = [(self.chosen[:0], self.totals[:0])]
        self.count = 0

    def offer(self, chosen: Ints, totals: Floats) -> None:
        with np.errstate(divide="ignore"):
            w = -log_complement(np.minimum(totals[:, 0], -1e-300))
        values = w + totals[:, 1:] @ self.state[PRICE, 1:]
        if not self.wants_all and values.min() <= self.ceiling:
            self.ceiling = float(values.min())
            self.found.clear()
        good = values <= self.ceiling
        if good.any():
            self.found.append((chosen[good], totals[good]))
            self.count += int(good.sum())
        if self.count * chosen.shape[1] * 32 > MAX_QUEUE_BYTES:
            raise Stopped(MEMORY_LIMIT)

    def can_prune(self, bound: float) -> bool:
        return bound > self.ceiling

    def report_bound(self, bound: float) -> None:
        self.incumbent.poll()

    def designs(self) -> tuple[Ints, Floats]:
        """The picks and the totals of what the search finds."""
        self.run()
        chosen, totals = zip(*self.found, strict=True)
        return self.picks(np.vstack(chosen)), np.vstack(totals)
