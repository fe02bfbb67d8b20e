"""Redundancy allocation with proof. docs/methods/redundancy.md explains the method."""
