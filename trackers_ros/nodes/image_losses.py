"""The images that never reached a node: how many, why, and how to mend it."""

import time
from collections import deque
from typing import Any

from trackers_ros.io.stamps import JUMP
from trackers_ros.nodes.managed import ManagedNode

BUSY, LOST = "image skipped while busy", "image lost on the way"
PROFILE_ADVICE = (
    "Fast DDS loses large images, above all best-effort ones, unless the camera's driver has the DDS profile "
    "config/fastdds.xml too: see docs/nodes.md"
)
_JUDGED, _TOO_MANY = 40, 4  # steps between stamps, and the lost images among them
_RECENT = 4.0  # s, likewise, for the losses that DDS reports


class ImageLosses:
    """Of one subscription, whose queue holds `depth` images.

    Gaps in the stamps need a usual step to be measured against. So where few images come, only DDS can count them.
    """

    def __init__(self, node: ManagedNode, topic: str, depth: int) -> None:
        self._node, self._topic, self._depth = node, topic, depth
        self._stamp = 0.0
        self._steps: deque[float] = deque(maxlen=_JUDGED)
        self._gaps: deque[int] = deque(maxlen=_JUDGED)
        self._reported: deque[float] = deque(maxlen=_TOO_MANY)
        self._by_stamps = self._by_dds = 0

    def note_stamp(self, stamp: float, busy: float) -> None:
        """An image has come. Since the one before, the node was `busy` for so many seconds."""
        step = stamp - self._stamp
        if not -0.5 < step <= 0:  # one that is out of order opens no new gap
            self._stamp = stamp
        if not 1e-3 < step < JUMP:
            return
        self._steps.append(step)
        period = sorted(self._steps)[len(self._steps) // 5]
        missing = max(int(step / period + 0.25) - 1, 0)
        overflowed = self._depth == 1 or busy > (self._depth - 1) * period
        self._gaps.append(0 if overflowed else min(missing, 2))
        if missing and overflowed:
            self._node.health.drops[BUSY] += missing
        elif missing:
            self._count(by_stamps=missing)
            if sum(self._gaps) >= _TOO_MANY:
                self._complain()

    def note_report(self, event: Any) -> None:
        """DDS has found a gap in a publisher's sequence numbers."""
        now = time.monotonic()
        self._count(by_dds=event.total_count_change)
        self._reported.extend([now] * min(event.total_count_change, _TOO_MANY))
        if len(self._reported) == _TOO_MANY and now - self._reported[0] < _RECENT:
            self._complain()

    def _count(self, by_stamps: int = 0, by_dds: int = 0) -> None:
        before = max(self._by_stamps, self._by_dds)  # both may see the same loss
        self._by_stamps, self._by_dds = self._by_stamps + by_stamps, self._by_dds + by_dds
        self._node.health.drops[LOST] += max(self._by_stamps, self._by_dds) - before

    def _complain(self) -> None:
        count = self._node.health.drops[LOST]
        self._node.complain("lost images", f"{count} images on {self._topic} never came. {PROFILE_ADVICE}")
