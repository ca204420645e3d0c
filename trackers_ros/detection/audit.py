"""Why most boxes of a file, a topic or a model come to nothing, so that this is never taken for an empty road."""

import threading
from collections import Counter

import numpy as np

from trackers_ros.detection.detections import Detections
from trackers_ros.geometry.boxes import clip

_ENOUGH, _REMEMBERED = 20, 2000  # boxes, before which nothing is concluded; and after which old ones fade
_ENOUGH_WEAK = 300  # an empty road gives weak boxes too
_CAUSES = {
    "unsound": "are NaN, empty or inverted; are they a corner and a size, where two corners are expected?",
    "tiny": "are under two pixels across; are they fractions from 0 to 1, where pixels are expected?",
    "outside": "lie outside the image of {width}x{height}; are they from an image of another size?",
    "sky": "stand above the horizon; does the camera hang upside down (set mount.roll to 3.1416), "
    "is mount.pitch wrong or unset, or are they from a smaller image?",
}


class BoxAudit:
    """`source` names where the boxes come from, such as "the model m.onnx"."""

    def __init__(self, source: str) -> None:
        self._source, self._counts, self._size = source, Counter[str](), (0, 0)
        self._strong, self._weak, self._best, self._needed = 0, 0, 0.0, 0.0
        self._lock = threading.Lock()  # a model may run on several threads

    def add(self, found: Detections, size: tuple[int, int], birth_score: float, horizon: float = -np.inf) -> None:
        """The boxes as they came, for an image of `size` (width, height) whose `horizon` is at that row."""
        if not len(found):
            return
        self._size, self._needed, boxes = size, birth_score, found.boxes.astype(float)
        with np.errstate(all="ignore"):
            sides, inside = boxes[:, 2:] - boxes[:, :2], clip(boxes, *size)
            faults = [
                ~(np.isfinite(boxes.sum(axis=1) + found.scores) & (sides > 0).all(axis=1)),
                (sides < 2).any(axis=1),
                (inside[:, 2:] - inside[:, :2] < 2).any(axis=1),
                boxes[:, 3] < horizon,
            ]
        fates = np.select(faults, list(_CAUSES), "kept")
        self._count(Counter(fates.tolist()))
        scores = found.scores[(fates == "kept") | (fates == "sky")]
        strong = int(np.count_nonzero(scores >= birth_score))
        with self._lock:
            self._strong, self._weak = self._strong + strong, self._weak + len(scores) - strong
            self._best = max(self._best, float(scores.max(initial=0)))

    def add_others(self, count: int) -> None:
        """Boxes that were left out because their class is no road user."""
        self._count(Counter(other=count))

    def finding(self, final: bool = False) -> str:
        """Empty while all is well. It takes less evidence if it is `final`, and no more boxes will come."""
        counts, total = self._counts, self._counts.total()
        if total < (1 if final else _ENOUGH):
            return ""
        boxes, cause = total - counts["other"], max(_CAUSES, key=counts.__getitem__)
        if counts["kept"] < boxes / 2:
            share, words = 1 - counts["kept"] / boxes, _CAUSES[cause].format(width=self._size[0], height=self._size[1])
            return f"{share:.0%} of the boxes of {self._source} are dropped or out of place: most of those {words}"
        if boxes < total / 20:
            return (
                f"{counts['other'] / total:.0%} of the boxes of {self._source} are no road users; "
                "if its classes are misread, set detector.classes to their names in order"
            )
        if self._weak > max(50 * self._strong, 0 if final else _ENOUGH_WEAK):
            share = self._weak / (self._weak + self._strong)
            return (
                f"{share:.0%} of the boxes of {self._source} are too weak to start a track: "
                f"the best scores {self._best:.2g}, and tracker.birth_score is {self._needed:g}; "
                "lower that, unless the road is empty"
            )
        return ""

    def _count(self, fates: Counter[str]) -> None:
        with self._lock:
            counts = self._counts + fates
            if counts.total() > _REMEMBERED:
                counts = Counter({fate: count // 2 for fate, count in counts.items()})
            self._counts = counts
