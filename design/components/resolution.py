"""From components as they were written, with their defaults, to a checked `Component` each."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from numbers import Real
from typing import Any

from relopt.design.checks import (
    LocatedMapping,
    build,
    check_system,
    parameters,
)
from relopt.design.components.component import (
    ALTERNATIVES,
    NESTED,
    RATE_KEYS,
    STATE_KEYS,
    TIMES,
    Component,
    ComponentLike,
    ComponentsLike,
    check_one_state,
)
from relopt.design.components.model_registry import LIVES, Family
from relopt.design.components.repair_cells import (
    ONLY_LONG_RUN,
    UnknownRepair,
    as_study_keys,
    cells_in,
    check_length,
)
from relopt.design.notes import note
from relopt.design.unit_names import Quantity
from relopt.design.units import in_one_unit, time_unit_in_force
from relopt.solvers.costs.models import DoublingCost
from relopt.structures.errors import InputError, at, suggestion
from relopt.structures.system import System
from relopt.structures.validation import (
    check_known,
    check_mapping,
)

# The keys whose tables may be partial, and are then filled from defaults.
_TABLES: Mapping[str, Family[Any]] = {
    **NESTED,
    **dict.fromkeys(TIMES, LIVES),
    "mttr_cost": replace(NESTED["cost"], members={"doubling": DoublingCost}),
}
_AVAILABILITIES = ("availability", "unavailability")
_AGREEMENT = 0.05  # between two of a row's figures for one thing, each of them rounded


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
        is_blank = is_blank and not _is_only_available(entry)
        if is_blank and has_default_state and (doubt := getattr(entry, "doubt", None)):
            raise InputError(doubt)
        if isinstance(entry, Component) and not fallback and _needs_no_conversion(entry):
            resolved[name] = entry
            continue
        with at(_place(name, entry)):
            filled = _fill(own := _as_table(entry), fallback)
            if _is_only_available(own):
                filled = {key: value for key, value in filled.items() if key not in STATE_KEYS}
            resolved[name] = build_component(filled)
    return resolved


def _is_only_available(own: Any) -> bool:
    """Its availability says how good it is, and so leaves no room for a default that does."""
    return own.keys().isdisjoint(STATE_KEYS) and not own.keys().isdisjoint(_AVAILABILITIES)


def build_component(table: Mapping[str, Any]) -> Component:
    """A fault in the repair data of a table's row is kept, in an `UnknownRepair`."""
    cells = {key: value for key, value in table.items() if cells_in(value)}
    if not cells:
        return build(Component, table)
    return in_one_unit(lambda: _with_repair_cells(table, cells))[0]


def _with_repair_cells(table: Mapping[str, Any], cells: Mapping[str, Any]) -> Component:
    part = build(Component, {key: value for key, value in table.items() if key not in cells})
    every = [cell for value in cells.values() for cell in cells_in(value)]
    if not (fault := next((cell.fault for cell in every if cell.fault), None)):
        try:
            repaired = replace(part, **_once_each(as_study_keys(cells, _is_life_bare(table))))
            if "mttr" in cells and part.life and repaired.repair and part.life.mean:
                share = repaired.repair.mean / part.life.mean
                check_length(cells["mttr"], share, "failure_rate" in table)
            return repaired
        except InputError as error:
            fault, column = str(error), every[0].column
            if fault.startswith(column.table):  # it is of a whole column
                note(f"{fault} {ONLY_LONG_RUN}")
            else:
                fault = f"{every[0].place}: {fault}"
    return replace(part, repair=UnknownRepair(fault, cells))


def _is_life_bare(table: Mapping[str, Any]) -> bool:
    life = table.get("life")
    inner = [v for k, v in life.items() if k != "dist"] if isinstance(life, Mapping) else []
    times = (*map(table.get, RATE_KEYS), *inner)
    return not (
        getattr(life, "_time_unit", None) or any(isinstance(t, str | Quantity) for t in times)
    )


def _once_each(keys: dict[str, Any]) -> dict[str, Any]:
    """Sheets often give one fact in two ways."""
    if keys.keys() >= {"mttr", "repair"}:
        mean, other = Component(mttr=keys.pop("mttr")).repair, LIVES.check("repair", keys["repair"])
        if mean and not math.isclose(mean.mean, other.mean, rel_tol=_AGREEMENT):
            raise InputError(
                f"its MTTR is {mean.mean:g}, and its repair rate or distribution gives "
                f"{other.mean:g}. Check their units, or keep one."
            )
    if keys.keys() >= {*_AVAILABILITIES}:
        up, down = keys.pop("availability"), keys["unavailability"]
        rounding = 10.0 ** -len(f"{up % 1:.15f}".rstrip("0")[2:] or "00")
        if abs(1 - up - down) > max(_AGREEMENT * down, rounding):
            raise InputError("its availability and unavailability do not add up to 1. Keep one.")
    return keys


def _needs_no_conversion(component: Component) -> bool:
    if isinstance(component.repair, UnknownRepair):  # the unit that it lacked may be known now
        return False
    times = (getattr(component, key) for key in TIMES)
    return all(each is None or each._time_unit in (None, time_unit_in_force()) for each in times)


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
    return build_component(_as_table(entry))


def _place(name: object, entry: object) -> str:
    return entry.place if isinstance(entry, LocatedMapping) else f"components.{name}"


def _as_table(entry: object) -> dict[str, Any]:
    if isinstance(entry, Real):
        return {"reliability": entry}
    if isinstance(entry, Component):
        entry = {field.name: getattr(entry, field.name) for field in fields(entry)}
        if isinstance(unknown := entry["repair"], UnknownRepair):
            entry |= {"repair": None, **unknown.cells}
    table = check_mapping(entry, "{ reliability = 0.9 }")
    check_known("key", table, parameters(Component))
    return {key: value for key, value in table.items() if value is not None}


def partial_component(table: Mapping[str, Any]) -> Component:
    """Leaves out a cost or a time that is a table: it may be partial, and is checked in use."""
    whole = dict(table)
    check_one_state(table)
    for key, family in _TABLES.items():
        if isinstance(whole.get(key), Mapping):
            with at(key):
                check_known("key", whole.pop(key), family.keys)
    return build_component(whole)


def _fill(own: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    filled = defaults | own
    for keys in ALTERNATIVES if defaults else ():
        if not keys.isdisjoint(own):
            filled = {key: value for key, value in filled.items() if key in own or key not in keys}
    if "price" not in own and _has_price(own.get("cost")):
        filled.pop("price", None)
    for key, family in _TABLES.items():
        if key in own and key in defaults:
            filled[key] = family.fill(own[key], defaults[key])
    return filled


def _has_price(cost: object) -> bool:
    price = cost.get("price") if isinstance(cost, Mapping) else getattr(cost, "price", None)
    return price is not None
