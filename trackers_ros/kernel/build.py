"""Compiles the kernel, once for each state of its source. `python build.py [FOLDER]` does it ahead of time.

The set-up scripts run it before anything is installed, so it uses the standard library alone.
"""

import importlib.util
import logging
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

_PACKAGE = Path(__file__).absolute().parent.parent
_BESIDE = _PACKAGE / "kernel" / "compiled"
# No fused multiply-adds, so that the kernel rounds alike on every processor.
_FLAGS = "-std=c++17 -O3 -fno-math-errno -fno-trapping-math -ffp-contract=off -fvisibility=hidden -shared -fPIC -s"


class BuildError(Exception):
    pass


def compiler() -> list[str]:
    """The machine's, or else the one that pip installs as `ziglang`. Empty if there is none."""
    if shutil.which((words := shlex.split(os.environ.get("CXX") or "c++"))[0]):
        return words
    return [sys.executable, "-m", "ziglang", "c++"] if importlib.util.find_spec("ziglang") else []


def library(*folders: Path) -> Path:
    """The compiled file. By default it is kept in the package, or in the user's cache where that is read-only."""
    folders = folders or (_BESIDE, Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "trackers_ros")
    sources = sorted(_PACKAGE.glob("*/*.hpp"))
    flags = _flags()
    digest = zlib.crc32(b"".join([" ".join(flags).encode(), *(source.read_bytes() for source in sources)]))
    paths = [folder / f"kernel-{platform.machine()}-{digest:08x}.so" for folder in folders]
    for path in paths:
        if os.path.isfile(path):
            return path
    for path in paths:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = tempfile.TemporaryDirectory(dir=path.parent)
        except OSError:
            continue
        with scratch:  # moved into place whole, since several nodes may start at once
            _compile(sources, flags, Path(scratch.name)).replace(path)
        return path
    raise BuildError(f"the kernel cannot be written to {folders[-1]}; set XDG_CACHE_HOME to a folder of yours")


def _flags() -> list[str]:
    try:
        wide = "avx2" in Path("/proc/cpuinfo").read_text().split()
    except OSError:
        wide = False
    return _FLAGS.split() + ["-mavx2"] * wide


def _compile(sources: list[Path], flags: list[str], folder: Path) -> Path:
    if not (words := compiler()):
        raise BuildError("the kernel needs a C++ compiler; install g++, or run: pip install ziglang")
    logging.getLogger(__name__).warning("compiling the kernel; this is done once, and takes some seconds")
    unit, result = folder / "kernel.cpp", folder / "kernel.so"
    unit.write_text("".join(f'#include "{source.parent.name}/{source.name}"\n' for source in sources))
    command = [*words, *flags, "-I", str(_PACKAGE), str(unit), "-o", str(result)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise BuildError(f"{words[0]} cannot compile the kernel; set CXX to a C++17 compiler\n{done.stderr[:3000]}")
    return result


if __name__ == "__main__":
    try:
        library(*map(Path, sys.argv[1:]))
    except BuildError as error:
        sys.exit(str(error))
