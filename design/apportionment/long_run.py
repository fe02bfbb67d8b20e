"""Apportionment of an availability: failure rates move, and repair times stay as they are."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from relopt.design.apportionment.problem import Problem
from relopt.design.components.banks import bank_long_run, is_bank
from relopt.design.components.component import Component
from relopt.design.components.long_run import (
    SteadyState,
    alternating,
    has_long_run,
    implied_repair,
    mean_up_time,
    stated_availability,
    unit_state,
)
from relopt.design.components.marks import why_no_long_run
from relopt.design.components.mission import as_arrays
from relopt.design.components.rates import mtbf_of
from relopt.design.notes import some_of
from relopt.design.results.outages import outage_figures
from relopt.solvers.apportionment import AvailabilityGoal
from relopt.structures.errors import InputError, at
from relopt.structures.evaluate import evaluate
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.probability import Probability

_NEVER_DOWN = SteadyState(Probability(1.0, 0.0), 0.0)


def _repair(part: Component) -> Distribution | None:
    stated, up = stated_availability(part), mean_up_time(part)
    if part.repair is None and stated and stated.p and stated.q and up:
        return implied_repair(stated, up)
    return part.repair


def _is_described(part: Component) -> bool:
    return has_long_run(part) or (part.reliability, part.unreliability) != (None, None)


@dataclass(frozen=True)
class LongRunProblem(Problem):
    """A fixed component needs no failure rate: an availability will do."""

    goal: AvailabilityGoal

    def __post_init__(self) -> None:
        for name in self.weights:
            with at(f"component {name!r}"):
                if why := why_no_long_run(self.parts[name]):
                    raise InputError(why)
        if missing := [name for name, repair in self._repairs.items() if repair is None]:
            raise InputError(
                f"a required MTBF depends on the repair time, and there is none for "
                f"{some_of(missing)}. Give each an mttr, here or in [defaults], or list it in "
                "fixed to keep it as it is."
            )

    @cached_property
    def _repairs(self) -> dict[str, Any]:
        return {name: _repair(self.parts[name]) for name in self.weights}

    @property
    def has_rates(self) -> bool:
        return True

    @property
    def is_known_today(self) -> bool:
        return all(_is_described(self.parts[name]) for name in self.weights)

    def _unit_state(self, name: str, rate: float | None) -> SteadyState:
        """At this rate, or with None as it stands."""
        part = self.parts[name]
        if rate is None:
            return unit_state(part) if name in self.kept or name in self.weights else _NEVER_DOWN
        repair, up = self._repairs[name], mtbf_of(rate) / (part.duty or 1)
        if not up:
            return SteadyState(Probability(0.0, 1.0), None) if repair.mean else _NEVER_DOWN
        if is_bank(part):
            return SteadyState(*bank_long_run(replace(part, life=None), up, repair))
        return alternating(up, repair.mean)

    def _state(self, name: str, rate: float | None) -> SteadyState:
        with at(f"component {name!r}"):
            return self._unit_state(name, rate).in_series(self.parts[name].quantity or 1)

    def _states(self, rates: Mapping[str, float]) -> list[SteadyState]:
        return [self._state(name, rates.get(name)) for name in self.parts]

    def shortfall(self, rates: Mapping[str, float]) -> float:
        p, q = as_arrays([each.probability for each in self._states(rates)])
        return self.goal.shortfall(Probability(*map(float, evaluate(self.system.tree, p, q))))

    def scaled(self) -> tuple[Callable[[float], float], float]:
        perfect = self._states(dict.fromkeys(self.weights, 0.0))
        fixed_p, fixed_q = as_arrays([each.probability for each in perfect])
        free = [(i, name) for i, name in enumerate(self.parts) if name in self.weights]
        places, banks = [i for i, _ in free], [x for x in free if is_bank(self.parts[x[1]])]
        counts = np.array([self.parts[name].quantity or 1 for _, name in free])
        odds = self.in_service(self.weights)[places] / counts
        odds *= [self._repairs[name].mean for _, name in free]

        def shortfall(factor: float) -> float:
            p, q = fixed_p.copy(), fixed_q.copy()
            with np.errstate(over="ignore"):
                log_p = -counts * np.log1p(factor * odds)
            p[places], q[places] = np.exp(log_p), -np.expm1(log_p)
            for i, name in banks:
                p[i], q[i] = self._state(name, factor * self.weights[name]).probability
            return self.goal.shortfall(Probability(*map(float, evaluate(self.system.tree, p, q))))

        return shortfall, self.goal.rate / (float(counts @ odds) or math.inf)

    def figures(self, rates: Mapping[str, float], prefix: str = "") -> dict[str, Any]:
        found = outage_figures(self.system.tree, self._states(rates))
        kept = ("availability", "unavailability", "downtime_hours_per_year") if prefix else found
        return {prefix + key: found[key] for key in kept}

    def of_component(self, name: str, rate: float | None) -> dict[str, Any]:
        part = self.parts[name]
        repair = _repair(part)
        unit = self._unit_state(name, None if name in self.kept else rate).probability
        return self._with_quantity("availability", part, unit) | {"mttr": repair and repair.mean}
