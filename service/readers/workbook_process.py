"""A program that reads a workbook from its input, and writes the cells to its output.

calamine lays a sheet out in full, so one far-away cell can ask for more memory than there is, and
that ends the process which asked. Hence a process of its own, with a cap on its memory.
"""

import contextlib
import io
import pickle
import re
import sys
import zipfile
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

OUT_OF_MEMORY = 3
PERCENT_MARK = "\ue000"
"""Before the number of a cell that is shown as a percent, which is handed over as text."""

_ERROR = re.compile(rb'(<c [^<>]{0,100})t="e"')
_UNCALCULATED = re.compile(
    rb'(<c (?![^<>]{0,100}t="str")[^<>]{0,100}><f>[^<]*+</f>)(?:<v ?/>|<v></v>)?</c>'
)
_NUMBER = re.compile(
    rb"(<(?:\w{1,9}:)?c\s[^<>]{0,200})>"
    rb"(\s*+(?:<(?:\w{1,9}:)?f\b[^<>]*+>[^<]*+(?:</(?:\w{1,9}:)?f>\s*+)?)?<(?:\w{1,9}:)?v>)(?=[-.\d])"
)
_STYLE = re.compile(rb'\ss="(\d{1,9})"')
_ODS_PERCENT = re.compile(
    rb'<table:table-cell\s[^<>]{0,2000}?office:value-type="percentage"[^<>]{0,2000}+>'
)
_BUILT_IN_PERCENTS = {"9", "10"}
_LITERAL = re.compile(r'"[^"]*+"|[\\_*].')


def main(memory: int, wanted: str) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # a lower cap holds, or macOS takes none
            resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    file, knows_formats = _marked(sys.stdin.buffer.read())
    workbook = CalamineWorkbook.from_filelike(file)
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    chosen = _chosen(names, wanted)
    read = [
        (sheet.name, sheet.visible != SheetVisibleEnum.Visible, _rows(workbook, sheet.name))
        for sheet in sheets
        if sheet.name in chosen or (chosen and sheet.name == "provenance")
    ]
    pickle.dump((names, read, knows_formats), sys.stdout.buffer)


def _marked(data: bytes) -> tuple[io.BytesIO, bool]:
    """The file with what calamine would lose written as text, and whether its formats were seen."""
    if not data.startswith(b"PK"):
        return io.BytesIO(data), False
    with (
        zipfile.ZipFile(io.BytesIO(data)) as given,
        zipfile.ZipFile(copy := io.BytesIO(), "w") as changed,
    ):
        parts = {part.filename: part for part in given.infolist()}

        def read(name: str) -> bytes:
            with given.open(parts[name]) as file:
                return file.read(parts[name].file_size)

        styles = _percent_styles(read("xl/styles.xml")) if "xl/styles.xml" in parts else set()
        for name in parts:
            content = read(name)
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                content = _with_percents_as_text(_with_errors_as_text(content), styles)
            elif name == "content.xml":
                content = _ODS_PERCENT.sub(_ods_percent_as_text, content)
            changed.writestr(name, content)
    copy.seek(0)
    return copy, "xl/workbook.bin" not in parts


def _with_errors_as_text(sheet: bytes) -> bytes:
    """calamine gives #REF!, or a formula that was never calculated, as an empty cell: a zero."""
    sheet = _ERROR.sub(rb'\1t="str"', sheet) if b't="e"' in sheet else sheet
    return _UNCALCULATED.sub(rb"\1<v>#UNCALCULATED</v></c>", sheet)


def _percent_styles(styles: bytes) -> set[int]:
    """Those that show 0.02 as 2%. A percent sign in quotation marks multiplies nothing."""
    root = ElementTree.fromstring(styles)
    formats = _BUILT_IN_PERCENTS | {
        custom.get("numFmtId")
        for custom in root.iterfind("{*}numFmts/{*}numFmt")
        if "%" in _LITERAL.sub("", custom.get("formatCode", "")[:255])
    }
    used = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {place for place, style in used if style.get("numFmtId") in formats}


def _with_percents_as_text(sheet: bytes, styles: set[int]) -> bytes:
    def mark(cell: re.Match[bytes]) -> bytes:
        tag, style = cell[1].replace(b' t="n"', b""), _STYLE.search(cell[1])
        if b' t="' in tag or int(style[1] if style else 0) not in styles:
            return cell[0]
        return tag + b' t="str">' + cell[2] + PERCENT_MARK.encode()

    return _NUMBER.sub(mark, sheet) if styles else sheet


def _ods_percent_as_text(cell: re.Match[bytes]) -> bytes:
    return cell[0].replace(b'office:value="', b'office:string-value="' + PERCENT_MARK.encode())


def _chosen(names: list[str], wanted: str) -> list[str]:
    if not wanted:
        return names
    by_name = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    return by_name[:1] or [name for place, name in enumerate(names, 1) if str(place) == wanted]


def _rows(workbook: CalamineWorkbook, name: str) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False):
        while row and row[-1] == "":
            row.pop()
        rows.append(tuple(row))
    return rows


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), sys.argv[2])
    except MemoryError:
        sys.exit(OUT_OF_MEMORY)
