"""Age replacement of one system or a fleet, and a simulation. See docs/methods/replacement.md."""
