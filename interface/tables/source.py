"""From the path of a table to its cells, whichever kind of file it is."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from relopt.design.tables.column_map import mapped_headings
from relopt.design.tables.columns import Columns
from relopt.design.tables.grid import Grid
from relopt.design.tables.header import KnownNames
from relopt.design.tables.reader import Source
from relopt.io.foreign_formats import refuse_foreign
from relopt.io.reading import read_bytes
from relopt.structures.errors import InputError, at
from relopt.tables.code_pages import decode_table
from relopt.tables.delimited import delimited_grid

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet in a path such as plant.xlsx#Pumps."""
    found = re.fullmatch(r"(.+?\.(?:xls[xm]?|ods))#(.+)", path.name, re.IGNORECASE)
    if found and not os.path.exists(path):
        return path.with_name(found[1]), found[2]
    return path, None


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def file_source(path: Path, encoding: str | None = None, content: bytes | None = None) -> Source:
    """CSV, TSV, xlsx, xls or ods, told apart by the `content`, which may have been read already."""

    def load(columns: Columns, known: KnownNames) -> Grid:
        file, sheet = split_sheet(path)
        with at(str(file)):
            data = read_bytes(file) if content is None else content
            if is_workbook(data):
                from relopt.tables.workbook import workbook_grid

                return workbook_grid(file, data, sheet, columns)
            if sheet:
                raise InputError(f"this is not a workbook, so it has no sheet {sheet!r}.")
            refuse_foreign(data, "Save the table as CSV or xlsx.")
            decoded = decode_table(data, encoding, lambda: [*known(), *mapped_headings()])
            grid = delimited_grid(str(file), decoded.text, columns)
        if decoded.assumed is None:
            return grid
        check_names = partial(decoded.check_names, grid.place)
        return replace(grid, assumed=decoded.assumed, check_names=check_names)

    return load
