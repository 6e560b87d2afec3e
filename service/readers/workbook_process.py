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

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

OUT_OF_MEMORY = 3

_ERROR = re.compile(rb'(<c [^<>]{0,100})t="e"')
_UNCALCULATED = re.compile(
    rb'(<c (?![^<>]{0,100}t="str")[^<>]{0,100}><f>[^<]*+</f>)(?:<v ?/>|<v></v>)?</c>'
)


def main(memory: int, wanted: str) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # a lower cap holds, or macOS takes none
            resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    workbook = CalamineWorkbook.from_filelike(_with_errors_as_text(sys.stdin.buffer.read()))
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    chosen = _chosen(names, wanted)
    read = [
        (sheet.name, sheet.visible != SheetVisibleEnum.Visible, _rows(workbook, sheet.name))
        for sheet in sheets
        if sheet.name in chosen or (chosen and sheet.name == "provenance")
    ]
    pickle.dump((names, read), sys.stdout.buffer)


def _with_errors_as_text(data: bytes) -> io.BytesIO:
    """calamine gives #REF!, or a formula that was never calculated, as an empty cell: a zero."""
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    with (
        zipfile.ZipFile(io.BytesIO(data)) as given,
        zipfile.ZipFile(copy := io.BytesIO(), "w") as changed,
    ):
        for part in given.infolist():
            with given.open(part) as file:
                content = file.read(part.file_size)
            if part.filename.startswith("xl/worksheets/") and part.filename.endswith(".xml"):
                content = _ERROR.sub(rb'\1t="str"', content) if b't="e"' in content else content
                content = _UNCALCULATED.sub(rb"\1<v>#UNCALCULATED</v></c>", content)
            changed.writestr(part.filename, content)
    copy.seek(0)
    return copy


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
