"""Outer approximation over the stages: solve the master program, refine it, and repeat.

See docs/methods/stages.md.
"""

import math
from dataclasses import replace

import numpy as np

from relopt.solvers.allocation.stages.master import Master, Mixture, Relaxation
from relopt.solvers.allocation.stages.plant import Plant
from relopt.solvers.allocation.stages.program import Relaxed
from relopt.solvers.control import STALLED, Stopped
from relopt.structures.arrays import Floats

_OFFSETS = np.array([0.0, -0.015, 0.015, -0.06, 0.06, -0.25, 0.25, -0.8, 0.8])  # in ln q
_NEAR = np.array([0.0, -1.0, 1.0])
_FIRST_CORE, _CORE_GROWTH = 150, 4  # columns with a loss, in the first integer program and the next
_GAP_SHARE, _GAP_SHARE_IF_INEXACT = 0.95, 0.5  # for the integer program; the rest is for the cuts
_TIME_SHARE = 0.6  # unless the program is exact, the rest is for a search of the whole system
_PATIENCE, _PROGRESS = 4, 0.8  # the search ends after so many rounds that leave this much of the gap


def solve(plant: Plant) -> None:
    """Raises `Stopped` unless it proves the incumbent, or that there is no design."""
    with np.errstate(all="ignore"):
        _Search(plant).run()


class _Search:
    def __init__(self, plant: Plant) -> None:
        assert plant.stages is not None
        self.plant, self.incumbent = plant, plant.incumbent
        self.relaxation, self.control = Relaxation(plant, plant.stages), plant.incumbent.control
        if not self.relaxation.is_exact:
            spared = (1 - _TIME_SHARE) * self.control.seconds_left
            self.control = replace(self.control, time_limit=self.control.time_limit - spared)
        self.x = plant.variables.x_worst if self.incumbent.design is None else self.incumbent.design

    @property
    def _is_done(self) -> bool:
        return self.incumbent.proved or self.incumbent.bound == math.inf

    def run(self) -> None:
        incumbent, relaxation = self.incumbent, self.relaxation
        self._explore(self.x)
        idle, linear_bound, least_gap = 0, -math.inf, math.inf
        while not self._is_done:
            self.control.check_time()
            master = Master(relaxation, self.x)
            relaxed = master.program.relax(self.control)
            incumbent.raise_bound(bound := master.bound_of(relaxed.bound))
            if self._is_done:
                return
            mixture = master.mixture(relaxed.values)
            incumbent.offer(mixture.x)
            # Integer programs are dear, so they wait until linear ones gain little.
            room = min(incumbent.value - bound, 0.01 * abs(bound))
            is_settled = relaxation.is_exact or bound - linear_bound < (1 - _PROGRESS) * room
            linear_bound = bound
            if relaxation.cuts:
                relaxation.refine(master.mean, _NEAR[:1])
            if is_settled and master.program.is_integer.any():
                mixture = self._solve_integer(master, relaxed) or mixture
            if self._is_done:
                return
            self._refine(mixture, split=is_settled)
            gap = incumbent.gap
            idle = 0 if gap < _PROGRESS * least_gap else idle + (is_settled or bound == -math.inf)
            least_gap = gap if idle == 0 else least_gap
            if idle == _PATIENCE:
                raise Stopped(STALLED)

    def _explore(self, x: Floats) -> None:
        """Search locally from x, and refine the relaxation around a design that is new."""
        if len(self.relaxation.curves.indices):
            from relopt.solvers.allocation.stages.local_search import local_search

            x = local_search(self.plant, x)
        if not hasattr(self, "_explored") or np.abs(x - self._explored).max() > _OFFSETS[2]:
            self.relaxation.refine(x, _OFFSETS)
            self._explored = x
        if self.incumbent.design is not None:
            self.x = self.incumbent.design
        elif math.isfinite(self.incumbent.cost(x)):
            self.x = x

    def _refine(self, mixture: Mixture, *, split: bool) -> None:
        x, variable, low, high = mixture
        if split and len(variable):
            self.relaxation.curves.split(variable, x[variable], low, high)
        self.relaxation.refine(x, _NEAR * math.sqrt(min(self.incumbent.gap, 0.01)))
        self._explore(x)

    def _solve_integer(self, master: Master, relaxed: Relaxed) -> Mixture | None:
        """Branch and bound on ever more columns, until those left out can hold no better design."""
        incumbent, is_exact = self.incumbent, self.relaxation.is_exact
        share = self.control.gap * (_GAP_SHARE if is_exact else _GAP_SHARE_IF_INEXACT)
        loss = master.losses(relaxed.reduced)
        ranked, core, found = np.sort(loss[loss > 1e-6]), _FIRST_CORE, None
        cutoff = math.inf
        while True:
            cutoff = min(cutoff, master.objective_of(incumbent.value * (1 - share * np.sign(incumbent.value))))
            needed = cutoff - relaxed.bound
            is_last = np.searchsorted(ranked, needed) <= 2 * core or (not is_exact and cutoff < math.inf and core > _FIRST_CORE)
            allowed = needed if is_last else float(ranked[core])
            gap = share * abs(relaxed.bound) if math.isfinite(relaxed.bound) else 0.0
            bound, values = master.program.branch_and_bound(loss <= allowed, cutoff, gap, self.control)
            if values is not None:
                found = master.mixture(values)
                if incumbent.offer(found.x) == math.inf and is_exact:
                    self.relaxation.refused.append(found.x)
                elif not is_exact:
                    cutoff = min(cutoff, float(master.program.cost @ values))
            if not is_last:
                bound = min(bound, relaxed.bound + allowed)
            incumbent.raise_bound(master.bound_of(bound))
            if is_last or self._is_done or (found and not is_exact and incumbent.design is None):
                return found
            core *= _CORE_GROWTH
