"""The one input form: an acyclic graph of logic gates over named components."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from relopt.structures.diagram import BDD
from relopt.structures.errors import InputError
from relopt.structures.tree import K_OF_N, PARALLEL, SERIES
from relopt.structures.validation import check_count

Formula: TypeAlias = "str | Gate"
# What a gate knows besides its arguments: k for K_OF_N, and for PRIME how to build its BDD.
Detail: TypeAlias = int | Callable[[], BDD]


@dataclass(slots=True, eq=False, repr=False)
class Gate:
    """A function of `args`, which may share components. `kind` is a kind of tree node.

    `mentions` are components that belong to the system, in this order, even if `args` omit them.
    """

    kind: int
    args: tuple[Formula, ...]
    detail: Detail = 0
    mentions: tuple[str, ...] = ()


def group(kind: int, args: Iterable[Formula], k: object = 0) -> Gate:
    """A checked series, parallel or k-of-n gate."""
    args = tuple(args)
    if not args:
        raise InputError("a group is empty. Put at least one component in it.")
    if kind != K_OF_N:
        return Gate(kind, args)
    needed, n = check_count("k, which k_of_n starts with,", k, 0), len(args)
    if not 1 <= needed <= n:
        raise InputError(
            f"k_of_n has k = {needed} but n = {n} parts. k is how many must work: use 1 to {n}."
        )
    if needed in (1, n):
        return Gate(SERIES if needed == n else PARALLEL, args)
    return Gate(K_OF_N, args, needed)


@dataclass(frozen=True, eq=False)
class Circuit:
    """A formula as flat lists. Node i < len(names) is a component; arguments precede their gate."""

    names: tuple[str, ...]
    kind: list[int]
    args: list[tuple[int, ...]]
    detail: list[Detail]
    root: int

    def formula(self, leaves: Iterable[Formula] | None = None) -> Gate:
        """The circuit as gates again, with `leaves` in place of its components if given."""
        nodes: list[Formula] = list(self.names if leaves is None else leaves)
        for node in range(len(nodes), len(self.kind)):
            args = tuple(nodes[arg] for arg in self.args[node])
            nodes.append(Gate(self.kind[node], args, self.detail[node]))
        return Gate(SERIES, (nodes[self.root],), mentions=self.names)


def flatten(formula: Formula) -> Circuit:
    """Number the components by first appearance, and the gates so that equal ones are one."""
    names: dict[str, None] = {}
    gates: list[Gate] = []
    seen: set[Gate] = set()
    top = Gate(SERIES, (formula,))
    stack = [(top, iter(top.args))]
    while stack:
        for arg in stack[-1][1]:
            if isinstance(arg, str):
                names[arg] = None
            elif arg not in seen:
                seen.add(arg)
                if arg.mentions:
                    names.update(dict.fromkeys(arg.mentions))
                stack.append((arg, iter(arg.args)))
                break
        else:
            gates.append(stack.pop()[0])

    n = len(names)
    number: dict[Formula, int] = dict(zip(names, range(n), strict=True))
    distinct: dict[tuple[int, Detail, tuple[int, ...]], int] = {}
    for gate in gates:
        args = tuple([number[arg] for arg in gate.args])
        if len(args) == 1 and gate.kind in (SERIES, PARALLEL):
            number[gate] = args[0]
        else:
            number[gate] = distinct.setdefault((gate.kind, gate.detail, args), n + len(distinct))
    return Circuit(
        tuple(names),
        [0] * n + [kind for kind, _, _ in distinct],
        [*[()] * n, *(args for _, _, args in distinct)],
        [*[0] * n, *(detail for _, detail, _ in distinct)],
        number[top],
    )
