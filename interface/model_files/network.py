"""From a network file to a system."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from relopt.design.components import RATE_KEYS, resolve_one
from relopt.files import read_bytes
from relopt.model_files.drawing import Drawing
from relopt.model_files.edge_list import read_edge_list
from relopt.model_files.formats import EDGE_LIST, GML, MAX_NETWORK_BYTES
from relopt.model_files.gml import read_gml
from relopt.model_files.graphml import read_graphml
from relopt.model_files.network_names import NodeNames, edge_names
from relopt.model_files.xml_tree import read_xml
from relopt.structures.errors import InputError, at
from relopt.structures.stated import State, Stated, record, state_in
from relopt.structures.system import System
from relopt.structures.topology import Edge, Topology, check_terminals


def read_network_file(
    path: Path,
    kind: str,
    terminals: Any,
    directed: bool | None,
    described: Iterable[str],
    encoding: str | None,
) -> System:
    """A node can fail if the file gives it a reliability, or it is among the `described`."""
    names = set(described)
    # The errors of a table and of the XML parser name the file themselves.
    if kind == EDGE_LIST:
        listed = terminals if isinstance(terminals, list | tuple) else ()
        drawing = read_edge_list(path, [*names, *map(str, listed)], encoding)
    else:
        with at(str(path)):
            data = read_bytes(path, MAX_NETWORK_BYTES)
        root = None if kind == GML else read_xml(data, str(path))
        with at(str(path)):
            drawing = read_gml(data, encoding) if root is None else read_graphml(root)
    with at(str(path)):
        topology = _topology(drawing, kind, terminals, directed, names)
        return System(topology.formula(), topology.to_networkx, topology.stated)


def _link_state(attributes: Mapping[str, str], kind: str) -> State:
    """In a table, whose numbers have been checked, an edge may have a life instead."""
    rates = {k: float(attributes[k]) for k in RATE_KEYS if k in attributes and kind == EDGE_LIST}
    state = state_in(attributes) | rates
    if rates:
        resolve_one(state)
    return state


def _topology(
    drawing: Drawing, kind: str, terminals: Any, directed: bool | None, described: set[str]
) -> Topology:
    drawing.check_ends()
    if not drawing.links:
        raise InputError("there are no edges. Give at least one.")
    ends = {end for link in drawing.links for end in (link.source, link.target)}
    # A box drawn around some nodes is not itself a place in the network.
    drawing.nodes = {k: n for k, n in drawing.nodes.items() if k in ends or not n.is_group}
    names = NodeNames(drawing)

    stated: Stated = {}
    failing: dict[Any, str] = {}
    for key, node in drawing.nodes.items():
        name = names.name[key]
        with at(f"{node.place}, node {name!r}"):
            state = state_in(node.attributes)
            if state or "component" in node.attributes:
                failing[name] = node.attributes.get("component", name)
                record(stated, failing[name], state)

    edges = []
    for link, name in zip(drawing.links, edge_names(drawing, names, failing.values()), strict=True):
        with at(f"{link.place}, edge {name!r}"):
            record(stated, name, _link_state(link.attributes, kind))
        one_way = link.one_way if directed is None else directed
        edges.append(Edge(names.name[link.source], names.name[link.target], name, one_way))

    nodes = tuple(names.name.values())
    left = described.difference(edge.name for edge in edges)
    failing |= {node: node for node in nodes if node in left and node not in failing}
    if terminals is None:
        raise InputError(
            "a network needs terminals: the nodes that must stay connected, such as "
            f"{nodes[0]!r} and {nodes[-1]!r}, or all."
        )
    chosen = check_terminals(terminals, nodes, lambda word: names.find(word, "terminal"))
    return Topology(nodes, tuple(edges), chosen, failing, stated)
