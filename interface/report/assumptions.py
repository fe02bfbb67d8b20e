"""What one study's answers rest on: the assumptions, the methods and the proofs."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from relopt.design.results.tables import Table, shortened, show, show_gap
from relopt.solvers.incumbent import GOAL_TOLERANCE
from relopt.structures.repairable.systems import Pair
from relopt.study.system_model import Model

_ALLOCATION_METHODS = {
    "kkt": "Cost curves merged up the series and parallel groups, without assuming convexity.",
    "global": "Cost curves merged up the modules, with branch and bound where they are not series "
    "or parallel.",
    "pyomo": "Branch and bound on linear relaxations, built with Pyomo.",
}

Basis = tuple[str, str]  # the method, and what was proved


def assumptions(model: Model, answers: Mapping[str, Any], time_unit: str | None) -> Iterator[str]:
    """A question that is swept has None for its answer."""
    if sweep := answers.get("sweep"):
        yield (
            f"The sweep varies {', '.join(sweep.varied)}. The figures in the diagram and in this "
            "list are those written in the study."
        )
    if model.without_shocks is not None:
        yield from _of_system(model, time_unit)
    if model.repairable is not None and answers.keys() & {"repair", "sizing"}:
        system = model.repairable._checked
        yield (
            "Repairable units fail independently at constant rates, and none fails while the "
            "system is down. There is one repairer, and a repaired unit is as good as new."
        )
        if isinstance(system, Pair):
            yield "A cold spare does not fail while it waits, and switching to it never fails."
        if system.setup:
            yield (
                f"A set-up with mean {show(system.setup.mean)} comes before a job that starts at "
                "a system failure, under the policies that pay it."
            )
    elif "sizing" in answers:
        yield "The units of the bank are alike, fail independently and are not repaired."
    if "allocate" in answers:
        yield (
            "Each component's reliability can be set anywhere within its limits, at the cost that "
            "its model gives. One with no cost stays as it is. Totals include present costs."
        )
        if ties := getattr(getattr(answers["allocate"], "_problem", None), "ties", ()):
            yield f"Tied components share one reliability (groups: {len(ties):,})."
    if "apportion" in answers:
        yield (
            "Each apportioned component fails at a constant rate while it runs, and a fixed one "
            "stays as it is. The method's weights share out the goal: nothing is said about what "
            "a requirement costs, or whether it can be met."
        )
    if "redundancy" in answers:
        yield "Only the catalogue's parts are on offer, and units in a slot fail independently."
        slots = getattr(answers["redundancy"], "slots", None)
        if not slots or any(slot.standby == "cold" for slot in slots.values()):
            yield "Any cold spares do not fail while they wait, and switching to them never fails."
    if "cells" in answers:
        yield "For the least cell reliability, all cells are taken to be alike."
    if "replacement" in answers:
        yield (
            "A replacement takes no time and makes the whole system, or asset, as good as new. A "
            "failure is noticed at once. Costs are long-run averages, with no discounting."
        )
    if time_unit:
        yield f"Times are in {time_unit}s."
    yield "The inputs are taken as exact: no bound or error here covers a mistake in them."


def _of_system(model: Model, time_unit: str | None) -> Iterator[str]:
    description = model.description
    yield "Each component either works or has failed, and is not repaired during the mission."
    if description.associated:
        yield (
            "Components are associated: they may tend to fail together, in a way that is not "
            "stated. Reliability is therefore bounded, not computed."
        )
    elif description.shocks or description.system is None:  # in Python, shocks are components
        yield "Components fail independently, apart from any common-cause shocks."
    elif description.system.file:
        yield "Components fail independently, apart from any common causes in the model's file."
    else:
        yield "Components fail independently of one another: no common cause is modelled."
    for shock in description.shocks:
        hits = shortened(", ".join(shock["hits"]), 300)
        yield f"The shock {shock['name']} fails {hits} at once, and counts as a component."
    if model.time is not None:
        yield f"The mission time is {show(model.time)}{f' {time_unit}s' if time_unit else ''}."


def basis_table(answers: Mapping[str, Any]) -> Table:
    rows = []
    for question, result in answers.items():
        method, proof = _BASES[question](result)
        if stopped := getattr(result, "stopped", None):
            proof += f" The search stopped early ({stopped})."
        rows.append((question, method, proof))
    return Table("Method and proof", ("Question", "Method", "What is proved"), tuple(rows))


def _gap(result: Any, bounded: str) -> str:
    if result.status == "infeasible":
        return "No design meets the goal."
    lead = "Optimal." if result.status == "optimal" else "Not proved optimal."
    if result.gap is None or not math.isfinite(result.gap):
        return f"{lead} There is no bound on how far from the best the design is."
    gap = f"at most {show_gap(result.gap)}" if result.gap else "0"
    return f"{lead} The lower bound on {bounded} is {show(result.lower_bound)}; the gap is {gap}."


def _analyze(result: Any) -> Basis:
    left_out = f" Left out: {', '.join(result.skipped)}." if result.skipped else ""
    if result.method == "estimate":
        proof = f"An estimate, with an estimated error of {show(result.error)}; not a proof."
        return "Extrapolated from narrower lattices.", proof + left_out
    if result.method == "bounds":
        return "Bounds in place of a value.", f"Reliability lies within the bounds.{left_out}"
    method = "Modules and binary decision diagrams, with no simulation or truncation."
    if result.grid:
        method = "A sweep over the lattice's states, with no simulation."
    elif result.survival_signature and result.decomposition is None and result.coherent is None:
        method = "Binomial sums over the survival signature."
    return method, f"Exact, up to rounding.{left_out}"


def _allocate(result: Any) -> Basis:
    if not hasattr(result, "lower_bound"):
        proved = sum(point.status != "feasible" for point in result.frontier)
        return (
            "One search, with its own lower bound, for each target.",
            f"{proved} of {len(result.frontier)} targets are proved optimal or out of reach.",
        )
    method = _ALLOCATION_METHODS.get(result.method, "The goal is compared with the limits.")
    proof = _gap(result, "cost" if result.budget is None else "unreliability")
    if result.status != "infeasible":
        proof += f" The goal is met within a relative {GOAL_TOLERANCE:g}."
    return method, proof


def _apportion(result: Any) -> Basis:
    if result.status != "apportioned":
        some = "No rates meet" if result.status == "infeasible" else "Any rates meet"
        return "The goal is compared with what the fixed components allow.", f"{some} the goal."
    if result.method == "agree":
        return (
            "The AGREE formula, checked on the exact series system.",
            "The goal is met if a failure fails the system only with its essentiality.",
        )
    return (
        f"Weights by the {result.method} method, scaled by root finding on the exact structure.",
        "The goal is just met, up to rounding. The shares are a convention, not an optimum.",
    )


def _cells(result: Any) -> Basis:
    if result.method == "exact":
        return "Root finding on the lattice's exact reliability.", "Exact, up to rounding."
    return (
        "Root finding on an estimate of the lattice's reliability.",
        f"An estimate. Bounds prove it is from {result.necessary!r} to {result.sufficient!r}.",
    )


def _redundancy(result: Any) -> Basis:
    proof = _gap(result, result.minimize or "unreliability")
    if result.error:
        proof += f" Cold standby is convolved numerically, to about a relative {result.error:.0e}."
    return "A search over the fillings of each slot, cut down by dominance and by bounds.", proof


def _simulated(result: Any) -> str:
    checks = [each.simulation.agrees for each in result.policies.values() if each.simulation]
    return f" Simulation agrees for {sum(checks)} of {len(checks)} policies." if checks else ""


def _repair(result: Any) -> Basis:
    return (
        "Renewal equations for each policy; values over time by numerical Laplace inversion.",
        "Long-run figures are exact up to quadrature, and the best is best among the policies "
        f"listed. Values over time have an estimated error.{_simulated(result)}",
    )


def _sizing(result: Any) -> Basis:
    return "Sizes are evaluated exactly until a bound rules out the rest.", (
        result.reason[0].upper() + result.reason[1:]
    )


def _replacement(result: Any) -> Basis:
    proof = "A numerical optimum over all ages, for the policies listed; it has no proof gap."
    if errors := getattr(result, "errors", None):
        proof += f" Assets left out: {len(errors):,}."
    elif hasattr(result, "policies"):
        proof += _simulated(result)
    return "The renewal-reward cost rate, by numerical integration.", proof


def _sweep(result: Any) -> Basis:
    return (
        "The study is answered afresh at each point.",
        "Each point has its own status. Nothing is proved between points.",
    )


_BASES: dict[str, Callable[[Any], Basis]] = {
    "analyze": _analyze,
    "allocate": _allocate,
    "apportion": _apportion,
    "cells": _cells,
    "redundancy": _redundancy,
    "repair": _repair,
    "sizing": _sizing,
    "replacement": _replacement,
    "sweep": _sweep,
}
