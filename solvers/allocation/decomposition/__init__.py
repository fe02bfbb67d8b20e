"""Dynamic programming over the module tree, on piecewise-linear underestimators of least cost.

This is the methods `kkt` and `global`. See "Decomposition" in docs/methods/allocation.md.
"""
