"""What an allocation says of one component."""

from dataclasses import dataclass
from typing import Literal

Limit = Literal["min", "max", "fixed", "max_mtbf", "min_mttr"]


@dataclass(frozen=True)
class AllocatedComponent:
    """One component in the design, beside where it started.

    Reliabilities and costs are for all of its units together, unless they say otherwise.

    Attributes
    ----------
    reliability : float or None
        The reliability chosen.
    unreliability : float or None
        1 - `reliability`, with all its digits.
    cost : float
        Its cost at that reliability.
    initial_reliability : float or None
        Its reliability today.
    initial_unreliability : float or None
        1 - `initial_reliability`.
    added_cost : float
        The rise from its cost today, or from its cost at `min` if it starts below that.
    limit : {"min", "max", "fixed", "max_mtbf", "min_mttr"} or None
        The limit that it is at, if any. The last two are for one with an `mttr_cost`, while the
        other of its MTBF and its MTTR can still improve.
    mtbf : float or None
        The MTBF required of one unit, in running time. On a mission it takes a time, and an
        exponential `life`, a `DoublingCost` or a `max_mtbf`.
    failure_rate : float or None
        1 / `mtbf`.
    initial_mtbf : float or None
        The MTBF of one unit today.
    quantity : int or None
        The number of its units, if above 1.
    unit_reliability : float or None
        Of one unit, if there are several.
    unit_unreliability : float or None
        1 - `unit_reliability`.
    part_number : str or None
        As it was given.
    quote : str or None
        If it has quotes, the name of the one to buy, or "as today".
    supplier : str or None
        Of that quote.
    unit_price : float or None
        Of that quote.
    availability : float or None
        Under that measure, in place of `reliability`.
    unavailability : float or None
        1 - `availability`, with all its digits.
    initial_availability : float or None
        Under that measure, in place of `initial_reliability`.
    initial_unavailability : float or None
        1 - `initial_availability`, with all its digits.
    unit_availability : float or None
        Under that measure, in place of `unit_reliability`.
    unit_unavailability : float or None
        1 - `unit_availability`, with all its digits.
    mttr : float or None
        Under availability, the MTTR required of one unit.
    initial_mttr : float or None
        Its MTTR today.
    mttr_cost : float or None
        If it has an `mttr_cost`, the part of `cost` that pays for its repair time.
    added_mttr_cost : float or None
        The same part of `added_cost`.
    """

    reliability: float | None
    unreliability: float | None
    cost: float
    initial_reliability: float | None
    initial_unreliability: float | None
    added_cost: float
    limit: Limit | None
    mtbf: float | None = None
    failure_rate: float | None = None
    initial_mtbf: float | None = None
    quantity: int | None = None
    unit_reliability: float | None = None
    unit_unreliability: float | None = None
    part_number: str | None = None
    quote: str | None = None
    supplier: str | None = None
    unit_price: float | None = None
    availability: float | None = None
    unavailability: float | None = None
    initial_availability: float | None = None
    initial_unavailability: float | None = None
    unit_availability: float | None = None
    unit_unavailability: float | None = None
    mttr: float | None = None
    initial_mttr: float | None = None
    mttr_cost: float | None = None
    added_mttr_cost: float | None = None


@dataclass(frozen=True)
class Bottleneck:
    """A limit that holds back the most reliable design.

    Attributes
    ----------
    component : str
        The component's name.
    limit : {"max", "fixed"}
        Whether it is at its `max`, or has no cost and so stays as it is.
    reliability : float or None
        Its reliability at that limit.
    unreliability : float or None
        1 - `reliability`, with all its digits.
    share : float
        The share of that design's unreliability that would go if this component were perfect.
    availability : float or None
        Under that measure, in place of `reliability`.
    unavailability : float or None
        1 - `availability`, with all its digits.
    """

    component: str
    limit: Literal["max", "fixed"]
    reliability: float | None
    unreliability: float | None
    share: float
    availability: float | None = None
    unavailability: float | None = None
