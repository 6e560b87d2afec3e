"""Functions compiled by numba.

Importing this loads numba, which takes a second and 100 MB. Keep compiled functions in modules of
their own, and import those only where large work needs them.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FunctionCache: Any = caching.FunctionCache


def compiled(function: _Function) -> _Function:
    """Compiled at its first call. It frees the GIL, and divides by zero as numpy does.

    The machine code is kept beside the source, or else in the user's cache folder. Where neither
    can be written, each process compiles for itself. Whatever the function calls, and its
    constants, must come from its own folder: a change elsewhere would not renew the kept code.
    """
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written
        dispatcher._cache = _FolderCache(function)
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """A part of a compiled function, merged into each caller so that calling it costs nothing."""
    return cast(_Function, numba.njit(forceinline=True, error_model="numpy")(function))


class _FolderCache(_FunctionCache):  # type: ignore[misc]
    """numba's own cache watches one file only, and fails the call if the disk is full."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = sorted(Path(inspect.getfile(function)).parent.glob("*.py"))
        self._sources = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()

    def _index_key(self, *arguments: Any) -> Any:
        return super()._index_key(*arguments), self._sources

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)
