"""Searches over repairable banks."""
