"""The redundancy question."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from relopt.design.checks import check_coherent, check_system, check_target
from relopt.design.components.component import ComponentLike, as_arrays, check_time, resolve_system
from relopt.design.reading import reads_input
from relopt.design.redundancy.catalogue import check_catalogue
from relopt.design.redundancy.catalogue_table import read_catalogue
from relopt.design.redundancy.infeasibility import explain_infeasible
from relopt.design.redundancy.problem import SlotRules, make_problem, make_slots
from relopt.design.redundancy.result import FilledSlot, Redundancy
from relopt.design.tables.frames import frame_source, is_frame
from relopt.solvers.control import LEAST_GAP, Control, Progress, search_control
from relopt.solvers.redundancy.incumbent import NEGLIGIBLE
from relopt.solvers.redundancy.problem import Configuration, RedundancyProblem, Slot
from relopt.solvers.redundancy.solve import solve_redundancy
from relopt.structures.errors import InputError
from relopt.structures.evaluate import evaluate, gradient
from relopt.structures.probability import Probability
from relopt.structures.system import System
from relopt.structures.validation import check_one_of

_LEAST_UNRELIABILITY = 1e-250


@reads_input("redundancy")
def allocate_redundancy(
    system: System,
    catalogue: Sequence[Mapping[str, Any]],
    *,
    limits: Mapping[str, float] | None = None,
    target: float | None = None,
    max_unreliability: float | None = None,
    minimize: str | None = None,
    max_units: int | None = None,
    mixing: bool = True,
    slots: Mapping[str, Mapping[str, Any]] | None = None,
    components: Mapping[str, ComponentLike] | None = None,
    time: float | str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    gap: float | None = None,
    time_limit: float = Control.time_limit,
    on_progress: Callable[[Progress], None] | None = None,
) -> Redundancy:
    """Fill each of the system's components, as a slot, with parts from a catalogue.

    With `limits` alone the design is the most reliable. With `target` or `max_unreliability` it
    uses the least of the resource `minimize` (by default cost), within any `limits`. Each row of
    `catalogue` has a `slot`, a `name`, resources per unit, and a `reliability`, `unreliability`,
    `life`, or `min` and `max`. `slots` maps a slot to its `k`, `standby`, `max_units` and `mixing`.
    A slot with no rows stays as `components` or the system's graph or file describes it. The search
    ends when it has proved the relative `gap`, after `time_limit` seconds, or on Ctrl-C.
    `catalogue` may be a DataFrame. `time`, `time_unit` and `columns` are as in `allocate`.

    >>> import relopt as ro
    >>> rows = [
    ...     {"slot": "pump", "name": "basic", "reliability": 0.9, "cost": 2},
    ...     {"slot": "pump", "name": "sealed", "reliability": 0.98, "cost": 3},
    ...     {"slot": "valve", "name": "gate", "reliability": 0.95, "cost": 1},
    ... ]
    >>> result = ro.allocate_redundancy(ro.series("pump", "valve"), rows, limits={"cost": 7})
    >>> result.status, round(result.reliability, 6), result.slots["pump"].units
    ('optimal', 0.995505, {'basic': 1, 'sealed': 1})
    """
    check_coherent(check_system(system), "redundancy allocation")
    time = check_time(time)
    goal = _goal(target, max_unreliability, minimize, limits)
    minimize = "cost" if goal and minimize is None else minimize
    described = resolve_system(system, components)
    limited = limits if isinstance(limits, Mapping) else ()
    named = [name for name in (*limited, minimize) if isinstance(name, str)]
    if is_frame(catalogue):
        catalogue = read_catalogue(frame_source(catalogue, "catalogue"), list(described), named)
    offered = check_catalogue(catalogue, described, named, time)
    overall = SlotRules(max_units=max_units, mixing=mixing)
    filled = make_slots(offered, described, {} if slots is None else slots, overall, time)
    problem = make_problem(
        system.modules, filled, offered, {} if limits is None else limits, goal, minimize
    )
    if gap is None:
        ranged = any(part.worst != part.best for slot in filled for part in slot.parts)
        gap = Control.gap if ranged else LEAST_GAP
    question = Redundancy(
        status="infeasible",
        target=goal.p if goal else None,
        max_unreliability=goal.q if goal else None,
        minimize=minimize,
        limits={name: float(limit) for name, limit in (limits or {}).items()},
        _problem=problem,
    )
    control = search_control(gap, time_limit, on_progress)
    outcome = solve_redundancy(problem, control)
    if outcome.configurations is None:
        return explain_infeasible(question, problem, control)
    result = _with_design(question, problem, outcome.configurations, outcome.bound)
    if result.gap is not None and result.gap <= gap:
        return replace(result, status="optimal")
    return replace(result, status="feasible", stopped=outcome.stopped)


def _goal(
    target: float | None, max_unreliability: float | None, minimize: object, limits: object
) -> Probability | None:
    check_one_of({"target": target, "max_unreliability": max_unreliability}, or_none=True)
    if target is not None or max_unreliability is not None:
        goal = check_target(target, max_unreliability)
    elif minimize is not None:
        raise InputError("minimize needs a target or a max_unreliability. Add one, or remove it.")
    elif limits is None:
        raise InputError("give limits, as in { cost = 130 }, or a target or a max_unreliability.")
    else:
        return None
    if goal.q < _LEAST_UNRELIABILITY:
        raise InputError(
            "no number of units that can fail makes a system perfect. Give a target below 1, or a "
            f"max_unreliability of {_LEAST_UNRELIABILITY:g} or more."
        )
    return goal


def _with_design(
    question: Redundancy,
    problem: RedundancyProblem,
    fillings: Sequence[Configuration],
    bound: float,
) -> Redundancy:
    """Every figure is worked out afresh from the units, apart from the search."""
    p, q = as_arrays([filling.probability for filling in fillings])
    works, fails = map(float, evaluate(problem.tree, p, q))
    error = None
    if fails and any(errors := [filling.error for filling in fillings]):
        error = float(gradient(problem.tree, p, q)[2] * q @ errors) / fails
    used = {
        name: math.fsum(filling.use[j] for filling in fillings)
        for j, name in enumerate(problem.resources)
    }
    value = fails if question.minimize is None else used[question.minimize]
    if bound > value * (1 + 1e-9):
        raise RuntimeError(
            f"a design at {value} is below the proved bound {bound}: please report this"
        )
    slots = zip(problem.tree.names, problem.slots, fillings, strict=True)
    return replace(
        question,
        reliability=works,
        unreliability=fails,
        error=error,
        used=used,
        lower_bound=min(bound, value),
        gap=max(1 - bound / value, 0.0) if value > NEGLIGIBLE else 0.0,
        slots={name: _filled(problem, slot, filling) for name, slot, filling in slots},
        _start=tuple(fillings),
    )


def _filled(problem: RedundancyProblem, slot: Slot, filling: Configuration) -> FilledSlot:
    return FilledSlot(
        units={part.name: n for part, n in zip(slot.parts, filling.units, strict=True) if n},
        k=slot.k,
        standby="cold" if slot.cold else "active",
        reliability=filling.probability.p,
        unreliability=filling.probability.q,
        unit_reliability=filling.unit.p if filling.unit else None,
        unit_unreliability=filling.unit.q if filling.unit else None,
        used=dict(zip(problem.resources, filling.use, strict=True)),
    )
