"""How a process that handles images keeps its memory."""

import contextlib
import ctypes

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for what `mallopt` sets
_MEGABYTE = 2**20


def keep_freed_images() -> None:
    """glibc hands their memory back to the kernel, and faulting the next one in takes longer than copying it."""
    with contextlib.suppress(AttributeError):  # another C library
        tune = ctypes.CDLL(None).mallopt
        tune(_MMAP_THRESHOLD, 32 * _MEGABYTE)
        tune(_TRIM_THRESHOLD, 64 * _MEGABYTE)
