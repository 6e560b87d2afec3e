"""Answers as numpy archives, which load without pickle."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from service.operations.answers import Answer
from service.writers.json import write_json


def write_npz(answer: Answer) -> bytes:
    """Arrays under their JSON names, as `weighted.cumulative_pd`. Nulls are left out.

    What is no array, such as `warnings` and `provenance`, is a string of JSON.
    """
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **dict(_arrays(answer, prefix="")))
    return buffer.getvalue()


def _arrays(fields: Answer, *, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if name in ("warnings", "provenance") or not _is_regular(value):
            yield prefix + name, write_json(value).decode()
        elif isinstance(value, dict):
            yield from _arrays(value, prefix=f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, value


def _is_regular(value: Any) -> bool:
    if isinstance(value, dict):
        # Callers' labels must not become the names of files in the archive.
        return all(key.isidentifier() for key in value)
    if isinstance(value, list | tuple):
        return {type(item) for item in value} in (set(), {str}, {int}, {float}, {int, float})
    return True
