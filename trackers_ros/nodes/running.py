"""A node as a process, or several."""

import gc
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from typing import Any

import cv2
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from trackers_ros.addresses import without_passwords
from trackers_ros.errors import InputError
from trackers_ros.memory import keep_freed_images
from trackers_ros.nodes.discovery import honour_localhost_only
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.relay import Relay

_TURN = 0.0005  # s for which another thread may keep the interpreter from the tracker
_STAYS = "The node stays inactive; mend that, and launch again"


class _ToRosLog(logging.Handler):
    def __init__(self, node: ManagedNode) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        text = without_passwords(record.getMessage())
        if record.levelno >= logging.WARNING:
            self._logger.warning(text)
        else:
            self._logger.info(text)


def spin(nodes: Sequence[ManagedNode], stopped: Callable[[], object]) -> None:
    executor, first = SingleThreadedExecutor(), nodes[0]
    for node in nodes:
        executor.add_node(node)
    while not stopped():
        try:
            executor.spin_once()  # the diagnostics' timer ends every wait
        except Exception:  # from outside our callbacks: text that is no UTF-8, or tf2's listener
            if not rclpy.ok():
                break
            first.health.drops["unreadable message"] += 1
            first.complain("executor", f"failed on a message, and goes on:\n{traceback.format_exc()}")
    for node in nodes:
        executor.remove_node(node)
        node.destroy_node()


def _spin_all(nodes: Sequence[ManagedNode], stopping: list[int]) -> None:
    """Each node that is nicer than the first gets a thread of its own."""

    def spin_nicely(node: ManagedNode) -> None:
        os.nice(node.niceness)  # on Linux, of this thread alone
        spin([node], lambda: stopping)

    nicer = [node for node in nodes if node.niceness > nodes[0].niceness]
    threads = [threading.Thread(target=spin_nicely, args=[node], daemon=True) for node in nicer]
    sys.setswitchinterval(_TURN)
    for thread in threads:
        thread.start()
    spin([node for node in nodes if node not in nicer], lambda: stopping)
    for thread in threads:
        thread.join()


def _share_the_cores(niceness: int) -> None:
    """Before DDS and the network start their threads, since on Linux only later threads inherit the `niceness`."""
    os.nice(niceness)
    # The nodes already run side by side, and OpenCV's workers would only wait for each other's cores.
    if "OPENCV_FOR_THREADS_NUM" not in os.environ:
        cv2.setNumThreads(1)


def _respawns() -> bool:
    """Our launch files start a node again whatever its exit status, so under them one with bad settings stays."""
    return bool(os.environ.get("TRACKERS_ROS_RESPAWNS"))


def _start(node: ManagedNode, stopping: list[int]) -> None:
    try:
        node.start()
    except InputError as error:
        if stopping or not _respawns():
            raise
        node.get_logger().fatal(f"{error}. {_STAYS}")  # its diagnostics say so too


def _refuse(error: InputError) -> int:
    rclpy.logging.get_logger("trackers_ros").fatal(
        without_passwords(f"{error}. {_STAYS}" if _respawns() else str(error))
    )
    if _respawns():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.pause()
    return 2


def run(*kinds: type[Any]) -> int:
    """Run a node of each kind until Ctrl-C. Gives the exit status: 2 for bad input."""
    stopping: list[int] = []

    def interrupt(received: int, _: object) -> None:
        stopping.append(received)
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, interrupt)
        _share_the_cores(kinds[0].niceness)
        keep_freed_images()
        honour_localhost_only()
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        relay = Relay() if len(kinds) > 1 else None
        nodes = [kind(relay=relay) for kind in kinds]
        logging.getLogger("trackers_ros").addHandler(_ToRosLog(nodes[0]))
        logging.getLogger("trackers_ros").setLevel(logging.INFO)
        for node in nodes:
            if node.settings.autostart:
                _start(node, stopping)
        # A flag, not an exception: under `ros2 launch` Ctrl-C comes twice, and may land anywhere.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda received, _: stopping.append(received))
        gc.freeze()  # or a collection walks through all that was imported, which takes longer than a frame
        _spin_all(nodes, stopping)
    except InputError as error:
        return 0 if stopping else _refuse(error)  # rclpy makes a failed transition of Ctrl-C
    except (KeyboardInterrupt, Exception):  # C code may have turned Ctrl-C into another error
        if not stopping:
            raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0
