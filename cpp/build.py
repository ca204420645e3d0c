"""Compiles the module trackers_ros._core for the Python that runs this. pip, colcon and the scripts all come here.

python cpp/build.py [FOLDER]     by default into the checkout's package
"""

import fcntl
import importlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

SOURCES = Path(__file__).resolve().parent
# No fused multiply-adds, so that the module rounds alike on every processor.
FLAGS = (
    "-std=c++17 -O3 -DNDEBUG -fno-math-errno -fno-trapping-math -ffp-contract=off -fvisibility=hidden -shared -fPIC -s"
)


class BuildError(Exception):
    pass


def system_compiler() -> list[str]:
    """Empty if the machine has none."""
    words = shlex.split(os.environ.get("CXX") or "c++")
    return words if shutil.which(words[0]) else []


def _compiler() -> list[str]:
    if words := system_compiler():
        return words
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "c++"]
    raise BuildError("trackers_ros._core needs a C++ compiler; install g++, or run: pip install ziglang")


def _includes() -> list[str]:
    folders = [sysconfig.get_path("include")]
    if not Path(folders[0], "Python.h").exists():
        raise BuildError(f"Python's headers are not in {folders[0]}; on Debian or Ubuntu: sudo apt install python3-dev")
    if importlib.util.find_spec("pybind11"):  # else the compiler finds the system's
        folders.append(importlib.import_module("pybind11").get_include())
    return [word for folder in folders for word in ("-isystem", folder)]


def build(folder: Path) -> Path:
    """Gives the module's file, which is left as it is if it is newer than the sources."""
    module = folder / f"_core{sysconfig.get_config_var('EXT_SUFFIX')}"
    folder.mkdir(parents=True, exist_ok=True)
    with open(__file__) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # several environments may be set up at once
        changed = max(path.stat().st_mtime_ns for path in SOURCES.glob("*.*"))
        if not module.exists() or module.stat().st_mtime_ns < changed:
            print("compiling trackers_ros._core, which takes about half a minute", file=sys.stderr, flush=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:  # a running node may have the old file mapped
                _compile(Path(scratch, module.name)).replace(module)
    return module


def _compile(output: Path) -> Path:
    compiler = _compiler()
    command = [*compiler, *FLAGS.split(), *_includes(), str(SOURCES / "module.cpp"), "-o", str(output)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode and "pybind11/numpy.h" in done.stderr[:500] and not importlib.util.find_spec("pybind11"):
        raise BuildError("trackers_ros._core needs pybind11; install pybind11-dev, or run: pip install pybind11")
    if done.returncode:
        raise BuildError(f"{done.stderr[:3000]}\n{compiler[0]} cannot compile cpp/; set CXX to a C++17 compiler")
    return output


if __name__ == "__main__":
    try:
        print(build(Path(sys.argv[1]) if sys.argv[1:] else SOURCES.parent / "trackers_ros"))
    except BuildError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
