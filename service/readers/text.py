"""Text files: their encoding, their delimiter and their rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from models.errors import InvalidInputError
from models.notices import Notices
from service.errors import UnreadableError
from service.readers.cells import is_numeral, text_of
from service.readers.numbers import is_value

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
"""In the order of preference, where several fit equally well."""
SAMPLE_BYTES = 2**16

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Python also knows codecs that are no character sets, such as punycode.
_CHARACTER_SETS = re.compile(r"utf-(8|16|32)|cp\d|iso8859|mac-|koi8|ascii|gb|big5|euc|shift_jis")
_CHUNK_BYTES = 2**20
_SAMPLE_ROWS = 300
_DECLARED = re.compile(rb'"?sep=([\t;|,])"?[\t;|,]*(?=[\r\n])', re.IGNORECASE)
_MARKDOWN_RULE = re.compile(rb"^(?=[-|: ]*--)(?=[-: ]*\|)[-|: ]++(?=\r?$)", re.MULTILINE)
_CUT_DECIMALS = re.compile(r"\d+ ?%?( +-)* +-?\d+")
_WORD = re.compile(
    r"""
    "[^"]*"
    | (?:stage|grade|class|bucket|pool)\ \d{1,2}(?!\S)
    | paid\ off | not\ rated | withdrawn\ \(other\) | from\ ?[/\\]\ ?to | \d{4}\ q[1-4]
    | \S+(?:\ %(?!\S))?
    """,
    re.IGNORECASE | re.VERBOSE,
)


def as_utf8(data: bytes, encoding: str | None, notices: Notices) -> bytes:
    """The text as UTF-8 without a BOM. Guessers misread small files, so the order is fixed."""
    name = _known(encoding) if encoding else _marked_encoding(data)
    try:
        text = _recoded(data, name or "utf-8")
    except UnicodeError:
        if name:
            raise UnreadableError(
                "wrong_encoding", f'The file is not {name} text. Set "encoding" to what it is.'
            ) from None
        text = data.decode("cp1252", errors="replace").encode()
        notices.add(
            "encoding_assumed",
            'The file is not UTF-8, and was read as cp1252. If labels look wrong, set "encoding".',
        )
    if b"\0" in text:
        raise UnreadableError(
            "unreadable_file",
            "The file is neither text nor a workbook. Send CSV, TSV, xlsx, xls, ods, JSON or "
            "Parquet.",
        )
    return text.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")


def delimited(text: bytes, named: str | None) -> tuple[bytes, str]:
    """The text, with Excel's `sep=` line and Markdown's rules left empty, and its delimiter."""
    if _MARKDOWN_RULE.search(text[:SAMPLE_BYTES]):
        text = _MARKDOWN_RULE.sub(b"", text)
    if declared := _DECLARED.match(text):
        return text[declared.end() :], DELIMITERS[named] if named else declared[1].decode()
    if named:
        return text, DELIMITERS[named]
    fits = {mark: _fit(text[:SAMPLE_BYTES], mark) for mark in DELIMITERS.values()}
    # The decimal comma of "A B 0,9" also cuts every row in two.
    if fits[","][1] == 2 < fits[" "][1] and fits[" "][0] >= fits[","][0]:
        del fits[","]
    return text, max(fits, key=lambda mark: fits[mark][0])


def split_rows(text: bytes, delimiter: str) -> Iterator[list[str]]:
    # A sample may end in the middle of a character.
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", errors="ignore", newline="")
    if delimiter == " ":
        yield from ([word.strip('"') for word in _WORD.findall(text_of(line))] for line in lines)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise UnreadableError(
            "unreadable_file",
            f"A cell near line {reader.line_num} does not end. Close its quotation mark.",
        ) from None


def _known(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        name = ""
    if not _CHARACTER_SETS.match(name):
        raise InvalidInputError(
            "unknown_encoding",
            f'"encoding" cannot be {encoding}. Use a name such as utf-8, utf-16 or cp1250.',
        )
    return name


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _BOMS.items():
        if data.startswith(mark):
            return name
    # Digits and delimiters in UTF-16 have a zero for every other byte.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _recoded(data: bytes, encoding: str) -> bytes:
    chunks = (data[start : start + _CHUNK_BYTES] for start in range(0, len(data), _CHUNK_BYTES))
    pieces = codecs.iterdecode(chunks, encoding)
    if encoding != "utf-8":
        return b"".join(piece.encode() for piece in pieces)
    for _ in pieces:  # checked without a second copy
        pass
    return data


def _fit(sample: bytes, delimiter: str) -> tuple[int, int]:
    """How many rows of one width this delimiter cuts into whole cells, and that width."""
    widths = Counter[int]()
    for row in islice(split_rows(sample, delimiter), _SAMPLE_ROWS):
        cells = [text_of(cell.strip().replace("\t", ";")) for cell in row]
        is_prose = delimiter == " " and not any(map(is_value, cells[-2:]))
        if len(cells) > 1 and not is_prose and all(_is_whole(cell, delimiter) for cell in cells):
            widths[len(cells)] += 1
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _is_whole(cell: str, delimiter: str) -> bool:
    if delimiter == "," and _CUT_DECIMALS.fullmatch(cell):
        return False
    return is_numeral(cell) or not any(mark in cell for mark in ";|," if mark != delimiter)
