"""The lifetime distribution of a system, from those of its components."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.evaluate import gradient
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.normal import Normal
from relopt.structures.lifetimes.standby import BankLife
from relopt.structures.lifetimes.survival_signature import SurvivalSignature, signature_gradient
from relopt.structures.lifetimes.tail_survival import exact_survival
from relopt.structures.system import System

_CELLS_AT_ONCE = 2_000_000  # ages times components, which bounds the memory of a batch


class State(NamedTuple):
    """Survival, failure probability and density at some ages. Atoms add nothing to the density."""

    sf: Floats
    cdf: Floats
    pdf: Floats


class Lifetime:
    """A system's time to failure, from a distribution for each component, or just one with none."""

    def __init__(
        self,
        distributions: Sequence[Distribution],
        system: System | SurvivalSignature | None = None,
    ) -> None:
        self.distributions, self.system = tuple(distributions), system
        # Identical components are evaluated once. A user's own class may not be hashable.
        keys = [life if _is_ours(life) else id(life) for life in distributions]
        distinct = dict(zip(keys, distributions, strict=True))
        position = {key: i for i, key in enumerate(distinct)}
        self._distinct = list(distinct.values())
        self._survivals = [
            life.sf if _is_ours(life) and not hasattr(life, "frozen") else exact_survival(life)
            for life in self._distinct
        ]
        self._columns = [position[key] for key in keys]
        self.width = system.units if isinstance(system, SurvivalSignature) else len(distributions)

    def at(self, ages: Floats) -> State:
        """Each of the three keeps its relative accuracy, however small it is."""
        flat = ages.ravel()
        pieces = np.array_split(flat, 1 + flat.size * self.width // _CELLS_AT_ONCE)
        values = np.concatenate([self._at(piece) for piece in pieces], axis=1)
        return State(*values.reshape(3, *ages.shape))

    def _at(self, ages: Floats) -> Floats:
        units = [
            (sf(ages), life.cdf(ages), life.pdf(ages))
            for life, sf in zip(self._distinct, self._survivals, strict=True)
        ]
        p, q, density = np.array(units)[self._columns].transpose(1, 2, 0)
        density = np.where(np.isfinite(density), density, 0.0)
        # Some SciPy distributions overflow far out in a tail.
        p = np.where(np.isfinite(p), p, np.where(np.isfinite(q), 1 - q, 0.0))
        q = np.where(p < 0.5, 1 - p, np.where(np.isfinite(q), q, 1 - p))
        if self.system is None:
            return np.array([p[:, 0], q[:, 0], density[:, 0]])
        if isinstance(self.system, SurvivalSignature):
            works, fails, slopes = signature_gradient(self.system, p, q)
        else:
            works, fails, slopes = gradient(self.system.tree, p, q)
        return np.array([works, fails, (slopes * density).sum(axis=1)])

    def support_ends(self) -> Floats:
        """The ages at which some component's support starts or ends."""
        ends = np.array([end for life in self._distinct for end in life._support_ends()])
        return np.unique(ends[np.isfinite(ends) & (ends > 0)])

    def density_at_birth(self) -> float | None:
        """The density at age 0, unless a component's is infinite there."""
        if all(np.isfinite(life.pdf(0.0)) for life in self._distinct):
            return float(self.at(np.zeros(1)).pdf[0])
        return None


def _is_ours(life: Distribution) -> bool:
    if isinstance(life, BankLife):
        return _is_ours(life.unit) and not hasattr(life.unit, "frozen")
    return type(life).__module__ in (Distribution.__module__, Normal.__module__)
