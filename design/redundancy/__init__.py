"""Redundancy: which parts, and how many, to put in each slot."""
