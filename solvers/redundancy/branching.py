"""Branch and bound over the menus of one block."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from relopt.solvers.control import MEMORY_LIMIT
from relopt.solvers.log_probability import log_complement
from relopt.solvers.redundancy.blocks import Block
from relopt.solvers.redundancy.configuration_table import USE, VAST, X
from relopt.solvers.redundancy.incumbent import Design, Incumbent, Stopped
from relopt.solvers.redundancy.node_kernels import REACH, list_designs, round_off, tighten
from relopt.solvers.redundancy.relaxation import MULTIPLIER, PRICE, relax, spreads
from relopt.structures.arrays import Floats, Ints

_MAX_BYTES = 2**30
_FEW_DESIGNS = 1000
_MAX_LISTING_STEPS = 200_000


@dataclass(slots=True)
class Node:
    """The points still allowed, as `nodes` describes, and where the last relaxation ended."""

    live: Ints
    start: Ints
    weight: Floats
    duals: Floats
    bound: float = -math.inf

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


class Search(ABC):
    """Best first, with a dive from each node taken. Subclasses say what is wanted."""

    rounds = 12
    objective: int
    ceiling = math.inf

    def __init__(self, block: Block, caps: Floats, record: Incumbent) -> None:
        diagram, inputs = block.diagram, len(block.menus)
        self.block, self.caps, self.record = block, caps, record
        self.graph = np.array([diagram.level, diagram.low, diagram.high, diagram.level_start])
        self.work = np.zeros((REACH + 1, max(len(diagram.level), inputs)))
        self.points = np.vstack([menu.points for menu in block.menus])
        self.mate = np.zeros(len(self.points), np.int64)
        self.first = np.cumsum([0, *(len(menu.points) for menu in block.menus)])
        self.state, self.plane = np.zeros((MULTIPLIER + 1, len(caps))), np.zeros((2, inputs))
        self.spare, self.spread = np.zeros(len(caps)), np.zeros(inputs)
        self.cut = np.zeros(inputs, np.int64)
        self.chosen = np.zeros((_FEW_DESIGNS + 1, inputs), np.int64)
        self.totals = np.zeros((_FEW_DESIGNS + 1, len(caps)))
        self.few = math.log(max(min(_FEW_DESIGNS, _MAX_LISTING_STEPS / len(diagram.level)), 1.5))

    @abstractmethod
    def take(self, chosen: Ints, totals: Floats) -> None:
        """Consider some designs within the caps, one to a row."""

    @abstractmethod
    def is_hopeless(self, bound: float) -> bool: ...

    @abstractmethod
    def note(self, bound: float) -> None:
        """Hear that no design still to be seen is below `bound`."""

    def dives(self, depth: int) -> bool:
        """Whether to go straight on to a node's heavier child."""
        return depth < 20 * len(self.cut)

    def root(self) -> Node:
        order = [np.argsort(menu.points[:, X], kind="stable") for menu in self.block.menus]
        live = np.concatenate([each + at for each, at in zip(order, self.first, strict=False)])
        return Node(live, self.first.copy(), np.zeros(len(live)), np.zeros(len(self.caps)))

    def picks(self, chosen: Ints) -> Ints:
        """The fillings of the block's slots, for each row of points."""
        ways = (chosen - self.first[:-1]).T
        return np.hstack(
            [menu.picks[way] for menu, way in zip(self.block.menus, ways, strict=True)]
        )

    def run(self) -> None:
        order, held = itertools.count(), 0
        waiting = [(-math.inf, next(order), self.root())]
        while waiting and not self.is_hopeless(waiting[0][0]):
            node = heapq.heappop(waiting)[2]
            held -= 16 * len(node.live) + 1000
            for depth in itertools.count():
                self.note(min(node.bound, waiting[0][0]) if waiting else node.bound)
                if held > _MAX_BYTES:
                    raise Stopped(MEMORY_LIMIT)
                children = self.expand(node)
                diving = bool(children) and self.dives(depth)
                for child in children[diving:]:
                    heapq.heappush(waiting, (child.bound, next(order), child))
                    held += 16 * len(child.live) + 1000
                if not diving:
                    break
                node = children[0]

    def expand(self, node: Node) -> list[Node]:
        slack = self.bound(node)
        if slack < 0:
            return []
        self.guess(node)
        spreads(
            self.points, node.live, node.start, node.weight, self.state, self.plane,
            self.spread, self.cut,
        )  # fmt: skip
        return self.branch(node, slack)

    def bound(self, node: Node) -> float:
        """Shrink the node and raise its bound. Returns its slack, or -1 if it is done with."""
        shared = (self.graph, self.work, self.points)
        arrays = (*shared, self.mate, node.live, node.start, node.weight)
        size = tighten(*arrays, self.caps, self.spare)
        if size < 0:
            return -1.0
        if size <= self.few and not self.mate[node.live[: node.start[-1]]].any():
            count = list_designs(
                *shared, node.live, node.start, self.caps, self.chosen, self.totals
            )
            if count:
                self.take(self.chosen[:count], self.totals[:count])
            return -1.0
        bound, slack = relax(
            *arrays, node.duals, self.caps, self.spare,
            self.objective, self.ceiling, self.rounds, self.state, self.plane,
        )  # fmt: skip
        node.bound = max(node.bound, bound)
        return slack

    def guess(self, node: Node) -> None:
        moves = 0 if self.objective < 0 else 2 * len(self.cut)
        round_off(
            self.graph, self.work, self.points, node.live, node.start, node.weight,
            self.caps, moves, self.chosen[0], self.totals[0],
        )  # fmt: skip
        if (self.totals[0] <= self.caps).all():
            self.take(self.chosen[:1], self.totals[:1])

    def branch(self, node: Node, slack: float) -> list[Node]:
        i = int(self.spread.argmax())
        if not self.spread[i] > 0:
            sizes = np.diff(node.start)
            i = int(sizes.argmax())
            if sizes[i] == 1:
                return [node]
        return node.split(i, int(self.cut[i]))


class BestDesign(Search):
    """Improves the record, for a block that is the whole system."""

    def __init__(self, block: Block, record: Incumbent) -> None:
        super().__init__(block, record.caps, record)
        self.objective = record.objective
        self.by_slot = np.argsort(block.slots)

    def take(self, chosen: Ints, totals: Floats) -> None:
        best = np.lexsort((totals[:, 0], totals[:, self.objective]))[0]
        self.record.offer(totals[best], Design(self.picks(chosen[best, None])[0, self.by_slot]))

    def is_hopeless(self, bound: float) -> bool:
        return self.record.is_unbeatable or bound > self.caps[self.objective]

    def note(self, bound: float) -> None:
        self.record.prove(bound)
        self.record.check_time()

    def solve(self) -> None:
        if self.objective:
            self._find_budget()
        self.run()
        self.record.prove(math.inf)

    def _find_budget(self) -> None:
        """Try budgets at the root, since the bound is sharp only with a cap near the least cost."""
        root, record = self.root(), self.record
        use = self.points[root.live, USE + self.objective - 1]
        low = float(np.minimum.reduceat(use, root.start[:-1]).sum())
        most = float(np.maximum.reduceat(use, root.start[:-1]).sum()) * (1 + 1e-12)
        record.caps[self.objective] = min(record.caps[self.objective], most, VAST / 2)
        low = max(low, float(use[use > 0].min(initial=VAST)) / 2)
        while low * 1.01 < (high := record.caps[self.objective]):
            record.check_time()
            self.caps, node, before = record.caps.copy(), self.root(), record.value
            trial = self.caps[self.objective] = min(math.sqrt(low * high), 2 * low)
            if self.bound(node) >= 0:
                self.guess(node)
            low = trial if record.value == before else low
        self.caps = record.caps


class PricedDesigns(Search):
    """The designs of one block by value: -ln P plus resources at `prices`.

    With a `ceiling` it finds all designs up to that value, and without it the least.
    """

    objective = -1

    def __init__(
        self, block: Block, caps: Floats, record: Incumbent, prices: Floats, ceiling: float | None
    ) -> None:
        super().__init__(block, np.minimum(caps, VAST), record)
        self.state[PRICE, 1:] = prices
        self.wants_all = ceiling is not None
        self.ceiling = VAST if ceiling is None else ceiling
        self.found = [(self.chosen[:0], self.totals[:0])]
        self.count = 0

    def take(self, chosen: Ints, totals: Floats) -> None:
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
        if self.count * chosen.shape[1] * 32 > _MAX_BYTES:
            raise Stopped(MEMORY_LIMIT)

    def is_hopeless(self, bound: float) -> bool:
        return bound > self.ceiling

    def note(self, bound: float) -> None:
        self.record.check_time()

    def designs(self) -> tuple[Ints, Floats]:
        """The picks and the totals of what the search finds."""
        self.run()
        chosen, totals = zip(*self.found, strict=True)
        return self.picks(np.vstack(chosen)), np.vstack(totals)
