"""Files to import: workbooks made from rows (each keyword is a sheet), and their upload."""

import io

import openpyxl
import xlwt
from odf import opendocument, table, text

from tests.support.api import problem


class Percent(float):
    """A cell that is formatted as a percent."""

    code = "0.0%"


def xlsx(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
            for column, cell in enumerate(row, 1):
                if isinstance(cell, Percent):
                    sheet.cell(sheet.max_row, column).number_format = cell.code
    return saved(workbook)


def xls(**sheets):
    workbook = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name)
        for place, row in enumerate(rows):
            for column, cell in enumerate(row):
                code = cell.code if isinstance(cell, Percent) else "General"
                sheet.write(place, column, cell, xlwt.easyxf(num_format_str=code))
    return saved(workbook)


def ods(**sheets):
    document = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        document.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for cell in row:
                is_text = isinstance(cell, str)
                kind = "percentage" if isinstance(cell, Percent) else "float"
                typed = {"valuetype": "string"} if is_text else {"valuetype": kind, "value": cell}
                line.addElement(box := table.TableCell(**typed))
                box.addElement(text.P(text=str(cell)))
    return saved(document)


def saved(workbook):
    workbook.save(file := io.BytesIO())
    return file.getvalue()


def upload(api, kind, file, **options):
    content = file.encode() if isinstance(file, str) else file
    return api.post(f"/v1/imports/{kind}", content=content, params=options)


def imported(api, kind, file, **options):
    """The answer to an import that must succeed."""
    response = upload(api, kind, file, **options)
    assert response.is_success, response.text
    return response.json()


def refused(api, kind, file, *, status=422, **options):
    return problem(upload(api, kind, file, **options), status)
