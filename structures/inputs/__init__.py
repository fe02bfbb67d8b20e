"""The ways to describe a system."""
