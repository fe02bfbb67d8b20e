"""Hot loops, interpreted while that is quicker than waiting for numba, and then compiled."""

from relopt.structures.jit.clock import seconds_compiling
from relopt.structures.jit.tiers import kernel

__all__ = ["kernel", "seconds_compiling"]
