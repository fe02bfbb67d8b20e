"""Modular decomposition: from gates and BDDs to a tree of modules."""
