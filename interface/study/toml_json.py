"""Reading TOML and JSON files."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from relopt.io.decoding import composed, decode
from relopt.io.reading import read_bytes
from relopt.structures.errors import InputError, LimitError

MAX_NESTING = 100
_TOO_DEEP = f"it is nested too deeply to be a study. The limit is {MAX_NESTING} levels."
# The TOML parser takes quadratic time and memory over a key with very many dots.
_KEY = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"^[ \t\[]*+(?:{_KEY}\.){{{MAX_NESTING}}}", re.MULTILINE)


def read_document(path: Path) -> Any:
    """The content of a JSON file (by its suffix or its opening brace), or else of a TOML file."""
    text = decode(read_bytes(path))
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    if not is_json and _DEEP_KEY.search(text):
        raise LimitError(_TOO_DEEP)
    try:
        found = json.loads(text, object_pairs_hook=_table) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except ValueError as error:
        kind = "JSON" if is_json else "TOML"
        raise InputError(f"not valid {kind}: {error}.{_likely_cause(text, error)}") from None
    except RecursionError:
        raise LimitError(_TOO_DEEP) from None
    return _tidied(found, 1)


def _likely_cause(text: str, error: ValueError) -> str:
    number = re.search(r".*line (\d+)", str(error))
    line = "".join(text.split("\n")[int(number[1]) - 1 :][:1]) if number else ""
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return ' That line has curly quotation marks. Type plain ones: ".'
    if re.search("[\xa0\u202f\u200b]", line):
        return " That line has a non-breaking or invisible space. Type a plain one."
    if line.lstrip().startswith(("//", "/*", "```")):
        return " Remove that comment or code fence."
    if re.search(r",\s*[}\]]", text) and isinstance(error, json.JSONDecodeError):
        return " Look for a comma after a last item."
    if "\\" in line:
        return " In a path, write / in place of \\."
    if re.search(r"[=:]\s*[\d.]+(,\d|\s*%)", line):
        return " Write numbers with a point and no other sign, as in 0.95."
    return ""


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {key!r} is given twice in one object. Keep one of them.")
    return table


def _tidied(value: Any, depth: int) -> Any:
    """`value` within the limit on nesting, with the accents composed that escapes spelled out."""
    if isinstance(value, str):
        if not value.isascii() and re.search("[\ud800-\udfff]", value):
            raise InputError(f"{value[:40]!r} holds half of a character. Correct its \\u escape.")
        return composed(value)
    if not isinstance(value, list | dict):
        return value
    if depth > MAX_NESTING:
        raise LimitError(_TOO_DEEP)
    if isinstance(value, list):
        return [_tidied(item, depth + 1) for item in value]
    return _table([(_tidied(key, depth), _tidied(item, depth + 1)) for key, item in value.items()])
