"""An analysis in words and tables."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import astuple
from typing import Any

from relopt.design.analysis import long_run_summary
from relopt.design.analysis.records import Importance, MinimalSets
from relopt.design.notes import some_of
from relopt.design.results.base import Summary
from relopt.design.results.outages import show_downtime
from relopt.design.results.tables import Cell, Table, shortened, show
from relopt.structures.probability import Probability

# How much a summary shows, so that it fits on a screen or two.
_MAX_ROWS = 20
_MAX_PRIME_PARTS = 3
_MAX_LETTERS = 300

_BY_PROBABILITY = {
    "birnbaum": "Birnbaum",
    "criticality": "Criticality",
    "fussell_vesely": "Fussell-Vesely",
    "achievement_worth": "Achievement",
    "reduction_worth": "Reduction",
    "cost_effectiveness": "Per unit cost",
}
_BY_STRUCTURE = {
    "structural": "Structural",
    "barlow_proschan": "Barlow-Proschan",
    "cut_rank": "Cut rank",
    "path_rank": "Path rank",
}


def summary_of(found: Any) -> Summary:
    """`found` is an `Analysis`, here and below."""
    importance = found.importance or Importance()
    tables = (
        *long_run_summary.tables(found),
        _ranking("Importance", importance, _BY_PROBABILITY),
        _ranking("Importance from the structure alone", importance, _BY_STRUCTURE),
        _listed("cut sets", found.minimal_cuts),
        _listed("path sets", found.minimal_paths),
        _orders(found),
        _bounds(found),
        _signature(found),
    )
    return Summary(_verdict(found), tuple(_notes(found)), tuple(t for t in tables if t.rows))


def _verdict(found: Any) -> str:
    clauses = [_value(found, found.measure)] if _has(found, found.measure) else []
    if found.bounds and not clauses:
        lowers, uppers, leasts, mosts = zip(
            *(astuple(x)[:4] for x in found.bounds.values()), strict=True
        )
        lower, upper = Probability(max(lowers), min(mosts)), Probability(min(uppers), max(leasts))
        down = f"; down from {show_downtime(upper.q)} to {show_downtime(lower.q)}"
        clauses.append(
            f"{found.measure} is between {show(lower)} and {show(upper)} (un{found.measure} "
            f"{show(upper.q)} to {show(lower.q)}{down * (found.measure == 'availability')})"
        )
    if found.coherent is False:
        clauses.append("the structure is not coherent")
    elif found.series_parallel is not None:
        clauses.append(f"the structure is {'not ' * (not found.series_parallel)}series-parallel")
    elif found.coherent is None and found.survival_signature:
        clauses.append(f"the structure is a random K-out-of-{len(found.survival_signature) - 1}")
    sentence = ", and ".join(clauses) or f"there is no value for the {found.measure}"
    return f"{sentence[0].upper()}{sentence[1:]}."


def _has(found: Any, measure: str) -> bool:
    return getattr(found, measure) is not None


def _value(found: Any, measure: str) -> str:
    value = Probability(getattr(found, measure), getattr(found, f"un{measure}"))
    error = "" if found.error is None else f", give or take {show(found.error)}"
    name, down = f"un{measure}", ""
    if measure == "availability":
        name = name if found.sil_band is None else "PFDavg"
        down = f"; down {show_downtime(value.q)}"
    about = "about " * (found.method == "estimate")
    return f"{measure} is {about}{show(value)} ({name} {show(value.q)}{error}{down})"


def _notes(found: Any) -> Iterator[str]:
    if found.measure == "reliability" and found.ignores_repair and _has(found, "reliability"):
        yield f"That {_of_mission(found)}."
    if found.measure == "reliability" and _has(found, "availability"):
        yield f"In the long run, {_value(found, 'availability')}."
    yield from long_run_summary.notes(found)
    if found.measure == "availability" and _has(found, "reliability"):
        yield f"Over the mission, {_value(found, 'reliability')}. That {_of_mission(found)}."
    if found.limit is not None:
        yield f"Limit for large grids: {show(Probability.of_working(found.limit))}"
    if found.mttf is not None:
        caveat = ", if nothing were ever repaired" * bool(found.ignores_repair)
        yield f"Mean time to failure{caveat}: {show(found.mttf)}"
    if found.decomposition is not None:
        rest = " (--json gives all of it)" * (len(found.decomposition) > _MAX_LETTERS)
        yield f"Decomposition: {shortened(found.decomposition, _MAX_LETTERS)}{rest}"
    parts = [part for part in found.prime_parts or () if part]
    for part in parts[:_MAX_PRIME_PARTS]:
        yield f"Cannot be reduced to series and parallel groups: {some_of(part, str)}"
    if len(parts) > _MAX_PRIME_PARTS:
        yield f"Other parts that cannot be reduced: {len(parts) - _MAX_PRIME_PARTS:,}"
    if found.irrelevant:
        yield f"Never affects the system: {some_of(found.irrelevant, str)}"
    for kind, sets in (("cut sets", found.minimal_cuts), ("path sets", found.minimal_paths)):
        if sets and sets.count is not None:
            yield f"Minimal {kind}: {show(sets.count)}"
    by_reason = defaultdict(list)
    for what, reason in found.skipped.items():
        by_reason[reason].append(what)
    for reason, keys in by_reason.items():
        yield f"Skipped {', '.join(keys)}: {reason}."


def _of_mission(found: Any) -> str:
    if found._renewed_on_mission:
        return "is the chance of working at the mission's end, and not throughout it"
    return "counts no repair during the mission"


def _ranking(title: str, importance: Importance, headings: Mapping[str, str]) -> Table:
    """Components by the size of the first measure, and then of the next."""
    columns = {head: got for key, head in headings.items() if (got := getattr(importance, key))}

    def weight(name: str) -> list[float]:
        values = [column[name] for column in list(columns.values())[:2]]
        # Rounded, so that identical components keep their order whatever the last digits are.
        return [0.0 if math.isnan(value) else -abs(float(f"{value:.9e}")) for value in values]

    names = sorted(next(iter(columns.values()), ()), key=weight)
    rows = tuple((name, *(column.get(name) for column in columns.values())) for name in names)
    return Table(title, ("Component", *columns), rows, _MAX_ROWS)


def _listed(kind: str, found: MinimalSets | None) -> Table:
    sets = (found.sets if found else None) or ()
    known = any(each.probability is not None for each in sets)
    title = "Most probable minimal" if known else "Smallest minimal"
    if found and found.count == len(sets):
        title = "Minimal"
    columns = ("Components", "Order", "Probability")[: 2 + known]
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (", ".join(each.components), len(each.components), each.probability)[: len(columns)]
        for each in sets
    )
    return Table(f"{title} {kind}", columns, rows, len(rows))


def _orders(found: Any) -> Table:
    both = {"Cuts": found.minimal_cuts, "Paths": found.minimal_paths}
    columns = {head: sets.by_order for head, sets in both.items() if sets and sets.by_order}
    orders = sorted({order for counts in columns.values() for order in counts})
    rows = tuple(
        (order, *(counts.get(order, 0) for counts in columns.values())) for order in orders
    )
    return Table("Minimal sets by order", ("Order", *columns), rows, _MAX_ROWS // 2)


def _bounds(found: Any) -> Table:
    ends = {name: astuple(each)[:4] for name, each in (found.bounds or {}).items()}
    rows = tuple(
        (name, Probability(lower, most), Probability(upper, least))
        for name, (lower, upper, least, most) in ends.items()
    )
    return Table(f"Bounds on {found.measure}", ("Method", "Lower", "Upper"), rows)


def _signature(found: Any) -> Table:
    pairs = zip(found.signature or (), (found.survival_signature or ())[-2::-1], strict=False)
    rows = tuple((failures, *pair) for failures, pair in enumerate(pairs, 1))
    columns = ("Failure", "Stops the system", "Is survived")
    return Table("Signature, for identical components", columns, rows, _MAX_ROWS // 2)
