"""What a node says of itself on `/diagnostics`."""

import socket
import time
from collections import Counter, defaultdict, deque
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

OK, WARN, ERROR = range(3)
"""The levels of `diagnostic_msgs/DiagnosticStatus`."""

_WINDOW = 3.0  # s over which rates are taken, and for which a complaint stands
_KEPT = 1000


class Health:
    def __init__(self) -> None:
        self.drops: Counter[str] = Counter()
        self._events: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_KEPT))
        self._latencies: deque[tuple[float, float]] = deque(maxlen=_KEPT)
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=_KEPT)
        self._complaints: dict[str, tuple[float, str]] = {}

    def count(self, flow: str) -> None:
        self._events[flow].append(time.monotonic())

    def note_latency(self, seconds: float) -> None:
        self._latencies.append((time.monotonic(), seconds))

    def note_arrival(self, seconds: float) -> None:
        """How long after its stamp an image came."""
        self._arrivals.append((time.monotonic(), seconds))

    def note_complaint(self, subject: str, text: str) -> None:
        self._complaints[subject] = time.monotonic(), text.partition("\n")[0]

    def verdict(self, fault: str) -> tuple[int, str]:
        """A `fault` is why the node cannot do its work."""
        since = time.monotonic() - _WINDOW
        complaints = [text for when, text in self._complaints.values() if when > since]
        if fault or complaints:
            return ERROR if fault else WARN, "; ".join(filter(None, [fault, *complaints]))
        return OK, "running"

    def status(self, name: str, level: int, text: str, states: dict[str, str]) -> Any:
        values = [KeyValue(key=key, value=value) for key, value in (self._figures() | states).items()]
        return DiagnosticStatus(
            level=bytes([level]), name=name, message=text, hardware_id=socket.gethostname(), values=values
        )

    def _figures(self) -> dict[str, str]:
        now, figures = time.monotonic(), {}
        for flow, noted in list(self._events.items()):
            times = list(noted)  # copies, since another node's thread may be counting what it relays
            recent = [each for each in times if each > now - _WINDOW]
            span = _WINDOW if len(recent) < len(times) or len(recent) < 2 else max(now - recent[0], 1e-3)
            figures[f"{flow} (Hz)"] = f"{len(recent) / span:.1f}"
        if arrivals := _recent(self._arrivals, now):
            figures["image comes after (ms)"] = f"{1000 * arrivals[len(arrivals) // 2]:.1f}"
        if latencies := _recent(self._latencies, now):
            figures["latency, median (ms)"] = f"{1000 * latencies[len(latencies) // 2]:.0f}"
            figures["latency, most (ms)"] = f"{1000 * latencies[-1]:.0f}"
        figures["dropped"] = str(sum(self.drops.values()))
        return figures | {f"dropped: {cause}": str(count) for cause, count in list(self.drops.items())}


def _recent(delays: deque[tuple[float, float]], now: float) -> list[float]:
    return sorted(seconds for when, seconds in delays if when > now - _WINDOW)
