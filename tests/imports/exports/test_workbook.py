import csv
import gzip
import io
import zipfile
from datetime import datetime

import pytest
from openpyxl import Workbook

from app import limits
from app.errors import UnreadableFileError

ROWS = [["id", "title", "created"], [1, "Crash", "2024-03-04"]]


def workbook(**sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def typed(cell):
    if cell.endswith(":00Z"):
        return datetime.fromisoformat(cell[:-1])
    return float(cell) if cell.isdigit() else cell or None


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", ["plain.csv", "jira.csv"])
def test_a_workbook_gives_the_same_bugs_as_its_csv(read, sample, name, pack):
    rows = [list(map(typed, row)) for row in csv.reader(io.StringIO(sample(name)))]
    reading = read(pack(workbook(About=[["Exported in March"]], Bugs=[["All bugs"], [], *rows])))
    assert reading.rows == read(sample(name)).rows
    assert reading.file.format.endswith("xlsx")


def test_a_bad_row_is_reported_with_its_row_number(read):
    assert list(read(workbook(Bugs=[[], *ROWS, [], [2, "Hang", "soon"]])).rejected) == [5]


def test_other_sheets_of_bugs_are_named(read):
    assert "To import 'April'" in read(workbook(March=ROWS, April=ROWS)).notes


def test_a_damaged_or_empty_workbook_is_refused(read):
    with pytest.raises(UnreadableFileError, match="workbook is empty"):
        read(workbook())
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook")
    with pytest.raises(UnreadableFileError, match="workbook is damaged"):
        read(out.getvalue())


@pytest.mark.parametrize("limit", ["MAX_DECOMPRESSED_BYTES", "MAX_WORKBOOK_TEXT_BYTES"])
def test_a_workbook_that_unpacks_beyond_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 10_000)
    with pytest.raises(UnreadableFileError, match="holds more than"):
        read(workbook(Bugs=ROWS))
