"""Piecewise-linear underestimators for identical units whose reliability is still to be chosen.

The coordinate is v = ln(-ln p) of one unit. The slot's ln q and ln p are both concave in v, for any
k and any dormancy, so their chords lie below them.

See "Reliabilities chosen in a range" in docs/methods/redundancy.md.
"""

from dataclasses import dataclass

import numpy as np

from relopt.solvers.costs.formula_checks import check_rising, formula_value
from relopt.solvers.costs.formula_parser import Formula
from relopt.solvers.costs.interval_arithmetic import Interval, slope_range
from relopt.solvers.log_probability import X_BEST, log_complement, log_q
from relopt.solvers.redundancy.configuration_table import USE, USE_CEILING, make_points
from relopt.solvers.redundancy.problem import (
    Part,
    RedundancyProblem,
    Slot,
    slot_formula,
    use_formula,
)
from relopt.solvers.redundancy.standby import hazard, identical_units
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, at

_FIRST_WIDTH, _USUAL_SPAN = 0.25, 14  # in v: even cells down to an unreliability of about 1e-6
_RELIABILITY = frozenset(("p", "q", "log(p)"))


def amounts(formula: Formula, x: Floats) -> Floats:
    """The formula where one unit's ln q is x."""
    return formula_value(formula, [np.float64(number) for number in formula.constants], x)


def whole_use(problem: RedundancyProblem, part: Part, units: int, x: float) -> Floats:
    """What `units` of a part use of every resource, where one unit's ln q is x."""
    return np.asarray(_uses(problem, part, range(units, units + 1), x)[0])


def worst_uses(problem: RedundancyProblem, part: Part, counts: range) -> Floats:
    """A row of `whole_use` for each of the `counts`, at the part's lowest reliability."""
    for known, uses in part.known_uses.items():
        if known.start <= counts.start and counts.stop <= known.stop:
            return uses[counts.start - known.start :][: len(counts)]
    part.known_uses[counts] = _uses(problem, part, counts, log_q(part.worst))
    return part.known_uses[counts]


def _uses(problem: RedundancyProblem, part: Part, counts: range, x: float) -> Floats:
    n, use = np.array(counts, dtype=np.float64), np.empty((len(counts), len(part.use)))
    with np.errstate(all="ignore"):
        for j, entry in enumerate(part.use):
            if not isinstance(entry, str):
                use[:, j] = entry * n
            elif _RELIABILITY.isdisjoint((formula := use_formula(entry)).steps):
                use[:, j] = formula.run({"n": n})
            else:
                numbers = [np.float64(number) for number in formula.constants]
                use[:, j] = formula_value(formula, numbers, np.full(len(n), x), {"n": n})
    if not (valid := (use >= 0) & (use < np.inf)).all():
        row, j = np.argwhere(~valid)[0]
        raise InputError(
            f"{part.place}: {problem.resources[j]} at n = {counts[row]}: the formula gives "
            f"{use[row, j]:g}. It must be finite, and 0 or more."
        )
    return use


def unit_log_q(v: Floats) -> Floats:
    return np.where(v <= X_BEST + 1e-9, X_BEST, log_complement(-np.exp(v)))


@dataclass(frozen=True, eq=False)
class Curve:
    """`units` of the slot's part numbered `row`, for v from `best` up to `worst`.

    `row` and `strategy` are places in the problem's slot, of which `slot` is this one case.
    """

    slot: Slot
    row: int
    units: int
    formulas: tuple[Formula, ...]
    best: float
    worst: float
    strategy: int = 0

    def points(self, v: Floats) -> Floats:
        x, w = unit_log_q(v), np.exp(v)
        use = np.array([amounts(formula, x) for formula in self.formulas]).reshape(-1, len(v))
        q = np.where(x <= X_BEST, 0.0, -np.expm1(-w))
        probabilities = identical_units(self.slot, self.units, np.exp(-w), q)
        return make_points(*probabilities, np.nan_to_num(use.T, nan=USE_CEILING))

    def first_breakpoints(self) -> Floats:
        """Even where reliabilities are usually chosen, and ever wider towards a perfect unit."""
        near = max(self.best, min(self.worst, 0.0) - _USUAL_SPAN)
        cells = int((self.worst - near) / _FIRST_WIDTH) + 1
        far = np.maximum(near - 2.0 ** np.arange(11), self.best)
        return np.unique(np.concatenate([far, np.linspace(near, self.worst, cells + 1)]))

    def cells(self, breakpoints: Floats) -> tuple[Floats, Floats]:
        """The two ends of a line below the curve on each cell, and how far below its middle is."""
        real = self.points(np.concatenate([breakpoints, (breakpoints[:-1] + breakpoints[1:]) / 2]))
        ends = np.stack([real[: len(breakpoints) - 1], real[1 : len(breakpoints)]], axis=1)
        x, w, width = unit_log_q(breakpoints), np.exp(breakpoints), np.diff(breakpoints)
        with np.errstate(all="ignore"):
            dx_dv = w / np.expm1(w)  # dx / dv
            for j, formula in enumerate(self.formulas, start=USE):
                slope = slope_range(formula, formula.constants, x[:-1], x[1:])
                slope *= Interval(dx_dv[1:], dx_dv[:-1])
                use = ends[:, :, j]
                chord = (use[:, 1] - use[:, 0]) / width
                above, below = np.maximum(slope.high - chord, 0), np.maximum(chord - slope.low, 0)
                error = width / (1 / above + 1 / below)
                # Use never falls as reliability rises, so the worse end's value is a bound too.
                small = (error < (use[:, 0] - use[:, 1]) / 2) & (error < use[:, 1] / 2)
                sloping = small & (use[:, 0] < USE_CEILING)
                ends[:, :, j] = np.where(sloping[:, None], use - error[:, None], use[:, 1:])
        return ends, np.maximum(real[len(breakpoints) :] - ends.mean(axis=1), 0.0)


def make_curve(problem: RedundancyProblem, slot: Slot, row: int, units: int) -> Curve:
    part = slot.parts[row]
    formulas = []
    for j in problem.counted.tolist():
        with at(f"{part.place}: {problem.resources[j]} at n = {units}"):
            formulas.append(slot_formula(part.use[j], units))
            if len(formulas[-1].steps) > 1 or not formulas[-1].constants:
                check_rising(formulas[-1], log_q(part.best), log_q(part.worst))
    best, worst = (float(np.log(hazard(*probability))) for probability in (part.best, part.worst))
    return Curve(slot, row, units, tuple(formulas), best, worst)
