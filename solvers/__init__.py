"""Optimisation methods, in a folder for each question. docs/methods/ describes them."""
