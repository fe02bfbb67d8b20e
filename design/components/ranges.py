"""What allocation may do with one component: its range, and its cost on that range."""

import math

from relopt.design.components.component import Component
from relopt.design.components.long_run_ranges import repairable_range
from relopt.design.components.measure import Measure
from relopt.design.components.mission import as_arrays, running_time, unit_probability
from relopt.design.components.rates import is_repairable, mission_rate, mtbf_of
from relopt.design.tolerances import ROUNDING
from relopt.design.units import check_duration
from relopt.solvers.allocation.quantity import in_series
from relopt.solvers.allocation.variables import ComponentRange, cost_at, make_range
from relopt.solvers.costs.models import DoublingCost
from relopt.solvers.log_probability import hazard_of, log_q, probability_of
from relopt.structures.errors import InputError
from relopt.structures.probability import Probability


def range_under(part: Component, measure: Measure) -> ComponentRange:
    """For all of its units together. A plain reliability is the same under either measure."""
    if measure.is_long_run and is_repairable(part):
        return in_series(repairable_range(part), part.quantity or 1)
    if measure.is_long_run and part.cost and part.max_mtbf is not None:
        raise InputError(
            "it has a max_mtbf, and only a plain reliability. Give an mtbf and an mttr, or a max."
        )
    return range_of(part, measure.time)


def range_of(part: Component, time: float | None) -> ComponentRange:
    """Over a mission, for all of its units together."""
    now, cost = unit_probability(part, time), part.cost
    if cost is None or lacks_price(part):
        return in_series(ComponentRange(now, now), part.quantity or 1)
    if isinstance(cost, DoublingCost):
        cost = cost._priced((cost.price if part.price is None else part.price) or 0.0, now)
    worst = now if part.min is None else Probability.of_working(part.min)
    best = _max(part, now) if part.max_mtbf is None else _max_mtbf(part, now, worst, time)
    return in_series(make_range(worst, best, cost), part.quantity or 1)


def lacks_price(part: Component) -> bool:
    return isinstance(part.cost, DoublingCost) and part.cost.price is None and part.price is None


def is_beyond_price(part: Component, measure: Measure) -> bool:
    """Whether it never fails, and its cost or its upper limit does not reach that far."""
    if not (part.cost or part.mttr_cost) or (now := measure.of_unit(part)).q:
        return False
    try:
        allowed = range_under(part, measure)
    except InputError:
        return True
    return allowed.best.q > 0 or not math.isfinite(cost_at([allowed], *as_arrays([now]))[0])


def _max(part: Component, now: Probability) -> Probability:
    best = Probability.of_working(1.0 if part.max is None else part.max)
    if log_q(now) < log_q(best):
        raise InputError(
            f"its present reliability {now.p} is above its max {best.p}. Raise max, or take its "
            "cost away to keep it as it is."
        )
    return best


def _max_mtbf(
    part: Component, now: Probability, worst: Probability, time: float | None
) -> Probability:
    if not time:
        raise InputError("it has a max_mtbf, so give the mission time too, as in time = 8760.")
    most = check_duration("max_mtbf", part.max_mtbf)
    hazard = running_time(part, time) / most
    floor, what = min(
        (now, "its present MTBF"), (worst, "the MTBF at its min"), key=lambda each: log_q(each[0])
    )
    if math.isclose(hazard, hazard_of(floor), rel_tol=ROUNDING):
        return floor
    if hazard > hazard_of(floor):
        raise InputError(
            f"{what}, {mtbf_of(mission_rate(part, floor, time)):,.7g}, is above its max_mtbf of "
            f"{most:,.7g}. Raise max_mtbf, or take its cost away to keep it as it is."
        )
    return probability_of(hazard)
