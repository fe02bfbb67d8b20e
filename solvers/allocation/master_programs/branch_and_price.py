"""Branch and price on the side constraints of an untied system, by the boxstep method.

See "Side constraints" in docs/methods/pyomo.md.
"""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from relopt.solvers.allocation.decomposition.search import solve as solve_nested
from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.master_programs.columns import Columns, Mixture
from relopt.solvers.allocation.master_programs.optimality_criteria import estimate
from relopt.solvers.allocation.master_programs.rescaled import rescaled
from relopt.solvers.allocation.outer_approximation.primal_heuristic import offer_repaired
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Domain
from relopt.solvers.control import INTERRUPTED, LEAST_GAP, Control
from relopt.structures.arrays import Floats

_PRICING_SHARE, _ROUGH_SHARE, _ROUGHEST = 0.5, 0.03, 1e-2  # of the gap asked, and of that left
_FIRST_STEP, _NEAR_STEP, _LONGEST_STEP = 0.7, 0.1, 3.0  # in the log of a cost's factor
_GROWTH = 1.4  # of that step, while the best multipliers lie beyond it
_ROOT_ROUNDS, _BRANCH_ROUNDS, _PATIENCE = 40, 10, 6
_CONVERGED = 0.1  # a node is branched once pricing can close no more than this share of its gap
_LEAST_FACTOR = 0.01  # a lower limit's multiplier must leave each cost rising
_DOMINANT = 10  # a multiplier this large suggests that the constraints alone decide the matter
_GAP_SHARE = 0.99  # nodes are pruned just inside the gap, so that rounding cannot undo a proof


@dataclass(order=True)
class _Node:
    bound: float
    box: Box = field(compare=False)
    multipliers: Floats = field(compare=False)


def solve(domain: Domain, start: Floats, branch: bool) -> None:
    """Search from `start`, the best design without the constraints."""
    with np.errstate(all="ignore"):
        _Search(domain).run(start, branch)


class _Search:
    def __init__(self, domain: Domain) -> None:
        self.domain, self.incumbent, self.control = (
            domain,
            domain.incumbent,
            domain.incumbent.control,
        )
        sides = slice(domain.x_target is None, None)  # the budget is the goal, and keeps its row
        heaviest = np.abs(domain.weights[sides]).max(axis=1)
        heaviest[heaviest == 0] = 1.0
        self.weights = domain.weights[sides] / heaviest[:, None]
        self.limits = domain.limits[sides] / heaviest
        self.columns = Columns(domain, self.weights, self.limits)
        self._open: list[_Node] = []
        self._closed = math.inf

    def run(self, start: Floats, branch: bool) -> None:
        self._offer(start)
        node = _Node(self.incumbent.bound, self.domain.box, np.zeros(len(self.limits)))
        step = _FIRST_STEP
        if local := estimate(self.domain, self.weights, start):
            x, multipliers = local
            self._offer(x)
            if self._price(node, multipliers, rough=False):
                node.multipliers, step = multipliers, _NEAR_STEP
        mixture = self._tighten(node, step, _ROOT_ROUNDS)
        while branch:
            boxes = [] if mixture is None or self._can_prune(node) else self._branch(node, mixture)
            for box in boxes:
                heapq.heappush(self._open, replace(node, box=box))
            if not boxes:
                self._closed = min(self._closed, node.bound)
            if not self._open or self.incumbent.proved or not self.control.has_time():
                return
            node = heapq.heappop(self._open)
            if not self.columns.has_design_in(node.box):
                self._price(node, node.multipliers)
            mixture = self._tighten(node, _NEAR_STEP, _BRANCH_ROUNDS)

    def _can_prune(self, node: _Node) -> bool:
        value = self.incumbent.value
        return node.bound >= value - _GAP_SHARE * self.control.gap * min(abs(value), 1e300)

    def _tighten(self, node: _Node, step: float, rounds: int) -> Mixture | None:
        """Raise the node's bound by column generation. Returns an optimum to branch on, if any."""
        mixture, idle = None, 0
        for _ in range(rounds):
            if self._can_prune(node) or idle == _PATIENCE or not self.control.has_time():
                break
            low, high = self._trust_region(node.multipliers, step)
            if (mixture := self.columns.solve(node.box, low, high)) is None:
                break
            self._offer(mixture.mean)
            offer_repaired(self.domain, mixture.heaviest)
            trial = mixture.multipliers
            if (1 + trial @ self.weights).min() < _LEAST_FACTOR:
                return None
            at_edge = (np.isclose(trial, high) | np.isclose(trial, low) & (low > 0)).any()
            gap = min(self.incumbent.value - node.bound, abs(node.bound))
            if self._can_prune(node) or (
                not at_edge and mixture.value - node.bound < _CONVERGED * gap
            ):
                break
            before, may_decide = (
                node.bound,
                self.incumbent.design is None or self.domain.x_target is None,
            )
            alone = may_decide and trial.max() > _DOMINANT
            if (alone and self._price(node, trial, 0.0, rough=False)) or self._price(node, trial):
                node.multipliers = trial
                step = min(_GROWTH * step, _LONGEST_STEP) if at_edge else step
            else:
                step /= 2
            idle = 0 if node.bound > before else idle + 1
        return mixture

    def _trust_region(self, centre: Floats, step: float) -> tuple[Floats, Floats]:
        """Bounds on the multipliers, within which no cost's factor comes near 0."""
        factors = 1 + centre @ self.weights
        low = np.maximum((1 + centre) * math.exp(-step) - 1, 0.0)
        rise = (1 + centre) * math.expm1(step)
        fall = np.maximum(-self.weights, 0.0)
        allowed = np.minimum(-math.expm1(-step) * factors / (rise @ fall), 1.0)
        return low, centre + rise * np.where(fall > 0, allowed, 1.0).min(axis=1)

    def _price(
        self, node: _Node, multipliers: Floats, on_total: float = 1.0, rough: bool = True
    ) -> bool:
        """Solve the Lagrangian relaxation. Returns whether it is as strong as the node's bound.

        With no weight `on_total` it is of the constraints alone, and can prove them impossible.
        """
        incumbent, budget = self.incumbent, self.incumbent.problem.budget
        factors, allowance = on_total + multipliers @ self.weights, float(multipliers @ self.limits)
        if factors.min() < 0 or self._can_prune(node):
            return False
        problem = rescaled(incumbent, factors, node.box)
        left = min((incumbent.value - node.bound) / (abs(node.bound) or 1e-300), 1.0)
        gap = max(_PRICING_SHARE * self.control.gap, rough * min(_ROUGH_SHARE * left, _ROUGHEST))
        if budget is not None:
            allowance += on_total * budget
            problem = replace(problem, budget=allowance + 1e-14 * abs(allowance))
        elif on_total:
            gap *= abs(node.bound) / (abs(node.bound) + abs(allowance)) if node.bound else 1.0
        relaxed = AllocationIncumbent(
            problem, Control(max(gap, LEAST_GAP), self.control.seconds_left)
        )
        bound = self._bound(relaxed)
        if budget is None and on_total:
            bound -= allowance + 1e-14 * abs(allowance)
        elif budget is None:
            bound = math.inf if bound > allowance + 1e-9 * abs(allowance) else -math.inf
        # Steps in the costs give the bound plateaus, which the multipliers must be able to cross.
        as_strong = bound >= node.bound - _PRICING_SHARE * self.control.gap * abs(node.bound)
        node.bound = max(node.bound, bound)
        waiting = self._open[0].bound if self._open else math.inf
        incumbent.raise_bound(min(node.bound, waiting, self._closed, incumbent.value))
        return as_strong

    def _bound(self, relaxed: AllocationIncumbent) -> float:
        if relaxed.problem.target is None:
            if not relaxed.fits_budget(relaxed.least_cost):
                return math.inf
        elif not relaxed.meets_target(relaxed.most_reliable):
            return math.inf
        relaxed.offer_first_designs()
        stopped = relaxed.improve(lambda: solve_nested(relaxed)) if relaxed.gap else None
        if stopped == INTERRUPTED:
            raise KeyboardInterrupt
        if relaxed.design is not None:
            self._offer(relaxed.design)
        return relaxed.bound

    def _offer(self, x: Floats) -> None:
        self.columns.add(x)
        offer_repaired(self.domain, x)

    def _branch(self, node: _Node, mixture: Mixture) -> list[Box]:
        """Split the range of the component whose mixed designs differ most in cost."""
        costs = np.array([self.incumbent.component_costs(x) for x in mixture.designs])
        mean = (mixture.weights * costs).sum(axis=0)
        spread = (mixture.weights * np.abs(costs - mean)).sum(axis=0)
        v = int(np.argmax(spread))
        used = mixture.designs[mixture.weights[:, v] > 1e-9, v]
        low, high = node.box
        cut = (used.min() + used.max()) / 2
        if not (low[v] < cut < high[v] and np.ptp(used) > 1e-9 * abs(cut)):
            return []
        better, worse = Box(low, high.copy()), Box(low.copy(), high)
        better.high[v] = worse.low[v] = cut
        return [better, worse]
