"""Relative differences below which two figures count as equal, by how they were computed."""

# A few operations in closed form, with room for logarithms near 1.
ROUNDING = 1e-12
# Sums and quadratures, as in the measures of two repair policies.
TIE = 1e-11
# The outcome of a search or of root finding.
SEARCH_NOISE = 1e-9
