"""Ctrl-C as a request to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def first_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so that what was begun is written whole. The second is raised."""
    stop = threading.Event()

    def note(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    with _handled_by(note):
        yield stop


@contextmanager
def unmistaken_interrupt() -> Iterator[None]:
    """Any error after Ctrl-C is a KeyboardInterrupt. A library's C code makes an ImportError of it, for one."""
    pressed = threading.Event()

    def note(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    try:
        with _handled_by(note):
            yield
    except Exception:
        if pressed.is_set():
            raise KeyboardInterrupt from None
        raise


@contextmanager
def _handled_by(handler: Callable[..., None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
