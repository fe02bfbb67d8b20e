"""A redundancy problem as the solver takes it, and what the solver returns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from relopt.solvers.costs.formula_parser import Formula, parse_formula
from relopt.solvers.redundancy.layouts.network import Network
from relopt.structures.arrays import Floats, Ints
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.probability import Probability
from relopt.structures.tree import ModuleTree

LIMIT_TOLERANCE = 1e-9
MAX_UNITS = 4096


@dataclass(frozen=True)
class Part:
    """A row of the catalogue. Its reliability may be chosen from `worst` to `best`.

    `use` has an entry for each resource: an amount per unit, or a formula for the whole slot.
    """

    name: str
    place: str
    worst: Probability
    best: Probability
    life: Distribution | None
    use: tuple[float | str, ...]

    @cached_property
    def is_plain(self) -> bool:
        """Only a part with a fixed reliability and amounts per unit can be mixed with others."""
        return self.worst == self.best and not any(isinstance(each, str) for each in self.use)


@dataclass(frozen=True, eq=False)
class Slot:
    """Holds from `k` to `max_units` units. One with no parts has the reliability `fixed`.

    An `optional` one may also hold none, and then does not work.
    """

    parts: tuple[Part, ...]
    k: int = 1
    max_units: int | None = None
    cold: bool = False
    mixing: bool = True
    time: float | None = None
    fixed: Probability | None = None
    optional: bool = False


@dataclass(frozen=True)
class RedundancyProblem:
    """Least unreliability, or with a `target` the least of the resource numbered `minimize`.

    There is a slot for each of the tree's components. A resource with no limit has an infinite one.
    """

    tree: ModuleTree
    slots: tuple[Slot, ...]
    resources: tuple[str, ...]
    limits: tuple[float, ...]
    target: Probability | None = None
    minimize: int | None = None
    network: Network | None = None  # the system as a graph, if the question is its layout

    @cached_property
    def counted(self) -> Ints:
        """The resources that bear on the choice."""
        matters = np.isfinite(self.limits) | (np.arange(len(self.limits)) == self.minimize)
        return np.flatnonzero(matters)

    @cached_property
    def caps(self) -> Floats:
        """The most that may be used of each counted resource, just inside the tolerance."""
        return np.array(self.limits, dtype=np.float64)[self.counted] * (1 + 0.99 * LIMIT_TOLERANCE)


@dataclass(frozen=True)
class Configuration:
    """How many of each part a slot holds. `unit` is the reliability chosen within a range.

    `error` is relative to `probability.q`, and is 0 unless that took a numerical convolution.
    """

    units: tuple[int, ...]
    probability: Probability
    use: tuple[float, ...]
    unit: Probability | None = None
    error: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """The best design, or None if there is none, and a lower bound on the objective."""

    configurations: Sequence[Configuration] | None
    bound: float
    stopped: str | None = None


@lru_cache(maxsize=4096)
def slot_formula(use: float | str, units: int) -> Formula:
    """What `units` units use together, as a formula in p and q."""
    if isinstance(use, str):
        return parse_formula(re.sub(r"\bn\b", f"({units})", use))
    return parse_formula(repr(use * units))
