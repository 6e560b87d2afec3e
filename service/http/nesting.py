"""How a JSON text nests, found in little memory and without parsing it."""

from typing import NamedTuple

import numpy as np

_NOT_MARKS = bytes(byte for byte in range(256) if byte not in b'[]{}"')
_STEPS = bytes.maketrans(b'[{]}"', b"\1\1\xff\xff\0")
_SLICE_BYTES = 2**20


class Nesting(NamedTuple):
    depth: int
    containers: int
    """Arrays and objects."""


def opening_brackets(text: bytes) -> int:
    """Those in strings too: a quick bound on both the depth and the containers."""
    if len(text) < _SLICE_BYTES:
        return text.count(b"[") + text.count(b"{")
    codes = np.frombuffer(text, np.uint8)
    slices = (codes[start : start + _SLICE_BYTES] for start in range(0, len(text), _SLICE_BYTES))
    return sum(int(np.count_nonzero(part == code)) for part in slices for code in b"[{")


def nesting_of(utf8: bytes) -> Nesting:
    unescaped = utf8.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in utf8 else utf8
    level = deepest = containers = 0
    in_string = False
    for start in range(0, len(unescaped), _SLICE_BYTES):
        marks = unescaped[start : start + _SLICE_BYTES].translate(_STEPS, _NOT_MARKS)
        if not marks:
            continue
        steps = np.frombuffer(marks, np.int8)
        quoted = np.logical_xor.accumulate(steps == 0) ^ in_string
        steps = np.where(quoted, 0, steps)
        levels = steps.cumsum(dtype=np.int32)
        deepest = max(deepest, level + int(levels.max()))
        containers += int(np.count_nonzero(steps > 0))
        level, in_string = level + int(levels[-1]), bool(quoted[-1])
    return Nesting(deepest, containers)
