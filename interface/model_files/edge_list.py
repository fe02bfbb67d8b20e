"""A network as a table with a row for each edge."""

from pathlib import Path

from relopt.model_files.drawing import Drawing, Link, Node, is_one_way
from relopt.structures.errors import InputError, at
from relopt.tables import read_table

_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("u", "v"),
    ("node1", "node2"),
    ("node_1", "node_2"),
    ("node_a", "node_b"),
    ("from_node", "to_node"),
    ("from_bus", "to_bus"),
    ("src", "dst"),
    ("source", "destination"),
    ("origin", "destination"),
    ("start", "end"),
)


def read_edge_list(path: Path) -> Drawing:
    rows = read_table(path, None, required=())
    columns = {column for row in rows for column in row.cells}
    pairs = [pair for pair in _ENDS if columns.issuperset(pair)]
    if not pairs:
        raise InputError(
            f"{path}: an edge list needs a header with the columns source and target, or from "
            "and to. Add it as the first row."
        )
    drawing = Drawing()
    for row in rows:
        with at(row.place):
            if blank := [column for column in pairs[0] if column not in row.cells]:
                raise InputError(f"fill in the column {blank[0]!r}.")
            source, target = (row.cells[column] for column in pairs[0])
            # Gephi's column Type gives the direction. In other tables it is the kind of link.
            gephi = row.cells.get("type", "").casefold() == "directed"
            one_way = is_one_way(row.cells.get("directed"), gephi)
            place = row.place.removeprefix(f"{path}, ")
            for end in {source: 0, target: 0}:
                if end not in drawing.nodes:
                    drawing.add_node(end, Node(place, {}))
            drawing.add_link(Link(place, source, target, one_way, row.cells))
    return drawing
