"""A model under watch: whether its boxes are of any use, and whether the camera hangs upside down."""

import cv2

from trackers_ros.arrays import Image
from trackers_ros.detection.audit import BoxAudit
from trackers_ros.detection.detections import Detections, Detector

_LONGEST_WAIT = 300  # images between trials of the other way up, while neither way has shown anything
_EVIDENCE = 1.0  # in summed squares of scores: a little more than one sure box


class WatchedDetector:
    """Gives the boxes of `network`, which must hold no state from image to image."""

    def __init__(self, network: Detector, birth_score: float) -> None:
        self._network, self._birth_score = network, birth_score
        # A network that drops boxes of its own accord keeps its own account of them.
        self._own_audit: BoxAudit | None = getattr(network, "audit", None)
        self._audit, self._images, self._boxes = BoxAudit("the model"), 0, 0
        self._next_trial, self._upright, self._turned = 3, 0.0, 0.0

    @property
    def settled(self) -> bool:
        """Whether the model is, and the trials of the other way up are over."""
        return self._images > self._next_trial and getattr(self._network, "settled", False)

    def __call__(self, image: Image) -> Detections:
        found = self._network(image)
        self._images, self._boxes = self._images + 1, self._boxes + len(found)
        self._audit.add(found, (image.shape[1], image.shape[0]), self._birth_score)
        if self._images == self._next_trial:
            self._try_turned(image, found)
        return found

    def finding(self, final: bool = False) -> str:
        """What is wrong, with its likely cause; empty while all is well. `final`: no more images will come."""
        if self._is_upside_down():
            return (
                "the model finds far more road users when the image is turned by 180°; if the camera hangs upside "
                "down, set mount.roll to 3.1416"
            )
        if finding := (self._own_audit and self._own_audit.finding(final)) or self._audit.finding(final):
            return finding
        if final and self._images and not self._boxes:
            return (
                f"the model found no road user in {self._images} images; if there are some, lower detector.min_score, "
                "raise detector.input_pixels, or check that the model takes its input as its layout usually does"
            )
        return ""

    def _try_turned(self, image: Image, found: Detections) -> None:
        """Models are trained on upright pictures, and score about five times less on the others."""
        self._upright += float((found.scores**2).sum())
        self._turned += float((self._network(cv2.rotate(image, cv2.ROTATE_180)).scores ** 2).sum())
        if not self._is_upside_down() and self._upright < max(self._turned, _EVIDENCE):
            self._next_trial += min(self._images, _LONGEST_WAIT)

    def _is_upside_down(self) -> bool:
        return self._turned > 2 * self._upright + _EVIDENCE
