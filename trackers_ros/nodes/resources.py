"""How a node's process shares the cores and the memory with the others."""

import contextlib
import ctypes
import os

import cv2

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for what `mallopt` sets
_MEGABYTE = 2**20


def share_the_cores(niceness: int) -> None:
    """Before DDS and the network start their threads, since on Linux only later threads inherit the `niceness`."""
    os.nice(niceness)
    # The nodes already run side by side, and OpenCV's workers would only wait for each other's cores.
    if "OPENCV_FOR_THREADS_NUM" not in os.environ:
        cv2.setNumThreads(1)


def keep_freed_images() -> None:
    """glibc hands their memory back to the kernel, and faulting the next one in takes longer than copying it."""
    with contextlib.suppress(AttributeError):  # another C library
        tune = ctypes.CDLL(None).mallopt
        tune(_MMAP_THRESHOLD, 32 * _MEGABYTE)
        tune(_TRIM_THRESHOLD, 64 * _MEGABYTE)
