"""The questions people ask, one module each, and their results."""
