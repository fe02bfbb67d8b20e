"""Which searches the method `pyomo` runs, in what order, and with what share of the time.

See "The order of the searches" in docs/methods/pyomo.md.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.master_programs import branch_and_price, goal_sharing
from relopt.solvers.allocation.outer_approximation import search as outer_approximation
from relopt.solvers.allocation.outer_approximation.primal_heuristic import offer_repaired
from relopt.solvers.allocation.outer_approximation.variable_bounds import Domain
from relopt.solvers.control import Control, Progress, Stopped
from relopt.structures.arrays import Floats
from relopt.structures.tree import PARALLEL, SERIES

Search = Callable[[AllocationIncumbent], None]

# Shares of the time that is left.
_GLANCE, _WHILE_BROKEN, _WHILE_ROUGH, _PRICING = 0.05, 0.1, 0.5, 0.3
_ROUGH_GAP = 0.05  # with a larger gap, a design says little about which constraints bind
_FEW_VARIABLES = 40  # on these, outer approximation branches faster than pricing does


def solve(incumbent: AllocationIncumbent, unconstrained: Search) -> None:
    """`unconstrained` is the search that suits the problem once its side constraints are gone."""
    problem = incumbent.problem
    if problem.side_constraints:
        _relax_constraints(incumbent, unconstrained)
    elif not problem.ties and problem.tree.kind[problem.tree.root] in (SERIES, PARALLEL):
        with suppress(Stopped):
            goal_sharing.solve(incumbent)
    if not incumbent.proved and (incumbent.bound < math.inf):
        incumbent.control.check_time()
        outer_approximation.solve(incumbent)


def _relax_constraints(incumbent: AllocationIncumbent, search: Search) -> None:
    domain, control = Domain(incumbent), incumbent.control
    outer_approximation.offer_first_guess(domain)
    if incumbent.problem.ties:
        # Either search can be far quicker than the other, so each has a short turn first.
        with _time_share(control, _GLANCE):
            if _without_constraints(domain, search).proved:
                return
        with _time_share(control, 2 * _GLANCE):
            outer_approximation.solve(incumbent)
        if not incumbent.proved and incumbent.bound < math.inf:
            _without_constraints(domain, search)
        return
    start = _without_constraints(domain, search).design
    if start is not None and not incumbent.proved:
        is_large = len(start) > _FEW_VARIABLES
        with _time_share(control, 1.0 if is_large else _PRICING):
            branch_and_price.solve(domain, start, branch=is_large)


def _without_constraints(domain: Domain, search: Search) -> AllocationIncumbent:
    """Search with no side constraints: for as long as it takes, if its design meets them."""
    incumbent, control = domain.incumbent, domain.incumbent.control
    seconds, own = control.seconds_left, Control(control.gap, control.seconds_left)
    relaxed = AllocationIncumbent(replace(incumbent.problem, side_constraints=()), own)
    seen: Floats | None = None

    def pass_on(_: Progress | None = None) -> None:
        nonlocal seen
        if relaxed.design is not None and relaxed.design is not seen:
            seen = relaxed.design
            is_met = incumbent.offer(seen) < math.inf
        else:
            is_met = incumbent.value <= relaxed.value
        share = _WHILE_ROUGH if relaxed.gap > _ROUGH_GAP else _WHILE_BROKEN
        own.time_limit = seconds * (1.0 if is_met else share)
        incumbent.raise_bound(min(relaxed.bound, incumbent.value))

    own.on_progress = pass_on
    relaxed.offer_first_designs()
    try:
        with suppress(Stopped):
            if relaxed.gap > 0:
                search(relaxed)
    finally:
        pass_on()
    if relaxed.design is not None and not incumbent.proved:
        with np.errstate(all="ignore"):
            offer_repaired(domain, relaxed.design)
    return relaxed


@contextmanager
def _time_share(control: Control, share: float) -> Iterator[None]:
    """Let the block use only this share of the time that is left, and stop short of a proof."""
    control.reserved = (1 - share) * control.check_time()
    try:
        with suppress(Stopped):
            yield
    finally:
        control.reserved = 0.0
