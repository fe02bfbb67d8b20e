"""Sweeps: one study, answered at every point of a grid of its numbers."""
