"""What an analysis finds."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from relopt.design.notes import some_of
from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import Cell, Table, shortened, show
from relopt.design.results.views import Basis, Headline, pick
from relopt.structures.analysis.bounds import Bounds
from relopt.structures.analysis.minimal_sets import Family, every_set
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


@dataclass(frozen=True, kw_only=True)
class Importance:
    """How much each component matters, by measure and then by name.

    Q is the system's unreliability, and p and q are the component's reliability and unreliability.
    A measure that was left out is None, and an undefined ratio is NaN.

    Attributes
    ----------
    birnbaum : mapping of str to float or None
        Q with the component failed, less Q with it working.
    criticality : mapping of str to float or None
        `birnbaum` times q, over Q.
    fussell_vesely : mapping of str to float or None
        The exact probability that a minimal cut set that holds the component has failed, over Q.
    achievement_worth : mapping of str to float or None
        Q with the component failed, over Q.
    reduction_worth : mapping of str to float or None
        Q, over Q with the component working.
    structural : mapping of str to float or None
        `birnbaum` when every p is 1/2.
    barlow_proschan : mapping of str to float or None
        `birnbaum` averaged over a common p from 0 to 1.
    cut_rank : mapping of str to int or None
        The rank, from 1, by the size of the smallest minimal cut set that holds the component, and
        then by the number of those.
    path_rank : mapping of str to int or None
        The same with minimal path sets.
    cost_effectiveness : mapping of str to float or None
        `birnbaum` over the slope of the cost in p, for the components that have a cost.
    """

    birnbaum: Mapping[str, float] | None = None
    criticality: Mapping[str, float] | None = None
    fussell_vesely: Mapping[str, float] | None = None
    achievement_worth: Mapping[str, float] | None = None
    reduction_worth: Mapping[str, float] | None = None
    structural: Mapping[str, float] | None = None
    barlow_proschan: Mapping[str, float] | None = None
    cut_rank: Mapping[str, int] | None = None
    path_rank: Mapping[str, int] | None = None
    cost_effectiveness: Mapping[str, float] | None = None


@dataclass(frozen=True)
class MinimalSet:
    """One minimal cut set or minimal path set.

    Attributes
    ----------
    components : tuple of str
        The names in it.
    probability : float or None
        That all of a cut set have failed, or that all of a path set work. None with no data.
    """

    components: tuple[str, ...]
    probability: float | None


@dataclass(frozen=True, kw_only=True)
class MinimalSets:
    """The minimal cut sets or path sets. Iteration gives all of them, as tuples of names.

    A field that was out of reach is None, and `Analysis.skipped` says why.

    Attributes
    ----------
    count : int or None
        How many there are.
    by_order : mapping of int to int or None
        How many there are of each size.
    sets : tuple of MinimalSet or None
        Up to `max_sets` of the most probable or, with no reliabilities, the smallest.

    Examples
    --------
    >>> import relopt as ro
    >>> cuts = ro.analyze(ro.series("a", ro.parallel("b", "c"))).minimal_cuts
    >>> cuts.by_order, sorted(cuts)
    ({1: 1, 2: 1}, [('a',), ('b', 'c')])
    """

    count: int | None
    by_order: Mapping[int, int] | None
    sets: tuple[MinimalSet, ...] | None
    _family: Family = field(repr=False, compare=False)
    _names: tuple[str, ...] = field(repr=False, compare=False)

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return (tuple(self._names[i] for i in members) for members in every_set(self._family))


@dataclass(frozen=True)
class GridShape:
    """The layout of a lattice's cells, which are named r1c1 and so on.

    Attributes
    ----------
    rows : int
        The number of rows.
    columns : int
        The number of columns.
    circular : bool
        Whether the last column is joined to the first.
    """

    rows: int
    columns: int
    circular: bool


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """What `analyze` found.

    Fields that do not apply are None. `print` it for the verdict and the tables.

    Attributes
    ----------
    reliability : float or None
        Of the system as it stands.
    unreliability : float or None
        1 - `reliability`, with all its digits.
    method : {"exact", "estimate", "bounds"}
        Whether the value is exact or an estimate, or there are only `bounds`.
    error : float or None
        The estimated absolute error of an estimate.
    limit : float or None
        For a lattice of identical cells, the limiting reliability for large grids. It is not a
        bound.
    grid : GridShape or None
        The layout of a lattice.
    mttf : float or None
        The mean time to failure, if every component has a `life`.
    coherent : bool or None
        False if a repair can stop the system.
    series_parallel : bool or None
        Whether series and parallel groups can express the system with no name repeated.
    decomposition : str or None
        The system as nested independent modules.
    prime_parts : tuple of tuple of str or None
        The components of each module that is neither series nor parallel.
    irrelevant : tuple of str or None
        The components that never affect the system.
    minimal_cuts : MinimalSets or None
        The minimal cut sets.
    minimal_paths : MinimalSets or None
        The minimal path sets.
    importance : Importance or None
        The importance measures.
    bounds : mapping of str to Bounds or None
        Bounds on reliability, by method.
    signature : tuple of float or None
        Entry j, from 0, is the probability that failure j + 1 stops a system of identical
        components.
    survival_signature : tuple of float or None
        Entry k is the share of the sets of k working components with which the system works.
    skipped : mapping of str to str
        What was left out, each with its reason.
    """

    reliability: float | None = None
    unreliability: float | None = None
    method: Literal["exact", "estimate", "bounds"] = "exact"
    error: float | None = None
    limit: float | None = None
    grid: GridShape | None = None
    mttf: float | None = None
    coherent: bool | None = None
    series_parallel: bool | None = None
    decomposition: str | None = field(default=None, repr=False)
    prime_parts: tuple[tuple[str, ...], ...] | None = field(default=None, repr=False)
    irrelevant: tuple[str, ...] | None = None
    minimal_cuts: MinimalSets | None = field(default=None, repr=False)
    minimal_paths: MinimalSets | None = field(default=None, repr=False)
    importance: Importance | None = field(default=None, repr=False)
    bounds: Mapping[str, Bounds] | None = field(default=None, repr=False)
    signature: tuple[float, ...] | None = field(default=None, repr=False)
    survival_signature: tuple[float, ...] | None = field(default=None, repr=False)
    skipped: Mapping[str, str] = field(default_factory=dict)

    _heading = "Analysis"

    def summary(self) -> Summary:
        importance = self.importance or Importance()
        tables = (
            _ranking("Importance", importance, _BY_PROBABILITY),
            _ranking("Importance from the structure alone", importance, _BY_STRUCTURE),
            _listed("cut sets", self.minimal_cuts),
            _listed("path sets", self.minimal_paths),
            _orders(self),
            _bounds(self.bounds or {}),
            _signature(self),
        )
        return Summary(_verdict(self), tuple(_notes(self)), tuple(t for t in tables if t.rows))

    def _basis(self) -> Basis:
        method = "Modules and binary decision diagrams, with no simulation or truncation."
        proof = "Exact, up to rounding."
        if self.method == "estimate":
            method = "Extrapolated from narrower lattices."
            proof = f"An estimate, with an estimated error of {show(self.error)}; not a proof."
        elif self.method == "bounds":
            method, proof = "Bounds in place of a value.", "Reliability lies within the bounds."
        elif self.grid:
            method = "A transfer matrix over the lattice's states, with no simulation."
        elif self.survival_signature and self.decomposition is None and self.coherent is None:
            method = "Binomial sums over the survival signature."
        return Basis(method, proof + f" Left out: {', '.join(self.skipped)}." * bool(self.skipped))

    def _headline(self) -> Headline:
        figures = pick(self, "method reliability unreliability error mttf")
        return Headline(figures, {}, ("unreliability", "mttf"))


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
        ends = found.bounds.values()
        lower = Probability(max(b.lower for b in ends), min(b.max_unreliability for b in ends))
        upper = Probability(min(b.upper for b in ends), max(b.min_unreliability for b in ends))
        clauses.append(
            f"reliability is between {show(lower)} and {show(upper)} "
            f"(unreliability {show(upper.q)} to {show(lower.q)})"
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


def _orders(found: Analysis) -> Table:
    both = {"Cuts": found.minimal_cuts, "Paths": found.minimal_paths}
    columns = {head: sets.by_order for head, sets in both.items() if sets and sets.by_order}
    orders = sorted({order for counts in columns.values() for order in counts})
    rows = tuple(
        (order, *(counts.get(order, 0) for counts in columns.values())) for order in orders
    )
    return Table("Minimal sets by order", ("Order", *columns), rows, _MAX_ROWS // 2)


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
    return Table("Signature, for identical components", columns, rows, _MAX_ROWS // 2)
