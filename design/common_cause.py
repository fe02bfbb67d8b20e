"""Components that fail together: common-cause shocks, and the beta factor as their shorthand."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TypeAlias

from relopt.design.argument_types import RateLike, Spec, TimeLike
from relopt.design.checks import build, check_fields, is_list
from relopt.design.components.beta_shocks import NO_BETA_ON_SLOTS, beta_shocks, sized_from
from relopt.design.components.component import Component, ComponentLike, ComponentsLike, has_state
from relopt.design.components.mission import check_time, present_probability, service_life
from relopt.design.components.model_registry import COSTS, LIVES
from relopt.design.components.resolution import resolve_system
from relopt.design.reading import reads_input
from relopt.design.tolerances import ROUNDING
from relopt.design.units import check_rate
from relopt.solvers.costs.models import Cost
from relopt.solvers.log_probability import log_q
from relopt.structures.errors import InputError, at
from relopt.structures.inputs.common_cause import with_shocks
from relopt.structures.lifetimes.distributions import Distribution, Exponential, Weibull
from relopt.structures.probability import Probability
from relopt.structures.system import System
from relopt.structures.validation import check_known, check_mapping, check_one_of, check_probability


@dataclass(frozen=True)
class Shock:
    """An event that fails all the components that it `hits` at once.

    Give one of `probability`, `rate`, `life` and `beta`. The first three add to the components' own
    failures, and `beta` takes a share of them.

    Parameters
    ----------
    name : str
        Its name as a component of the system.
    hits : list of str
        The components that it fails.
    probability : float, optional
        That it strikes during the mission.
    rate : float or str, optional
        The constant rate at which it strikes.
    life : Distribution or dict or frozen SciPy distribution, optional
        The distribution of the time until it strikes.
    beta : float, optional
        The beta factor, which is the common share of the most reliable component's failure rate.
    cost : cost model or dict, optional
        With it, allocation may pay to make the shock rarer.

    Examples
    --------
    >>> Shock("flood", ["pump_a", "pump_b"], probability=0.002).probability
    0.002
    """

    name: str
    hits: Sequence[str]
    _: KW_ONLY
    probability: float | None = None
    rate: RateLike | None = None
    life: Distribution | None = None
    beta: float | None = None
    cost: Cost | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"name must be text and not blank, not {reprlib.repr(self.name)}.")
        if not is_list(self.hits) or not self.hits:
            raise InputError('hits must list components, as in hits = ["pump_a", "pump_b"].')
        check_one_of({key: getattr(self, key) for key in ("probability", "rate", "life", "beta")})
        check_fields(self, {"probability": check_probability, "beta": check_probability})
        if self.rate is not None:
            check_rate("rate", self.rate)  # it keeps its unit until it is used
        check_fields(self, {"life": LIVES.check, "cost": COSTS.check})


ShockLike: TypeAlias = Shock | Spec


@reads_input()
def add_shocks(
    system: System,
    components: ComponentsLike | None,
    shocks: Sequence[ShockLike],
    *,
    defaults: ComponentLike | None = None,
    time: TimeLike | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> tuple[System, dict[str, Component]]:
    """The system and its components, with each shock as one more component.

    Any question can be asked of the pair. A `beta` shock takes its share out of the failures of the
    components that it hits, so that each one's overall reliability stays as it was given.
    `allocate_redundancy` therefore refuses one that hits a slot with rows in the catalogue.

    Parameters
    ----------
    system : System
        The system without the shocks.
    components : dict or DataFrame or None
        By name, a `Component`, a dict of its arguments or a reliability. A DataFrame has a row for
        each component.
    shocks : list of Shock or dict
        The common causes.
    defaults : Component or dict or float, optional
        Fills in what `components` leaves out. Shocks take nothing from it.
    time : float or str, optional
        The mission time, at which `beta` splits lifetime distributions that are not all Weibull of
        one shape. An exponential one has shape 1.
    time_unit : str, optional
        The unit of bare numbers and of the answer, such as "hour". Text such as "10 years" is
        converted to it. By default, the unit that the data state.
    columns : dict of str to str, optional
        What a DataFrame's headings mean, as a study's `[columns]` says.

    Returns
    -------
    system : System
        The system with the shocks in it.
    components : dict of str to Component
        Its components, the shocks among them.

    Examples
    --------
    >>> import relopt as ro
    >>> flood = ro.Shock("flood", ["a", "b"], probability=0.5)
    >>> system, parts = ro.add_shocks(ro.parallel("a", "b"), {"a": 0.5, "b": 0.5}, [flood])
    >>> system.decomposition, ro.analyze(system, parts).reliability
    ('series(parallel(a, b), flood)', 0.375)
    """
    parts = resolve_system(system, components, defaults)
    checked = _checked(shocks, parts)
    hazards = _Hazards(parts, [shock for shock in checked if shock.beta], check_time(time))
    added = {}
    for shock in checked:
        with at(f"shock {shock.name!r}"):
            added[shock.name] = replace(_as_component(shock, hazards), cost=shock.cost)
    hits = {shock.name: dict.fromkeys(shock.hits) for shock in checked}
    parts |= hazards.own_parts() | added
    sized = beta_shocks(components) | {s.name: s.hits for s in checked if s.beta}
    parts |= {name: sized_from(parts[name], sources) for name, sources in sized.items()}
    return with_shocks(system, hits), parts


def _checked(shocks: object, parts: Mapping[str, Component]) -> list[Shock]:
    if not is_list(shocks):
        raise InputError("shocks must be a list. In TOML, begin each one with [[shocks]].")
    found: dict[str, Shock] = {}
    for number, shock in enumerate(shocks, 1):
        with at(f"shock {number}"):
            example = '{ name = "flood", hits = ["a", "b"], probability = 0.01 }'
            if not isinstance(shock, Shock):
                shock = build(Shock, check_mapping(shock, example))
            check_known("component", shock.hits, parts)
            if shock.name in parts or shock.name in found:
                raise InputError(f"the name {shock.name!r} is already in use. Choose another.")
            found[shock.name] = shock
    return list(found.values())


def _as_component(shock: Shock, hazards: _Hazards) -> Component:
    if shock.beta:
        return hazards.take_share(shock.hits, shock.beta)
    if shock.rate is not None:
        return Component(failure_rate=shock.rate)
    if shock.life is not None:
        return Component(life=shock.life)
    return Component(unreliability=shock.probability or 0.0)


class _Hazards:
    """Splits components' cumulative hazards, -ln p, into their own and their common parts.

    Weibull distributions of one shape, exponential ones among them, are split for all times at
    once. Any others are split at the mission time.
    """

    def __init__(
        self, parts: Mapping[str, Component], shocks: Sequence[Shock], time: float | None
    ) -> None:
        self._parts = {name: parts[name] for shock in shocks for name in shock.hits}
        self._shape = {name: _weibull_shape(part.life) for name, part in self._parts.items()}
        while mixed := [s for s in shocks if len({self._shape[name] for name in s.hits}) > 1]:
            self._shape |= {name: None for shock in mixed for name in shock.hits}
        self._whole = {name: self._hazard(name, time) for name in self._parts}
        self._own = dict(self._whole)

    def _hazard(self, name: str, time: float | None) -> float:
        """The hazard or, for a life that is kept whole, its root of the order of the shape."""
        part = self._parts[name]
        life = service_life(part)
        if isinstance(life, Exponential) and self._shape[name]:
            return life.rate
        if isinstance(life, Weibull) and self._shape[name]:
            return 1 / life.scale
        with at(f"component {name!r}, which has a beta factor"):
            if not has_state(part) and part.cost is None:
                raise InputError(
                    f"give it a reliability, an unreliability or a life. {NO_BETA_ON_SLOTS}"
                )
            present = present_probability(part, time)
        return -log_q(Probability(present.q, present.p)) if present.q else 0.0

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
        return _with_hazard(Component(), least * beta ** (1 / power), shape)

    def own_parts(self) -> dict[str, Component]:
        return {
            name: _with_hazard(part, self._own[name], self._shape[name])
            for name, part in self._parts.items()
        }


def _weibull_shape(life: Distribution | None) -> float | None:
    if isinstance(life, Weibull):
        return life.shape
    return 1.0 if isinstance(life, Exponential) else None


def _with_hazard(part: Component, hazard: float, shape: float | None) -> Component:
    """The component whose units, all together, have this hazard."""
    bare = replace(part, reliability=None, unreliability=None, life=None)
    hazard /= (part.quantity or 1) ** (1 / (shape or 1))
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
