"""How beta factors split the failures of the components that they hit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from relopt.design.components.banks import one_unit, stands_by
from relopt.design.components.beta_shocks import (
    NO_BETA_ON_SLOTS,
)
from relopt.design.components.component import Component, has_state
from relopt.design.components.long_run import (
    has_long_run,
    stated_availability,
)
from relopt.design.components.marks import (
    why_no_long_run,
    without_long_run,
)
from relopt.design.components.mission import (
    present_probability,
    service_life,
)
from relopt.design.tolerances import ROUNDING
from relopt.solvers.log_probability import log_q
from relopt.structures.errors import InputError, at
from relopt.structures.lifetimes.distributions import Distribution, Exponential, Weibull
from relopt.structures.probability import Probability

NEEDS_RATES = (
    "under availability, a beta factor takes a share of a constant failure rate. Give an mtbf to "
    "each component that the shock hits: only the mean of a life counts in the long run."
)


def has_only_availability(part: Component) -> bool:
    return stated_availability(part) is not None and not has_state(part)


class Hazards:
    """Splits components' cumulative hazards, -ln p, into their own and their common parts.

    Weibull distributions of one shape, exponential ones among them, are split for all times at
    once. Any others are split at the mission time. A bank's hazard is that of one of its units, and
    that of a bare availability is the odds of being down: its failure rate times its MTTR.
    """

    def __init__(
        self, parts: Mapping[str, Component], groups: Sequence[Sequence[str]], time: float | None
    ) -> None:
        self._parts = {name: parts[name] for hits in groups for name in hits}
        self._shape = {name: _weibull_shape(part.life) for name, part in self._parts.items()}
        while mixed := [hits for hits in groups if len({self._shape[name] for name in hits}) > 1]:
            self._shape |= {name: None for hits in mixed for name in hits}
        self._whole = {name: self._hazard(name, time) for name in self._parts}
        self._own = dict(self._whole)

    def _hazard(self, name: str, time: float | None) -> float:
        """The hazard or, for a life that is kept whole, its root of the order of the shape."""
        whole = self._parts[name]
        life = service_life(part := one_unit(whole))
        if has_only_availability(part) and (stated := stated_availability(part)):
            return (part.quantity or 1) * stated.q / stated.p
        if isinstance(life, Exponential) and self._shape[name]:
            return life.rate
        with at(f"component {name!r}, which has a beta factor"):
            if life and stands_by(whole):
                raise InputError(
                    "a bank in standby can share only a constant failure rate. Give it an mtbf, "
                    "and the same to all that the shock hits."
                )
            if isinstance(life, Weibull) and self._shape[name]:
                return 1 / life.scale
            if life and time is None and has_long_run(part):
                raise InputError(NEEDS_RATES)
            if not has_state(part) and part.cost is None:
                raise InputError(
                    f"give it a reliability, an unreliability or a life. {NO_BETA_ON_SLOTS}"
                )
            present = present_probability(part, time)
        return -log_q(Probability(present.q, present.p)) if present.q else 0.0

    def has_rate(self, name: str) -> bool:
        """Whether it is split as a constant rate."""
        return self._shape[name] == 1

    def take_share(self, names: Sequence[str], beta: float) -> Component:
        """The common part: `beta` of the least hazard among them, which each of them loses."""
        least, shape = min(self._whole[name] for name in names), self._shape[names[0]]
        power = shape or 1.0
        for name in dict.fromkeys(names):
            if whole := self._whole[name]:
                left = (self._own[name] / whole) ** power - beta * (least / whole) ** power
                if left < -ROUNDING:
                    raise InputError(f"the beta factors on {name!r} add up to over 1. Lower them.")
                self._own[name] = whole * max(left, 0.0) ** (1 / power)
        like = Component(availability=1 if has_only_availability(self._parts[names[0]]) else None)
        return _with_hazard(like, least * beta ** (1 / power), shape)

    def own_parts(self) -> dict[str, Component]:
        return {
            name: without_long_run(
                _with_hazard(part, self._own[name], self._shape[name]),
                NEEDS_RATES if part.life and not self.has_rate(name) else why_no_long_run(part),
            )
            for name, part in self._parts.items()
        }


def _weibull_shape(life: Distribution | None) -> float | None:
    if isinstance(life, Weibull):
        return None if life.location else life.shape
    return 1.0 if isinstance(life, Exponential) else None


def _with_hazard(part: Component, hazard: float, shape: float | None) -> Component:
    """The component whose units, all together, have this hazard."""
    bare = replace(part, reliability=None, unreliability=None, life=None)
    hazard /= (part.quantity or 1) ** (1 / (shape or 1))
    if has_only_availability(part):
        return replace(bare, availability=None, unavailability=hazard / (1 + hazard))
    if shape and hazard:
        hazard /= part.duty or 1
        life = Exponential(rate=hazard) if shape == 1 else Weibull(shape, 1 / hazard)
        return replace(bare, life=life)
    q = -math.expm1(-hazard)
    if part.max is not None and part.max < 1 - q:  # its own part starts above its limit
        return replace(bare, reliability=1 - q, max=1 - q)
    return (
        replace(bare, unreliability=q) if q < 0.5 else replace(bare, reliability=math.exp(-hazard))
    )
