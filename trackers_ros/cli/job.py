"""One recording of many, tracked in a process of its own so that not even a crash reaches the others."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from argparse import Namespace
from contextlib import suppress
from typing import IO, cast

import cv2

from trackers_ros.cli.main import BAD_INPUT, INTERRUPTED, exit_status
from trackers_ros.cli.track_run import TrackRun
from trackers_ros.parameters import Parameters

# A job finds its modules where we do. It stops when its standard input closes, so it also ends with us.
_PROGRAM = """import sys; sys.path[:] = sys.argv[1:]
import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)
from trackers_ros.cli.job import work; sys.exit(work())"""


class Job:
    """Starts at once, on that many `cores` or on all.

    When it has ended, it has `messages`, and either a `summary`, or has `failed`, or was stopped.
    """

    def __init__(self, arguments: Namespace, parameters: Parameters, cores: int | None) -> None:
        self.input, self.summary, self.failed, self.messages = arguments.input, "", False, list[str]()
        # Files, since a pipe that nobody reads would fill and halt the job.
        self._printed, self._said = (tempfile.TemporaryFile("w+", errors="replace") for _ in range(2))  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *sys.path], stdin=subprocess.PIPE, stdout=self._printed, stderr=self._said
        )
        self._orders = cast(IO[bytes], self._process.stdin)
        with suppress(BrokenPipeError):  # `has_ended` tells why
            self._orders.write(pickle.dumps((arguments, parameters, cores)))
            self._orders.flush()

    def stop(self) -> None:
        """As Ctrl-C does for a single recording: the frames so far are written whole."""
        with suppress(BrokenPipeError):
            self._orders.close()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self.has_ended()

    def has_ended(self) -> bool:
        if (status := self._process.poll()) is None:
            return False
        stopped = status in (INTERRUPTED, -signal.SIGINT) or (status != 0 and self._orders.closed)
        self.stop()
        printed, said = _lines(self._printed), _lines(self._said)
        if status == 0:
            self.summary, self.messages = printed[-1], said
        elif status == BAD_INPUT:
            self.failed, self.messages = True, said
        elif not stopped:
            cause = signal.strsignal(-status) if status < 0 else said[-1] if said else f"status {status}"
            self.failed, self.messages = True, [f"error: its process crashed ({cause}); track it alone to see more"]
        return True


def work() -> int:
    """The job's side. Gives its exit status."""
    arguments, parameters, cores = pickle.load(sys.stdin.buffer)
    if cores:
        cv2.setNumThreads(cores)
        parameters = parameters.updated({"detector.threads": parameters.detector.threads or max(1, cores // 2)})
    stop = threading.Event()

    def await_stop() -> None:
        os.read(sys.stdin.fileno(), 1)  # a thread that waits in `sys.stdin` would hold its lock at the exit
        stop.set()

    threading.Thread(target=await_stop, daemon=True).start()
    return exit_status(lambda: print(TrackRun(arguments, parameters).write(stop, lambda: None)))


def _lines(file: IO[str]) -> list[str]:
    with file:
        file.seek(0)
        return file.read().splitlines()
