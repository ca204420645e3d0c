"""The module's stub, and its build."""

import ast
import importlib.util
import os
import re
import runpy

import pytest

from support.files import ROOT
from trackers_ros import _core

STUB = ast.parse((ROOT / "trackers_ros" / "_core.pyi").read_text())
ARRAYS = {
    "float64": "_Floats",
    "float32": "_Singles",
    "complex128": "_Complexes",
    "int64": "_Indices",
    "uint8": "_Bytes",
}


def kinds(annotation):
    """The types in an annotation, however this version of pybind11 spells them."""
    text = ast.unparse(annotation)
    words = [ARRAYS[name] for name in re.findall(r"numpy\.(\w+)", text) if name in ARRAYS] or re.findall(
        r"_[A-Z]\w+", text
    )
    return words or [next(kind for kind in ("float", "bool", "int") if kind in text.lower())]


def described(function):
    positional, named = (
        [(each.arg, kinds(each.annotation)) for each in group]
        for group in (function.args.args, function.args.kwonlyargs)
    )
    return positional, named, [ast.unparse(each) for each in function.args.defaults], kinds(function.returns)


def test_the_stub_has_the_modules_functions_with_their_arguments_and_types():
    stub = {each.name: described(each) for each in STUB.body if isinstance(each, ast.FunctionDef)}
    signatures = {name: getattr(_core, name).__doc__.splitlines()[0] for name in dir(_core) if name[0] != "_"}
    assert {name: described(ast.parse(f"def {line}: ...").body[0]) for name, line in signatures.items()} == stub


def test_a_missing_or_broken_tool_is_explained(tmp_path, monkeypatch):
    build = runpy.run_path(str(ROOT / "cpp" / "build.py"))
    monkeypatch.setenv("CXX", "false")
    with pytest.raises(build["BuildError"], match="set CXX"):
        build["build"](tmp_path)
    with monkeypatch.context() as patch, pytest.raises(build["BuildError"], match="python3-dev"):
        patch.setattr(build["sysconfig"], "get_path", lambda _: str(tmp_path))
        build["build"](tmp_path)
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(build["BuildError"], match="pip install ziglang"):
        build["build"](tmp_path)
    assert not list(tmp_path.iterdir())


def test_only_a_module_that_is_older_than_its_source_is_built_again(tmp_path, monkeypatch):
    build = runpy.run_path(str(ROOT / "cpp" / "build.py"))
    monkeypatch.setenv("CXX", "false")
    (module := tmp_path / os.path.basename(_core.__file__)).touch()
    assert build["build"](tmp_path) == module
    os.utime(module, (0, 0))
    with pytest.raises(build["BuildError"]):
        build["build"](tmp_path)
