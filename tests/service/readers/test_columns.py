"""Tall files of records."""

import gzip
import io
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from api_schemas.imports import FileOptions
from models.errors import RatingShiftError
from models.notices import Notices
from service.limits import Limits
from service.readers import columns
from tests.support.files import xlsx

CLEAN = "id,date,rating\n007,2020-01-31,A\n00088E,2021-02-01,NA\n7,2021-02-01,A\n"
EXPECTED = {
    "id": ["007", "00088E", "7"],
    "date": ["2020-01-31", "2021-02-01", "2021-02-01"],
    "rating": ["A", "NA", "A"],
}


@pytest.fixture(autouse=True, params=["pandas", "pyarrow"])
def _either_parser(request, monkeypatch):
    if request.param == "pyarrow":
        monkeypatch.setattr(columns, "_LARGE_BYTES", 0)


def read(data, **options):
    notices = Notices()
    records = columns.read_columns(data, FileOptions(**options), Limits(), notices)
    found = {c.name: [c.values[code] for code in c.codes] for c in records.columns}
    return found, records.rows.tolist(), {notice.code for notice in notices}


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("id,", '"id",').encode(),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace(",", " ; ").replace("\n", ";\r").encode(),
        CLEAN.replace(",", "|").encode(),
        gzip.compress(CLEAN.encode(), mtime=0),
        str(EXPECTED).replace("'", '"').encode(),
        str({"records": EXPECTED}).replace("'", '"').encode(),
    ],
    ids=range(10),
)
def test_text_stays_text(data):
    assert read(data) == (EXPECTED, [2, 3, 4], set())


def test_titles_footnotes_and_empty_rows_are_skipped_aloud():
    text = "Ratings\n\n" + CLEAN.replace("\n7,", "\n,,\n\n7,") + "\nSource: the bank\n"
    assert read(text.encode()) == (EXPECTED, [4, 5, 8], {"text_skipped"})


def test_rows_keep_their_numbers_past_empty_lines():
    text = "Ratings\n\n" + CLEAN.replace("\n7,", "\n\n7,")
    assert read(text.encode()) == (EXPECTED, [4, 5, 7], {"text_skipped"})


def test_chunks_share_their_codes(monkeypatch):
    monkeypatch.setattr(columns, "_CHUNK_CELLS", 6)
    assert read(CLEAN.encode())[0] == EXPECTED


def test_a_workbook_keeps_its_dates():
    rows = [[], ["", "id", "date", "rating"], ["", "007", date(2020, 1, 31), 3]]
    expected = {"id": ["007"], "date": [date(2020, 1, 31)], "rating": ["3"]}
    assert read(xlsx(records=rows)) == (expected, [3], set())


def test_parquet_keeps_its_dates_and_gaps():
    table = pa.table({"id": [7, 8], "date": [date(2020, 1, 31)] * 2, "rating": ["A", None]})
    pq.write_table(table, file := io.BytesIO(), row_group_size=1)
    expected = {"id": ["7", "8"], "date": [date(2020, 1, 31)] * 2, "rating": ["A", ""]}
    assert read(file.getvalue())[0] == expected


def test_a_long_row_is_refused_by_its_line():
    with pytest.raises(RatingShiftError, match="line 305"):
        read((CLEAN + "1,2020-01-01,A\n" * 300 + "Acme, Inc,2020-01-01,A\n").encode())


def test_one_of_several_sheets_must_be_named():
    data = xlsx(old=[["id", "rating"], ["a", "A"]], new=[["id", "rating"], ["a", "B"]])
    with pytest.raises(RatingShiftError, match='"sheet" to one of: old, new'):
        read(data)
    assert read(data, sheet="new")[0]["rating"] == read(data, sheet="2")[0]["rating"] == ["B"]
