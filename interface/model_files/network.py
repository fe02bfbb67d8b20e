"""From a network file to a system."""

from collections.abc import Iterable
from typing import Any

from relopt.design.networks.edge_list import read_edge_list
from relopt.design.networks.to_system import system_of
from relopt.io.reading import within_limit
from relopt.model_files.formats import EDGE_LIST, GML, MAX_NETWORK_BYTES, Loaded
from relopt.model_files.gml import read_gml
from relopt.model_files.graphml import read_graphml, read_xml
from relopt.structures.errors import at
from relopt.structures.system import System
from relopt.tables.source import file_source


def read_network_file(
    file: Loaded,
    terminals: Any,
    directed: bool | None,
    described: Iterable[str],
    encoding: str | None,
) -> System:
    """A node can fail if the file gives it a reliability, or it is among the `described`."""
    names, place = set(described), str(file.path)
    if file.format == EDGE_LIST:
        listed = terminals if isinstance(terminals, list | tuple) else ()
        source = file_source(file.path, encoding, file.data)
        raw = read_edge_list(source, [*names, *map(str, listed)])
    else:
        with at(place):
            data = within_limit(file.data, MAX_NETWORK_BYTES)
        root = None if file.format == GML else read_xml(data, place)  # its errors name the file
        with at(place):
            raw = read_gml(data, encoding) if root is None else read_graphml(root)
    return system_of(raw, place, terminals, directed, names)
