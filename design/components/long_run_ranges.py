"""What allocation may do with a repairable component: its range of availability, and its cost."""

import math

from relopt.design.components.component import Component
from relopt.design.components.long_run import unit_state
from relopt.design.components.rates import MeanTimes, mean_times
from relopt.design.tolerances import ROUNDING
from relopt.design.units import check_duration
from relopt.solvers.allocation.variables import ComponentRange, make_range
from relopt.solvers.costs.mean_times import Lever, MeanTimesCost
from relopt.solvers.costs.models import DoublingCost
from relopt.solvers.log_probability import log_odds, log_q, scale_odds
from relopt.structures.errors import InputError
from relopt.structures.probability import Probability

_KEEP = "or take its cost away to keep it as it is."


def repairable_range(part: Component) -> ComponentRange:
    """For one unit. `min` and `max` are availabilities, and repairs never get slower."""
    now, cost = unit_state(part).probability, part.cost
    if cost is None and part.mttr_cost is None:
        return ComponentRange(now, now)
    worst = now if part.min is None else Probability.of_working(part.min)
    best = Probability.of_working(1.0 if part.max is None else part.max)
    if log_q(now) < log_q(best) * (1 + ROUNDING):
        raise InputError(
            f"its present availability {now.p:.10g} is above its max {best.p}. Raise max, {_KEEP}"
        )
    if cost is None:
        worst = min(worst, now, key=log_q)
    if cost is None or isinstance(cost, DoublingCost):
        levers = _mtbf_lever(part, cost, log_odds(now) - log_odds(worst)), _mttr_lever(part)
        if not (now.p and now.q):
            raise InputError(
                f"a doubling cost starts from its present MTBF and MTTR, and an availability of "
                f"{now.p:g} gives none. Correct that, {_KEEP}"
            )
        cost = MeanTimesCost(now, levers)
        reach = cost.best
    elif part.mttr_cost:
        raise InputError(
            "its cost prices its availability at the present MTTR, so an mttr_cost cannot add to "
            'it. Use cost = { model = "doubling", ... }, or take one of the two away.'
        )
    else:
        reach = scale_odds(now, -_room_in_mtbf(part))
    if log_q(worst) < log_q(reach) * (1 + ROUNDING):
        raise InputError(
            f"its min is {worst.p}, but its limits on MTBF and MTTR allow an availability of at "
            f"most {reach.p:.10g}. Lower min, or ease max_mtbf or min_mttr."
        )
    return make_range(worst, min(worst, max(best, reach, key=log_q), key=log_q), cost)


def _mtbf_lever(part: Component, cost: DoublingCost | None, to_min: float) -> Lever:
    if cost is None:
        return Lever()
    price = cost.price if part.price is None else part.price
    return _lever(price, cost.factor, min(to_min, 0.0), _room_in_mtbf(part))


def _mttr_lever(part: Component) -> Lever:
    cost = part.mttr_cost
    return _lever(cost.price, cost.factor, 0.0, _room_in_mttr(part)) if cost else Lever()


def _lever(price: float | None, factor: float, low: float, high: float) -> Lever:
    return Lever(price or 0.0, math.log2(factor) if price else 0.0, low, high)


def _room_in_mtbf(part: Component) -> float:
    if part.max_mtbf is None:
        return math.inf
    most, now = check_duration("max_mtbf", part.max_mtbf), mean_times(part).mtbf
    if not now:
        raise InputError("it has a max_mtbf, so give it an mtbf or an mttr too.")
    if now > most * (1 + ROUNDING):
        raise InputError(
            f"its present MTBF, {now:,.7g}, is above its max_mtbf of {most:,.7g}. Raise max_mtbf, "
            + _KEEP
        )
    return math.log(most / now) if most > now * (1 + ROUNDING) else 0.0


def _room_in_mttr(part: Component) -> float:
    if part.min_mttr is None:
        return math.inf
    least, now = check_duration("min_mttr", part.min_mttr), mean_times(part).mttr
    if not now:
        raise InputError("it has a min_mttr, so give it an mtbf or an mttr too.")
    if least > now * (1 + ROUNDING):
        raise InputError(
            f"its present MTTR, {now:,.7g}, is below its min_mttr of {least:,.7g}. Lower min_mttr, "
            "or take its mttr_cost away to keep it as it is."
        )
    return math.log(now / least) if now > least * (1 + ROUNDING) else 0.0


def mean_times_at(part: Component, allowed: ComponentRange, unit: Probability) -> MeanTimes:
    """Of a unit with this range, at the availability `unit`. Limits come back as given."""
    mtbf, mttr = mean_times(part)
    if allowed.cost is None or mtbf is None or mttr is None:
        return MeanTimes(mtbf, mttr)
    if isinstance(allowed.cost, MeanTimesCost):
        longer, shorter = allowed.cost.gains(unit)
    elif mtbf and mtbf < math.inf:
        longer, shorter = log_odds(unit_state(part).probability) - log_odds(unit), 0.0
    else:
        return MeanTimes(mttr * (part.duty or 1) * unit.p / unit.q if unit.q else math.inf, mttr)
    mtbf, mttr = mtbf * math.exp(longer) if unit.p else 0.0, mttr * math.exp(-shorter)
    if not (unit.q or shorter == math.inf):
        mtbf = math.inf
    return MeanTimes(_as_given("max_mtbf", part, mtbf), _as_given("min_mttr", part, mttr))


def _as_given(key: str, part: Component, value: float) -> float:
    limit = value if getattr(part, key) is None else check_duration(key, getattr(part, key))
    return limit if math.isclose(limit, value, rel_tol=ROUNDING) else value
