"""The bytes of a model file, and the format that they show."""

import re
from pathlib import Path
from typing import NamedTuple

from relopt.io.foreign_formats import refuse_foreign, start_of
from relopt.io.reading import read_bytes
from relopt.structures.errors import InputError, at
from relopt.tables.source import is_workbook, split_sheet

OPEN_PSA, GRAPHML, GML, EDGE_LIST = "Open-PSA", "GraphML", "GML", "edge list"
MAX_NETWORK_BYTES = 20_000_000

_READABLE = "Give a fault tree in Open-PSA, or a network in GraphML, GML, CSV or a workbook."


class Loaded(NamedTuple):
    path: Path
    data: bytes
    format: str


def load(path: Path) -> Loaded:
    file, sheet = split_sheet(path)
    with at(str(path)):
        data = read_bytes(file)
        if file.is_fifo():  # a study reads its model again for the names in it
            raise InputError("a model cannot come through a pipe. Save it as a file.")
        return Loaded(path, data, EDGE_LIST if sheet or is_workbook(data) else _format(path, data))


def _format(path: Path, data: bytes) -> str:
    text = start_of(data)
    if not text:
        raise InputError(f"the file is empty. {_READABLE}")
    if text.startswith("<"):
        bare = re.sub(r"<!--.*?(-->|\Z)", "", text, flags=re.DOTALL)
        found = re.search(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", bare)
        root = found[1] if found else ""
        if root in ("graphml", "opsa-mef", "open-psa"):
            return GRAPHML if root == "graphml" else OPEN_PSA
        if "<graphml" in bare or "<opsa-mef" in bare:
            return GRAPHML if "<graphml" in bare else OPEN_PSA
        refuse_foreign(data)
        raise InputError(f"this XML starts with <{root}>, not <opsa-mef> or <graphml>. {_READABLE}")
    refuse_foreign(data)
    if re.search(r"(?i)(?<![^\s\]])graph\s*\[", text) or path.suffix.lower() == ".gml":
        return GML
    if text.startswith("{") and re.search(r'"(nodes|links)"\s*:', text):
        raise InputError(f"this is a graph in JSON, which relopt does not read. {_READABLE}")
    if text.startswith("{") or re.search(r"(?m)^\[\w+\]", text):
        raise InputError(f"this looks like a study, which is for relopt run. {_READABLE}")
    if "\0" in text:
        raise InputError(f"this is not a text file. If it is compressed, unpack it. {_READABLE}")
    return EDGE_LIST
