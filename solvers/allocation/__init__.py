"""Reliability allocation with proof."""
