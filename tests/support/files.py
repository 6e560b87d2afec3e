"""Workbooks, made from rows of cells. Each keyword is a sheet."""

import io

import openpyxl
import xlwt
from odf import opendocument, table, text


def xlsx(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(workbook)


def xls(**sheets):
    workbook = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name)
        for place, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(place, column, cell)
    return saved(workbook)


def ods(**sheets):
    document = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        document.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for cell in row:
                is_text = isinstance(cell, str)
                typed = (
                    {"valuetype": "string"} if is_text else {"valuetype": "float", "value": cell}
                )
                line.addElement(box := table.TableCell(**typed))
                box.addElement(text.P(text=str(cell)))
    return saved(document)


def saved(workbook):
    workbook.save(file := io.BytesIO())
    return file.getvalue()
