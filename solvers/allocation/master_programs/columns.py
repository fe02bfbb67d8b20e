"""The restricted master program of Dantzig and Wolfe, over known designs of each subproblem.

It proposes multipliers and designs, and proves nothing. See "Side constraints" in
docs/methods/pyomo.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from relopt.solvers.allocation.linear_program import minimise
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Domain
from relopt.solvers.log_probability import TINY, log_complement, probabilities
from relopt.structures.arrays import Bools, Floats, Ints
from relopt.structures.evaluate import evaluate
from relopt.structures.tree import PARALLEL, SERIES, ModuleTree

_MAX_SUBPROBLEMS = 100  # more would slow each program more than they speed convergence
_MAX_DESIGNS = 40  # the latest are kept
_PENALTY = 1e3  # for missing the goal, once it and the objective are scaled to 1


class Mixture(NamedTuple):
    """The master's optimum. `value` is a cost or an unreliability, as the goal has it.

    `weights[k, i]` is the weight of `designs[k]` in the subproblem that holds component i.
    """

    value: float
    multipliers: Floats
    designs: Floats
    weights: Floats

    @property
    def mean(self) -> Floats:
        return np.asarray((self.weights * self.designs).sum(axis=0))

    @property
    def heaviest(self) -> Floats:
        return np.asarray(self.designs[self.weights.argmax(axis=0), np.arange(len(self.mean))])


class Columns:
    """Each design gives each subproblem a column: its t, its cost and its use of each limit."""

    def __init__(self, domain: Domain, weights: Floats, limits: Floats) -> None:
        self._domain, self._weights, self._limits = domain, weights, limits
        self._tree = tree = domain.incumbent.problem.tree
        self._owner = _subproblem_of(tree)
        self._members = self._owner == np.arange(self._owner.max() + 1)[:, None]
        self._in_w = tree.kind[tree.root] != PARALLEL
        self._designs: list[Floats] = []
        self._columns: list[Floats] = []

    def add(self, x: Floats) -> None:
        costs = self._domain.incumbent.component_costs(x)
        if not np.isfinite(costs).all():
            return
        # A subproblem is the whole system once the others are perfect, or in parallel absent.
        own_p, own_q = probabilities(x)
        neutral = float(self._in_w)
        p, q = np.where(self._members, own_p, neutral), np.where(self._members, own_q, 1 - neutral)
        p, q = np.maximum(evaluate(self._tree, p, q), TINY)
        small, large = (q, p) if self._in_w else (p, q)
        log = np.where(small < 0.5, np.log1p(-np.minimum(small, 0.5)), np.log(large))
        sums = np.vstack([costs, self._weights * costs]) @ self._members.T
        self._designs = [*self._designs[-_MAX_DESIGNS:], x]
        self._columns = [
            *self._columns[-_MAX_DESIGNS:],
            np.vstack([-log if self._in_w else log, sums]),
        ]

    def _outside(self, box: Box) -> Bools:
        designs = np.reshape(self._designs, (-1, len(box.low)))
        return np.asarray((designs < box.low - 1e-12) | (designs > box.high + 1e-12))

    def has_design_in(self, box: Box) -> bool:
        return not self._outside(box).any(axis=1).all()

    def solve(self, box: Box, low: Floats, high: Floats) -> Mixture | None:
        """Mix the columns in `box`, with the multipliers from `low` to `high`.

        The bounds are prices at which the program may sell and buy room in each limit.
        """
        if not self.has_design_in(box):
            return None
        domain, designs, columns = self._domain, np.array(self._designs), np.array(self._columns)
        outside = self._outside(box)
        design, owner = np.nonzero(outside @ self._members.T == 0)
        base = np.flatnonzero(~outside.any(axis=1))[-1]
        last, count, sides = columns[base], len(self._members), len(low)
        has_target = domain.x_target is not None
        if domain.x_target is None:
            objective, goal, goal_limit = 0, 1, domain.incumbent.cost_cutoff
        else:
            objective, goal = 1, 0
            goal_limit = -float(log_complement(domain.x_target)) if self._in_w else domain.x_target
        # Rows are scaled to the last design in the box, and columns are differences from it.
        size = np.maximum(np.abs(last).sum(axis=1), np.r_[TINY, TINY, np.abs(self._limits) + TINY])
        trades = np.vstack(
            [np.zeros(2 * sides), np.r_[high, -low], np.c_[-np.eye(sides), np.eye(sides)]]
        )
        rows = np.c_[
            (columns[design, :, owner] - last.T[owner]).T / size[:, None],
            trades * np.tile(size[2:], 2) / size[:, None],
            -1.0 * (np.arange(2 + sides) == goal),
        ]
        rows[objective, -1] = _PENALTY
        limited = np.r_[goal, 2 : 2 + sides]
        room = (np.r_[goal_limit, self._limits] - last.sum(axis=1)[limited]) / size[limited]
        one_each = sparse.csr_array(
            (np.ones(len(owner)), (owner, np.arange(len(owner)))), (count, rows.shape[1])
        )
        optimum = minimise(
            count * rows[objective],
            sparse.vstack([sparse.csr_array(count * rows[limited]), one_each], format="csr"),
            np.r_[count * room, np.ones(count)],
            np.zeros(rows.shape[1]),
            np.full(rows.shape[1], np.inf),
            domain.incumbent.control,
        )
        if optimum is None:
            return None
        prices = optimum.multipliers[: 1 + sides] / size[limited]
        on_cost = 1 / size[1] if has_target else prices[0]
        weights = np.zeros((len(designs), count))
        weights[design, owner] = optimum.values[: len(owner)]
        weights[base] += 1 - weights.sum(axis=0)
        value = float(last[objective].sum() + size[objective] * rows[objective] @ optimum.values)
        if not has_target:
            value = float(-np.expm1(-value) if self._in_w else np.exp(value))
        multipliers = np.clip(prices[1:] / on_cost, low, high) if on_cost > 0 else high
        return Mixture(value, multipliers, designs, weights[:, self._owner])


def _subproblem_of(tree: ModuleTree) -> Ints:
    """By component: which part of the outermost series or parallel group, or batch of them."""
    part = np.zeros(len(tree.kind), dtype=np.int64)
    if tree.kind[tree.root] in (SERIES, PARALLEL):
        tops = tree.children(tree.root)
        part[tops] = np.arange(len(tops)) % _MAX_SUBPROBLEMS
        for node in range(tree.root - 1, len(tree.names) - 1, -1):
            part[tree.children(node)] = part[node]
    return part[: len(tree.names)]
