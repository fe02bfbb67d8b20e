"""Allocation by nested least-cost curves, one for each module. See docs/methods/allocation.md."""

from relopt.solvers.allocation.decomposition.search import solve_nested

__all__ = ["solve_nested"]
