"""Input health: a blank or frozen image must not be taken for an empty, still road."""

import math
from collections import deque
from dataclasses import astuple

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.detections import Detections
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.geometry.picture import Picture

_LEAST_CONTRAST, _DARK, _BRIGHT = 2.0, 25, 230  # grey levels
_STILL_ROAD = 10.0  # s for which a fixed camera's compressed stream may repeat an empty road exactly
_KEPT = 600  # frames, for detections that come late


class InputHealth:
    """`blank` and `frozen_for`, in seconds, describe the last image; `remark` says in words what is wrong with it."""

    def __init__(self, fixed: bool) -> None:
        self.blank, self.frozen_for, self.remark = False, 0.0, ""
        self._patience = _STILL_ROAD if fixed else 0.0
        self._sample: Image | None = None
        self._changed = -math.inf
        self._faults: deque[tuple[float, bool, bool]] = deque(maxlen=_KEPT)
        self._boxes: Array = np.zeros((0, 4))

    def usable(self, time: float, image: Image | None, odometry: Odometry | None) -> Picture | None:
        """The image, or None if it is blank."""
        self.blank, self.frozen_for, self.remark = False, 0.0, ""
        if image is not None:
            sample = np.ascontiguousarray(image[::5, ::5, 1] if image.ndim == 3 else image[::5, ::5])
            # A real camera has noise. A simulated one need not, so the wheels may vouch for a standstill.
            stands = odometry is not None and sum(map(abs, astuple(odometry))) < 0.02
            if stands or self._sample is None or not np.array_equal(sample, self._sample):
                self._changed = time
            self._sample, self.frozen_for = sample, max(time - self._changed - self._patience, 0)
            coarse = cv2.resize(sample, (32, 24), interpolation=cv2.INTER_AREA)  # a lens cap still has noise
            mean = coarse.mean()
            self.blank = bool(coarse.std() < _LEAST_CONTRAST and np.ptp(coarse) < 10 * _LEAST_CONTRAST)
            light = "dark" if mean < _DARK else "blown out" if mean > _BRIGHT else ""
            faults = [light, "blank" if self.blank else "frozen" if self.frozen_for else ""]
            self.remark = " and ".join(filter(None, faults))
        self._faults.append((time, self.blank, self.frozen_for > 0))
        return None if self.blank or image is None else Picture(image)

    def invalid_reason(self, timeout: float, unmeasured_for: float) -> str:
        """Why the output is not valid, if so. Our own motion has gone `unmeasured_for` so many seconds."""
        if self.blank or self.frozen_for > timeout / 2:
            return "the image is blank" if self.blank else "the image is frozen"
        return "our own motion cannot be measured" if unmeasured_for > timeout else ""

    def is_news(self, time: float, detections: Detections) -> bool:
        """Whether these detections are news. Without them, tracks coast."""
        blank, frozen = next((fault[1:] for fault in reversed(self._faults) if fault[0] <= time), (False, False))
        repeated, self._boxes = np.array_equal(detections.boxes, self._boxes), detections.boxes
        return len(detections) > 0 if blank else not (frozen and repeated)
