"""How a process that handles images keeps its memory."""

import contextlib
import ctypes

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # glibc's names for what `mallopt` sets
_MEGABYTE = 2**20


def keep_freed_images() -> None:
    """glibc hands their memory back to the kernel, and faulting the next one in takes longer than copying it."""
    _tune(_MMAP_THRESHOLD, 32 * _MEGABYTE)
    _tune(_TRIM_THRESHOLD, 64 * _MEGABYTE)


def share_one_heap() -> None:
    """Before other threads start, or each keeps freed images of its own."""
    _tune(_ARENA_MAX, 1)


def _tune(setting: int, value: int) -> None:
    with contextlib.suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(setting, value)
