"""Sizing a repairable bank: the search, what it proved, and what to change if it falls short."""

import math
from collections.abc import Sequence
from dataclasses import replace

from relopt.design.repair.caveats import Outcome, caveats
from relopt.design.repair.explanations import PRACTICAL_TIE, fairness_notes, practical_tie
from relopt.design.repair.names import coinciding, label, listed
from relopt.design.results.tables import show
from relopt.design.results.views import pick
from relopt.design.sizing.result import Sizing, crews_text, design_text
from relopt.design.units import hours_a_year, time_unit_in_force
from relopt.solvers.repair.sizing import (
    Candidate,
    Goal,
    Search,
    beats,
    rank,
    series_floor,
    size_bank,
)
from relopt.structures.errors import InputError
from relopt.structures.repairable.closed_forms import WHEN_DOWN
from relopt.structures.repairable.evaluation import Evaluator, is_one_pass
from relopt.structures.repairable.exactness import is_markov
from relopt.structures.repairable.measures import Prices
from relopt.structures.repairable.policies import behaviour
from relopt.structures.repairable.sizing_bounds import longest_mtsf, repair_load
from relopt.structures.repairable.systems import Bank

_STRAINED = 0.8  # the share of the crews' time from which more of them are worth a look
_MORE_CREWS = 12  # numbers of crews tried for advice
_NEARBY = 40  # further sizes tried for advice on a bank with travel, which is slow to solve
_SHOWN_SPARES = 10  # tried for a target that is out of reach
_AMPLE_SPARES = 2000  # tried for advice where no repair waits


def with_repair(
    bank: Bank, policies: Sequence[str], crews: Sequence[int | None], goal: Goal, max_n: int
) -> Sizing:
    distinct = list(coinciding(replace(bank, n=bank.k + 2), policies, bank.k + 1))
    notes = tuple(fairness_notes(bank, distinct))
    if reason := _out_of_reach(bank, policies, goal):
        return Sizing(status="infeasible", reason=reason, notes=notes, _bank=bank)
    search = size_bank(bank, policies, crews, goal, max_n)
    best = search.best
    if not (best or search.open or goal.min_mtsf):
        search = _with_nearest(search, bank, policies, crews, max_n)

    def contest(variant: Bank, names: Sequence[str], _: bool) -> Outcome | None:
        most = min(max_n, best.n + _NEARBY) if best and variant.travel != bank.travel else max_n
        found = size_bank(variant, names, crews, goal, most).best
        return Outcome(rank(found), found.policy or "", design_text(bank, found)) if found else None

    flags, staffed = [], replace(bank, crews=crews[-1])
    if crews[-1] and not set(policies) <= set(WHEN_DOWN):
        flags += _about_crews(staffed, goal, search, max_n)
    if best:
        flags += practical_tie(_close_rivals(bank, search, best), goal.unit_cost is not None)
        flags += caveats(staffed, policies, Outcome(rank(best), best.policy or "", ""), contest)
    found = Sizing(
        status="infeasible",
        stopped="max_n" if search.open else None,
        reason=_proof(bank, search, distinct, goal, max_n),
        notes=(*flags, *(f"The search stopped at {limit}" for limit in search.limits), *notes),
        candidates=search.candidates,
        _bank=bank,
        _flags=len(flags),
        _time_unit=time_unit_in_force(),
    )
    if best is None:
        return found
    chosen, costs = _built(bank, best), None
    if goal.unit_cost is not None:
        costs = {"units": best.n * goal.unit_cost, "crews": (chosen.crews or 0) * goal.crew_cost}
        costs |= goal.prices.by_item(Evaluator().long_run(chosen, best.policy or "", best.level))
    return replace(
        found,
        status="feasible" if search.open else "optimal",
        **pick(best, "n crews policy level unavailability mtsf cost_rate"),
        downtime_hours_per_year=hours_a_year(best.unavailability or 0.0, time_unit_in_force()),
        cost_by_item=costs,
        _bank=chosen,
    )


def _with_nearest(
    search: Search, bank: Bank, policies: Sequence[str], crews: Sequence[int | None], max_n: int
) -> Search:
    """Bounds can rule a target out at once. Then try a few sizes, to show how near they come."""
    if search.candidates[-1].n >= (most := min(max_n, bank.k + _SHOWN_SPARES)):
        return search
    try:
        tried = size_bank(bank, policies, crews, Goal(None, None, 0, 0, Prices(downtime=1)), most)
    except InputError:  # no exact method
        return search
    missed = (replace(each, cost_rate=None, meets_target=False) for each in tried.candidates)
    return replace(search, candidates=tuple(missed))


def _built(bank: Bank, design: Candidate) -> Bank:
    return replace(bank, n=design.n, crews=design.crews if isinstance(design.crews, int) else None)


def _out_of_reach(bank: Bank, policies: Sequence[str], goal: Goal) -> str | None:
    """Why neither units nor crews can meet the goal, if that is plain without a search."""
    floor = min(series_floor(bank, policy) for policy in policies)
    if not goal.met(floor):
        worst = max(bank.series, key=lambda part: part.failure_rate * part.repair.mean)
        return (
            f"the series units alone give an unavailability of at least {show(floor)}, above the "
            f"{show(goal.limit)} allowed, so no n helps. Start by improving {worst.name}."
        )
    if goal.lasts(longest_mtsf(bank)):
        return None
    short = (
        f"the mean time to the first outage is at most {show(longest_mtsf(bank))}, below the "
        f"{show(goal.min_mtsf)} needed, so no n helps."
    )
    if bank.start_failure == 1:
        return f"no spare ever starts: {short} Lower start_failure."
    worst = max(bank.series, key=lambda part: part.failure_rate)
    return f"with the series units alone, {short} Start by improving {worst.name}."


def _proof(bank: Bank, search: Search, distinct: Sequence[str], goal: Goal, max_n: int) -> str:
    end = "a limit of the method" if search.limits else f"max_n = {max_n:,}"
    if search.best is None:
        if goal.min_mtsf and all(goal.met(each.unavailability) for each in search.candidates[-1:]):
            nearest = max(search.candidates, key=lambda each: each.mtsf or 0)
        else:
            nearest = min(search.candidates, key=lambda each: each.unavailability or 0)
        reason = "no n meets the target under these policies."
        if search.open:
            reason = f"no n up to {end} meets the target, though a larger one is not ruled out."
        lasting = f" and an MTSF of {show(nearest.mtsf)}" if nearest.mtsf else ""
        return (
            f"{reason} The nearest tried is {design_text(bank, nearest)}, "
            f"with unavailability {show(nearest.unavailability)}{lasting}."
        )
    if search.open:
        names = [name for name in search.open if name in distinct] or search.open
        better = "do better" if goal.unit_cost is None else "cost less"
        labels = [label(replace(bank, n=bank.k + 1), name) for name in names]
        return f"The search ended at {end}; a larger n might {better} under {listed(labels)}."
    if goal.unit_cost is None:
        return "No smaller n meets the target under any policy compared."
    last = search.candidates[-1].n
    return f"No n up to {last:,} costs less, and a bound rules out every larger n."


def _close_rivals(bank: Bank, search: Search, best: Candidate) -> list[str]:
    """The other policies that practically tie with the winner, with the same units and crews."""

    def score(design: Candidate) -> float:
        return (design.unavailability or 0.0) if design.cost_rate is None else design.cost_rate

    chosen = _built(bank, best)
    close = {behaviour(chosen, best.policy or "", best.level): ""}
    for each in search.candidates:
        alike = (each.n, each.crews, each.meets_target) == (best.n, best.crews, best.meets_target)
        if alike and each.policy and score(each) <= score(best) * (1 + PRACTICAL_TIE):
            name = label(chosen, each.policy, each.level)
            close.setdefault(behaviour(chosen, each.policy, each.level), name)
    return list(close.values())[1:]


def _about_crews(bank: Bank, goal: Goal, search: Search, max_n: int) -> list[str]:
    """Whether the most crews on offer hold the design back, by sizing again with more."""
    crews, load, best = bank.crews or 1, repair_load(bank), search.best
    strained = load >= _STRAINED * crews
    if best and not (strained and best.crews == crews):
        return []
    work = f"the {bank.k:,} running units bring work for {load:.3g} crews, and there "
    work += "is one" if crews == 1 else f"are {crews:,}"
    limit = f"The repairers are the limit: {work}." if strained else "The repairers are the limit."
    if bank.series:
        advice = (
            "Shorten the repairs; or for more crews, describe a [system] with the bank as one "
            "component."
        )
        return [f"{limit} {advice}"] if load >= crews or (strained and not best) else []

    def better(counts: Sequence[int | None], most: int) -> Candidate | None:
        try:
            found = size_bank(bank, ["preempt_resume"], counts, goal, most).best
        except InputError:  # no exact method
            return None
        gains = found and (not best or beats(rank(found)[:2], rank(best)[:2], PRACTICAL_TIE))
        return found if gains else None

    def gives(design: Candidate) -> str:
        cost = "" if design.cost_rate is None else f", costing {show(design.cost_rate)}"
        return f"n = {design.n:,}{cost}"

    do = "would do better" if best else "would do"
    far = max_n if search.open or goal.unit_cost == 0 else max(max_n, bank.k + _AMPLE_SPARES)
    fixes, ample = [], better([None], far if is_one_pass(replace(bank, crews=None)) else max_n)
    if ample and is_markov(bank):
        first = max(crews + 1, math.ceil(load * (1 - (goal.limit or 0.0))))
        counts = range(first, first + _MORE_CREWS)
        # The fewest crews that meet a target, or the cheapest number.
        choices = [[count] for count in counts] if goal.unit_cost is None else [list(counts)]
        most = min(max_n, ample.n + _NEARBY) if bank.travel else far
        if found := next(filter(None, (better(each, most) for each in choices)), None):
            fixes.append(f"{crews_text(found.crews)} {do}, with {gives(found)}")
            fixes += [f"with unlimited crews, {gives(ample)}"] * (not goal.crew_cost)
    if ample and not fixes and (found := better([ample.n - bank.k + 1], ample.n)):
        fixes.append(f"{crews_text(found.crews)} {do}, with {gives(found)}, as no repair waits")
    if not fixes:
        fewest = f"It takes at least {math.floor(load) + 1:,} crews to keep up."
        return [f"{limit} {fewest}"] if load >= crews and (ample or not best) else []
    if search.open and not strained:
        limit = "More crews would help."
    return [f"{limit} Raise crews: {'; '.join(fixes)}."]
