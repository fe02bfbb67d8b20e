"""The allocation problem as the solvers take it, and what they give back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from relopt.solvers.allocation.variables import ComponentRange
from relopt.structures.arrays import Floats
from relopt.structures.probability import Probability
from relopt.structures.tree import ModuleTree

_BINDING = 1e-3  # a design proved only to a gap can stop this far short of a limit that holds it


class Offer(NamedTuple):
    cost: float
    value: Probability


@dataclass(frozen=True)
class SideConstraint:
    """`low <= sum(weight * cost of component) <= high`, with weights by component index.

    A component in `only` counts only if it takes one of those offers.
    """

    weights: Mapping[int, float]
    low: float
    high: float
    only: Mapping[int, Collection[int]] = field(default_factory=dict)

    def on(self, taken: Mapping[int, int]) -> "SideConstraint":
        """As it is for a design that takes these offers."""
        left_out = {i: 0.0 for i, counted in self.only.items() if taken[i] not in counted}
        return SideConstraint({**self.weights, **left_out}, self.low, self.high)

    def terms(self, costs: Floats) -> list[float]:
        return [weight * float(costs[i]) for i, weight in self.weights.items()]

    def slack(self, costs: Floats) -> float:
        """The distance to the nearer limit, as a share of the costs in it. Negative if broken."""
        terms = self.terms(costs)
        return min(self.high - sum(terms), sum(terms) - self.low) / (sum(map(abs, terms)) or 1e-300)

    def binds(self, costs: Floats) -> bool:
        return self.slack(costs) <= _BINDING


@dataclass(frozen=True)
class AllocationProblem:
    """Least cost that meets `target`, or least unreliability within `budget`; one is None.

    `ranges[i]` belongs to `tree.names[i]`. The components in each of `ties` share one value, and
    their ranges overlap.

    A component with `offers` takes one, and all of a tie take the same. Its range has a step for
    each that no other beats. `unconstrained` is set where costs can fall: it is the problem with no
    side constraints, on the first components.
    """

    tree: ModuleTree
    ranges: tuple[ComponentRange, ...]
    target: Probability | None = None
    budget: float | None = None
    ties: tuple[tuple[int, ...], ...] = ()
    side_constraints: tuple[SideConstraint, ...] = ()
    offers: Mapping[int, Sequence[Offer]] = field(default_factory=dict)
    unconstrained: "AllocationProblem | None" = None


@dataclass(frozen=True)
class Solution:
    """A design that meets the goal, by component, and a bound that no design can beat.

    `bound` is on cost under a target and on unreliability under a budget, and `gap` is relative to
    the design's own value. `stopped` says what ended the search before the gap was closed.
    `taken` has the number of each component's offer.
    """

    p: Floats
    q: Floats
    costs: Floats
    bound: float
    gap: float
    method: str
    marginal_cost: float | None = None
    stopped: str | None = None
    taken: Mapping[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Infeasible:
    """Proof that no design meets the goal, with the most reliable one and the least cost."""

    reason: Literal["limits", "budget", "infinite cost", "side constraints"]
    best: Probability | None
    least_cost: float
