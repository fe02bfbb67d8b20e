"""An analysis in words and tables."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from relopt.design.analysis.result import Analysis, Importance, MinimalSets
from relopt.design.results.base import Summary
from relopt.design.results.tables import Cell, Table, shortened, show
from relopt.structures.analysis.bounds import Bounds
from relopt.structures.probability import Probability

_ROWS = 20
_NAMES = 12
_PRIME_PARTS = 3
_DECOMPOSITION = 300

_BY_CHANCE = {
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


def summarize(found: Analysis) -> Summary:
    importance = found.importance or Importance()
    tables = (
        _ranking("Importance", importance, _BY_CHANCE),
        _ranking("Importance from the structure alone", importance, _BY_STRUCTURE),
        _listed("cuts", found.minimal_cuts),
        _listed("paths", found.minimal_paths),
        _orders(found),
        _bounds(found.bounds or {}),
        _signature(found),
    )
    return Summary(_verdict(found), tuple(_notes(found)), tuple(t for t in tables if t.rows))


def _verdict(found: Analysis) -> str:
    clauses = []
    if found.reliability is not None and found.unreliability is not None:
        value = show(Probability(found.reliability, found.unreliability))
        error = "" if found.error is None else f", give or take {show(found.error)}"
        clauses.append(
            f"reliability is {'about ' * (found.method == 'estimate')}{value} "
            f"(unreliability {show(found.unreliability)}{error})"
        )
    elif found.bounds:
        least = max(each.min_unreliability for each in found.bounds.values())
        most = min(each.max_unreliability for each in found.bounds.values())
        lower = max(each.lower for each in found.bounds.values())
        upper = min(each.upper for each in found.bounds.values())
        clauses.append(
            f"reliability is between {show(Probability(lower, most))} and "
            f"{show(Probability(upper, least))} (unreliability {show(least)} to {show(most)})"
        )
    if found.coherent is False:
        clauses.append("the structure is not coherent")
    elif found.series_parallel is not None:
        clauses.append(f"the structure is {'not ' * (not found.series_parallel)}series-parallel")
    elif found.coherent is None and found.survival_signature:
        clauses.append(f"the structure is a random K-out-of-{len(found.survival_signature) - 1}")
    sentence = ", and ".join(clauses) or "there is no value for the reliability"
    return f"{sentence[0].upper()}{sentence[1:]}."


def _notes(found: Analysis) -> Iterator[str]:
    if found.limit is not None:
        yield f"Limit for large grids: {show(Probability.of_working(found.limit))}"
    if found.mttf is not None:
        yield f"Mean time to failure: {show(found.mttf)}"
    if found.decomposition is not None:
        rest = " (--json gives all of it)" * (len(found.decomposition) > _DECOMPOSITION)
        yield f"Decomposition: {shortened(found.decomposition, _DECOMPOSITION)}{rest}"
    parts = [part for part in found.prime_parts or () if part]
    for part in parts[:_PRIME_PARTS]:
        yield f"Cannot be reduced to series and parallel groups: {_some(part)}"
    if len(parts) > _PRIME_PARTS:
        yield f"Other parts that cannot be reduced: {len(parts) - _PRIME_PARTS:,}"
    if found.irrelevant:
        yield f"Never affects the system: {_some(found.irrelevant)}"
    for kind, sets in (("cuts", found.minimal_cuts), ("paths", found.minimal_paths)):
        if sets and sets.count is not None:
            yield f"Minimal {kind}: {show(sets.count)}"
    by_reason = defaultdict(list)
    for what, reason in found.skipped.items():
        by_reason[reason].append(what)
    for reason, keys in by_reason.items():
        yield f"Skipped {', '.join(keys)}: {reason}."


def _some(names: Sequence[str]) -> str:
    rest = f" and {len(names) - _NAMES:,} more" if len(names) > _NAMES else ""
    return ", ".join(names[:_NAMES]) + rest


def _ranking(title: str, importance: Importance, headings: Mapping[str, str]) -> Table:
    """Components by the size of the first measure, and then of the next."""
    columns = {head: got for key, head in headings.items() if (got := getattr(importance, key))}

    def weight(name: str) -> list[float]:
        values = [column[name] for column in list(columns.values())[:2]]
        # Rounded, so that like components keep their order whatever the last digits are.
        return [0.0 if math.isnan(value) else -abs(float(f"{value:.9e}")) for value in values]

    names = sorted(next(iter(columns.values()), ()), key=weight)
    rows = tuple((name, *(column.get(name) for column in columns.values())) for name in names)
    return Table(title, ("Component", *columns), rows, _ROWS)


def _listed(kind: str, found: MinimalSets | None) -> Table:
    sets = (found.sets if found else None) or ()
    known = any(each.probability is not None for each in sets)
    title = "Likeliest minimal" if known else "Smallest minimal"
    if found and found.count == len(sets):
        title = "Minimal"
    columns = ("Components", "Order", "Probability")[: 2 + known]
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (", ".join(each.components), len(each.components), each.probability)[: len(columns)]
        for each in sets
    )
    return Table(f"{title} {kind}", columns, rows, len(rows))


def _orders(found: Analysis) -> Table:
    both = {"Cuts": found.minimal_cuts, "Paths": found.minimal_paths}
    columns = {head: sets.by_order for head, sets in both.items() if sets and sets.by_order}
    orders = sorted({order for counts in columns.values() for order in counts})
    rows = tuple(
        (order, *(counts.get(order, 0) for counts in columns.values())) for order in orders
    )
    return Table("Minimal sets by order", ("Order", *columns), rows, _ROWS // 2)


def _bounds(bounds: Mapping[str, Bounds]) -> Table:
    rows = tuple(
        (name, Probability(b.lower, b.max_unreliability), Probability(b.upper, b.min_unreliability))
        for name, b in bounds.items()
    )
    return Table("Bounds on reliability", ("Method", "Lower", "Upper"), rows)


def _signature(found: Analysis) -> Table:
    pairs = zip(found.signature or (), (found.survival_signature or ())[-2::-1], strict=False)
    rows = tuple((failures, *pair) for failures, pair in enumerate(pairs, 1))
    columns = ("Failure", "Stops the system", "Is survived")
    return Table("Signature, for like components", columns, rows, _ROWS // 2)
