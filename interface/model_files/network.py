"""From a network file to a system."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from relopt.design.networks.edge_list import read_edge_list
from relopt.design.networks.from_drawing import system_of
from relopt.io.reading import read_bytes
from relopt.model_files.formats import EDGE_LIST, GML, MAX_NETWORK_BYTES
from relopt.model_files.gml import read_gml
from relopt.model_files.graphml import read_graphml
from relopt.model_files.xml_tree import read_xml
from relopt.structures.errors import at
from relopt.structures.system import System
from relopt.tables.source import file_source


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
        drawing = read_edge_list(file_source(path, encoding), [*names, *map(str, listed)])
    else:
        with at(str(path)):
            data = read_bytes(path, MAX_NETWORK_BYTES)
        root = None if kind == GML else read_xml(data, str(path))
        with at(str(path)):
            drawing = read_gml(data, encoding) if root is None else read_graphml(root)
    return system_of(drawing, str(path), terminals, directed, names)
