import time
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from lxml import etree
from openpyxl import load_workbook

from isoflow.tabular.workbook_writer import Sheet, write_workbook


def written(folder, **columns):
    write_workbook([Sheet("Table", pd.DataFrame(columns))], folder / "book.xlsx")
    return load_workbook(folder / "book.xlsx")["Table"]


def test_text_stays_text_and_what_is_missing_stays_empty(tmp_path):
    texts = ["SEPT7", "2310009E13", "=1+1", "#N/A", "@x", " <b>&", ""]
    numbers = [1.5, np.nan, np.inf, 0, -2, 1e-300, 7]
    counts = pd.array([None, *range(6)], "Int64")
    sheet = written(tmp_path, **{"=gene": texts}, number=numbers, count=counts, flag=True)
    assert [cell.value for cell in sheet["A"]] == ["=gene", *texts[:-1], None]
    assert {(cell.data_type, cell.number_format) for cell in sheet["A"][:-1]} == {("s", "@")}
    assert [cell.value for cell in sheet["B"][1:]] == [1.5, None, None, 0, -2, 1e-300, 7]
    assert [cell.value for cell in sheet["C"][1:]] == [None, *range(6)]
    assert sheet["D2"].value is True


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("a\x00\x1b\uffffb", "a\ufffd\ufffd\ufffdb"),
        ("run_x0041_", "run_x005F_x0041_"),
        ("K" * 32_767, "K" * 32_767),
        ("K" * 32_768, "K" * 32_766 + "…"),
        ("K" + "🧪" * 20_000, "K" + "🧪" * 16_382 + "…"),
    ],
    ids=["illegal", "escape", "longest", "too long", "too long in UTF-16"],
)
def test_text_is_stored_as_excel_can_hold_it(tmp_path, text, stored):
    written(tmp_path, text=[text])
    with ZipFile(tmp_path / "book.xlsx") as archive:
        page = etree.fromstring(archive.read("xl/worksheets/sheet1.xml"))
    assert [cell.text for cell in page.iter("{*}t")] == ["text", stored]


def test_the_bytes_do_not_depend_on_the_time(tmp_path, monkeypatch):
    written(tmp_path, gene=["ALB"])
    first, later = (tmp_path / "book.xlsx").read_bytes(), time.localtime(2e9)
    monkeypatch.setattr(time, "localtime", lambda _=None: later)
    written(tmp_path, gene=["ALB"])
    assert (tmp_path / "book.xlsx").read_bytes() == first
    assert load_workbook(tmp_path / "book.xlsx").properties.modified.year == 1980


@pytest.mark.parametrize(
    ("shape", "is_oversized"),
    [
        ((1_048_575, 1), False),
        ((1_048_576, 1), True),
        ((1, 16_384), False),
        ((1, 16_385), True),
        ((50_000, 200), False),
        ((50_001, 200), True),
    ],
)
def test_the_limits_of_a_sheet_count_its_header(shape, is_oversized):
    assert Sheet("Table", pd.DataFrame(np.zeros(shape, np.int8))).is_oversized is is_oversized
