"""A network as a table with a row for each edge."""

import re
from collections.abc import Collection

from relopt.design.networks.drawing import Drawing, Link, Node
from relopt.design.notes import note
from relopt.design.tables.links import facts_in, link_columns
from relopt.design.tables.names import lookalikes
from relopt.design.tables.reader import Source, read_table
from relopt.design.tables.vocabulary import END_PAIRS
from relopt.structures.errors import InputError, at


def read_edge_list(source: Source, known: Collection[str]) -> Drawing:
    """`known` are the names of nodes and edges that the study uses."""
    table = read_table(source, link_columns(END_PAIRS), lambda: known)
    drawing = Drawing(facts=facts_in(table))
    for row in table.rows:
        with at(row.place):
            ends, place = [row.text[key] for key in table.header.keys], f"row {row.number}"
            for end in ends:
                if end not in drawing.nodes:
                    drawing.add_node(end, Node(place, {}))
            drawing.add_link(Link(place, ends[0], ends[1], False, row.text))
    _check_lookalikes(table.place, drawing)
    return drawing


def _check_lookalikes(table: str, drawing: Drawing) -> None:
    """A table does not list its nodes, so a slip in a name would quietly make a new one."""
    for name, node in drawing.nodes.items():
        if (whole := re.fullmatch(r"(\d+)[.,]0+", name)) and whole[1] in drawing.nodes:
            raise InputError(
                f"{table}, {node.place}: are {name!r} and {whole[1]!r} one node or two? "
                "Write them alike, or give them clearly different names."
            )
    for name, other in lookalikes(drawing.nodes):
        note(f"{table}, {drawing.nodes[name].place}: {name!r} and {other!r} are read as two nodes.")
