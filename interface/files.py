"""Reading text, TOML and JSON files."""

import json
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from relopt.structures.errors import InputError, LimitError, suggestion


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """The content of a file, which is refused if it has more than `most` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(-1 if most is None else most + 1)
    except FileNotFoundError:
        nearby = sorted(file.name for file in path.parent.glob(f"*{path.suffix}"))
        raise InputError(
            f"there is no such file. {suggestion(path.name, nearby)}".strip()
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot be read ({reason}). Check the path.") from None
    if most is not None and len(data) > most:
        raise LimitError(f"it has more than {most:,} bytes, which is the limit. Make it smaller.")
    return data


def read_text(path: Path) -> str:
    """The text of a UTF-8 file, without its byte-order mark."""
    data = read_bytes(path)
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {key!r} is given twice in one object. Keep one of them.")
    return table


def read_document(path: Path) -> Any:
    """The content of a JSON file (by its suffix or its opening brace), or else of a TOML file."""
    text = read_text(path)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        if is_json:
            return json.loads(text, object_pairs_hook=_without_repeats)
        return tomllib.loads(text)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not valid {'JSON' if is_json else 'TOML'}: {error}.") from None
    except RecursionError:
        raise LimitError("its brackets are nested too deeply to be a study.") from None
