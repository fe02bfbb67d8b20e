"""Telling a model file's format from its content."""

import codecs
import re
from pathlib import Path

from relopt.files import read_bytes
from relopt.structures.errors import InputError

OPEN_PSA, GRAPHML, GML, EDGE_LIST = "Open-PSA", "GraphML", "GML", "edge list"
MAX_BYTES = 100_000_000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_READABLE = "Give a fault tree in Open-PSA, or a network in GraphML, GML or a CSV edge list."


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes give away, if they do."""
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def format_of(path: Path) -> str:
    data = read_bytes(path, MAX_BYTES)[:200_000]
    text = data.decode(marked_encoding(data) or "latin-1", errors="replace").lstrip()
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
        raise InputError(f"this XML starts with <{root}>, not <opsa-mef> or <graphml>. {_READABLE}")
    if re.search(r"(?i)(?<![^\s\]])graph\s*\[", text) or path.suffix.lower() == ".gml":
        return GML
    if text.startswith("{") or re.search(r"(?m)^\[\w+\]", text):
        raise InputError(
            f"this is not a model file. If it is a study, use relopt run. Otherwise: {_READABLE}"
        )
    if "\0" in text:
        raise InputError(f"this is not a text file. If it is compressed, unpack it. {_READABLE}")
    return EDGE_LIST
