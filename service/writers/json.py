"""Answers as JSON."""

import math
from typing import Any

import numpy as np
import orjson

from service.operations.answers import Answer


def write_json(answer: Answer) -> bytes:
    return orjson.dumps(_writable(answer), option=orjson.OPT_SERIALIZE_NUMPY)


def _writable(value: Any) -> Any:
    """orjson needs contiguous arrays, and would write infinities and NaN as null."""
    if isinstance(value, dict):
        return {key: _writable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        if value.ndim and value.dtype.kind in "fiub" and np.isfinite(value).all():
            return np.ascontiguousarray(value)
        return _writable(value.tolist())
    if isinstance(value, list):
        return [_writable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        if math.isnan(value):
            raise FloatingPointError("A NaN reached an answer.")
        return "Infinity" if value > 0 else "-Infinity"
    return value
