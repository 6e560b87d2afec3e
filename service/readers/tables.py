"""The one reader of tables: any file's bytes, to sheets of cells. The content tells the form."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from api_schemas.imports import FileOptions
from models.errors import InvalidInputError
from models.notices import Notices
from service.limits import Limits
from service.readers.arrow import Coded, arrow_columns, parquet_columns
from service.readers.cells import Sheet, most_cells, require_cells, unescaped
from service.readers.exports import npz_document
from service.readers.json_tables import document_rows, is_json, parse_document
from service.readers.packing import Form, unpack
from service.readers.text import as_utf8, delimited, split_rows
from service.readers.workbooks import workbook_sheets


@dataclass(frozen=True)
class File:
    content: bytes
    """Out of any archive, and in UTF-8 if it is text."""
    form: Form
    unpacked_size: int
    options: FileOptions
    limits: Limits

    @property
    def is_json(self) -> bool:
        return self.form == "text" and is_json(self.content)

    @cached_property
    def document(self) -> Any:
        """The content of a JSON or npz file; None for any other."""
        if self.form == "npz":
            return npz_document(self.content, most_cells(self.limits))
        return parse_document(self.content, self.limits) if self.is_json else None

    def sheets(self) -> list[Sheet]:
        if self.form == "workbook":
            wanted = self.options.sheet
            return workbook_sheets(self.content, self.unpacked_size, wanted, self.limits)
        if self.form == "parquet":
            return [_sheet(parquet_columns(self.content, most_cells(self.limits), self.limits))]
        if self.form == "arrow":
            columns, about = arrow_columns(self.content, most_cells(self.limits))
            pairs = [(name, value.strip('"')) for name, value in about.items()]
            return [_sheet(columns), *([Sheet("provenance", pairs)] if "months" in about else [])]
        if self.document is not None:
            return [Sheet("", document_rows(self.document, self.limits))]
        text, delimiter = delimited(self.content, self.options.delimiter)
        lines = max(text.count(b"\n"), text.count(b"\r"))
        marks = text.count(delimiter.encode()) + (text.count(b"\t") if delimiter == " " else 0)
        require_cells(lines + marks, most_cells(self.limits))
        rows = [tuple(map(unescaped, row)) for row in split_rows(text, delimiter)]
        return [Sheet("", rows, delimiter)]


def _sheet(columns: list[Coded]) -> Sheet:
    # pandas writes its index, which has no name, last.
    ordered = sorted(columns, key=lambda column: column[0] != "")
    cells = [[name, *(values[code] for code in codes)] for name, codes, values in ordered]
    return Sheet("", list(zip(*cells, strict=True)))


def open_file(data: bytes, options: FileOptions, limits: Limits, notices: Notices) -> File:
    content, form, size = unpack(data, limits)
    if options.sheet is not None and form != "workbook":
        raise InvalidInputError(
            "unknown_sheet", 'The file is no workbook, so it has no sheets. Leave "sheet" out.'
        )
    if form == "text":
        content = as_utf8(content, options.encoding, notices)
    return File(content, form, size, options, limits)
