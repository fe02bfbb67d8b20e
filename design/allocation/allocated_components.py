"""Each component in the design: what to require of one unit, and what that costs."""

import math
from typing import Any

from relopt.design.allocation.measure_terms import under, value_of
from relopt.design.allocation.problem import AllocationSetup
from relopt.design.allocation.quotes import Quote
from relopt.design.allocation.records import AllocatedComponent, Limit
from relopt.design.components.banks import is_bank
from relopt.design.components.component import Component
from relopt.design.components.long_run import SteadyState, alternating, steady_state
from relopt.design.components.long_run_ranges import mean_times_at
from relopt.design.components.measure import Measure
from relopt.design.components.mission import as_arrays
from relopt.design.components.rates import (
    has_varying_rate,
    is_repairable,
    mean_times,
    mission_rate,
    mtbf_of,
)
from relopt.design.notes import note, some_of
from relopt.design.tolerances import SEARCH_NOISE
from relopt.solvers.allocation.problem import Solution
from relopt.solvers.allocation.quantity import one_unit
from relopt.solvers.allocation.variables import ComponentRange, cost_at
from relopt.solvers.costs.mean_times import MeanTimesCost
from relopt.solvers.costs.models import DoublingCost
from relopt.solvers.log_probability import log_q
from relopt.structures.arrays import Floats
from relopt.structures.lifetimes.distributions import Exponential
from relopt.structures.probability import Probability


def costs_today(setup: AllocationSetup) -> Floats:
    costs = cost_at(setup.problem.ranges, *as_arrays(setup.present))
    for i, (name, part) in enumerate(setup.parts.items()):
        unit = one_unit(setup.problem.ranges[i])
        if name in setup.choices:
            costs[i] = (part.quantity or 1) * setup.choices[name].today.price
        elif isinstance(unit.cost, MeanTimesCost):  # today's split need not be the cheapest
            costs[i] = (part.quantity or 1) * sum(_lever_costs_today(unit.cost, unit.worst))
    return costs


def _lever_costs_today(cost: MeanTimesCost, worst: Probability) -> list[float]:
    gains = cost.gains(worst) if log_q(worst) < log_q(cost.present) else (0.0, 0.0)
    return [lever.cost(gain) for lever, gain in zip(cost.levers, gains, strict=True)]


def allocated_components(
    setup: AllocationSetup, solution: Solution, added: Floats
) -> dict[str, AllocatedComponent]:
    problem, present, measure = setup.problem, setup.present, setup.measure
    components = {}
    for i, (name, part) in enumerate(setup.parts.items()):
        allowed, chosen = problem.ranges[i], Probability(solution.p.item(i), solution.q.item(i))
        figures = _of_one_unit(part, allowed, chosen, measure)
        if name in setup.choices:
            figures |= _of_quote(
                setup.given[name], setup.choices[name].offers[solution.taken[i]], measure
            )
        found = AllocatedComponent(
            reliability=chosen.p,
            unreliability=chosen.q,
            cost=solution.costs.item(i),
            initial_reliability=present[i].p,
            initial_unreliability=present[i].q,
            added_cost=added.item(i),
            part_number=part.part_number,
            **figures,
        )
        components[name] = under(measure.name, found)
    by_mtbf = {name: part for name, part in setup.parts.items() if _is_stated_by_mtbf(part)}
    ageing = [name for name, part in by_mtbf.items() if has_varying_rate(part)]
    if ageing and not measure.is_long_run:
        note(
            "these have no constant failure rate, so their MTBF is that of the constant rate with "
            f"the same reliability over the mission, and not their mean life: {some_of(ageing)}."
        )
    return components


def long_run_state(part: Component, found: AllocatedComponent) -> SteadyState:
    """Of all its units, as designed."""
    value = value_of(found)
    if found.mtbf is not None and found.mttr is not None:
        unit = alternating(found.mtbf / (part.duty or 1), found.mttr)
        return SteadyState(value, unit.in_series(part.quantity or 1).frequency)
    if found.quote and value != value_of(found, "initial_"):
        return SteadyState(value, None)
    return SteadyState(value, steady_state(part).frequency)


def _is_stated_by_mtbf(part: Component) -> bool:
    return isinstance(part.cost, DoublingCost) or part.max_mtbf is not None


def _of_one_unit(
    part: Component, allowed: ComponentRange, chosen: Probability, measure: Measure
) -> dict[str, Any]:
    """What to ask of the supplier of one unit."""
    figures: dict[str, Any] = {"limit": _limit_reached(allowed, chosen)}
    constant, time = part.life if isinstance(part.life, Exponential) else None, measure.time
    has_rate = time and (constant or _is_stated_by_mtbf(part))
    has_times = measure.is_long_run and is_repairable(part) and not is_bank(part)
    if not (has_rate or has_times or part.quantity):
        return figures
    count, now = part.quantity or 1, measure.of_unit(part)
    # Present values and limits come back exactly as they were given.
    stated = [now, *reversed(one_unit(allowed).breakpoints() if allowed.cost else ())]
    unit = {each.in_series(count): each for each in stated}.get(chosen, chosen.in_series(1 / count))
    if count > 1:
        figures |= {"quantity": count, "unit_reliability": unit.p, "unit_unreliability": unit.q}
    if time and has_rate:
        today = constant.rate if constant else mission_rate(part, now, time)
        rate = today if unit == now else mission_rate(part, unit, time)
        figures |= {"mtbf": mtbf_of(rate), "failure_rate": rate, "initial_mtbf": mtbf_of(today)}
    if has_times:
        figures |= dict(zip(("initial_mtbf", "initial_mttr"), mean_times(part), strict=True))
        figures |= _times(*mean_times_at(part, one_unit(allowed), unit))
        figures |= _of_levers(one_unit(allowed), unit, count, figures["limit"])
    return figures


def _times(mtbf: float | None, mttr: float | None) -> dict[str, Any]:
    return {"mtbf": mtbf, "failure_rate": None if mtbf is None else mtbf_of(mtbf), "mttr": mttr}


def _of_levers(
    allowed: ComponentRange, unit: Probability, count: int, limit: Limit | None
) -> dict[str, Any]:
    """What goes on repair, and which of MTBF and MTTR is at its limit while the other is not."""
    cost = allowed.cost
    if not isinstance(cost, MeanTimesCost) or not any(cost.levers[1]):
        return {}
    gains = cost.gains(unit)
    spent = count * cost.levers[1].cost(gains[1])
    before = count * _lever_costs_today(cost, allowed.worst)[1]
    ends = zip(("max_mtbf", "min_mttr"), cost.levers, gains, strict=True)
    reached = (key for key, lever, gain in ends if 0 < lever.high <= gain + SEARCH_NOISE)
    return {
        "mttr_cost": spent,
        "added_mttr_cost": spent - before,
        "limit": limit or next(reached, None),
    }


def _of_quote(part: Component, quote: Quote, measure: Measure) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "quote": quote.name,
        "supplier": quote.supplier or part.group,
        "unit_price": quote.price,
    }
    if measure.is_long_run:
        figures |= _times(*mean_times(quote.in_place_of(part, measure)))
    if measure.time and isinstance(life := quote.figures.life, Exponential):
        figures |= {"mtbf": life.mean, "failure_rate": life.rate}
    return figures


def _limit_reached(allowed: ComponentRange, chosen: Probability) -> Limit | None:
    if math.isclose(log_q(chosen), log_q(allowed.worst), rel_tol=SEARCH_NOISE):
        return "fixed" if allowed.worst == allowed.best else "min"
    at_max = math.isclose(log_q(chosen), log_q(allowed.best), rel_tol=SEARCH_NOISE)
    return "max" if at_max else None
