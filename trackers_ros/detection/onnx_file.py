"""Reads an ONNX file by the `onnx` package's schema alone, since importing all of it takes up to a second."""

import importlib
import importlib.util
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any


def read_model(path: Path) -> Any:
    """A `ModelProto`."""
    model = _schema().ModelProto.FromString(path.read_bytes())
    if any(tensor.external_data for tensor in model.graph.initializer):  # its weights are in other files
        return importlib.import_module("onnx").load(str(path), format="protobuf")
    return model


@cache
def _schema() -> Any:
    package = importlib.util.find_spec("onnx")
    found = package and PathFinder.find_spec("onnx_ml_pb2", package.submodule_search_locations)
    if not (found and found.loader):
        return importlib.import_module("onnx")
    schema = importlib.util.module_from_spec(found)
    found.loader.exec_module(schema)
    return schema
