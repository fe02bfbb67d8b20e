"""Networks and block diagrams as users give them: read, checked, and turned into gates."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from relopt.structures.errors import InputError, at, suggestion
from relopt.structures.gates import Gate
from relopt.structures.networks import ABSENT, PERFECT, Links, add_link, connection, reachable
from relopt.structures.stated import Stated, record, state_in
from relopt.structures.tree import SERIES

if TYPE_CHECKING:
    import networkx as nx


class Edge(NamedTuple):
    """An edge whose component is `name`. One with no name never fails."""

    u: Hashable
    v: Hashable
    name: str | None
    one_way: bool


@dataclass(frozen=True, eq=False)
class Topology:
    """A graph whose first terminal must reach the others.

    `failing` names each node's component, and `stated` has the reliabilities that the graph gave.
    """

    nodes: tuple[Hashable, ...]
    edges: tuple[Edge, ...]
    terminals: tuple[Hashable, ...]
    failing: Mapping[Hashable, str]
    stated: Stated

    def formula(self) -> Gate:
        number = {node: index for index, node in enumerate(self.nodes)}
        links: Links = {index: {} for index in number.values()}
        for u, v, name, one_way in self.edges:
            link = name or PERFECT
            add_link(links, number[u], number[v], link, ABSENT if one_way else link)
        terminals = [number[node] for node in self.terminals]
        reached = reachable(links, terminals[:1])
        for node in self.terminals:
            if number[node] not in reached:
                directed = any(edge.one_way for edge in self.edges)
                raise InputError(
                    f"the terminals are not connected: even with everything working there is no "
                    f"way from {self.terminals[0]!r} to {node!r}. Check the edges"
                    + (" and their directions." if directed else ".")
                )
        failing = {number[node]: name for node, name in self.failing.items()}
        formula = connection(links, terminals, failing)
        if formula is PERFECT:
            raise InputError(
                "the terminals are joined with no component between them, so the system could "
                "never fail. Remove the direct link, or put a component on it."
            )
        names = (*(edge.name for edge in self.edges if edge.name), *self.failing.values())
        return Gate(SERIES, (formula,), mentions=names)

    def to_networkx(self) -> nx.Graph:
        import networkx as nx

        directed = any(edge.one_way for edge in self.edges)
        graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
        graph.graph["terminals"] = self.terminals
        for node in self.nodes:
            name = self.failing.get(node)
            graph.add_node(node, component=name, **self.stated.get(name or "", {}))
        for u, v, name, one_way in self.edges:
            attributes = {"name": name, **self.stated.get(name, {})} if name else {}
            graph.add_edge(u, v, **attributes)
            if directed and not one_way:
                graph.add_edge(v, u, **attributes)
        if any(key for _, _, key in graph.edges(keys=True)):
            return graph
        return nx.DiGraph(graph) if directed else nx.Graph(graph)


class FreshNames:
    """Gives out names that are all different: "a", then "a#2", "a#3"."""

    def __init__(self, taken: Iterable[str | None]) -> None:
        self._taken, self._copies = set(taken), Counter[str]()

    def make(self, wish: str) -> str:
        name = wish
        while name in self._taken:
            self._copies[wish] += 1
            name = f"{wish}#{self._copies[wish] + 1}"
        self._taken.add(name)
        return name


def component_name(name: object) -> str:
    if not isinstance(name, str) or not name.strip():
        hint = " Unpack a list of parts with *." if isinstance(name, list | tuple) else ""
        raise InputError(f"a component's name must be text and not blank, not {name!r}.{hint}")
    return str(name)


def read_network(
    graph: Any, terminals: Any, failing_nodes: Iterable[Hashable], directed: bool | None
) -> Topology:
    nodes, rows = _read(graph, directed, default_directed=False)
    given = [_edge_name(data) for _, _, data, _ in rows]
    labels = [
        None if name is None else _label(name, f"edge {row[:2]}")
        for name, row in zip(given, rows, strict=True)
    ]
    if not any(labels) and _is_drawn_as_blocks(graph, nodes):
        raise InputError(
            "this graph is a block diagram, whose components are its nodes. Read it with "
            "block_diagram, or give its edges a name if they can fail too."
        )
    if isinstance(failing_nodes, str) or not isinstance(failing_nodes, Iterable):
        raise InputError(f"failing_nodes must be a list of nodes, not {failing_nodes!r}.")
    listed = {_known(node, nodes, "failing node") for node in failing_nodes}
    failing, stated = _node_components(nodes, listed)
    named = set(labels)
    for node, name in failing.items():
        if name in named and node not in listed and nodes[node].get("component") is None:
            raise InputError(f"node {node!r} and an edge are both called {name!r}. Rename one.")

    fresh, edges = FreshNames([*labels, *failing.values()]), []
    for (u, v, data, one_way), label in zip(rows, labels, strict=True):
        name = label or fresh.make(f"{u}-{v}")
        with at(f"edge {name!r}"):
            record(stated, name, state_in(data))
        edges.append(Edge(u, v, name, one_way))
    ends = _terminals(graph, terminals, nodes)
    return Topology(tuple(nodes), tuple(edges), ends, failing, stated)


def read_block_diagram(graph: Any, terminals: Any) -> Topology:
    nodes, rows = _read(graph, None, default_directed=True, columns=(2,))
    ends = _terminals(graph, terminals, nodes)
    if len(ends) != 2:
        raise InputError(f"a block diagram has two terminals, its start and end, not {len(ends)}.")
    blocks = {node for node, data in nodes.items() if "component" not in data}.difference(ends)
    edges = tuple(Edge(u, v, None, one_way) for u, v, _, one_way in rows)
    return Topology(tuple(nodes), edges, ends, *_node_components(nodes, blocks))


Nodes = dict[Hashable, Mapping[str, Any]]


def _read(
    graph: Any, directed: bool | None, default_directed: bool, columns: tuple[int, ...] = (2, 3)
) -> tuple[Nodes, list[tuple[Hashable, Hashable, Mapping[str, Any], bool]]]:
    """The nodes with their attributes, and (u, v, attributes, one way) for each edge."""
    if hasattr(graph, "is_directed"):
        if directed and not graph.is_directed():
            raise InputError("an undirected graph has no directions. Pass a DiGraph instead.")
        one_way = graph.is_directed() if directed is None else directed
        edges = [(u, v, data, one_way) for u, v, data in graph.edges(data=True)]
        nodes = dict(graph.nodes(data=True))
    else:
        shape = "[from, to, name]" if 3 in columns else "[from, to]"
        if isinstance(graph, str | Mapping) or not isinstance(graph, Iterable):
            raise InputError(f"expected a networkx graph, or a list of {shape}.")
        one_way = default_directed if directed is None else directed
        edges, nodes = [], {}
        for number, row in enumerate(graph, 1):
            if not isinstance(row, list | tuple) or len(row) not in columns:
                raise InputError(f"edge {number}: expected {shape}, not {row!r}.")
            for node in row[:2]:
                if node is None or not isinstance(node, Hashable):
                    raise InputError(f"edge {number}: a node is a name or a number, not {node!r}.")
                nodes[node] = {}
            edges.append((row[0], row[1], {"name": row[2]} if len(row) == 3 else {}, one_way))
    if not edges:
        raise InputError("there are no edges. Give at least one.")
    return nodes, edges


def _edge_name(data: Mapping[str, Any]) -> object:
    """A table of edges leaves NaN or a blank where an edge has no `component`."""
    shared = data.get("component")
    is_gap = shared in (None, "") or (isinstance(shared, float) and math.isnan(shared))
    return data.get("name") if is_gap else shared


def _is_drawn_as_blocks(graph: Any, nodes: Nodes) -> bool:
    """As `to_networkx` draws it: every node says what it stands for, and the ends for nothing."""
    marked = all("component" in data for data in nodes.values())
    has_end = marked and any(data["component"] is None for data in nodes.values())
    return has_end and graph.is_directed() and "terminals" in graph.graph


def _label(value: object, place: str) -> str:
    with at(place):
        return component_name(str(value) if type(value) is int else value)


def _node_components(
    nodes: Nodes, named_after_node: set[Hashable]
) -> tuple[dict[Hashable, str], Stated]:
    stated: Stated = {}
    components: dict[Hashable, str] = {}
    owners: dict[str, Hashable] = {}
    for node, data in nodes.items():
        with at(f"node {node!r}"):
            state = state_in(data)
        if data.get("component") is not None:
            with at(f"the 'component' attribute of node {node!r}"):
                components[node] = component_name(data["component"])
        elif state or node in named_after_node:
            name = components[node] = _label(str(node), f"node {node!r}")
            if owners.setdefault(name, node) != node:
                raise InputError(f"nodes {owners[name]!r} and {node!r} read alike. Rename one.")
        if state:
            record(stated, components[node], state)
    return components, stated


def _known(node: Any, nodes: Nodes, role: str) -> Any:
    if not isinstance(node, Hashable) or node not in nodes:
        alike = [other for other in nodes if str(other) == str(node)]
        hint = f"Did you mean {alike[0]!r}?" if alike else suggestion(node, nodes)
        raise InputError(f"{role} {node!r} is not a node of the graph. {hint}")
    return node


def _terminals(graph: Any, terminals: Any, nodes: Nodes) -> tuple[Hashable, ...]:
    if terminals is None and hasattr(graph, "is_directed"):
        terminals = graph.graph.get("terminals")
    return check_terminals(terminals, nodes, lambda node: _known(node, nodes, "terminal"))


def check_terminals(
    terminals: Any, nodes: Collection[Hashable], find: Callable[[Any], Hashable]
) -> tuple[Hashable, ...]:
    """All the nodes, or those that `find` gives for the entries of a list."""
    if isinstance(terminals, str) and terminals == "all":
        ends = tuple(nodes)
    elif isinstance(terminals, str) or not isinstance(terminals, Iterable):
        raise InputError(f"terminals must be a list of nodes, or 'all', not {terminals!r}.")
    else:
        ends = tuple(dict.fromkeys(map(find, terminals)))
    if len(ends) < 2:
        raise InputError("give two or more different terminals.")
    return ends
