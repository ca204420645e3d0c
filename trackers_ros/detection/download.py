"""Puts files into the cache whole and checked, or not at all."""

import hashlib
import os
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from trackers_ros.errors import InputError

_PATIENCE = 5.0  # s for the server's answer, and for each piece after it


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that becomes `path` if the block ends without an error."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to the model cache ({error}); set TRACKERS_ROS_CACHE") from None
    scratch = path.with_suffix(f".{os.getpid()}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def download(url: str, path: Path, size: int, sha256: str) -> None:
    """Fetch `size` bytes to `path` with a progress bar."""
    import http.client  # here, since each run loads this module and few download

    from tqdm import tqdm

    digest = hashlib.sha256()
    with replacing(path) as scratch:
        try:
            with (
                _opened(url) as response,
                scratch.open("wb") as file,
                tqdm(total=size, desc=path.name, unit="B", unit_scale=True) as progress,
            ):
                while file.tell() <= size and (chunk := response.read(1 << 16)):
                    file.write(chunk)
                    digest.update(chunk)
                    progress.update(len(chunk))
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(f"cannot download {url} ({error}); fetch it elsewhere and save it as {path}") from None
        if digest.hexdigest() != sha256:
            raise InputError(
                f"{url} is not the expected file: its SHA-256 is {digest.hexdigest()}, not {sha256}; "
                "try again, or set detector.model to a file that you trust"
            )


def _opened(url: str) -> Any:
    """In a thread, since a socket's timeout bounds neither the look-up of a name nor the sum over its addresses."""
    import urllib.request

    outcome: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def ask() -> None:
        try:
            outcome.put(urllib.request.urlopen(url, timeout=_PATIENCE))
        except Exception as error:
            outcome.put(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        answer = outcome.get(timeout=_PATIENCE)
    except queue.Empty:
        raise TimeoutError("timed out") from None
    if isinstance(answer, Exception):
        raise answer
    return answer
