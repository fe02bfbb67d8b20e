"""A redundancy result's verdict, notes and tables."""

from collections.abc import Iterator
from dataclasses import replace

from relopt.design.components.measure import from_keys
from relopt.design.notes import some_of
from relopt.design.redundancy.answer import Answer
from relopt.design.redundancy.filled_slot import FilledSlot, repair_words, standby_words
from relopt.design.redundancy.frontier import frontier_notes, frontier_table
from relopt.design.redundancy.life_cycle import WITH_RUNNING
from relopt.design.redundancy.outages import Bottleneck
from relopt.design.redundancy.purchases import purchase_table
from relopt.design.results.base import Summary
from relopt.design.results.outages import outage_notes, show_downtime
from relopt.design.results.tables import Cell, Table, filled_table, show, show_probability
from relopt.design.results.verdicts import gap_verdict, stop_notes
from relopt.design.unit_names import HOURS, HOURS_A_YEAR
from relopt.solvers.control import LEAST_GAP

# A search in a range ends near a limit, and not on it. With this share left, it is used up.
_USED_UP = 1e-6
UNBUILT = "not built"
_SLOTS_SHOWN = 40  # beside what to buy, which already says what each holds
_BOTTLENECKS_SHOWN = 3


def summary(result: Answer) -> Summary:
    cut_short = result.frontier_complete is False
    notes = [] if cut_short else [*stop_notes(result.stopped)]
    if result.status == "infeasible":
        verdict, tables = f"Infeasible: {_why_infeasible(result)}.", [_least_table(result)]
    else:
        verdict, tables = _verdict(result), [_slot_table(result), *_cost_tables(result)]
        notes += _notes(result)
    notes += _bottleneck_notes(result)
    if result.purchases:
        tables[:1] = purchase_table(result.purchases), replace(tables[0], shown=_SLOTS_SHOWN)
    if result.frontier or cut_short:
        reason = result.stopped if cut_short else None
        notes += frontier_notes(result.frontier or (), str(result.minimize), reason)
        tables += (
            [frontier_table(result.frontier, bool(result.downtime_cost))] if result.frontier else []
        )
    return Summary(verdict, tuple(notes), tuple(tables))


def _has_gap(result: Answer) -> bool:
    return (result.gap or 0.0) > LEAST_GAP


def _verdict(result: Answer) -> str:
    reached, better = f"{result.measure} {show(from_keys(result))}", "less likely to fail"
    if result.unavailability is not None:
        reached += f" (down {show_downtime(result.unavailability)})"
        better = "more available"
    design, objective = f"the limits allow {reached}", result._objective
    if result._problem.minimize is not None and result.used:
        design = f"{reached} takes {objective} "
        design += show(result.used.get(objective, result.life_cycle_cost))
        is_money = objective in ("cost", "life-cycle cost")
        better = "cheaper" if is_money else f"lower in {objective}"
    return gap_verdict(result.status, result.gap if _has_gap(result) else 0.0, design, better)


def _notes(result: Answer) -> Iterator[str]:
    yield from outage_notes(result, result.time_unit)
    if result.unbuilt:
        yield f"Left unbuilt: {some_of(result.unbuilt)}."
    if result.error:
        yield (
            "Cold standby was convolved numerically: the unreliability's relative error is about "
            f"{result.error:.0e}."
        )
    if _has_gap(result):
        yield f"Lower bound on {result._objective}: {show(result.lower_bound)}."


def _is_enough(result: Answer, eased: Bottleneck) -> bool:
    return result.status == "infeasible" and eased.unavailability <= (
        result.max_unavailability or 0
    )


def _bottleneck_notes(result: Answer) -> Iterator[str]:
    found = result.bottlenecks or ()
    for each in found[:_BOTTLENECKS_SHOWN]:
        state = "has all the crews on offer" if each.limit == "crews" else "is at max_units"
        gain = f"cut the system's downtime to {show_downtime(each.unavailability)}"
        gain = "meet the target" if _is_enough(result, each) else gain
        saving = f", and save {show(each.saving)}" if each.saving else ""
        more = "crew" if each.limit == "crews" else "unit"
        yield f"Slot {each.slot!r} {state}: one more {more} would {gain}{saving}."
    if rest := found[_BOTTLENECKS_SHOWN:]:
        yield f"Held back likewise: {some_of(dict.fromkeys(each.slot for each in rest))}."


def _why_infeasible(result: Answer) -> str:
    names, least = result.conflict or (), result.least_used or {}
    if over := [name for name in names if least[name] > result.limits[name]]:
        return "; ".join(
            f"every design uses at least {show(least[name])} of {name}, and its limit is "
            f"{show(result.limits[name])}"
            for name in over
        )
    limits = f"the limit{'s' * (len(names) > 1)} on {' and '.join(names)}"
    target = show_probability(result.target, result.max_unreliability)
    best = show_probability(result.best_reliability, result.best_unreliability)
    if result.max_unavailability is not None:
        target = f"{show_downtime(result.max_unavailability)} of downtime"
    if result.best_unavailability is not None:
        best = show_downtime(result.best_unavailability)
    slots = result._problem.slots
    crews = any(way.crews for slot in slots for way in slot.strategies)
    if not best:
        goal = f"that reaches {target} " if target else ""
        rules = "max_units" + " and the crews on offer" * crews
        return f"no design {goal}keeps within {limits if names else rules}"
    floors = "beta, " * any(slot.beta for slot in slots)
    floors += "the switches, " * any(s.switch < 1 for slot in slots for s in slot.strategies)
    cause = f"{floors}the parts on offer, max_units and the fixed components"
    held = limits if names else result._held_back_by or cause
    if enough := [each for each in result.bottlenecks or () if _is_enough(result, each)]:
        held = f"{'the crews' if enough[0].limit == 'crews' else 'max_units'} at {enough[0].slot!r}"
    return f"the target is {target}, but the best design has {best}, held back by {held}"


def rules(slot: FilledSlot, needed: str) -> list[str]:
    """How the slot is run. `needed` follows its k."""
    found = [f"{slot.k} {needed}"] * (slot.k > 1)
    if slot.demand:
        installed = sum(n * (slot.capacities or {})[part] for part, n in slot.units.items())
        found = [f"{show(slot.demand)} of {show(installed)} {needed}"]
    waits = slot.standby != "active" and not (slot.policy and sum(slot.units.values()) == slot.k)
    return found + [standby_words(slot.standby)] * waits


def _contents(slot: FilledSlot, has_choice: bool) -> str:
    if slot.built is False:
        return UNBUILT
    text = " + ".join(f"{count} x {name}" for name, count in slot.units.items()) or "as it is"
    if unit := from_keys(slot, "unit_"):
        text += f" at {show(unit)}"
    text += f", in each of {slot.quantity}" * bool(slot.quantity)
    chose_active = has_choice and slot.standby == "active" and sum(slot.units.values()) > slot.k
    how = rules(slot, "needed") + ["active spares"] * chose_active
    return f"{text} ({', '.join(how)})" if how else text


def _slot_table(result: Answer) -> Table:
    slots, given = result.slots.values(), result._problem.slots
    choosing = [len({(x.is_active, x.dormancy) for x in slot.strategies}) > 1 for slot in given]
    year = HOURS_A_YEAR / HOURS[result.time_unit] if result.time_unit else None
    columns: dict[str, list[Cell]] = {
        "Slot": list(result.slots),
        "Units": list(map(_contents, slots, choosing)),
        "Supplier": [
            (x.suppliers and " + ".join(dict.fromkeys(x.suppliers.values()))) or None for x in slots
        ],
        "Repair": list(map(repair_words, slots)),
        result.measure.capitalize(): list(map(from_keys, slots)),
        f"Running cost{' a year' if year else ' rate'}": [
            x.running_cost and x.running_cost * (year or 1) for x in slots
        ],
    }
    table, names = filled_table("Design", columns), _resources(result)
    rows = (row + tuple(map(x.used.get, names)) for row, x in zip(table.rows, slots, strict=True))
    return Table(table.title, (*table.columns, *names), tuple(rows))


def _resources(result: Answer) -> list[str]:
    """The table of costs already has purchase and running."""
    hidden = WITH_RUNNING if result.horizon and WITH_RUNNING not in result.limits else None
    return [name for name in result.used or () if name != hidden]


def left(result: Answer, resource: str) -> float | None:
    if not result.used or (limit := result.limits.get(resource)) is None:
        return None
    spare = limit - result.used[resource]
    return spare if spare > _USED_UP * limit else 0.0


def _cost_tables(result: Answer) -> Iterator[Table]:
    used, names = result.used or {}, _resources(result)
    if items := result.cost_by_item:
        costs = [(item.capitalize(), cost) for item, cost in items.items() if cost]
        title = f"Life-cycle cost over {show_horizon(result)}"
        yield Table(title, ("Item", "Cost"), (*costs, ("Total", result.life_cycle_cost or 0.0)))
    if not items or result.limits or len(names) > 1:
        rows = tuple((key, used[key], result.limits.get(key), left(result, key)) for key in names)
        yield Table("Resources", ("Resource", "Used", "Limit", "Left"), rows)


def show_horizon(result: Answer) -> str:
    time, unit = result.horizon or 0.0, result.time_unit
    if unit and (years := time * HOURS[unit] / HOURS_A_YEAR) >= 1:
        time, unit = years, "year"
    return f"{show(time)} {unit}{'s' * (time != 1)}" if unit else f"a horizon of {show(time)}"


def _least_table(result: Answer) -> Table:
    least = result.least_used or {}
    rows = tuple((name, least[name], limit) for name, limit in result.limits.items())
    return Table("Resources", ("Resource", "Least possible", "Limit"), rows)
