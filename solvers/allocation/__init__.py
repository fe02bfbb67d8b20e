"""Reliability allocation with proof. See docs/methods/allocation.md.

Imports run down this list: `solve` and `pyomo_export`; `decomposition` and `outer_approximation`;
`spatial_bnb`; then the other files.
"""
