"""Worked studies, written out by `relopt example`."""
