"""How far a long task is: a bar on a terminal, and a line now and then in a log file."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

_BETWEEN_LINES = 10.0  # s


@contextmanager
def progress(total: int | None, unit: str = "frame") -> Iterator[Callable[[], object]]:
    """Gives what to call after each of `total` steps."""
    if sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(total=total, unit=unit) as bar:
            yield bar.update
        return
    done, said = 0, time.monotonic()

    def step() -> None:
        nonlocal done, said
        done += 1
        if done == total or time.monotonic() - said >= _BETWEEN_LINES:
            said = time.monotonic()
            say(f"{done}/{total} {unit}s, {done / total:.0%}" if total else f"{done} {unit}s")

    yield step


def say(line: str, stream: TextIO | None = None) -> None:
    """Prints above the bar, by default to the standard error."""
    stream = stream or sys.stderr
    if sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.write(line, stream)
    else:
        stream.write(line + "\n")
    stream.flush()
