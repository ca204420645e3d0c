"""What nodes in one process hand to each other as Python objects, with no message and no copy."""

import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any


class Relay:
    """A listener is called on the sender's thread."""

    def __init__(self) -> None:
        self._listeners = defaultdict[str, list[Callable[[Any], None]]](list)
        self._lock = threading.RLock()  # so that none is called once it has left

    def join(self, topic: str, listener: Callable[[Any], None]) -> Callable[[], None]:
        """Gives the function by which to leave."""

        def leave() -> None:
            with self._lock:
                self._listeners[topic].remove(listener)

        with self._lock:
            self._listeners[topic].append(listener)
        return leave

    def send(self, topic: str, content: Any) -> None:
        with self._lock:
            for listener in self._listeners[topic]:
                listener(content)
