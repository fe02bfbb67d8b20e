"""A network as a table with a row for each edge."""

import re
from collections.abc import Collection
from pathlib import Path

from relopt.design.components import RATE_KEYS
from relopt.design.notes import note
from relopt.model_files.drawing import Drawing, Link, Node, is_one_way
from relopt.structures.errors import InputError, at
from relopt.structures.stated import STATE_KEYS
from relopt.tables import Columns, lookalikes, read_table

_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("u", "v"),
    ("node1", "node2"),
    ("node_a", "node_b"),
    ("from_node", "to_node"),
    ("from_bus", "to_bus"),
    ("src", "dst"),
    ("source", "destination"),
    ("origin", "destination"),
    ("start", "end"),
)
_COLUMNS = Columns(
    keys=_ENDS,
    names=(
        *dict.fromkeys(end for pair in _ENDS for end in pair),
        "component",
        "name",
        "label",
        "id",
    ),
    numbers=(*STATE_KEYS, *RATE_KEYS),
    words=("directed", "type"),
)


def read_edge_list(path: Path, known: Collection[str], encoding: str | None) -> Drawing:
    """`known` are the names of nodes and edges that the study uses."""
    rows = read_table(path, _COLUMNS, encoding=encoding, known=lambda: known)
    ends = _COLUMNS.keys_in({column for row in rows for column in row.text})
    drawing = Drawing()
    for row in rows:
        with at(row.place):
            source, target = (row.text[column] for column in ends)
            # Gephi's column Type gives the direction. In other tables it is the kind of link.
            gephi = row.text.get("type", "").casefold() == "directed"
            one_way = is_one_way(row.text.get("directed"), gephi)
            place = f"row {row.number}"
            for end in {source: 0, target: 0}:
                if end not in drawing.nodes:
                    drawing.add_node(end, Node(place, {}))
            attributes = {column: str(value) for column, value in row.cells.items()}
            drawing.add_link(Link(place, source, target, one_way, attributes))
    _check_lookalikes(rows[0].table, drawing)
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
