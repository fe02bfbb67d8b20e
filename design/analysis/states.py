"""The components of one analysis, as probabilities under its measure."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relopt.design.components.component import Component, has_state
from relopt.design.components.long_run import SteadyState, has_long_run
from relopt.design.components.measure import Measure
from relopt.design.components.mission import as_arrays
from relopt.design.components.proof_tests import is_tested, proof_tested, states_after_tests
from relopt.design.components.repair_cells import check_repair_is_known
from relopt.design.notes import note, some_of
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError
from relopt.structures.lifetimes.proof_tests import ProofCycle

_SLOW_DRIFT = 30  # intervals in the common period: a plant may not last that long


@dataclass(frozen=True, eq=False)
class States:
    parts: Mapping[str, Component]
    measure: Measure

    @cached_property
    def why_no_value(self) -> str | None:
        parts = self.parts.values()
        if not any(has_state(x) or has_long_run(x) or x.cost or x.min is not None for x in parts):
            self._check_repairs_are_known()
            return (
                f"no component has {'an' if self.measure.is_long_run else 'a'} {self.measure.name}"
            )
        if self.measure == Measure("reliability") and any(part.life for part in parts):
            return "a component has a life, and no mission time is given"
        return None

    def _check_repairs_are_known(self) -> None:
        for part in self.parts.values():
            check_repair_is_known(part.repair)

    @cached_property
    def steady(self) -> list[SteadyState]:
        """In the long run, and just after any test."""
        self._check_repairs_are_known()
        others = {name: part for name, part in self.parts.items() if not has_long_run(part)}
        if len(lacking := [name for name, part in others.items() if part.life]) > 1:
            raise InputError(
                f"components {some_of(lacking)} have a life and no repair time, so in the long run "
                "they have failed. Give each an mttr, or give one in [defaults]. Or for a mission, "
                'give a time and measure = "reliability".'
            )
        found = states_after_tests(self.parts)
        constant = [
            name
            for name, state in zip(self.parts, found, strict=True)
            if name in others and state.probability.q
        ]
        has_repair = len(others) < len(self.parts) or any(x.repair for x in others.values())
        if constant and has_repair:
            note(
                f"the plain reliability of {some_of(constant)} is taken to hold at all times. To "
                "count outages and repairs, give an mtbf and an mttr in its place."
            )
        if idle := [name for name, x in self.parts.items() if x.test_interval and not x.life]:
            note(f"test_interval needs a failure rate, so it is ignored for {some_of(idle)}.")
        return found

    @cached_property
    def probabilities(self) -> tuple[Floats, Floats] | None:
        """With a `cycle`, these hold only just after a test."""
        if self.why_no_value:
            return None
        if self.measure.is_long_run:
            return as_arrays([each.probability for each in self.steady])
        return as_arrays(self.measure.of_all(self.parts))

    @property
    def frequencies(self) -> Floats:
        """NaN where the data do not give one."""
        return np.array([each.frequency for each in self.steady], dtype=np.float64)

    @cached_property
    def tested(self) -> list[str]:
        """The components whose probabilities must be averaged over time."""
        return [name for name, x in self.parts.items() if self.measure.is_long_run and is_tested(x)]

    @cached_property
    def cycle(self) -> ProofCycle | None:
        if not (self.tested and self.probabilities):
            return None
        tested = proof_tested(self.parts)
        cycle = ProofCycle(*self.probabilities, tested)
        longest = max(each.schedule.interval for each in tested.values())
        if cycle.period > _SLOW_DRIFT * longest:
            note(
                f"the proof tests come back into step only after {cycle.period / longest:,.0f} of "
                "the longest test_interval, and PFDavg is the average over all that time. It may "
                "be higher while they are in step. If they are made together, give intervals that "
                "are multiples of one another."
            )
        return cycle

    def refuse_tests(self, what: str, fix: str) -> None:
        if self.tested:
            raise InputError(
                f"component {self.tested[0]!r} has a test_interval, and there is no average over "
                f"proof tests for {what}. {fix}"
            )
