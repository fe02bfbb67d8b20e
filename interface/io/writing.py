"""Writing files so that none is left half-written, and tables so that text stays text."""

import csv
import io
import math
import os
import stat
from collections.abc import Iterable, Sequence
from pathlib import Path

from relopt.structures.errors import InputError

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # the last four are the full-width forms


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file at `path` with `content`, or leave it as it was and raise `InputError`."""
    check_writable(path)
    target = Path(os.path.realpath(path))  # a link keeps pointing at the file
    draft = target.with_name(f".relopt-{os.urandom(8).hex()}.tmp")
    try:
        try:
            with open(draft, "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from None


def check_writable(path: Path) -> None:
    """Raise `InputError` if `write_atomically` is sure to fail, so that no work is wasted."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        cause = "it is a folder. Name a file."
    elif os.path.exists(target) and not os.path.isfile(target):
        cause = "it is not an ordinary file. Name another."
    elif not os.path.isdir(target.parent):
        cause = f"there is no folder {path.parent}. Create it first."
    elif len(os.fsencode(target.name)) > 255:
        cause = "the name is too long."
    elif not os.access(target.parent, os.W_OK | os.X_OK):
        cause = "its folder is read-only. Choose another."
    elif os.path.exists(target) and not os.access(target, os.W_OK):
        cause = "it is read-only. Name another file."
    else:
        return
    raise InputError(f"cannot write {path}: {cause}")


def csv_bytes(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """A table in UTF-8 with a byte-order mark, which is how Excel knows the encoding.

    Numbers keep every digit, and None and NaN are empty. Text that a spreadsheet would take for a
    formula gets a leading apostrophe.

    >>> csv_bytes(["name", "p"], [["=1+1", -0.1], ["a,b", None]]).decode("utf-8-sig").split()
    ['name,p', "'=1+1,-0.1", '"a,b",']
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", errors="backslashreplace")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else "'-inf" if value == -math.inf else repr(float(value))
    if isinstance(value, str):
        risky = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
        return f"'{value}" if risky else value
    return str(value)
