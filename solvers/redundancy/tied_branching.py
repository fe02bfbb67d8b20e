"""Branch and bound on any structure, with inputs that must make the same choice.

See "Slots that share a part number" in docs/methods/redundancy.md.
"""

import numpy as np

from relopt.solvers.log_probability import TINY
from relopt.solvers.redundancy.blocks import Block
from relopt.solvers.redundancy.branching import DesignSearch, Node
from relopt.solvers.redundancy.choices import block_points, choice_numbers, combinations
from relopt.solvers.redundancy.configuration_table import USE, X
from relopt.solvers.redundancy.incumbent import RedundancyIncumbent
from relopt.structures.arrays import Floats, Ints
from relopt.structures.evaluate import gradient

_SHARINGS = 2  # relaxations at a node, each with the shares that the one before suggests


class TiedSearch(DesignSearch):
    """The relaxation lets tied inputs differ, and charges each a share of what they use together.

    Any shares give a valid bound. With shares in proportion to the inputs' criticality, all want
    the same point. An option is one row of a choice, which is a point of each of its inputs.
    """

    def __init__(self, block: Block, incumbent: RedundancyIncumbent) -> None:
        super().__init__(block, incumbent)
        sizes, self.choice = np.diff(self.first), choice_numbers(block.inputs)
        self.leaders = np.unique(self.choice, return_index=True)[1]
        self.leader = self.leaders[self.choice]
        self.input = np.arange(len(sizes)).repeat(sizes)
        self.shift = self.first[:-1] - self.first[self.leader]
        self.option = np.arange(len(self.points)) - self.shift[self.input]
        self.copies = np.bincount(self.choice)[self.choice]
        self.share = 1 / self.copies
        together = np.zeros_like(self.points[:, USE:])
        np.add.at(together, self.option, self.points[:, USE:])
        self.together = together[self.option]

    def offer(self, chosen: Ints, totals: Floats) -> None:
        agree = (chosen - self.shift == chosen[:, self.leader]).all(axis=1)
        if agree.any():
            super().offer(chosen[agree], totals[agree])

    def bound(self, node: Node) -> float:
        if not self._agree(node):
            return -1.0
        slack = -1.0
        for _ in range(_SHARINGS):
            sizes = np.diff(node.start)[self.leaders]
            if np.log(sizes).sum() <= self.few:
                self._offer_all(node.live[node.start[self.leaders] + combinations([*sizes]).T])
                return -1.0
            self._share_out(node)
            if (slack := super().bound(node)) < 0 or not self._agree(node):
                return -1.0
        return slack

    def _agree(self, node: Node) -> bool:
        """Keep the options that all their inputs allow, and give them all one weight."""
        live = node.live[: node.start[-1]]
        option, of = self.option[live], self.input[live]
        node.weight[: len(live)] = np.bincount(option, node.weight[: len(live)] * self.share[of])[
            option
        ]
        keep = np.bincount(option)[option] == self.copies[of]
        node.start[1:] = np.bincount(of[keep], minlength=len(self.choice)).cumsum()
        node.live, node.weight = live[keep], node.weight[: len(live)][keep]
        return bool(np.diff(node.start).all())

    def _share_out(self, node: Node) -> None:
        weight, starts = node.weight + 1e-9, node.start[:-1]
        x = np.add.reduceat(weight * self.points[node.live, X], starts)
        x /= np.add.reduceat(weight, starts)
        criticality = (
            np.exp(x) * np.abs(gradient(self.block.tree, -np.expm1(x), np.exp(x))[2]) + TINY
        )
        self.share = criticality / np.bincount(self.choice, criticality)[self.choice]
        self.points[:, USE:] = self.together * self.share[self.input, None]

    def _offer_all(self, options: Ints) -> None:
        """Each row has an option for each choice."""
        chosen = options[:, self.choice] + self.shift
        points = block_points(self.block, self.points[chosen])
        totals = np.column_stack([points[:, X], points[:, USE:]])
        if (fits := (totals <= self.caps).all(axis=1)).any():
            self.offer(chosen[fits], totals[fits])

    def round_relaxation(self, node: Node) -> None:
        """Round each tie to its heaviest option, and repair the design with the other inputs."""
        of = self.input[node.live]
        heaviest = node.live[np.lexsort((-node.weight, of))[node.start[:-1]]]
        keep = (self.copies[of] == 1) | (self.option[node.live] == heaviest[self.leader[of]])
        start = np.append(0, np.bincount(of[keep]).cumsum())
        super().round_relaxation(Node(node.live[keep], start, node.weight[keep], node.duals))

    def branch(self, node: Node, slack: float) -> list[Node]:
        self.spread[:] = np.bincount(self.leader, self.spread, len(self.spread))
        return super().branch(node, slack)
