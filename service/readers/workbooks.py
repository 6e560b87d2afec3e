"""xlsx, xlsb, xls and ods files."""

import pickle
import re
import subprocess
import sys
from contextlib import suppress
from threading import BoundedSemaphore

from models.errors import InvalidInputError
from service.errors import TooLargeError, UnreadableError
from service.limits import Limits
from service.readers import workbook_process
from service.readers.cells import Cell, Percent, Sheet, cell_of, most_cells, require_cells

_BASE_MEMORY = 128 * 2**20
_MEMORY_PER_BYTE = 16
_MOST_SECONDS = 120
_NO_MEMORY = re.compile(rb"alloc|capacity overflow|MemoryError|pointer is null|limit exceeded")
_AT_ONCE = BoundedSemaphore(4)


def workbook_sheets(data: bytes, size: int, wanted: str | None, limits: Limits) -> list[Sheet]:
    """Every sheet; or the one that is wanted, with any `provenance`. `size` is once unpacked."""
    memory = _BASE_MEMORY + min(_MEMORY_PER_BYTE * size, 4 * limits.max_file_bytes)
    names, sheets, knows_formats = pickle.loads(_run(data, memory, wanted or ""))
    if wanted and not sheets:
        raise InvalidInputError(
            "unknown_sheet",
            f'The workbook has no sheet {wanted}. Set "sheet" to one of: {", ".join(names[:50])}.',
        )
    require_cells(sum(len(row) for _, _, rows in sheets for row in rows), most_cells(limits))
    return [
        Sheet(
            name,
            [tuple(map(_cell, row)) for row in rows],
            hidden=hidden,
            hides_formats=not knows_formats,
        )
        for name, hidden, rows in sheets
    ]


def _cell(value: object) -> Cell:
    if isinstance(value, str) and value.startswith(workbook_process.PERCENT_MARK):
        value = value[1:]
        with suppress(ValueError):
            return cell_of(Percent(value))
    return cell_of(value)


def _run(data: bytes, memory: int, wanted: str) -> bytes:
    command = [sys.executable, "-P", workbook_process.__file__, str(memory), wanted]
    try:
        with _AT_ONCE:
            done = subprocess.run(command, input=data, capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise TooLargeError(
            "too_many_file_bytes",
            f"The workbook was not read in {_MOST_SECONDS} seconds. Save the table as CSV.",
        ) from None
    if done.returncode == 0:
        return done.stdout
    if done.returncode == workbook_process.OUT_OF_MEMORY or _NO_MEMORY.search(done.stderr):
        raise TooLargeError(
            "too_many_file_bytes",
            "A sheet spans too many cells to be unpacked. Delete any stray cell "
            'far from the table, name the table\'s own "sheet", or save it as CSV.',
        )
    raise UnreadableError(
        "unreadable_file",
        "The file is no workbook, or is damaged or locked with a password. Save it again as xlsx "
        "or CSV, and send it as it is (with curl, use --data-binary).",
    )
