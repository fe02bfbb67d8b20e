"""Network reliability: reductions, the frontier method and bounds."""
