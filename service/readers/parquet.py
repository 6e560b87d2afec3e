"""Parquet files, which need the extra `arrow`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.errors import UnreadableError
from service.limits import Limits
from service.readers.cells import Cell, cell_of, require_cells

Coded = tuple[str, NDArray[np.int32], list[Cell]]
"""A column's name, each row's place among its distinct values, and those values."""


def parquet_columns(data: bytes, most_cells: int, limits: Limits) -> list[Coded]:
    with _reading():
        import pyarrow as pa
        import pyarrow.parquet as pq

        about = pq.read_metadata(pa.BufferReader(data))
        groups = [about.row_group(place) for place in range(about.num_row_groups)]
        size = sum(group.total_byte_size for group in groups)
        limits.require("max_file_bytes", size, "bytes once unpacked", "Split it")
        require_cells(sum(group.num_rows for group in groups) * about.num_columns, most_cells)
        fields = list(about.schema.to_arrow_schema())
        for field in fields:
            if pa.types.is_nested(field.type) or pa.types.is_fixed_size_binary(field.type):
                raise UnreadableError(
                    "unreadable_file",
                    f"Column {field.name[:100]} holds neither text, numbers nor dates. Remove it.",
                )
        names = [field.name for field in fields]
        # As dictionaries, so that a long text repeated in every row is held once.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names)
        columns = [_coded(name, file.read([name], use_threads=False).column(0)) for name in names]
        pa.default_memory_pool().release_unused()
        if len({len(codes) for _, codes, _ in columns}) > 1:
            raise ValueError("the columns differ in length")
        return columns


def _coded(name: str, column: Any) -> Coded:
    coded = column.dictionary_encode().unify_dictionaries().combine_chunks()
    values = [*map(cell_of, coded.dictionary.to_pylist()), ""]
    codes = coded.indices.cast("int32").fill_null(len(values) - 1).to_numpy()
    if len(codes) and not 0 <= codes.min() <= codes.max() < len(values):
        raise ValueError("a code is out of range")
    return "" if name.startswith("__index_level_") else name, np.array(codes), values


@contextmanager
def _reading() -> Iterator[None]:
    try:
        import pyarrow as pa
    except ImportError:
        raise UnreadableError(
            "arrow_not_installed",
            'This service lacks pyarrow. Send CSV, or install "ratingshift[arrow]".',
        ) from None
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError):
        raise UnreadableError(
            "unreadable_file", "The Parquet file is damaged or cut off. Write it again."
        ) from None
