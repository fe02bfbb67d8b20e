"""What an analysis finds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from relopt.design.results.base import Result, Summary
from relopt.structures.analysis.bounds import Bounds
from relopt.structures.analysis.minimal_sets import Family, every_set


@dataclass(frozen=True, kw_only=True)
class Importance:
    """How much each component matters, by measure and then by name. An undefined ratio is NaN."""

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
    """A cut with the chance that all of it has failed, or a path with the chance that all works."""

    components: tuple[str, ...]
    probability: float | None


@dataclass(frozen=True, kw_only=True)
class MinimalSets:
    """The minimal cuts or paths. `sets` has the likeliest, and iteration gives all, one by one.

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
    """The layout of a lattice's cells, which are named r1c1 and so on."""

    rows: int
    columns: int
    circular: bool


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """What `analyze` found. `skipped` gives the reason for each thing that it had to leave out."""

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

    def summary(self) -> Summary:
        from relopt.design.analysis.summary import summarize

        return summarize(self)
