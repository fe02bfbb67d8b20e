"""The linearisation points of the next outer approximation: dense at the last optimum.

See "One round" in docs/methods/pyomo.md.
"""

from dataclasses import dataclass, replace

import numpy as np

from relopt.solvers.allocation.outer_approximation.variable_bounds import Box
from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Floats, Ints

# Small programs cost little more than their overhead, so they take more points and fewer rounds.
_SMALL = 60
_MANY_POINTS, _FAST_ZOOM = np.array([1.0, 2, 3, 5, 9, 20, 60]), 5.0
_FEW_POINTS, _SLOW_ZOOM = np.array([1.0, 3, 9]), 2.5
_BY_ANCHOR = np.array([-2, -0.7, -0.2, 0, 0.2, 0.7, 2])  # fixed points, which damp oscillation
_FINEST = 1e-6  # closer cuts are parallel within the solver's tolerances


@dataclass(frozen=True)
class CutGrid:
    """The last optimum as a design `x`, and as circuit `inputs`, which a relaxation lets differ.

    `kept` are further points for the variables, and `penalty` is the price of missing a limit.
    The circuit is fitted to `anchor`, which keeps it the same from round to round, or else to `x`.
    """

    x: Floats
    x_before: Floats
    inputs: tuple[Floats, Floats]
    inputs_before: tuple[Floats, Floats]
    kept: tuple[Ints, Floats]
    spacing: float
    penalty: float = 1e2  # above a usual multiplier, and raised if it is not
    anchor: Floats | None = None

    @classmethod
    def on(cls, x: Floats, spacing: float) -> "CutGrid":
        inputs = x, log_complement(x)
        return cls(x, x, inputs, inputs, (np.arange(len(x)), x), spacing)

    @property
    def is_small(self) -> bool:
        return len(self.x) <= _SMALL

    @property
    def fitted(self) -> Floats:
        return self.x if self.anchor is None else self.anchor

    def around(self, centre: Floats, before: Floats, fitted: Floats) -> Floats:
        """A row of points around each centre, spread wider where it has just moved far."""
        side = _MANY_POINTS if self.is_small else _FEW_POINTS
        spacing = np.maximum(self.spacing, np.abs(centre - before) / self._zoom)
        near: Floats = centre[:, None] + spacing[:, None] * np.r_[-side[::-1], 0.0, side]
        return near if self.anchor is None else np.c_[near, before, fitted[:, None] + _BY_ANCHOR]

    @property
    def _zoom(self) -> float:
        return _FAST_ZOOM if self.is_small else _SLOW_ZOOM

    def moved(
        self, x: Floats, inputs: tuple[Floats, Floats], kept: tuple[Ints, Floats], penalty: float
    ) -> "CutGrid":
        spacing = max(self.spacing / self._zoom, _FINEST)
        return CutGrid(x, self.x, inputs, self.inputs, kept, spacing, penalty, self.anchor)

    def into(self, box: Box, spacing: float) -> "CutGrid":
        fresh = CutGrid.on(box.clip(self.x), spacing)
        anchor = None if self.anchor is None else box.clip(self.anchor)
        return replace(fresh, kept=self.kept, penalty=self.penalty, anchor=anchor)
