"""The components as they stand, in the terms of the measure that the answers have."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from relopt.design.components.banks import describe_bank, is_bank
from relopt.design.components.cells import Cells
from relopt.design.components.component import Component
from relopt.design.components.measure import Measure, choose_measure
from relopt.design.components.mission import schedule_of
from relopt.design.components.repair_cells import UnknownRepair
from relopt.design.results.tables import Cell, Table, filled_table, show
from relopt.structures.errors import InputError
from relopt.study.system_model import Model


def _listed(model: Model) -> Mapping[str, Component]:
    parts = model.components
    return parts.representatives() if isinstance(parts, Cells) else parts


def measures_of(model: Model, answers: Mapping[str, Any]) -> list[Measure]:
    """Those that the answers name, or in a sweep the study's own. The first is drawn."""
    names = dict.fromkeys(getattr(result, "measure", None) for result in answers.values())
    chosen = [name for name in names if name]
    chosen = chosen or [model.measure if "sweep" in answers else "reliability"]
    return [choose_measure(name, _listed(model).values(), model.time) for name in chosen]


def _times(part: Component) -> dict[str, float | None]:
    schedule = schedule_of(part)
    return {
        "MTBF": part.life.mean if part.life else None,
        "MTTR": part.repair.mean
        if part.repair and not isinstance(part.repair, UnknownRepair)
        else None,
        "Test interval": schedule and schedule.interval,
        "First test": schedule and (None if part.first_test is None else schedule.first),
    }


def block_lines(part: Component, measure: Measure) -> tuple[str, ...]:
    """What its block in a diagram says of it."""
    if measure.is_long_run and part.life:
        words = ("MTBF", "MTTR", "test every")
        times = zip(words, _times(part).values(), strict=False)
        counts = [f"{part.quantity:,} in series"] if (part.quantity or 1) > 1 else []
        return *counts, *(f"{word} {show(time)}" for word, time in times if time is not None)
    try:
        return (show(measure.of_all({"": part})[0]),)
    except InputError:  # it has no data, or a `life` and no mission time
        return (f"mean life {show(part.life.mean)}",) if part.life else ()


def repair_data(model: Model, time_unit: str | None) -> Table:
    """Empty unless some component has a repair time or a test."""
    parts, unit = _listed(model), f" ({time_unit}s)" if time_unit else ""
    columns: dict[str, list[Cell]] = {}
    if any(part.repair or part.test_interval for part in parts.values()):
        for name, part in parts.items():
            row: dict[str, Cell] = {"Component": name}
            row |= {key + unit: time for key, time in _times(part).items()}
            row |= {"Quantity": part.quantity, "Duty": part.duty}
            row["Bank"] = describe_bank(part) if is_bank(part) else None
            row["Availability"] = None
            with suppress(InputError):  # it is tested, or has no repair time
                row["Availability"] = Measure("availability").of_all({name: part})[0]
            for key, cell in row.items():
                columns.setdefault(key, []).append(cell)
    return filled_table("The components as they stand", columns)
