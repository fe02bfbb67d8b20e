"""One round on one box: solve a linear program, and prove a bound from its multipliers."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from relopt.solvers.allocation.outer_approximation.cut_placement import Focus
from relopt.solvers.allocation.outer_approximation.lagrangian_subproblems import Minima, Prices
from relopt.solvers.allocation.outer_approximation.linear_program import minimise
from relopt.solvers.allocation.outer_approximation.lp_rows import OBJECTIVE_SIZE, Program
from relopt.solvers.allocation.outer_approximation.lp_solution import Mixture
from relopt.solvers.allocation.outer_approximation.variable_bounds import Box, Space
from relopt.structures.arrays import Floats, Ints

# A point whose column has a larger entry would spoil the scaling, and is left for a later round.
_LARGEST_ENTRY = 1e7
_PENALTY_GROWTH, _LARGEST_PENALTY = 30, 1e7  # while a soft row is missed; more spoils the scaling
_SUBPROBLEM_SHARE = 0.02  # of the gap, which the subproblems' own bounds may lose
_ROUNDING = 1e-14  # of the size of a bound's terms
_CORNERS_PER_VARIABLE = 12  # a longer table's breakpoints enter only as they are needed
_EVEN_POINTS = 7  # across each range, where a small program can afford them


@dataclass(frozen=True)
class Round:
    """No design in the old box beats `bound`, and none outside `box` beats the incumbent.

    The optimum mixes points between `mixed.low` and `mixed.high`. `errors` is what each variable
    gains by that, which only branching removes; `coarseness` is what more rounds remove, and
    `shortfall` is how far the bound is below the incumbent. All three are in one unit.
    """

    bound: float
    box: Box
    focus: Focus
    mixed: Box
    errors: Floats
    coarseness: float
    shortfall: float


def relax(space: Space, box: Box, focus: Focus) -> Round | None:
    """None if HiGHS fails on the program."""
    program, control = Program(space, box, focus), space.incumbent.control
    everyone, features = np.arange(len(box.low)), program.features
    rows = sparse.vstack([program.objective[None], program.matrix], format="csc")
    centre = program.features_at(everyone, focus.x)
    at_centre = rows[:, :features] @ centre.sum(axis=1)
    owner, x = _points(space, box, focus)
    moves = rows[:, :features] @ (program.features_at(owner, x) - centre[:, owner])
    size = abs(moves).sum(axis=0)
    usable = np.flatnonzero((size > 0) & (size < _LARGEST_ENTRY))
    owner, x, moves = owner[usable], x[usable], moves[:, usable]

    # Each variable mixes its points with its centre; a soft row may be missed, at a price.
    soft, others = len(program.soft), len(program.low)
    misses = sparse.csc_array(
        (-np.ones(soft), (1 + program.soft, range(soft))), (len(at_centre), soft)
    )
    mixing = sparse.csc_array((np.ones(len(x)), (owner, range(len(x)))), (len(everyone), len(x)))
    whole = sparse.block_array([[moves, rows[:, features:], misses], [mixing, None, None]]).tocsr()
    cost = whole[[0]].toarray()[0]
    cost[len(x) + others :] = OBJECTIVE_SIZE * focus.penalty
    optimum = minimise(
        cost,
        whole[1:],
        np.r_[program.limit - at_centre[1:], np.ones(len(everyone))],
        np.r_[np.zeros(len(x)), program.low, np.zeros(soft)],
        np.r_[np.ones(len(x)), program.high, np.full(soft, np.inf)],
        control,
    )
    if optimum is None:
        return None
    multipliers = optimum.multipliers[: len(program.limit)]
    bound, prices, minima = _lagrangian(program, box, program.objective, multipliers)
    penalty = focus.penalty
    if optimum.values[len(x) + others :].sum() > 1e-9:
        penalty = min(_PENALTY_GROWTH * penalty, _LARGEST_PENALTY)
        if _lagrangian(program, box, 0 * program.objective, multipliers)[0] > 0:
            return Round(math.inf, box, focus, box, np.zeros(len(everyone)), 0.0, 0.0)

    share = optimum.values[: len(x)]
    share = np.r_[share, 1 - np.bincount(owner, share, len(everyone))]
    mixture = Mixture(program, np.r_[owner, everyone], np.r_[x, focus.x], share)
    mean_term = mixture.mean(prices.term(mixture.owner, mixture.x))

    shortfall = program.objective_of(space.incumbent.value) - bound
    if 0 < shortfall < math.inf:
        box = minima.within(shortfall + 1e-9 * OBJECTIVE_SIZE, box)
    kept = np.r_[mixture.owner, everyone], np.r_[mixture.x, minima.x]
    return Round(
        bound=program.value_of(bound),
        box=box,
        focus=focus.moved(box.clip(mixture.design), mixture.inputs, kept, penalty),
        mixed=Box(np.minimum(mixture.span.low, program.cap), mixture.span.high),
        errors=mixture.errors(prices),
        coarseness=float((mean_term - minima.floor).sum()),
        shortfall=shortfall,
    )


def _points(space: Space, box: Box, focus: Focus) -> tuple[Ints, Floats]:
    everyone = np.arange(len(box.low))[:, None]
    near = focus.around(focus.x, focus.x_before, focus.fitted)
    if focus.is_small:
        near = np.c_[near, np.linspace(box.low, box.high, _EVEN_POINTS).T]
    owner, x = space.corners
    few = np.bincount(owner)[owner] <= _CORNERS_PER_VARIABLE
    return box.points((everyone, np.c_[box.low, near, box.high]), focus.kept, (owner[few], x[few]))


def _lagrangian(
    program: Program, box: Box, objective: Floats, multipliers: Floats
) -> tuple[float, Prices, Minima]:
    """A bound on `objective` over the box. Any multipliers give one, however inexact they are."""
    reduced = objective + program.matrix.T @ multipliers
    on_x, on_y, on_w, on_cost = program.split_features(reduced)
    prices = Prices(program.space, program.cap, on_x, on_y, on_w, on_cost)
    gap = min(max(program.space.incumbent.control.gap, 1e-10), 1e-4)
    minima = prices.minimise(box, _SUBPROBLEM_SHARE * gap * OBJECTIVE_SIZE / len(on_x))
    rest = reduced[program.features :]
    terms = np.r_[
        minima.floor,
        np.minimum(rest * program.low, rest * program.high),
        -multipliers * program.limit,
    ]
    bound = float(terms.sum() - _ROUNDING * np.abs(terms).sum())
    return -math.inf if math.isnan(bound) else bound, prices, minima
