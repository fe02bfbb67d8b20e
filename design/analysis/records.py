"""The parts of an analysis."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from relopt.structures.analysis.minimal_sets import Family, every_set


@dataclass(frozen=True, kw_only=True)
class Importance:
    """How much each component matters, by measure and then by name.

    Q is the system's unreliability, and p and q are the component's reliability and unreliability.
    Under availability they are unavailabilities and an availability, and with proof tests each
    numerator and denominator is an average over time.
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


@dataclass(frozen=True)
class DowntimeShare:
    """The downtime that is put down to one component. Those of all components add up.

    Attributes
    ----------
    share : float
        Of the system's downtime, from 0 to 1.
    hours_per_year : float
        The same in hours a year.
    """

    share: float
    hours_per_year: float


@dataclass(frozen=True)
class PointAvailability:
    """A system at one time, from a start with every component new.

    Attributes
    ----------
    time : float
        The time since the start.
    availability : float
        The probability that the system is up.
    unavailability : float
        1 - `availability`, with all its digits.
    error : float
        The estimated absolute error of both, or 0 if they are exact up to rounding.
    """

    time: float
    availability: float
    unavailability: float
    error: float


@dataclass(frozen=True)
class AvailabilityBounds:
    """Proved limits on availability.

    Attributes
    ----------
    lower : float
        The least availability.
    upper : float
        The greatest availability.
    min_unavailability : float
        1 - `upper`, with all its digits.
    max_unavailability : float
        1 - `lower`, with all its digits.
    sums : tuple of float or None
        For Bonferroni's bounds, the sums S1, S2 and S3.
    """

    lower: float
    upper: float
    min_unavailability: float
    max_unavailability: float
    sums: tuple[float, ...] | None = None
