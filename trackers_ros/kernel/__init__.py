"""Calls into the compiled kernel: the `.hpp` files that lie beside the modules that use them.

On a few small matrices NumPy spends its time between the operations, so the loops over tracks are C++.
"""

import ctypes
from functools import cache
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.kernel.build import BuildError, library

# In the order of `Python` in call.hpp. Handed over like this, they need no Python headers to build.
_BORROWED = (
    "PyTuple_GetItem",
    "PyFloat_AsDouble",
    "PyFloat_FromDouble",
    "PyObject_GetBuffer",
    "PyBuffer_Release",
    "PyBuffer_IsContiguous",
    "PyBuffer_ToContiguous",
    "PyBytes_FromStringAndSize",
    "PyErr_Occurred",
    "PyErr_SetString",
)


def run(name: str, *arguments: object) -> Any:
    """Call the function that `KERNEL(name)` exports. It fills the arrays that it does not take as const."""
    return _function(name)(arguments)


@cache
def load() -> ctypes.PyDLL:
    """Compiles the kernel first if that has not been done, which takes some seconds."""
    try:
        kernel = ctypes.PyDLL(str(library()))
    except BuildError as error:
        raise InputError(str(error)) from None
    addresses = [ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p) for name in _BORROWED]
    kernel.trackers_connect((ctypes.c_void_p * len(addresses))(*addresses), ctypes.py_object(ValueError))
    return kernel


@cache
def _function(name: str) -> Any:
    function = getattr(load(), f"trackers_{name}")
    function.argtypes, function.restype = [ctypes.py_object], ctypes.py_object
    return function
