"""Components that fail together: common-cause shocks, and the beta factor as their shorthand."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from relopt.design.argument_types import RateLike, Spec, TimeLike
from relopt.design.checks import build, check_fields, is_list
from relopt.design.components.banks import delays, one_unit, stands_by
from relopt.design.components.beta_shocks import (
    NO_BETA_ON_SLOTS,
    beta_shocks,
    sized_from,
)
from relopt.design.components.component import Component, ComponentLike, ComponentsLike, has_state
from relopt.design.components.long_run import (
    has_long_run,
    implied_repair,
    mean_up_time,
    stated_availability,
    unit_state,
)
from relopt.design.components.marks import formula_of, why_no_long_run, without_long_run
from relopt.design.components.mission import (
    check_time,
    present_probability,
    schedule_of,
    service_life,
)
from relopt.design.components.model_registry import COSTS, LIVES
from relopt.design.components.repair_cells import UnknownRepair
from relopt.design.components.resolution import resolve_system
from relopt.design.notes import note, some_of
from relopt.design.reading import reads_input
from relopt.design.tolerances import ROUNDING
from relopt.design.units import check_duration, check_rate, life_in_unit
from relopt.solvers.costs.models import Cost
from relopt.solvers.log_probability import log_q
from relopt.structures.errors import InputError, at
from relopt.structures.inputs.common_cause import with_shocks
from relopt.structures.lifetimes.distributions import Distribution, Exponential, Weibull
from relopt.structures.probability import Probability
from relopt.structures.system import System
from relopt.structures.validation import check_known, check_mapping, check_one_of, check_probability

_NEEDS_RATES = (
    "under availability, a beta factor takes a share of a constant failure rate. Give an mtbf to "
    "each component that the shock hits: only the mean of a life counts in the long run."
)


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
    mttr : float or str, optional
        The mean time to recover from it. Under `beta`, by default the longest among those it hits.
    test_interval : float or str, optional
        It stays hidden until the next proof test, which comes this often. Under `beta`, by default
        the shortest among those that it hits.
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
    mttr: TimeLike | None = None
    test_interval: TimeLike | None = None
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
        for key in ("mttr", "test_interval"):
            if getattr(self, key) is not None:
                check_duration(key, getattr(self, key), or_zero=key == "mttr")
                if self.probability is not None:
                    raise InputError(
                        f"a probability never changes, so it takes no {key}. Give the shock a "
                        "rate in its place."
                    )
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
    parts |= _by_rates(parts, by_beta := [shock for shock in checked if shock.beta])
    hazards = _Hazards(parts, by_beta, check_time(time))
    added = {}
    for shock in checked:
        with at(f"shock {shock.name!r}"):
            added[shock.name] = _as_component(shock, hazards, parts)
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


def _as_component(shock: Shock, hazards: _Hazards, parts: Mapping[str, Component]) -> Component:
    own: dict[str, Any] = {"mttr": shock.mttr, "test_interval": shock.test_interval}
    if shock.beta:
        return _beta_shock(shock, hazards, [parts[name] for name in shock.hits])
    if shock.rate is None and shock.life is None:
        return Component(unreliability=shock.probability or 0.0, cost=shock.cost)
    part = Component(failure_rate=shock.rate, life=shock.life, cost=shock.cost, **own)
    why = "the system never recovers from this shock. Give the shock an mttr, under [[shocks]]."
    return part if has_long_run(part) else without_long_run(part, why)


def _beta_shock(shock: Shock, hazards: _Hazards, hit: Sequence[Component]) -> Component:
    part = replace(hazards.take_share(shock.hits, shock.beta or 0), cost=shock.cost)
    if all(map(_has_only_availability, hit)):
        if (shock.mttr, shock.test_interval) != (None, None):
            raise InputError(
                "those that it hits have only an availability, so it has no rate to go with an "
                "mttr or a test_interval. Give each of them an mtbf and an mttr."
            )
        note(
            f"shock {shock.name!r} hits components that have only an availability, so all are "
            "taken to have the same repair time."
        )
        return part
    if unknown := next((x.repair for x in hit if isinstance(x.repair, UnknownRepair)), None):
        return without_long_run(part, unknown.fault)
    is_renewed = any(map(has_long_run, hit))
    if is_renewed and not hazards.has_rate(shock.hits[0]):
        return without_long_run(part, _NEEDS_RATES)
    repairs = [time for each in hit if (time := _recovery(each))]
    tested = [each for each in hit if each.test_interval is not None and not shock.test_interval]
    soonest = min(tested, key=lambda each: schedule_of(each) or (), default=part)
    longest = max(repairs, key=lambda time: time.mean, default=None)
    return replace(
        part,
        mttr=shock.mttr,
        repair=longest if shock.mttr is None else None,
        test_interval=shock.test_interval or soonest.test_interval,
        first_test=soonest.first_test,
    )


def _recovery(part: Component) -> Distribution | None:
    """A bank's repair waits for its crew."""
    delay = sum(time.mean for time in delays(part))
    if part.repair is None or not delay:
        return part.repair
    return life_in_unit(partial(Exponential, mean=part.repair.mean + delay))


def _has_only_availability(part: Component) -> bool:
    return stated_availability(part) is not None and not has_state(part)


def _by_rates(parts: Mapping[str, Component], shocks: Sequence[Shock]) -> dict[str, Component]:
    """Those that are hit and state an availability, with the MTBF or the MTTR that it implies."""
    found = {}
    for name in dict.fromkeys(name for shock in shocks for name in shock.hits):
        part = parts[name]
        if (formula := formula_of(part)) and formula.between_tests:
            raise InputError(
                f"component {name!r} has a formula in its file that a beta factor cannot split. "
                "Put it in a common-cause group there, or give the shock a rate of its own."
            )
        if not (stated := stated_availability(part)):
            continue
        with at(f"component {name!r}, which has a beta factor"):
            untested = replace(one_unit(part), test_interval=None, first_test=None)
            unit_state(untested)  # checks that its data agree
            if not stated.p:
                raise InputError("it is never available, so it has no failure rate to share.")
            bare = replace(part, availability=None, unavailability=None)
            if (up := mean_up_time(part)) and not part.repair:
                repair = life_in_unit(partial(implied_repair, stated, up)) if stated.q else None
                found[name] = replace(bare, repair=repair, mttr=None if repair else 0)
            elif up:
                found[name] = bare
            elif part.repair and part.repair.mean and stated.q and not has_state(part):
                mtbf = part.repair.mean * stated.p / stated.q * (part.duty or 1)
                found[name] = replace(bare, mtbf=mtbf)
    for shock in shocks:
        alone = [
            name for name in shock.hits if _has_only_availability(found.get(name, parts[name]))
        ]
        if alone and set(alone) != set(shock.hits):
            raise InputError(
                f"shock {shock.name!r}: its beta is a share of a failure rate, and there is only "
                f"an availability for {some_of(alone)}. Give each an mtbf and an mttr."
            )
    return found


class _Hazards:
    """Splits components' cumulative hazards, -ln p, into their own and their common parts.

    Weibull distributions of one shape, exponential ones among them, are split for all times at
    once. Any others are split at the mission time. A bank's hazard is that of one of its units, and
    that of a bare availability is the odds of being down: its failure rate times its MTTR.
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
        whole = self._parts[name]
        life = service_life(part := one_unit(whole))
        if _has_only_availability(part) and (stated := stated_availability(part)):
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
                raise InputError(_NEEDS_RATES)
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
        like = Component(availability=1 if _has_only_availability(self._parts[names[0]]) else None)
        return _with_hazard(like, least * beta ** (1 / power), shape)

    def own_parts(self) -> dict[str, Component]:
        return {
            name: without_long_run(
                _with_hazard(part, self._own[name], self._shape[name]),
                _NEEDS_RATES if part.life and not self.has_rate(name) else why_no_long_run(part),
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
    if _has_only_availability(part):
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
