"""Outer approximation of a convex relaxation, by linear programs in Pyomo on HiGHS.

This is the method `pyomo`. See docs/methods/pyomo.md, and Kelley, "The cutting-plane method for
solving convex programs" (1960).
"""
