"""Allocation by nested least-cost curves, one for each module. See docs/methods/allocation.md."""
