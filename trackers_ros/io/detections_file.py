"""Detections from a table."""

import logging
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from trackers_ros.detection.detections import CLASSES, UNKNOWN, Detections, class_index
from trackers_ros.io.table import read_table

COLUMNS = ("frame", "class", "score", "left", "top", "right", "bottom")
_LAST_FRAME = 10**7

_log = logging.getLogger(__name__)


def read_detections(path: Path) -> dict[int, Detections]:
    """The detections of each frame that has any."""
    frames: dict[int, list[list[float]]] = defaultdict(list)
    strangers: Counter[str] = Counter()
    unsound = []
    for row in read_table(path, "detections file", COLUMNS):
        frame, score = row.number("frame"), row.number("score")
        if not (0 <= frame <= _LAST_FRAME and frame.is_integer()):
            raise row.error(f"frame is {row.cells['frame']}; frames are whole numbers from 0 to {_LAST_FRAME}")
        if not 0 <= score <= 1:
            raise row.error(f"score is {row.cells['score']}; scale the scores to lie from 0 to 1")
        if (index := class_index(row.cells["class"])) is None:
            strangers[row.cells["class"]] += 1
        left, top, right, bottom = box = [row.number(edge) for edge in COLUMNS[3:]]
        if not (np.isfinite(box).all() and left < right and top < bottom):
            unsound.append(row.place)
        frames[int(frame)].append([*box, score, UNKNOWN if index is None else index])
    if strangers:
        names = ", ".join(repr(name) for name, _ in strangers.most_common(5))
        _log.warning("%s: the classes %s are tracked as unknown; ours are %s", path, names, ", ".join(CLASSES))
    if unsound:
        _log.warning(
            "%d boxes are NaN, empty or inverted, and are left out; the first is in %s", len(unsound), unsound[0]
        )
    tables = {frame: np.array(rows) for frame, rows in frames.items()}
    return {frame: Detections(rows[:, :4], rows[:, 4], rows[:, 5].astype(int)) for frame, rows in tables.items()}
