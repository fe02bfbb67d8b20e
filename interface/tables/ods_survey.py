"""What calamine does not tell of an ods workbook, whose rows and cells may be repeated."""

from zipfile import ZipFile

from relopt.design.tables.grid import check_size, sheet_error
from relopt.io.xml_parser import parse_xml
from relopt.tables.survey import Findings

_CELLS = ("table-cell", "covered-table-cell")


class OdsSurvey:
    """All sheets are surveyed at once, since calamine loads them all."""

    def __init__(self, archive: ZipFile) -> None:
        self._sheets: dict[str, Findings] = {}
        self._sheet = Findings()
        self._row = self._column = self._repeats = self._width = self._loaded = 0
        parse_xml(archive.read("content.xml"), "content.xml", self._start, self._end, len)

    def findings(self, sheet: str) -> Findings:
        return self._sheets[sheet]

    def _start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        own = {key.rpartition("}")[2]: value for key, value in attributes.items()}
        if tag == "table":
            self._sheet = self._sheets[own["name"]] = Findings()
            self._row = self._width = 0
        elif tag == "table-row":
            self._column, self._repeats = 0, int(own.get("number-rows-repeated", 1))
        elif tag in _CELLS:
            count = int(own.get("number-columns-repeated", 1))
            if "value-type" in own:
                kinds = {value for key, value in attributes.items() if key.endswith("value-type")}
                self._filled(count, kinds, int(own.get("number-rows-spanned", 1)))
            self._column += count

    def _filled(self, count: int, kinds: set[str], spanned: int) -> None:
        rows = range(self._row, self._row + self._repeats)
        columns = range(self._column, self._column + count)
        self._width = max(self._width, columns.stop)
        self._loaded += len(rows) * len(columns)
        check_size(rows.stop, self._width, max(rows.stop * self._width, self._loaded))
        if spanned > 1:
            self._sheet.merged.append((self._row, self._column, self._row + spanned - 1))
        if kinds & {"error", "percentage"}:
            for where in ((row, column) for row in rows for column in columns):
                if "error" in kinds:
                    self._sheet.unusable[where] = sheet_error("that it shows")
                else:
                    self._sheet.percentages.add(where)

    def _end(self, tag: str) -> None:
        if tag == "table-row":
            self._row += self._repeats
