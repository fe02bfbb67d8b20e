"""Branch and bound over the inputs of one prime module. See docs/methods/allocation.md."""
