"""Allocation by convex programs in Pyomo, solved on HiGHS. See docs/methods/pyomo.md."""
