"""The cells of an xlsx workbook, from the one sheet that is meant."""

import datetime
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from relopt.decoding import composed
from relopt.structures.errors import InputError, LimitError, at, suggestion
from relopt.tables.grid import Cell, Grid, Line, Unusable, text_cell
from relopt.tables.header import Columns, find_header
from relopt.tables.sheet_survey import Survey

MAX_UNPACKED_BYTES = 200_000_000
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError)


def workbook_grid(path: Path, data: bytes, sheet: str | None, columns: Columns) -> Grid:
    """The named sheet, or else the only visible one that has the right header."""
    with _as_input_error():
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise LimitError(
                f"it unpacks to more than {MAX_UNPACKED_BYTES:,} bytes, which is the limit. "
                "Save the one sheet by itself."
            )
        survey = Survey(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = _candidates(book, sheet)
        found = []
        for name in names:
            with at(f"sheet {name!r}"):
                lines = _lines(book, survey, name)
            fit, header = find_header(lines, columns)
            place = f"{path}#{name}" if len(book.sheet_names) > 1 else str(path)
            found.append((fit, name, Grid(place, lines, header)))
    if len(tables := [name for fit, name, _ in found if fit.has_keys]) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, tables))} could each be the table. "
            f'Name one, as in "{path.name}#{tables[0]}".'
        )
    return max(found, key=lambda each: (each[0], bool(each[2].lines)))[2]


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not (panic or isinstance(error, (*_DAMAGE, ValueError, RuntimeError, OverflowError))):
            raise
        raise InputError(
            "this is not an xlsx workbook, or it is damaged. Save it again as xlsx or CSV."
        ) from None


def _candidates(book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if wanted is None:
        return [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible] or names
    for name in names:
        if composed(name).strip().casefold() == composed(wanted).strip().casefold():
            return [name]
    raise InputError(f"it has no sheet {wanted!r}. {suggestion(wanted, names)}")


def _lines(book: CalamineWorkbook, survey: Survey, name: str) -> list[Line]:
    unusable = survey.unusable_cells(name)
    sheet = book.get_sheet_by_name(name)
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), cell in unusable.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = cell
    # A cell that is merged down several rows, as a slot often is, belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1]:
            if left < min(len(cells), len(rows[top])) and any(cell != "" for cell in cells):
                cells[left] = rows[top][left]
    return [Line(n, cells) for n, cells in enumerate(rows, 1) if any(c != "" for c in cells)]


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    kind = "date" if isinstance(value, datetime.date) else "time"
    return Unusable(
        f"is the {kind} {value}. A spreadsheet makes dates of entries such as 1-2 or MAR1: "
        "format the column as text or as a number, and type it again."
    )
