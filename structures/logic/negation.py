"""Negation normal form, by De Morgan's laws, for fault trees with NOT gates and constants.

See docs/methods/structures.md, "Coherence". Negation is pushed down to the components. Every gate
above them is then monotone, so a system that is coherent as a function compiles to monotone
BDDs however it was spelled.
"""

from collections.abc import Sequence

import numpy as np

from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.gates import Circuit, Formula, Gate, group
from relopt.structures.tree import K_OF_N, PARALLEL, PRIME, SERIES

# The empty series always works, and the empty parallel group never does.
ALWAYS, NEVER = Gate(SERIES, ()), Gate(PARALLEL, ())


def inverter() -> BDD:
    """The BDD that works when its one input has failed."""
    columns = [1, 1, 0], [FAILS, WORKS, WORKS], [FAILS, WORKS, FAILS]
    level, low, high = np.array(columns, np.int32)
    return BDD(1, level, low, high, root=2)


def has_logic(circuit: Circuit) -> bool:
    """Whether a negation or a constant is written anywhere. If not, the system is coherent."""
    return inverter in circuit.detail or not all(circuit.args[len(circuit.names) :])


def at_least(k: int, args: Sequence[Formula]) -> Formula:
    """Works when `k` or more of `args` do, for any k. Constants are folded away."""
    k -= args.count(ALWAYS)
    rest = [arg for arg in args if arg is not ALWAYS and arg is not NEVER]
    if not 0 < k <= len(rest):
        return NEVER if k > 0 else ALWAYS
    return rest[0] if len(rest) == 1 else group(K_OF_N, rest, k)


def needed(kind: int, count: int, k: object) -> int:
    """How many of a series, parallel or k-of-n gate's `count` arguments must work."""
    assert isinstance(k, int)
    return count if kind == SERIES else 1 if kind == PARALLEL else k


class Negation:
    """Negates formulas made by `at_least` and by itself, each gate once only."""

    def __init__(self) -> None:
        self._opposite: dict[Formula, Formula] = {}

    def __call__(self, formula: Formula) -> Formula:
        opposite, pending = self._opposite, [formula]
        while pending:
            item = pending.pop()
            if item in opposite:
                continue
            if isinstance(item, str):
                opposite[item] = Gate(PRIME, (item,), inverter)
            elif missing := [arg for arg in item.args if arg not in opposite]:
                pending += [item, *missing]
                continue
            else:
                count = len(item.args)
                k = count - needed(item.kind, count, item.detail) + 1
                opposite[item] = at_least(k, [opposite[arg] for arg in item.args])
            opposite.setdefault(opposite[item], item)
        return opposite[formula]

    def same(self, a: Formula, b: Formula) -> Formula:
        """Works when both work or both have failed."""
        return at_least(1, [at_least(2, [a, b]), at_least(2, [self(a), self(b)])])
