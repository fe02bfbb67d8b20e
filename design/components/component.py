"""What is known of each component, however it was written down."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import InitVar, dataclass, fields
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from relopt.design.argument_types import DataFrame, Matrix, RateLike, Spec, TimeLike
from relopt.design.checks import (
    LocatedMapping,
    build,
    check_fields,
    check_system,
    is_list,
    parameters,
)
from relopt.design.components.model_registry import COSTS, LIVES, Family
from relopt.design.units import check_duration, check_rate, life_in_unit, time_unit_in_force
from relopt.solvers.costs.models import Cost
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, at, suggestion
from relopt.structures.lifetimes.distributions import Distribution, Exponential
from relopt.structures.lifetimes.service_life import first_failure, time_scaled
from relopt.structures.probability import Probability
from relopt.structures.system import System
from relopt.structures.validation import (
    check_count,
    check_known,
    check_mapping,
    check_number,
    check_one_of,
    check_positive,
    check_probability,
)

# The keys that hold a table of their own.
NESTED: Mapping[str, Family[Any]] = {"cost": COSTS, "life": LIVES}
# Short ways to give an exponential life.
RATE_KEYS = ("mtbf", "failure_rate")
STATE_KEYS = ("reliability", "unreliability", "life", *RATE_KEYS)
# Keys that say the same thing, so that one of them leaves no room for a default of another.
_ALTERNATIVES = (frozenset(STATE_KEYS), frozenset(("max", "max_mtbf")))
MAX_QUANTITY = 1_000_000_000
MAX_RATINGS = 20
RATE_MISMATCH = 0.01  # a data sheet rounds its MTBF and its failure rate to about three digits


@dataclass(frozen=True, kw_only=True)
class Component:
    """A part: how reliable it is today, and what improving it costs.

    Give at most one of `reliability`, `unreliability`, `life` and `mtbf` or `failure_rate`. Every
    figure is for one unit of its `quantity`.

    Parameters
    ----------
    reliability : float, optional
        The probability that it works throughout the mission.
    unreliability : float, optional
        1 - reliability, which keeps the digits of a very reliable part.
    life : Distribution or dict or frozen SciPy distribution, optional
        Its lifetime distribution.
    cost : cost model or dict, optional
        Its cost as a function of its reliability, such as a `PowerCost`. Without one, allocation
        leaves it as it is.
    min : float, optional
        The least reliability that allocation may choose. By default, its present one.
    max : float, optional
        The greatest reliability that allocation may choose. By default, 1.
    group : str, optional
        Free text, such as its supplier, by which a `CostConstraint` can pick it.
    part_number : str, optional
        Free text, which components that are the same part share. Quotes and ties go by it.
    quantity : int, optional
        It is this many identical units in series. By default, 1.
    duty : float, optional
        The share of the time for which it runs, and so ages. By default, 1.
    price : float, optional
        What it costs today, for a `DoublingCost`.
    max_mtbf : float or str, optional
        In place of `max`, given a mission time.
    complexity : float, optional
        Its weight in `apportion`, such as its count of parts.
    ratings : list of float, optional
        Numbers from 1 to 10, whose product is its weight in feasibility apportionment.
    essentiality : float, optional
        In AGREE apportionment, the probability that its failure fails the system. By default, 1.
    mtbf : float or str, optional
        Short for an exponential `life` with this mean, such as 40000 or "5 years".
    failure_rate : float or str, optional
        Short for an exponential `life` with this rate, such as 2e-5 or "120 FIT". If `mtbf` is
        given too, they must agree within 1%, and `mtbf` counts.

    Examples
    --------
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
    part_number: str | None = None
    quantity: int | None = None
    duty: float | None = None
    price: float | None = None
    max_mtbf: TimeLike | None = None
    complexity: float | None = None
    ratings: Sequence[float] | None = None
    essentiality: float | None = None
    mtbf: InitVar[TimeLike | None] = None
    failure_rate: InitVar[RateLike | None] = None

    def __post_init__(self, mtbf: TimeLike | None, failure_rate: RateLike | None) -> None:
        states = {key: getattr(self, key) for key in STATE_KEYS}
        _check_one_state(states | {"mtbf": mtbf, "failure_rate": failure_rate})
        if mtbf is None and failure_rate is not None and _is_zero(failure_rate):
            object.__setattr__(self, "reliability", 1.0)
        elif mtbf is not None or failure_rate is not None:
            object.__setattr__(self, "life", life_in_unit(lambda: _exponential(mtbf, failure_rate)))
        check_fields(self, _CHECKS)
        if self.max_mtbf is not None:
            check_one_of({"max": self.max, "max_mtbf": self.max_mtbf})
            check_duration("max_mtbf", self.max_mtbf)  # it keeps its unit until it is used
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"min {self.min} is above max {self.max}. Lower min, or raise max.")


def check_quantity(name: str, value: Any) -> int:
    is_whole = isinstance(value, float) and value.is_integer()  # as a sheet stores it
    return check_count(name, int(value) if is_whole else value, 1, MAX_QUANTITY)


def _check_text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {reprlib.repr(value)}. Put it in quotes.")
    return value


def _check_share(name: str, value: object) -> float:
    return check_probability(name, check_positive(name, value))


def _check_ratings(name: str, value: Any) -> tuple[float, ...]:
    listed = is_list(value) or isinstance(value, np.ndarray)
    ratings = tuple(check_number("each of ratings", each) for each in value) if listed else ()
    if not 1 <= len(ratings) <= MAX_RATINGS or not all(1 <= each <= 10 for each in ratings):
        raise InputError(
            f"{name} must be a list of up to {MAX_RATINGS} numbers from 1 to 10, such as "
            f"[7, 9, 8, 4], not {reprlib.repr(value)}."
        )
    return ratings


_CHECKS: Mapping[str, Callable[[str, Any], object]] = {
    **dict.fromkeys(("reliability", "unreliability", "min", "max"), check_probability),
    **dict.fromkeys(("group", "part_number"), _check_text),
    "quantity": check_quantity,
    "duty": _check_share,
    "price": partial(check_positive, or_zero=True),
    "complexity": check_positive,
    "ratings": _check_ratings,
    "essentiality": _check_share,
    **{key: family.check for key, family in NESTED.items()},
}


def _check_one_state(given: Mapping[str, object]) -> None:
    """A data sheet often has both of the `RATE_KEYS`, which then need only agree."""
    keys = STATE_KEYS if given.get("mtbf") is None else STATE_KEYS[:-1]
    check_one_of({key: given.get(key) for key in keys}, or_none=True)


def _is_zero(failure_rate: object) -> bool:
    return check_rate("failure_rate", failure_rate, or_zero=True) == 0


def _exponential(mtbf: object, failure_rate: object) -> Exponential:
    rate = None if failure_rate is None else check_rate("failure_rate", failure_rate, or_zero=True)
    if mtbf is None:
        return Exponential(rate=rate)
    mean = check_duration("mtbf", mtbf)
    if rate is not None and abs(mean * rate - 1) > RATE_MISMATCH:
        raise InputError(
            f"an mtbf of {mean:g} means a failure_rate of {1 / mean:.3g}, not {rate:g}. "
            "Check their units, or keep one of them."
        )
    return Exponential(mean=mean)


ComponentLike: TypeAlias = Component | Spec | float
# `reads_input` turns a DataFrame into a mapping. Only a lattice takes a matrix of reliabilities.
ComponentsLike: TypeAlias = Mapping[str, ComponentLike] | DataFrame | Matrix


def resolve(
    names: Sequence[str], components: ComponentsLike | None, defaults: ComponentLike | None = None
) -> dict[str, Component]:
    """A checked `Component` for each of `names`, in that order, with the defaults filled in."""
    given = overlay({}, components)
    with at("defaults"):
        fallback = {} if defaults is None else _as_table(defaults)
        partial_component(fallback)
    known = set(names)
    for name, entry in given.items():
        if name not in known:
            hint = suggestion(name, [other for other in names if other not in given] or names)
            raise InputError(f"{_place(name, entry)}: {name!r} is not in the system. {hint}")
    resolved = {}
    has_default_state = not fallback.keys().isdisjoint(STATE_KEYS)
    for name in names:
        entry = given.get(name, {})
        is_blank = isinstance(entry, LocatedMapping) and entry.keys().isdisjoint(STATE_KEYS)
        if is_blank and has_default_state and (doubt := getattr(entry, "doubt", None)):
            raise InputError(doubt)
        if isinstance(entry, Component) and not fallback and _needs_no_conversion(entry):
            resolved[name] = entry
            continue
        with at(_place(name, entry)):
            resolved[name] = build(Component, _fill(_as_table(entry), fallback))
    return resolved


def _needs_no_conversion(component: Component) -> bool:
    life = component.life
    return life is None or life._time_unit in (None, time_unit_in_force())


def resolve_system(
    system: System, components: ComponentsLike | None, defaults: ComponentLike | None = None
) -> dict[str, Component]:
    """As `resolve`, on top of the reliabilities that came with the system's graph."""
    stated = check_system(system)._stated
    return resolve(system.components, overlay(stated, components), defaults)


def overlay(
    stated: Mapping[str, ComponentLike], components: ComponentsLike | None
) -> dict[str, ComponentLike]:
    """What a model itself states of its components, overridden key by key by `components`."""
    with at("components"):
        given = check_mapping({} if components is None else components, '{ "pump": 0.9 }')
    merged = {**stated, **given}
    for name, own in stated.items():
        source = name if name in given else getattr(own, "template", None)
        if source in given:
            entry = given[source]
            doubt = getattr(entry, "doubt", None) or getattr(own, "doubt", None)
            with at(place := _place(source, entry)):
                merged[name] = LocatedMapping(place, _fill(_as_table(entry), _as_table(own)), doubt)
    return merged


def resolve_one(entry: ComponentLike) -> Component:
    return build(Component, _as_table(entry))


def _place(name: object, entry: object) -> str:
    return entry.place if isinstance(entry, LocatedMapping) else f"components.{name}"


def _as_table(entry: object) -> dict[str, Any]:
    if isinstance(entry, Real):
        return {"reliability": entry}
    if isinstance(entry, Component):
        entry = {field.name: getattr(entry, field.name) for field in fields(entry)}
    table = check_mapping(entry, "{ reliability = 0.9 }")
    check_known("key", table, parameters(Component))
    return {key: value for key, value in table.items() if value is not None}


def partial_component(table: Mapping[str, Any]) -> Component:
    """Leaves out a cost or a life that is a table: it may be partial, and is checked in use."""
    whole = dict(table)
    _check_one_state(table)
    for key, family in NESTED.items():
        if isinstance(whole.get(key), Mapping):
            with at(key):
                check_known("key", whole.pop(key), family.keys)
    return Component(**whole)


def _fill(own: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    filled = defaults | own
    for keys in _ALTERNATIVES if defaults else ():
        if not keys.isdisjoint(own):
            filled = {key: value for key, value in filled.items() if key in own or key not in keys}
    if "price" not in own and _has_price(own.get("cost")):
        filled.pop("price", None)
    for key, family in NESTED.items():
        if key in own and key in defaults:
            filled[key] = family.fill(own[key], defaults[key])
    return filled


def _has_price(cost: object) -> bool:
    price = cost.get("price") if isinstance(cost, Mapping) else getattr(cost, "price", None)
    return price is not None


def check_time(time: object) -> float | None:
    return None if time is None else check_duration("time", time, or_zero=True)


def has_state(component: Component) -> bool:
    return (component.reliability, component.unreliability, component.life) != (None, None, None)


def running_time(component: Component, time: float) -> float:
    return time * (component.duty or 1)


def service_life(component: Component) -> Distribution | None:
    """The time until the first of its units fails, counting the time for which they are idle."""
    if component.life is None:
        return None
    one = time_scaled(component.life, 1 / (component.duty or 1))
    return first_failure(one, component.quantity or 1)


def present_probability(component: Component, time: float | None) -> Probability:
    """The probability that all of its units work, as it stands."""
    return unit_probability(component, time).in_series(component.quantity or 1)


def unit_probability(component: Component, time: float | None) -> Probability:
    """The probability that one unit works, as it stands. With only a range, that is its `min`."""
    if component.reliability is not None:
        return Probability.of_working(component.reliability)
    if component.unreliability is not None:
        return Probability.of_failing(component.unreliability)
    if component.life is not None:
        if time is None:
            raise InputError("it has a life, so give the mission time too, as in time = 8760.")
        age = running_time(component, time)
        return Probability(float(component.life.sf(age)), float(component.life.cdf(age)))
    if component.cost is not None and component.min is not None:
        return Probability.of_working(component.min)
    raise InputError("give it a reliability, an unreliability or a life, or a cost and a min.")


def present_probabilities(
    components: Mapping[str, Component], time: float | None
) -> list[Probability]:
    probabilities = []
    for name, component in components.items():
        with at(f"component {name!r}"):
            probabilities.append(present_probability(component, time))
    return probabilities


def as_arrays(probabilities: Sequence[Probability]) -> tuple[Floats, Floats]:
    return np.array([p for p, _ in probabilities]), np.array([q for _, q in probabilities])
