"""Telling a model file's format from its content."""

import codecs
import re
from pathlib import Path

from relopt.files import read_bytes
from relopt.structures.errors import InputError

OPEN_PSA, GRAPHML, GML, EDGE_LIST = "Open-PSA", "GraphML", "GML", "edge list"
MAX_BYTES = 100_000_000
MAX_NETWORK_BYTES = 20_000_000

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


def network_text(path: Path, fallback: str | None = None) -> str:
    """The text in its marked or declared encoding, or else UTF-8, or else `fallback`."""
    data = read_bytes(path)
    declared = re.match(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""", data[:1000])
    name = declared[1].decode() if declared else "UTF-8"
    if name.upper().startswith(("UTF-16", "UTF-32")):  # untrue, or it could not have been read
        name = "UTF-8"
    name = marked_encoding(data) or name
    try:
        return data.decode(name)
    except LookupError:
        raise InputError(f"its encoding {name!r} is unknown. Save it as UTF-8.") from None
    except UnicodeError as error:
        if fallback and not marked_encoding(data):
            return data.decode(fallback)
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {name} text. Save the file as UTF-8.") from None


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
