"""The command's entry, and its one way of reporting bad input."""

import importlib
import logging
import os
import sys
from collections.abc import Callable, Sequence

from trackers_ros.addresses import without_passwords
from trackers_ros.cli.arguments import command_parser
from trackers_ros.cli.interrupts import unmistaken_interrupt
from trackers_ros.cli.progress import say
from trackers_ros.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Gives the exit status: 0, 2 for bad input, or 130 after Ctrl-C."""
    # Our matrices are small, so more threads would only spin. NumPy reads these when it is imported.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")

    def command() -> None:
        with unmistaken_interrupt():
            arguments = command_parser().parse_args(argv)
            importlib.import_module(f"trackers_ros.cli.{arguments.command}").run(arguments)

    return exit_status(command)


def exit_status(command: Callable[[], None]) -> int:
    """Runs the command, and prints its warnings and what ends it early."""
    logger, handler = logging.getLogger("trackers_ros"), _Messages()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        command()
    except (InputError, OSError) as error:
        print(without_passwords(f"error: {error}"), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted; what was written so far is kept", file=sys.stderr)
        return INTERRUPTED
    finally:
        logger.removeHandler(handler)
    return 0


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + without_passwords(record.getMessage()))
