"""A processor instruction that kernels may call, and that Python has no operator for."""


def trailing_zeros(bits: int) -> int:
    """The position of the lowest set bit."""
    return (bits & -bits).bit_length() - 1
