"""Master programs, in Pyomo on HiGHS, that coordinate the subproblems of a system.

This is the method `pyomo`. See docs/methods/pyomo.md.
"""
