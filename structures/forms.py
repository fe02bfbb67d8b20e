"""The ways to describe a system."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

from relopt.structures.errors import InputError, at
from relopt.structures.expression import parse
from relopt.structures.gates import group
from relopt.structures.stated import Stated, record
from relopt.structures.system import System, formula_of
from relopt.structures.topology import component_name, read_block_diagram, read_network
from relopt.structures.tree import K_OF_N, PARALLEL, SERIES


def series(*parts: str | System) -> System:
    """A system that needs all of its parts. Parts are names or systems, and may share components.

    >>> series("intake", "pump").reliability(0.5)
    0.25
    """
    return _from_parts(SERIES, parts)


def parallel(*parts: str | System) -> System:
    """A system that needs any one of its parts.

    >>> parallel("pump_a", "pump_b").reliability(0.5)
    0.75
    """
    return _from_parts(PARALLEL, parts)


def k_of_n(k: int, *parts: str | System) -> System:
    """A system that needs at least `k` of its parts to work.

    >>> k_of_n(3, "a", "b", "c", "d").reliability(0.5)
    0.3125
    """
    return _from_parts(K_OF_N, parts, k)


def structure(text: str) -> System:
    """A system from nested `series(...)`, `parallel(...)` and `k_of_n(k, ...)`, as text.

    A repeated name is one component. Quote a name that holds spaces, commas or brackets.

    >>> structure("series(intake, parallel('pump a', 'pump b'))").components
    ('intake', 'pump a', 'pump b')
    """
    return System(parse(text))


def from_paths(sets: Iterable[Iterable[str]]) -> System:
    """A system that works when all components of some set work. Sets need not be minimal.

    >>> from_paths([["s", "a"], ["s", "b"]]).decomposition
    'series(s, parallel(a, b))'
    """
    return _from_sets(sets, "path", PARALLEL, SERIES)


def from_cuts(sets: Iterable[Iterable[str]]) -> System:
    """A system that fails when all components of some set fail. Sets need not be minimal.

    >>> from_cuts([["a", "b"], ["a", "c"], ["b", "c"]]).decomposition
    'k_of_n(2, a, b, c)'
    """
    return _from_sets(sets, "cut", SERIES, PARALLEL)


def network(
    graph: Any,
    terminals: Iterable[Hashable] | Literal["all"] | None = None,
    *,
    failing_nodes: Iterable[Hashable] = (),
    directed: bool | None = None,
) -> System:
    """A system that works while its terminals are connected. The edges are the components.

    `graph` is any networkx graph, or a list of `(u, v, name)`, which are one-way if `directed`.
    An edge is named by its `component` or `name`, or else "u-v" ("u-v#2" for a second such edge).
    Edges with the same name are one component, so a two-way edge in a directed graph is two
    opposite edges with one name. In a directed graph the first terminal must reach the others.
    `terminals` defaults to `graph.graph["terminals"]`.

    A node fails too, as the component `str(node)`, if it is in `failing_nodes`; or as the
    component that its `component` attribute names.

    A `reliability` or `unreliability` attribute of an edge or a node is used by every question,
    unless its `components` override it. A node that has one can fail.

    >>> bridge = [("s", 1, "a"), ("s", 2, "b"), (1, 2, "c"), (1, "t", "d"), (2, "t", "e")]
    >>> network(bridge, ["s", "t"]).reliability(0.5)
    0.5
    """
    topology = read_network(graph, terminals, failing_nodes, directed)
    return System(topology.formula(), topology.to_networkx, topology.stated)


def block_diagram(graph: Any, terminals: Iterable[Hashable] | None = None) -> System:
    """A system that works while working blocks lead from the first terminal to the second.

    `graph` is a networkx graph or a list of `(from, to)`. Each node but the two terminals is the
    component `str(node)`, unless it has a `component` attribute: that names its component, or is
    None for a junction that never fails. `terminals` defaults to `graph.graph["terminals"]`.

    >>> pairs = [("in", "a"), ("in", "b"), ("a", "c"), ("b", "c"), ("c", "out")]
    >>> block_diagram(pairs, ["in", "out"]).decomposition
    'series(parallel(a, b), c)'
    """
    topology = read_block_diagram(graph, terminals)
    return System(topology.formula(), topology.to_networkx, topology.stated)


def _from_parts(kind: int, parts: tuple[str | System, ...], k: int = 0) -> System:
    stated: Stated = {}
    for part in parts:
        if isinstance(part, System):
            for name, state in part._stated.items():
                record(stated, name, state)
    return System(group(kind, map(formula_of, parts), k), stated=stated)


def _from_sets(sets: Iterable[Iterable[str]], word: str, outer: int, inner: int) -> System:
    if isinstance(sets, str) or not isinstance(sets, Iterable):
        raise InputError(f"{word} sets are a list of lists of names, such as [['a', 'b'], ['c']].")
    groups = []
    for number, members in enumerate(sets, 1):
        with at(f"{word} set {number}"):
            if isinstance(members, str) or not isinstance(members, Iterable):
                raise InputError(f"expected a list of names, not {members!r}.")
            names = [component_name(name) for name in members]
            # A set's own order changes from run to run.
            groups.append(
                group(inner, sorted(names) if isinstance(members, set | frozenset) else names)
            )
    if not groups:
        raise InputError(f"there are no {word} sets. Give at least one.")
    if isinstance(sets, set | frozenset):
        groups.sort(key=lambda gate: str(gate.args))
    return System(group(outer, groups))
