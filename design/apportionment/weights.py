"""Each component's present failure rate, and its weight under each method of apportionment."""

import math
from collections.abc import Iterable, Mapping

from relopt.design.components.component import Component, has_state
from relopt.design.components.long_run import stated_availability
from relopt.design.components.mission import unit_probability
from relopt.design.components.rates import has_varying_rate, mission_rate
from relopt.design.notes import note, some_of
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Exponential

# What each method makes a unit's failure rate proportional to.
METHODS = {
    "equal": "the same for every unit",
    "arinc": "in proportion to its present one",
    "complexity": "in proportion to its complexity",
    "feasibility": "in proportion to the product of its ratings",
    "agree": "in proportion to its complexity, over its essentiality and its duty",
}
_NEEDS = {
    **dict.fromkeys(("complexity", "agree"), "a complexity, such as its count of parts"),
    "feasibility": "ratings, such as [7, 9, 8, 4]",
}


def present_rate(part: Component, time: float | None, *, by_mean: bool) -> float | None:
    """One unit's, in running time. A life stands for the rate with its mean, or its reliability."""
    if isinstance(part.life, Exponential):
        return part.life.rate
    if part.life is not None and by_mean:
        return 1 / part.life.mean if part.life.mean > 0 else None
    if not has_state(part):
        return None
    unit = unit_probability(part, time)
    return mission_rate(part, unit, time) if time else None if unit.q else 0.0


def long_run_rate(part: Component) -> float | None:
    """One unit's, in running time. An availability gives one only beside a repair time."""
    if part.life is not None:
        return present_rate(part, None, by_mean=True)
    if (stated := stated_availability(part)) is None:
        return present_rate(part, None, by_mean=True)
    if stated.p and part.repair and part.repair.mean:
        return stated.q / stated.p / part.repair.mean / (part.duty or 1)
    return None if stated.q else 0.0


def note_assumed_rates(parts: Mapping[str, Component], *, by_mean: bool) -> None:
    """Say how `present_rate` read those that have no constant rate."""
    if ageing := [name for name, part in parts.items() if has_varying_rate(part)]:
        same = "mean life" if by_mean else "reliability over the mission"
        note(
            "these have no constant failure rate, so their present MTBF is that of the constant "
            f"rate with the same {same}: {some_of(ageing)}."
        )
    plain = [
        name
        for name, part in parts.items()
        if part.life is None and has_state(part) and unit_probability(part, None).q
    ]
    if plain:
        note(
            "these have only a reliability, which is taken to come from a constant failure rate "
            f"over the mission: {some_of(plain)}."
        )


def check_rates_known(
    names: Iterable[str],
    parts: Mapping[str, Component],
    rates: Mapping[str, float | None],
    *,
    is_long_run: bool = False,
) -> None:
    """For the components whose present rates the answer rests on."""
    unknown = [name for name in names if rates[name] is None]
    if unknown and is_long_run:
        raise InputError(
            f"the present failure rate is needed, and missing, for {some_of(unknown)}. Give each "
            "an mtbf or a failure_rate, or list it in fixed to keep it as it is."
        )
    if plain := [name for name in unknown if has_state(parts[name]) and not parts[name].life]:
        raise InputError(
            f"a reliability gives no failure rate without a mission time: {some_of(plain)}. "
            "Give each an mtbf, or give the time, as in time = 8760."
        )
    if unknown:
        raise InputError(
            f"the present failure rate is needed, and missing, for {some_of(unknown)}. "
            "Give each an mtbf or a failure_rate."
        )


def weights_of(
    method: str, parts: Mapping[str, Component], rates: Mapping[str, float | None]
) -> dict[str, float]:
    """For one unit of each of `parts`."""
    found = {name: _weight(method, part, rates[name]) for name, part in parts.items()}
    if missing := [name for name, weight in found.items() if weight is None]:
        raise InputError(
            f'method "{method}" has no weight for {some_of(missing)}. Give each {_NEEDS[method]}, '
            "or list it in fixed to keep it as it is."
        )
    if sure_to_fail := [name for name, weight in found.items() if weight == math.inf]:
        raise InputError(
            f"these are sure to fail, so they have no rate to scale: {some_of(sure_to_fail)}. "
            "Give each an mtbf, or list it in fixed to keep it as it is."
        )
    return {name: weight or 0.0 for name, weight in found.items()}


def _weight(method: str, part: Component, rate: float | None) -> float | None:
    match method:
        case "equal":
            return 1.0
        case "arinc":
            return rate
        case "feasibility":
            return math.prod(part.ratings) if part.ratings else None
        case "agree" if part.complexity:
            return part.complexity / (part.essentiality or 1) / (part.duty or 1)
    return part.complexity
