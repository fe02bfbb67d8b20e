"""From the path of a table to its cells, whichever kind of file it is."""

import os
import re
from collections.abc import Callable, Collection
from pathlib import Path

from relopt.files import read_bytes
from relopt.structures.errors import InputError, at
from relopt.tables.code_pages import Decoded, decode_table
from relopt.tables.delimited import delimited_grid
from relopt.tables.grid import Grid
from relopt.tables.header import Columns

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet in a path such as plant.xlsx#Pumps."""
    found = re.fullmatch(r"(.+?\.xls[xm])#(.+)", path.name, re.IGNORECASE)
    if found and not os.path.exists(path):
        return path.with_name(found[1]), found[2]
    return path, None


def is_workbook(data: bytes) -> bool:
    if data.startswith(_OLD_OFFICE):
        raise InputError(
            "this is an old xls workbook, or one with a password. Save it as plain xlsx or CSV."
        )
    return data.startswith(_ZIP)


def load_grid(
    path: Path, columns: Columns, encoding: str | None, known: Callable[[], Collection[str]]
) -> tuple[Grid, Decoded]:
    file, sheet = split_sheet(path)
    with at(str(file)):
        data = read_bytes(file)
        if is_workbook(data):
            from relopt.tables.workbook import workbook_grid

            return workbook_grid(file, data, sheet, columns), Decoded("")
        if sheet:
            raise InputError(f"this is not an xlsx workbook, so it has no sheet {sheet!r}.")
        decoded = decode_table(data, encoding, known)
        return delimited_grid(str(file), decoded.text, columns), decoded
