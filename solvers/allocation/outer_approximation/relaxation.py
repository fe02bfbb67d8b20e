"""One round of outer approximation: solve the master problem, and take its Lagrangian bound.

See equation (2) in docs/methods/pyomo.md.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from relopt.solvers.allocation.linear_program import minimise
from relopt.solvers.allocation.outer_approximation.cut_placement import CutGrid
from relopt.solvers.allocation.outer_approximation.lagrangian_subproblems import Lagrangian, Minima
from relopt.solvers.allocation.outer_approximation.lp_rows import OBJECTIVE_SIZE, MasterProblem
from relopt.solvers.allocation.outer_approximation.lp_solution import ConvexCombination
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Domain
from relopt.structures.arrays import Floats, Ints

# A point whose column has a larger entry would spoil the scaling, and is left for a later round.
_LARGEST_ENTRY = 1e7
_PENALTY_GROWTH, _LARGEST_PENALTY = 30, 1e7  # while a soft row is missed; more spoils the scaling
_SUBPROBLEM_SHARE = 0.02  # of the gap, which the subproblems' own bounds may lose
_ROUNDING = 1e-14  # of the size of a bound's terms
_BREAKPOINTS_PER_VARIABLE = 12  # a longer table's breakpoints enter only as they are needed
_EVEN_POINTS = 7  # across each range, where a small program can afford them


@dataclass(frozen=True)
class Round:
    """No design in the old box beats `bound`, and none outside `box` beats the incumbent.

    The optimum combines points between `mixed.low` and `mixed.high`. `errors` is what each variable
    gains by that, which only branching removes; `cut_error` is what more rounds remove, and
    `shortfall` is how far the bound is below the incumbent. All three are in one unit.
    """

    bound: float
    box: Box
    grid: CutGrid
    mixed: Box
    errors: Floats
    cut_error: float
    shortfall: float


def relax(domain: Domain, box: Box, grid: CutGrid) -> Round | None:
    """None if HiGHS fails on the program."""
    program, control = MasterProblem(domain, box, grid), domain.incumbent.control
    indices, features = np.arange(len(box.low)), program.features
    rows = sparse.vstack([program.objective[None], program.matrix], format="csc")
    centre = program.features_at(indices, grid.x)
    at_centre = rows[:, :features] @ centre.sum(axis=1)
    variable, x = _points(domain, box, grid)
    moves = rows[:, :features] @ (program.features_at(variable, x) - centre[:, variable])
    size = abs(moves).sum(axis=0)
    usable = np.flatnonzero((size > 0) & (size < _LARGEST_ENTRY))
    variable, x, moves = variable[usable], x[usable], moves[:, usable]

    # Each variable is a convex combination of its points; a soft row has a penalised slack.
    soft, others = len(program.soft), len(program.low)
    slacks = sparse.csc_array(
        (-np.ones(soft), (1 + program.soft, range(soft))), (len(at_centre), soft)
    )
    mixing = sparse.csc_array((np.ones(len(x)), (variable, range(len(x)))), (len(indices), len(x)))
    whole = sparse.block_array([[moves, rows[:, features:], slacks], [mixing, None, None]]).tocsr()
    cost = whole[[0]].toarray()[0]
    cost[len(x) + others :] = OBJECTIVE_SIZE * grid.penalty
    optimum = minimise(
        cost,
        whole[1:],
        np.r_[program.limit - at_centre[1:], np.ones(len(indices))],
        np.r_[np.zeros(len(x)), program.low, np.zeros(soft)],
        np.r_[np.ones(len(x)), program.high, np.full(soft, np.inf)],
        control,
    )
    if optimum is None:
        return None
    multipliers = optimum.multipliers[: len(program.limit)]
    bound, lagrangian, minima = _lagrangian_bound(program, box, program.objective, multipliers)
    penalty = grid.penalty
    if optimum.values[len(x) + others :].sum() > 1e-9:
        penalty = min(_PENALTY_GROWTH * penalty, _LARGEST_PENALTY)
        if _lagrangian_bound(program, box, 0 * program.objective, multipliers)[0] > 0:
            return Round(math.inf, box, grid, box, np.zeros(len(indices)), 0.0, 0.0)

    share = optimum.values[: len(x)]
    share = np.r_[share, 1 - np.bincount(variable, share, len(indices))]
    combination = ConvexCombination(program, np.r_[variable, indices], np.r_[x, grid.x], share)
    mean_term = combination.mean(lagrangian.term(combination.variable, combination.x))

    shortfall = program.objective_of(domain.incumbent.value) - bound
    if 0 < shortfall < math.inf:
        box = minima.within(shortfall + 1e-9 * OBJECTIVE_SIZE, box)
    kept = np.r_[combination.variable, indices], np.r_[combination.x, minima.x]
    return Round(
        bound=program.value_of(bound),
        box=box,
        grid=grid.moved(box.clip(combination.design), combination.inputs, kept, penalty),
        mixed=Box(np.minimum(combination.span.low, program.cap), combination.span.high),
        errors=combination.errors(lagrangian),
        cut_error=float((mean_term - minima.bound).sum()),
        shortfall=shortfall,
    )


def _points(domain: Domain, box: Box, grid: CutGrid) -> tuple[Ints, Floats]:
    indices = np.arange(len(box.low))[:, None]
    near = grid.around(grid.x, grid.x_before, grid.fitted)
    if grid.is_small:
        near = np.c_[near, np.linspace(box.low, box.high, _EVEN_POINTS).T]
    variable, x = domain.cost_breakpoints
    few = np.bincount(variable)[variable] <= _BREAKPOINTS_PER_VARIABLE
    return box.points((indices, np.c_[box.low, near, box.high]), grid.kept, (variable[few], x[few]))


def _lagrangian_bound(
    program: MasterProblem, box: Box, objective: Floats, multipliers: Floats
) -> tuple[float, Lagrangian, Minima]:
    """A bound on `objective` over the box. Any multipliers give one, however inexact they are."""
    reduced = objective + program.matrix.T @ multipliers
    on_x, on_y, on_w, on_cost = program.split_features(reduced)
    lagrangian = Lagrangian(program.domain, program.cap, on_x, on_y, on_w, on_cost)
    gap = min(max(program.domain.incumbent.control.gap, 1e-10), 1e-4)
    minima = lagrangian.minimise(box, _SUBPROBLEM_SHARE * gap * OBJECTIVE_SIZE / len(on_x))
    rest = reduced[program.features :]
    terms = np.r_[
        minima.bound,
        np.minimum(rest * program.low, rest * program.high),
        -multipliers * program.limit,
    ]
    bound = float(terms.sum() - _ROUNDING * np.abs(terms).sum())
    return -math.inf if math.isnan(bound) else bound, lagrangian, minima
