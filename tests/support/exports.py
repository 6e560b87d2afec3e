"""Answers in the tabular formats, read back by libraries other than their writers."""

import csv
import io

import openpyxl
import pyarrow

from service.writers.formats import ARROW_STREAM, CSV, WORKBOOK


def export(api, form, path, body=None):
    """A POST of the body, or a GET without one."""
    method = "GET" if body is None else "POST"
    response = api.request(method, path, json=body, headers={"accept": form.media_type})
    assert response.is_success, response.text
    assert response.headers["content-type"].partition(";")[0] == form.media_type
    return response


def csv_rows(api, path, body=None):
    return list(csv.reader(io.StringIO(export(api, CSV, path, body).text)))


def workbook(api, path, body=None):
    return openpyxl.load_workbook(io.BytesIO(export(api, WORKBOOK, path, body).content))


def sheet_rows(sheet):
    return [list(row) for row in sheet.values]


def arrow_table(api, path, body=None):
    return pyarrow.ipc.open_stream(export(api, ARROW_STREAM, path, body).content).read_all()
