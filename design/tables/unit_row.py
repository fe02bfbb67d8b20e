"""A row of units, just above or below the header."""

from collections.abc import Sequence

from relopt.design.tables.grid import Cell, Grid, Line, shown
from relopt.design.tables.header import Header
from relopt.design.tables.heading_words import NO_UNIT, OF_UNITS, is_unit, looks_like_unit
from relopt.design.tables.vocabulary import TIMED, letters


def take_unit_rows(grid: Grid, header: Header, first_below: Line) -> list[Line]:
    """Add to each heading its unit from a row next to the header. Gives the rows that were so."""
    headings = grid.lines[grid.header]
    above = [line for line in grid.lines[grid.header - 1 : grid.header] if not line.is_comment]
    taken = [line for line in (*above, first_below) if _holds_units(line, headings, header)]
    add_units(header, taken, above)
    return taken


def add_units(header: Header, lines: Sequence[Line], above: Sequence[Line]) -> None:
    """Those of the `lines` that are `above` the header may hold labels as well."""
    for line in lines:
        for column, heading in header.read():
            text = _bare(line.cell(heading.position))
            is_label = (line in above or column in header.keys) and not is_unit(text)
            if text and text != heading.typed and not is_label:
                header.replace(column, heading, heading._replace(units=(*heading.units, text)))


def _holds_units(line: Line, headings: Line, header: Header) -> bool:
    # A heading that is merged over both rows is in each of them.
    cells = {c: line.cell(h.position) for c, h in header.known.items()}
    cells = {c: v for c, v in cells.items() if v != headings.cell(header.known[c].position)}
    if any(isinstance(cell, float) for cell in cells.values()):
        return False
    texts = {column: text for column, cell in cells.items() if (text := _bare(cell))}
    has_name = not all(_is_label(texts[key]) for key in header.keys if key in texts)
    is_above = line.number < headings.number
    units = [c for c, text in texts.items() if c not in header.keys and looks_like_unit(text)]
    has_name |= not header.keys and any(text[:1].isdigit() for text in texts.values())
    if has_name and not is_above:
        units = [column for column in units if column in TIMED]
    # "Mission time, 10 years" gives a figure, and so does a row of data.
    filled = [_bare(cell) for cell in line.cells if cell != ""]
    has_words = has_name or (is_above and not all(is_unit(x) or _is_label(x) for x in filled))
    return bool(units) and not (has_words and any(text[:1].isdigit() for text in filled))


def _bare(cell: Cell) -> str:
    return shown(cell).strip("()[] ")


def _is_label(text: str) -> bool:
    return bool(NO_UNIT.fullmatch(text) or OF_UNITS.fullmatch(letters(text)))
