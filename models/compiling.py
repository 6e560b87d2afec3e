"""Functions compiled by numba.

Importing this loads numba, which takes a second and 100 MB. Keep compiled functions in modules of
their own, and import those only where large work needs them.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compiled at its first call. It frees the GIL, and divides by zero as numpy does.

    The machine code is kept beside the source, or else in the user's cache folder. Where neither
    can be written, each process compiles for itself. The cache notices changes to the function's
    own file only, so keep compiled functions that call each other in one file.
    """
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written
        dispatcher.enable_caching()
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """A part of a compiled function, merged into each caller so that calling it costs nothing."""
    return cast(_Function, numba.njit(forceinline=True, error_model="numpy")(function))
