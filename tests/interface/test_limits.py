"""Input past a stated limit is refused, and docs/limits.md states the limits that the code has."""

import importlib
import os
import re
from pathlib import Path

import pytest
from table_files import read_components
from workbooks import write_workbook

import relopt as ro
from relopt.io import reading
from relopt.tables import workbook

PAGE = Path(__file__).parents[2] / "docs" / "limits.md"


def test_the_page_has_the_figures_of_the_code():
    rows = re.findall(r"\| ([\d,]+) \| `([\w.]+)\.(\w+)` \|", PAGE.read_text("utf-8"))
    assert len(rows) > 30
    for figure, module, name in rows:
        value = getattr(importlib.import_module(f"relopt.{module}"), name)
        assert f"{value:,}" == figure, name


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 101 + "]" * 101, '{"a":' * 100_000, "a." * 100_000 + "a = 1"],
    ids=["arrays", "objects", "dots"],
)
def test_a_deep_study(tmp_path, text):
    (tmp_path / "study").write_text(text)
    with pytest.raises(ro.LimitError, match="100 levels"):
        ro.run(tmp_path / "study")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\n" + "a\n" * 1_000_000, "1,000,000 rows"),
        ("name\n" + "a," * 1001, "1,000 columns"),
        ("name\n" + "a" * 200_000, "field limit"),
    ],
    ids=["rows", "columns", "cell"],
)
def test_a_large_table(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(ro.LimitError, match=message):
        read_components(tmp_path / "t.csv")


def test_a_deep_formula():
    assert ro.FormulaCost("(" * 200 + "p" + ")" * 200)
    with pytest.raises(ro.LimitError, match="200 brackets"):
        ro.FormulaCost("(" * 201 + "p" + ")" * 201)


def test_a_large_workbook(tmp_path, monkeypatch):
    book = write_workbook(tmp_path / "t.xlsx", {"A": {1: ["name"], 900_000: [None] * 25 + ["x"]}})
    with pytest.raises(ro.LimitError, match="10,000,000 cells"):
        read_components(book)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ro.LimitError, match="unpacks"):
        read_components(book)


@pytest.mark.skipif(os.name != "posix", reason="needs devices and named pipes")
def test_input_that_never_ends(tmp_path, monkeypatch):
    with pytest.raises(ro.LimitError, match="50,000,000 bytes"):
        ro.run("/dev/zero")
    monkeypatch.setattr(reading, "MAX_PIPE_SECONDS", 0.05)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ro.LimitError, match="has not ended"):
        ro.run(tmp_path / "pipe")
