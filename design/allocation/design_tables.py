"""An allocation's tables of what to buy, and of what each component becomes."""

import math
from collections.abc import Collection, Mapping

from relopt.design.allocation.measure_terms import value_of
from relopt.design.allocation.records import AllocatedComponent
from relopt.design.components.measure import MeasureName
from relopt.design.results.tables import (
    Cell,
    Table,
    filled_table,
    mtbf_columns,
    probability_cell,
    show,
)


def purchase_table(components: Mapping[str, AllocatedComponent], time_unit: str | None) -> Table:
    """A row for each quote that is taken, as on an order."""
    lines: dict[tuple[Cell, ...], list[AllocatedComponent]] = {}
    for name, part in components.items():
        if part.quote:
            key = part.part_number or name, part.quote, part.supplier, part.unit_price
            lines.setdefault(key, []).append(part)
    unit = f" ({time_unit}s)" if time_unit else ""
    headings = ("Part", "Quote", "Supplier")
    columns = {heading: [key[i] for key in lines] for i, heading in enumerate(headings)}
    columns[f"MTBF{unit}"] = [_span({x.mtbf for x in parts}) for parts in lines.values()]
    columns[f"MTTR{unit}"] = [_span({x.mttr for x in parts}) for parts in lines.values()]
    columns["Unit price"] = [key[-1] for key in lines]
    columns["Units"] = [sum(part.quantity or 1 for part in parts) for parts in lines.values()]
    columns["Cost"] = [math.fsum(part.cost for part in parts) for parts in lines.values()]
    return filled_table("What to buy", columns)


def _span(values: set[float | None]) -> Cell:
    """The one value, or the range over the places of a part."""
    known = sorted(each for each in values if each is not None)
    if len(ends := dict.fromkeys(map(show, known[:1] + known[-1:]))) > 1:
        return " to ".join(ends)
    return known[0] if known else None


def design_table(
    components: Mapping[str, AllocatedComponent], measure: MeasureName, time_unit: str | None
) -> Table:
    parts = components.values()
    columns: dict[str, list[Cell]] = {
        "Component": list(components),
        "Part": [part.part_number for part in parts],
        "Qty": [part.quantity for part in parts],
        "From": [value_of(part, "initial_") for part in parts],
        "To": [value_of(part) for part in parts],
        "Each unit": [probability_cell(p.unit_reliability, p.unit_unreliability) for p in parts],
        **_time_columns(parts, measure, time_unit),
        "Quote": [part.quote for part in parts],
        "Cost": [part.cost for part in parts],
        "Added": [part.added_cost for part in parts],
        "Added for MTTR": [part.added_mttr_cost for part in parts],
    }
    moving = [part for part in parts if part.quote or part.limit != "fixed"]
    if moving and all(part.quote for part in moving):
        # The order has a unit's figures, and the row is long enough without them.
        columns = {k: v for k, v in columns.items() if not k.startswith(("Each", "Rate", "Requ"))}
    table = filled_table("Design", columns)
    rows = tuple((*row, part.limit) for row, part in zip(table.rows, parts, strict=True))
    return Table(table.title, (*table.columns, "At limit"), rows)


def _time_columns(
    parts: Collection[AllocatedComponent], measure: MeasureName, time_unit: str | None
) -> dict[str, list[Cell]]:
    columns = mtbf_columns(parts, time_unit)
    if measure == "availability":
        columns.popitem()  # the rate gives way to the MTTR
        unit = f" ({time_unit}s)" if time_unit else ""
        columns[f"MTTR today{unit}"] = [part.initial_mttr for part in parts]
        if any(part.mttr != part.initial_mttr or part.mttr_cost is not None for part in parts):
            columns[f"Required MTTR{unit}"] = [part.mttr for part in parts]
    return columns
