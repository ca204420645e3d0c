"""Doubts that last, and would fill the log if they were complained of again and again."""

from collections.abc import Callable

from trackers_ros.nodes.managed import ManagedNode


def watch(node: ManagedNode, subject: str, finding: Callable[[], str]) -> None:
    """Show a warning in the diagnostics while `finding` gives one, and log it only when it begins."""
    before = ""

    def check() -> None:
        nonlocal before
        if text := finding():
            node.health.note_complaint(subject, text)
            if not before:
                node.get_logger().warning(text)
        before = text

    node.every(1.0, check)
