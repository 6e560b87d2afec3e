"""Files that are too large, or no tables at all."""

import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from service.errors import TooLargeError
from service.limits import Limits
from service.operations.imports import import_file
from tests.support.api import problem, running_app
from tests.support.files import imported, ods, refused, saved, xls, xlsx

ROWS = [["from", "A", "D"], ["A", 0.99, 0.01]]
SMALL = Limits(max_file_bytes=100_000)


def archive(**parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in parts.items():
            packed.writestr(name, content)
    return file.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def parquet(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def test_a_file_past_the_limit_is_refused_as_it_arrives(sqlite_url):
    with running_app(sqlite_url, max_file_bytes=1000) as api:
        assert refused(api, "matrix", b"1," * 501, status=413)["code"] == "too_many_file_bytes"
        problem(api.post("/v1/imports/matrix", files={"file": b"1," * 501}), 413)
        assert imported(api, "matrix", "from,A,D\nA,0.99,0.01\n")["matrix"]["grades"] == ["A", "D"]


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda filling: archive(table=filling),
        lambda filling: archive(**parts_of(xlsx(m=ROWS)) | {"xl/worksheets/sheet1.xml": filling}),
        lambda filling: parquet(a=np.zeros(len(filling) // 8, np.int8)),
    ],
    ids=["gzip", "zip", "xlsx", "parquet"],
)
def test_a_file_that_unpacks_past_the_limit_is_not_unpacked(pack):
    file = pack(b" " * 20_000_000)
    assert len(file) < SMALL.max_file_bytes
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match="unpack"):
            import_file(file, "matrix", {}, SMALL)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("cell", ["XFD1048576", "CV500000"])
def test_a_far_away_cell(api, cell):
    workbook = openpyxl.load_workbook(io.BytesIO(xlsx(matrix=ROWS, stray=ROWS)))
    workbook["stray"][cell] = 1
    assert "stray cell" in refused(api, "matrix", saved(workbook), status=413)["detail"]
    assert imported(api, "matrix", saved(workbook), sheet="matrix")["matrix"]["grades"] == [
        "A",
        "D",
    ]


def test_a_cell_repeated_over_a_whole_sheet(api):
    parts = parts_of(ods(matrix=ROWS))
    parts["content.xml"] = (
        parts["content.xml"]
        .replace(b"<table:table-row", b'<table:table-row table:number-rows-repeated="5000"')
        .replace(b"<table:table-cell", b'<table:table-cell table:number-columns-repeated="1000"')
    )
    assert refused(api, "matrix", archive(**parts), status=413)["code"] == "too_many_file_bytes"


def test_too_many_cells_grades_or_periods(api):
    refused(api, "matrix", b"1," * 5_000_000, status=413)
    refused(api, "matrix", b"1\n" * 600_000, status=413)
    grades = "from,to,n\n" + "".join(f"G{n},G{n + 1},1\n" for n in range(70))
    assert refused(api, "matrix", grades, status=413)["code"] == "too_many_grades"
    periods = "period,x\n" + "".join(f"T{n},1\n" for n in range(1300))
    assert refused(api, "macro", periods, status=413)["code"] == "too_many_periods"


@pytest.mark.parametrize(
    "file",
    [
        b"",
        b"%PDF-1.7",
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
        xlsx(m=ROWS)[:-200],
        xls(m=ROWS)[:600],
        parquet(a=[1])[:-9],
        archive(a="1", b="2"),
        b'{"grades": [',
        b'{"A": {"A": 1, "A": 2}}',
        b"[" * 100_000,
    ],
    ids=range(10),
)
def test_what_is_no_table_is_unreadable(api, file):
    assert refused(api, "matrix", file, status=400)["detail"]


def test_options_in_a_form_are_not_ignored(api):
    response = api.post("/v1/imports/matrix", files={"file": b"1"}, data={"repair": "diagonal"})
    assert "query" in problem(response, 400)["detail"]


def test_a_code_page_can_be_named(api):
    file = "x,\u0141,D\n\u0141,0.99,0.01\n".encode("cp1250")
    assert imported(api, "matrix", file, encoding="cp1250")["matrix"]["grades"][0] == "\u0141"
    assert refused(api, "matrix", file, encoding="utf-8", status=400)["code"] == "wrong_encoding"
    assert refused(api, "matrix", file, encoding="rot13")["code"] == "unknown_encoding"
