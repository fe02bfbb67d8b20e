"""Spatial branch and bound over the inputs of one prime module.

See "Prime modules" in docs/methods/allocation.md.
"""
