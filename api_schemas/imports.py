"""Files in: the options, which go in the query, and what each kind of file becomes."""

from typing import Literal

from pydantic import ConfigDict

from api_schemas.base import Label, Shape


class FileOptions(Shape):
    """How to open a file. Each is worked out from its content when absent."""

    model_config = ConfigDict(strict=False)  # a query holds only text

    sheet: Label | None = None
    """A workbook's sheet, by name or by its place from 1."""
    encoding: Label | None = None
    """Of a text file, such as cp1250. When absent: its BOM, then UTF-8, then cp1252."""
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = None
