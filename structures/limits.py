"""The stated limits on the size of a structure."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from relopt.structures.errors import LimitError
from relopt.structures.validation import check_count

MAX_TEXT = 10_000_000
MAX_DRAWN_BLOCKS = 1_000_000
_MAX_NODES = 2**30  # node numbers are 32-bit
DEFAULT_NODES = 50_000_000
_max_nodes = ContextVar("max_nodes", default=DEFAULT_NODES)


@contextmanager
def diagram_limit(nodes: int) -> Iterator[None]:
    """Set the most nodes for each binary decision diagram (BDD) built inside a ``with`` block.

    A system builds its BDDs when it is first asked a question, not when it is made. The states of a
    lattice count against the same limit.

    Parameters
    ----------
    nodes : int
        From 1 to ``2**30``. Outside any such block the limit is 50,000,000.

    Returns
    -------
    context manager
        It restores the earlier limit on exit.

    Examples
    --------
    >>> from relopt import k_of_n
    >>> with diagram_limit(1000):
    ...     k_of_n(2, "a", "b", "c").reliability(0.5)
    0.5
    """
    token = _max_nodes.set(check_count("the diagram limit", nodes, 1, _MAX_NODES))
    try:
        yield
    finally:
        _max_nodes.reset(token)


def max_nodes() -> int:
    return _max_nodes.get()


def check_nodes(count: int) -> None:
    if count > max_nodes():
        raise LimitError(
            f"the structure needs a decision diagram of more than {max_nodes():,} nodes, which is "
            "the limit. Simplify the structure, or raise the limit with diagram_limit(nodes)."
        )
