"""An image's wait for its own boxes, which would otherwise count only with the next image, a whole frame later."""

import math
import time
from collections import deque
from collections.abc import Callable

from trackers_ros.nodes.managed import ManagedNode

_LONGEST = 0.1  # s that an image may wait, however slow the camera
_STREAK = 2  # images in a row with boxes in time, which a detector that skips images never has


class BoxWait:
    """Images wait while boxes have been coming within half a frame, and only so long as leaves time to track them."""

    def __init__(self, node: ManagedNode) -> None:
        self._held: deque[Callable[[], None]] = deque()
        self._stamp = self._boxed = math.nan
        self._arrival = self._deadline = -math.inf
        self._streak, self._in_time, self._busy = 0, False, 0.0
        self._release = node.when_caught_up("image", self._deliver)
        self._timer = node.every(_LONGEST, self._release)
        self._timer.cancel()

    def offer(self, stamp: float, track: Callable[[], None]) -> None:
        """Have `track` called for the image with this stamp: at once, when its boxes come, or when they are overdue."""
        now = time.monotonic()
        period = now - self._arrival
        patience = min(period / 2, period - self._busy, _LONGEST)
        self._streak, self._in_time = (self._streak + 1) * self._in_time, stamp == self._boxed
        self._stamp, self._arrival, self._deadline = stamp, now, now + patience
        waits = self._streak >= _STREAK and patience > 0 and not (self._in_time or self._held)
        self._held.append(track)
        if waits:
            self._timer.timer_period_ns = math.ceil(patience * 1e9)
            self._timer.reset()
        else:
            self._deliver()

    def note_boxes(self, stamp: float) -> None:
        self._boxed = stamp
        if stamp == self._stamp:
            self._in_time |= time.monotonic() < self._deadline
            if self._held:
                self._release()

    def _deliver(self) -> None:
        self._timer.cancel()
        while self._held:
            start = time.monotonic()
            self._held.popleft()()
            self._busy = time.monotonic() - start
