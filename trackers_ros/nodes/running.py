"""A node as a process."""

import logging
import os
import signal
import traceback
from collections.abc import Callable

import cv2
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from trackers_ros.errors import InputError
from trackers_ros.nodes.managed import ManagedNode


class _ToRosLog(logging.Handler):
    def __init__(self, node: ManagedNode) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._logger.warning(record.getMessage())
        else:
            self._logger.info(record.getMessage())


def spin(node: ManagedNode, stopped: Callable[[], object]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not stopped():
        try:
            executor.spin_once(timeout_sec=0.2)
        except Exception:  # from outside our callbacks: text that is no UTF-8, or tf2's listener
            if not rclpy.ok():
                break
            node.health.drops["unreadable message"] += 1
            node.complain("executor", f"failed on a message, and goes on:\n{traceback.format_exc()}")
    executor.remove_node(node)
    node.destroy_node()


def _share_the_cores(niceness: int) -> None:
    """Before DDS and the network start their threads, since on Linux only later threads inherit the niceness."""
    os.nice(niceness)
    # The nodes already run side by side, and OpenCV's workers would only wait for each other's cores.
    if "OPENCV_FOR_THREADS_NUM" not in os.environ:
        cv2.setNumThreads(1)


def run(kind: Callable[[], ManagedNode], niceness: int = 0) -> int:
    """Run one node until it is interrupted. Gives the exit status: 2 for bad input.

    A node with a `niceness` leaves the cores to those that a warning waits for.
    """
    stopping: list[int] = []

    def interrupt(received: int, _: object) -> None:
        stopping.append(received)
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, interrupt)
        _share_the_cores(niceness)
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = kind()
        logging.getLogger("trackers_ros").addHandler(_ToRosLog(node))
        logging.getLogger("trackers_ros").setLevel(logging.INFO)
        if node.settings.autostart:
            node.start()
        # A flag, not an exception: under `ros2 launch` Ctrl-C comes twice, and may land anywhere.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda received, _: stopping.append(received))
        spin(node, lambda: stopping)
    except InputError as error:
        rclpy.logging.get_logger("trackers_ros").fatal(str(error))
        return 2
    except (KeyboardInterrupt, Exception):  # C code may have turned Ctrl-C into another error
        if not stopping:
            raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0
