"""Formats that relopt does not read, known by their marks so that an error can name them."""

import re

from relopt.io.decoding import marked_encoding
from relopt.structures.errors import InputError

_TREE = "Export the fault tree as Open-PSA, if it has only static gates."
_LINKS = "Give its links as a CSV table with the columns from and to, or as GraphML."
# Each format's name, a pattern that its text holds, and the way out.
_FORMATS = (
    ("a Galileo fault tree", r"(?im)^toplevel\s+\S.*;", _TREE),
    ("an EPANET network", r"(?m)^\[(JUNCTIONS|PIPES|RESERVOIRS)\]", _LINKS),
    ("a SWMM network", r"(?m)^\[(CONDUITS|SUBCATCHMENTS)\]", _LINKS),
    ("a GEXF graph", r"<gexf[\s>/]", "Gephi and networkx can save it as GraphML."),
    ("a MATPOWER case", r"(?m)^(function\s+mpc\b|mpc\.(bus|branch|baseMVA)\s*=)", _LINKS),
    ("a MATLAB file, such as a MATPOWER case", r"\AMATLAB \d", _LINKS),
    ("a Pajek network", r"(?im)^\*vertices\s+\d", _LINKS),
    ("a Graphviz DOT graph", r"(?im)^(strict\s+)?(di)?graph(\s+[^\s\[]+)?\s*\{", _LINKS),
    ("an OpenDSS model", r"(?im)^new\s+\"?(line|circuit)\.", _LINKS),
    ("an SNDlib network in its native format", r"\A\?SNDlib", _LINKS),
    ("a draw.io diagram", r"<(mxfile|mxGraphModel)[\s>]", _LINKS),
    ("a pandapower network in JSON", r'"pandapowerNet"', "Save its line table as CSV."),
    ("a PDF document", r"\A%PDF-", "Copy the table into a spreadsheet."),
)


def start_of(data: bytes) -> str:
    """Enough of the text to tell its format."""
    start = data[:200_000]
    text = start.decode(marked_encoding(start) or "latin-1", errors="replace")
    return text.lstrip("\ufeff").lstrip()


def refuse_foreign(data: bytes, otherwise: str | None = None) -> None:
    """`otherwise` is the way out, in place of the format's own."""
    text = "\n".join(line.strip()[:1000] for line in start_of(data).splitlines())
    found = next((each for each in _FORMATS if re.search(each[1], text)), None)
    if found:
        raise InputError(f"this is {found[0]}, which relopt does not read. {otherwise or found[2]}")
