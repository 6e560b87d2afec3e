"""The file of a request: its raw body under any content type, or the one part of a form."""

from typing import Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from service.errors import UnreadableError
from service.http.answering import context_of
from service.http.bodies import read_body

_BINARY = {"type": "string", "format": "binary"}


async def read_upload(http: Request) -> bytes:
    """Refused as soon as it passes `max_file_bytes`."""
    body = await read_body(http, context_of(http).limits, "max_file_bytes")
    media_type, parameters = parse_options_header(http.headers.get("content-type", ""))
    if media_type.lower() != b"multipart/form-data":
        return body
    return await run_in_threadpool(_only_part, body, parameters.get(b"boundary", b""))


def file_body(example: str) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes a file. `example` is a CSV file that works."""
    form = {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
    content = {
        "text/csv": {"schema": {"type": "string"}, "examples": {"csv": {"value": example}}},
        "multipart/form-data": {"schema": form},
        "application/octet-stream": {"schema": _BINARY},
    }
    description = "CSV, TSV, pasted text, xlsx, xls, ods, JSON or Parquet. Its content tells which."
    return {"requestBody": {"required": True, "description": description, "content": content}}


def _only_part(body: bytes, boundary: bytes) -> bytes:
    pieces: list[bytes] = []
    ends: list[None] = []

    def begin_part() -> None:
        if ends:
            raise UnreadableError(
                "invalid_form",
                "The form has more than one part. Send only the file, with options in the query.",
            )

    try:
        MultipartParser(
            boundary,
            {
                "on_part_begin": begin_part,
                "on_part_data": lambda data, start, end: pieces.append(data[start:end]),
                "on_part_end": lambda: ends.append(None),
            },
        ).write(body)
    except FormParserError:
        ends.clear()
    if not ends:
        raise UnreadableError(
            "invalid_form",
            "The form holds no whole file. Send one part, or the file itself as the body.",
        )
    return b"".join(pieces)
