"""Allocation by convex programs in Pyomo, solved on HiGHS. See docs/methods/pyomo.md."""

from relopt.solvers.allocation.outer_approximation.search import solve_by_cutting_planes

__all__ = ["solve_by_cutting_planes"]
