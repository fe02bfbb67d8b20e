"""Lifetime distributions of components and of systems."""
