"""The BDDs of series, parallel and k-out-of-n groups, and the composition of disjoint BDDs."""

from collections.abc import Sequence

import numpy as np

from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.limits import check_nodes


def series_parallel_bdd(inputs: int, *, in_series: bool) -> BDD:
    """The BDD of a series or a parallel group."""
    settled, last = (FAILS, WORKS) if in_series else (WORKS, FAILS)
    onward = np.array([FAILS, WORKS, last, *range(2, inputs + 1)], dtype=np.int32)
    out = np.array([FAILS, WORKS, *[settled] * inputs], dtype=np.int32)
    level = np.array([inputs, *range(inputs, -1, -1)], dtype=np.int32)
    low, high = (out, onward) if in_series else (onward, out)
    return BDD(inputs, level, low, high, root=inputs + 1)


def k_of_n_bdd(k: int, n: int) -> BDD:
    """The BDD of "at least k of n inputs work"."""
    spare = n - k
    check_nodes(k * (spare + 1))
    working, failed = np.divmod(np.arange(k * (spare + 1)), spare + 1)
    order = np.argsort(-(working + failed), kind="stable")
    working, failed = working[order], failed[order]
    node = np.full((k + 1, spare + 2), FAILS)
    node[k] = WORKS
    node[working, failed] = np.arange(2, len(order) + 2)
    level = np.concatenate([[n, n], working + failed], dtype=np.int32)
    low = np.concatenate([[FAILS, WORKS], node[working, failed + 1]], dtype=np.int32)
    high = np.concatenate([[FAILS, WORKS], node[working + 1, failed]], dtype=np.int32)
    return BDD(n, level, low, high, int(node[0, 0]))


def substitute(outer: BDD, inner: Sequence[BDD | None]) -> BDD:
    """Put `inner[j]` in place of input j of `outer`. None leaves that input as it is."""
    if not any(inner):
        return outer
    parts = [part or series_parallel_bdd(1, in_series=True) for part in inner]
    inputs = offset = sum(part.inputs for part in parts)
    renamed = np.arange(len(outer.level))
    level, low, high = [np.full(2, inputs)], [np.arange(2)], [np.arange(2)]
    count = 2
    for j, part in reversed(list(enumerate(parts))):
        offset -= part.inputs
        nodes = np.flatnonzero(outer.level == j)
        # copies[k, i] stands for the part's node k, inside the outer node nodes[i].
        fresh = count + np.arange((len(part.level) - 2) * len(nodes)).reshape(-1, len(nodes))
        copies = np.vstack([renamed[outer.low[nodes]], renamed[outer.high[nodes]], fresh])
        level.append(np.repeat(part.level[2:] + offset, len(nodes)))
        low.append(copies[part.low[2:]].ravel())
        high.append(copies[part.high[2:]].ravel())
        renamed[nodes] = copies[part.root]
        count += fresh.size
    level_, low_, high_ = (np.concatenate(column).astype(np.int32) for column in (level, low, high))
    return BDD(inputs, level_, low_, high_, int(renamed[outer.root]))
