"""Has glibc reuse the memory of one large request for the next.

By default it hands that memory back at once, and fetching it again page by page takes a third of
such a request's time.
"""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from malloc.h
_SETTINGS = {
    _ARENA_MAX: 1,  # or each thread would keep spare memory of its own
    _MMAP_THRESHOLD: 32 * 2**20,  # anything larger still goes back at once
    _TRIM_THRESHOLD: 96 * 2**20,
}


def reuse_freed_memory() -> None:
    if platform.libc_ver()[0] == "glibc":
        for parameter, value in _SETTINGS.items():
            ctypes.CDLL(None).mallopt(parameter, value)
