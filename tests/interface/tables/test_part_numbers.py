"""Part numbers under the headings that people use, in sheets that are otherwise read as before."""

import pytest
from workbooks import DATE, PADDED, write_workbook

from relopt.design.tables.components import read_components
from relopt.tables.source import file_source

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")


def numbers(path):
    parts = read_components(file_source(path), ["a", "b"])
    return [parts[name].get("part_number") for name in "ab"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(
            (f"Tag,{heading},MTBF / a,00123,5 / b,1.10,5", ["00123", "1.10"])
            for heading in (
                "Part No.",
                "P/N",
                "MPN",
                "Article",
                "SKU",
                "Part #",
                "Mfr. Part Number",
            )
        ),
        ("Part number,MTBF / a,5 / b,5", [None, None]),
        ("Item,Part No,MTBF / 1,a,5 / 2,b,5", [None, None]),
        ("Part number,MPN,MTBF / a,X,5 / b,-,5", ["X", None]),
        ("Tag,MPN,Part No,Part No,MTBF / a,M,X,Y,5 / b,M,#N/A,Y,5", ["X", None]),
        ("Tag,Part,PN,Port number,MTBF / a,Valve,16,x,5 / b,Valve,PN40,y,5", [None, None]),
    ],
)
def test_headings(text, expected, tmp_path):
    (tmp_path / "t.csv").write_text(text.replace(" / ", "\n"))
    assert numbers(tmp_path / "t.csv") == expected


@pytest.mark.parametrize(
    ("cell", "shown"), [((PADDED, "<v>123</v>"), "00123"), ((DATE, "<v>45000</v>"), None)]
)
def test_a_workbook_gives_numbers_as_it_shows_them(cell, shown, tmp_path):
    parts = [["Tag", "P/N", "MTBF"], ["a", 100234, 5], ["b", cell, 5]]
    sheets = {"Stock": [["Item", "SKU"], ["bolt", 7]], "Parts": parts}
    assert numbers(write_workbook(tmp_path / "t.xlsx", sheets)) == ["100234", shown]
