"""What is known of each component, however it was written down."""

from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, fields
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from relopt.design.checks import (
    Placed,
    build,
    check_known,
    check_mapping,
    check_number,
    check_one_of,
    check_positive,
    check_probability,
    check_system,
    parameters,
)
from relopt.design.families import COSTS, LIVES, Family
from relopt.solvers.costs import Cost
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, at, suggestion
from relopt.structures.lives import Distribution, Exponential
from relopt.structures.probability import Probability
from relopt.structures.system import System

# The keys that hold a table of their own.
NESTED: Mapping[str, Family[Any]] = {"cost": COSTS, "life": LIVES}
# Short ways to give an exponential life.
RATE_KEYS = ("mtbf", "failure_rate")
_STATE_KEYS = ("reliability", "unreliability", "life", *RATE_KEYS)


@dataclass(frozen=True, kw_only=True)
class Component:
    """A part: its present `reliability`, `unreliability` or `life`, and what improving it costs.

    With a `cost`, allocation chooses its reliability from `min` (by default its present one) to
    `max` (by default 1). Without, it stays as it is. `group` is free text, such as a supplier.
    `mtbf` or `failure_rate` is short for an exponential `life`.

    >>> import relopt as ro
    >>> pump = ro.Component(reliability=0.9, max=0.999, cost=ro.PowerCost(scale=3, exponent=0.6))
    >>> pump.cost.exponent
    0.6
    """

    reliability: float | None = None
    unreliability: float | None = None
    life: Distribution | None = None
    cost: Cost | None = None
    min: float | None = None
    max: float | None = None
    group: str | None = None
    mtbf: InitVar[float | None] = None
    failure_rate: InitVar[float | None] = None

    def __post_init__(self, mtbf: float | None, failure_rate: float | None) -> None:
        states = {key: getattr(self, key) for key in _STATE_KEYS}
        _check_one_state(states | {"mtbf": mtbf, "failure_rate": failure_rate})
        if mtbf is not None or failure_rate is not None:
            object.__setattr__(self, "life", _exponential(mtbf, failure_rate))
        for key in ("reliability", "unreliability", "min", "max"):
            if (value := getattr(self, key)) is not None:
                object.__setattr__(self, key, check_probability(key, value))
        for key, family in NESTED.items():
            if (value := getattr(self, key)) is not None:
                with at(key):
                    object.__setattr__(self, key, family.make(value))
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"min {self.min} is above max {self.max}. Lower min, or raise max.")
        if self.group is not None and not isinstance(self.group, str):
            raise InputError(f"group must be text, not {self.group!r}. Put it in quotes.")


def _check_one_state(given: Mapping[str, object]) -> None:
    """A data sheet often has both of the `RATE_KEYS`, which then need only agree."""
    keys = _STATE_KEYS if given.get("mtbf") is None else _STATE_KEYS[:-1]
    check_one_of({key: given.get(key) for key in keys}, or_none=True)


def _exponential(mtbf: float | None, failure_rate: float | None) -> Exponential:
    if mtbf is None:
        return Exponential(rate=check_positive("failure_rate", failure_rate))
    mean = check_positive("mtbf", mtbf)
    if (
        failure_rate is not None
        and abs(mean * check_number("failure_rate", failure_rate) - 1) > 0.01
    ):
        raise InputError(
            f"an mtbf of {mean:g} means a failure_rate of {1 / mean:.3g}, not {failure_rate:g}. "
            "Keep one of them."
        )
    return Exponential(mean=mean)


ComponentLike: TypeAlias = Component | Mapping[str, Any] | float


def resolve(
    names: Sequence[str],
    components: Mapping[str, ComponentLike] | None,
    defaults: ComponentLike | None = None,
) -> dict[str, Component]:
    """A checked `Component` for each of `names`, in that order, with the defaults filled in."""
    with at("components"):
        given = check_mapping({} if components is None else components, '{ "pump": 0.9 }')
    with at("defaults"):
        fallback = _check_defaults({} if defaults is None else _as_table(defaults))
    known = set(names)
    for name, entry in given.items():
        if name not in known:
            hint = suggestion(name, [other for other in names if other not in given] or names)
            raise InputError(f"{_place(name, entry)}: {name!r} is not in the system. {hint}")
    resolved = {}
    for name in names:
        entry = given.get(name, {})
        if isinstance(entry, Component) and not fallback:
            resolved[name] = entry
            continue
        with at(_place(name, entry)):
            resolved[name] = build(Component, _fill(_as_table(entry), fallback))
    return resolved


def resolve_system(
    system: System,
    components: Mapping[str, ComponentLike] | None,
    defaults: ComponentLike | None = None,
) -> dict[str, Component]:
    """As `resolve`, on top of the reliabilities that came with the system's graph."""
    stated = check_system(system)._stated
    return resolve(system.components, overlay(stated, components), defaults)


def overlay(
    stated: Mapping[str, ComponentLike], components: Mapping[str, ComponentLike] | None
) -> dict[str, ComponentLike]:
    """What a model itself states of its components, overridden key by key by `components`."""
    with at("components"):
        given = check_mapping({} if components is None else components, '{ "pump": 0.9 }')
    merged = {**stated, **given}
    for name, entry in given.items():
        if name in stated:
            with at(place := _place(name, entry)):
                merged[name] = Placed(place, _fill(_as_table(entry), _as_table(stated[name])))
    return merged


def resolve_one(entry: ComponentLike) -> Component:
    return build(Component, _as_table(entry))


def _place(name: object, entry: object) -> str:
    return entry.place if isinstance(entry, Placed) else f"components.{name}"


def _as_table(entry: object) -> dict[str, Any]:
    if isinstance(entry, Real):
        return {"reliability": entry}
    if isinstance(entry, Component):
        entry = {field.name: getattr(entry, field.name) for field in fields(entry)}
    table = check_mapping(entry, "{ reliability = 0.9 }")
    check_known("key", table, parameters(Component))
    return {key: value for key, value in table.items() if value is not None}


def _check_defaults(defaults: dict[str, Any]) -> dict[str, Any]:
    """Defaults may hold part of a cost or a life, which is checked in full where it is used."""
    whole = dict(defaults)
    for key, family in NESTED.items():
        if isinstance(whole.get(key), Mapping):
            with at(key):
                check_known("key", whole.pop(key), family.keys)
    _check_one_state(defaults)
    Component(**whole)
    return defaults


def _fill(own: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    filled = defaults | own
    if any(key in own for key in _STATE_KEYS):
        filled = {key: v for key, v in filled.items() if key in own or key not in _STATE_KEYS}
    for key, family in NESTED.items():
        if key in own and key in defaults:
            filled[key] = family.fill(own[key], defaults[key])
    return filled


def check_time(time: object) -> float | None:
    return None if time is None else check_positive("time", time, or_zero=True)


def present_chance(component: Component, time: float | None) -> Probability:
    """The component's chance of working as it stands. With only a range, that is its `min`."""
    if component.reliability is not None:
        return Probability.of_working(component.reliability)
    if component.unreliability is not None:
        return Probability.of_failing(component.unreliability)
    if component.life is not None:
        if time is None:
            raise InputError("it has a life, so give the mission time too, as in time = 8760.")
        return Probability(float(component.life.sf(time)), float(component.life.cdf(time)))
    if component.cost is not None and component.min is not None:
        return Probability.of_working(component.min)
    raise InputError("give it a reliability, an unreliability or a life, or a cost and a min.")


def present_chances(components: Mapping[str, Component], time: float | None) -> list[Probability]:
    chances = []
    for name, component in components.items():
        with at(f"component {name!r}"):
            chances.append(present_chance(component, time))
    return chances


def as_arrays(chances: Sequence[Probability]) -> tuple[Floats, Floats]:
    return np.array([p for p, _ in chances]), np.array([q for _, q in chances])
