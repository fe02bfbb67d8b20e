"""When to replace: the best age for one system, for a fleet, and a simulation to check it."""
