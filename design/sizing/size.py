"""Choosing the number of units in a bank, with or without repair."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from relopt.design.argument_types import RateLike, TimeLike
from relopt.design.checks import check_target
from relopt.design.components.component import ComponentLike
from relopt.design.components.mission import check_time, present_probability
from relopt.design.components.resolution import resolve_one
from relopt.design.reading import reads_input
from relopt.design.repair.explanations import fairness_notes, listed
from relopt.design.repair.systems import (
    Repairable,
    RepairableLike,
    as_system,
    check_cost,
    check_policies,
)
from relopt.design.results.tables import show
from relopt.design.results.views import pick
from relopt.design.sizing.result import Sizing
from relopt.design.units import hours_a_year, time_unit_in_force
from relopt.solvers.repair.sizing import (
    Candidate,
    Goal,
    series_floor,
    size_bank,
    unreliability_by_size,
    within,
)
from relopt.structures.errors import InputError, at
from relopt.structures.probability import Probability
from relopt.structures.repairable.closed_forms import WHEN_DOWN
from relopt.structures.repairable.systems import Bank
from relopt.structures.validation import check_count

DEFAULT_SPARES = 100
MAX_SPARES = 500
MAX_SPARES_WHEN_DOWN = 10_000
MAX_WITHOUT_REPAIR = 10**9


@reads_input("sizing")
def size(
    system: RepairableLike | None = None,
    *,
    target: float | None = None,
    max_unavailability: float | None = None,
    unit_cost: RateLike | None = None,
    downtime_cost: RateLike | None = None,
    policies: Sequence[str] | None = None,
    max_n: int | None = None,
    k: int | None = None,
    unit: ComponentLike | None = None,
    max_unreliability: float | None = None,
    time: TimeLike | None = None,
    time_unit: str | None = None,
) -> Sizing:
    """Choose n for a K-out-of-N bank, together with its repair policy and level.

    With a target alone, the fewest units win. With both costs, the least n * `unit_cost` +
    unavailability * `downtime_cost` wins, among the designs that meet any target. Without repair,
    give `k` and `unit` in place of `system`.

    Parameters
    ----------
    system : Repairable or dict, optional
        The repairable bank. Its own `n` is ignored.
    target : float, optional
        The long-run availability to reach or, without repair, the reliability.
    max_unavailability : float, optional
        The same goal as 1 - availability.
    unit_cost : float or str, optional
        Per unit installed, per unit of time.
    downtime_cost : float or str, optional
        Per unit of time down.
    policies : list of str, optional
        As in `compare_repair`. By default, all seven for a bank.
    max_n : int, optional
        The largest n to try. By default k + 100, or 1,000,000,000 without repair.
    k : int, optional
        Without repair, how many units must work.
    unit : Component or dict or float, optional
        Without repair, one unit.
    max_unreliability : float, optional
        Without repair, the goal as 1 - reliability.
    time : float or str, optional
        Without repair, the mission time, which a `unit` with a `life` needs.
    time_unit : str, optional
        The unit of bare numbers and of the answer, such as "hour". Text such as "10 years" is
        converted to it. By default, the unit that the data state.

    Returns
    -------
    Sizing
        The design and what was proved, or why no n will do.

    Examples
    --------
    >>> import relopt as ro
    >>> disk = {"failure_rate": 0.001, "repair": ro.Weibull(shape=1.3, scale=10)}
    >>> ro.size(ro.Repairable(k=8, unit=disk), max_unavailability=1e-6).n
    13
    >>> ro.size(k=100, unit=0.97, max_unreliability=1e-15).n
    126
    """
    if system is None:
        _refuse(
            "needs a repairable system. Describe one, or leave that key out",
            max_unavailability=max_unavailability,
            unit_cost=unit_cost,
            downtime_cost=downtime_cost,
            policies=policies,
        )
        if k is None or unit is None:
            raise InputError("describe a repairable system, or give k and unit for no repair.")
        limit = _limit(target, "max_unreliability", max_unreliability)
        with at("unit"):
            one_unit = present_probability(resolve_one(unit), check_time(time))
        return _without_repair(check_count("k", k, 1, MAX_WITHOUT_REPAIR), one_unit, limit, max_n)

    _refuse(
        "is for sizing without repair. Leave out either it or the repairable system",
        k=k,
        unit=unit,
        max_unreliability=max_unreliability,
    )
    given = as_system(system)
    if not isinstance(given, Repairable):
        raise InputError("a standby pair has no n to choose. Sizing takes a K-out-of-N bank.")
    bank = given._checked
    names = check_policies(policies, bank)
    goal = _goal(target, max_unavailability, unit_cost, downtime_cost)
    spares = MAX_SPARES_WHEN_DOWN if set(names) <= set(WHEN_DOWN) else MAX_SPARES
    most = bank.k + DEFAULT_SPARES if max_n is None else max_n
    most = check_count("max_n", most, bank.k, bank.k + spares)
    found = replace(_with_repair(bank, names, goal, most), _bank=bank)
    if given.n is None:
        return found
    note = f"The system's n = {given.n:,} is ignored here, since sizing chooses n."
    return replace(found, notes=(note, *found.notes))


def _refuse(fault: str, **options: object) -> None:
    for key, value in options.items():
        if value is not None:
            raise InputError(f"{key} {fault}.")


def _limit(target: object, key: str, limit: object) -> float:
    found = check_target(target, limit, key).q
    if found == 0:
        raise InputError(f"no number of units makes failure impossible. Give a {key} above 0.")
    return found


def _goal(target: object, limit: object, unit_cost: object, downtime_cost: object) -> Goal:
    most = None if target is None and limit is None else _limit(target, "max_unavailability", limit)
    if unit_cost is None and downtime_cost is None:
        if most is None:
            raise InputError("give target or max_unavailability, or unit_cost and downtime_cost.")
        return Goal(most, None, 0.0)
    if unit_cost is None or downtime_cost is None:
        raise InputError("give unit_cost and downtime_cost together, both per unit of time.")
    per_unit = check_cost("unit_cost", unit_cost)
    return Goal(most, per_unit, check_cost("downtime_cost", downtime_cost))


def _with_repair(bank: Bank, policies: Sequence[str], goal: Goal, max_n: int) -> Sizing:
    notes = tuple(fairness_notes(bank, policies))
    floor = min(series_floor(bank, policy) for policy in policies)
    if not goal.met(floor):
        worst = max(bank.series, key=lambda part: part.failure_rate * part.repair.mean)
        reason = (
            f"the series units alone give an unavailability of at least {show(floor)}, above the "
            f"{show(goal.limit)} allowed, so no n helps. Start by improving {worst.name}."
        )
        return Sizing(status="infeasible", reason=reason, notes=notes)
    search = size_bank(bank, policies, goal, max_n)
    best, candidates, stopped = search.best, search.candidates, "max_n" if search.open else None
    if best is None:
        nearest = min(candidates, key=lambda each: each.unavailability or 0)
        reason = (
            f"no n up to max_n = {max_n:,} meets the target, though a larger one is not ruled out."
            if stopped
            else "no n meets the target under these policies."
        )
        reason += (
            f" The nearest tried is n = {nearest.n:,} under {nearest.policy}, "
            f"with unavailability {show(nearest.unavailability)}."
        )
    elif stopped:
        reason = (
            f"The search ended at max_n = {max_n:,}; "
            f"a larger n might cost less under {listed(search.open)}."
        )
    elif goal.unit_cost is None:
        reason = "No smaller n meets the target under any policy compared."
    else:
        last = candidates[-1].n
        reason = f"No n up to {last:,} costs less, and a bound rules out every larger n."
    found = Sizing(
        status="infeasible", stopped=stopped, reason=reason, notes=notes, candidates=candidates
    )
    if best is None:
        return found
    return replace(
        found,
        status="feasible" if stopped else "optimal",
        **pick(best, "n policy level unavailability cost_rate"),
        downtime_hours_per_year=hours_a_year(best.unavailability or 0.0, time_unit_in_force()),
    )


def _without_repair(k: int, unit: Probability, limit: float, max_n: int | None) -> Sizing:
    """Without repair one more unit never harms, so here bisection is valid."""
    most = MAX_WITHOUT_REPAIR
    most = most if max_n is None else check_count("max_n", max_n, k, most)
    failing = unreliability_by_size(k, unit)
    n = k + bisect_left(range(k, most + 1), True, key=lambda n: within(failing(n), limit))
    candidates = tuple(
        Candidate(each, unreliability=failing(each), meets_target=each >= n)
        for each in range(max(k, n - 5), min(most, n + 2) + 1)
    )
    if n <= most:
        reason = "No smaller n meets the target."
        return Sizing(
            status="optimal", n=n, unreliability=failing(n), reason=reason, candidates=candidates
        )
    if unit.p == 0:
        return Sizing(status="infeasible", reason="the unit never works, so no n helps.")
    reason = f"no n up to max_n = {most:,} meets the target, though some larger one does."
    return Sizing(status="infeasible", stopped="max_n", reason=reason, candidates=candidates)
