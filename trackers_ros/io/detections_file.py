"""Detections from a file or a folder of labels, frame by frame, in memory that does not grow with the file."""

import logging
import math
import tempfile
import weakref
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.class_names import class_of, class_remarks
from trackers_ros.detection.detections import MOST_BOXES, Detections, check_box_count
from trackers_ros.detection.road_users import join_riders
from trackers_ros.errors import InputError
from trackers_ros.io import detection_formats
from trackers_ros.io.detection_formats import Box, boxes_in
from trackers_ros.io.label_folder import class_list, label_files
from trackers_ros.io.table import Gaps

COLUMNS = detection_formats.COLUMNS
_LAST_FRAME = 10**7
_WIDTH, _BLOCK = 7, 8192  # numbers in a stored row: frame, class, score and edges; and rows that are read at a time
_RANKED, _MOST_LABELS = 100_000, 1000
_IN_MEMORY = 2**22  # bytes of boxes, beyond which they go to the disk
_FRACTION = 2.0  # px; a file with no edge beyond this holds fractions of the image

_log = logging.getLogger(__name__)


class DetectionsFile:
    """Reads and checks the whole input at once, and keeps its boxes in a temporary file.

    Class numbers count in `classes`. MOTChallenge's boxes name no class, and get `mot_class`. A folder's files are
    matched to the `frame_names` of a folder of images, or chosen by the `video_name`.

    `last_frame` is -1 where there is no box, and `reach` is the largest column and row of any.
    """

    def __init__(
        self,
        path: Path,
        mot_class: str = "pedestrian",
        classes: Sequence[str] = (),
        frame_names: Sequence[str] = (),
        video_name: str = "",
    ) -> None:
        self.path, self.last_frame, self.reach = path, -1, np.zeros(2)
        self._count, self._in_order, self._any_scale = 0, True, False
        self._store = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._store.close)
        if path.is_dir():
            files = label_files(path, frame_names, video_name)
            self._take((box for frame, file in files for box in boxes_in(file, "", frame)), classes or class_list(path))
        else:
            self._take(boxes_in(path, mot_class), classes)
        if not self._in_order:
            self._sort()
        self._ranks = self._survey()

    @property
    def in_fractions(self) -> bool:
        return 0 < self.reach.max() < _FRACTION

    def frames(self, scale: tuple[float, float] = (1, 1)) -> Iterator[tuple[int, Detections]]:
        """Each frame that has boxes, in order. Their columns and rows are multiplied by `scale`."""
        for rows in self._frames():
            scores = rows[:, 2]
            if self._ranks is not None:
                scores = 0.2 + 0.8 * np.searchsorted(self._ranks, scores, side="right") / len(self._ranks)
            yield int(rows[0, 0]), join_riders(Detections(rows[:, 3:] * (scale * 2), scores, rows[:, 1].astype(int)))

    def _take(self, boxes: Iterable[Box], classes: Sequence[str]) -> None:
        values, labels, gaps = array("d"), Counter[str](), Gaps()
        index_of = lru_cache(_MOST_LABELS)(partial(class_of, names=classes))
        before, together, inverted, first_inverted = -1.0, 0, 0, ""
        for row, frame, label, score, edges, any_scale in boxes:
            if not gaps.admit(row, (frame, score, *edges)):
                continue
            if not (0 <= frame <= _LAST_FRAME and frame == int(frame)):
                raise row.error(f"frame is {frame:g}; frames are whole numbers from 0 to {_LAST_FRAME}")
            self._in_order &= frame >= before
            self._any_scale |= any_scale
            self.last_frame = max(self.last_frame, int(frame))
            before, together = frame, together + 1 if frame == before else 1
            if together > MOST_BOXES:
                self._check_count(together, row.place)
            if len(labels) < _MOST_LABELS or label in labels:
                labels[label] += 1
            if not (edges[0] < edges[2] and edges[1] < edges[3]):
                inverted, first_inverted = inverted + 1, first_inverted or row.place
            if (index := index_of(label)) is not None:
                values.extend((frame, index, score, *edges))
                if len(values) >= _WIDTH * _BLOCK:
                    self._keep(values)
        self._keep(values)
        gaps.report()
        for remark in class_remarks(labels, classes) if labels else ["it holds no boxes"]:
            _log.warning("%s: %s", self.path, remark)
        if inverted:
            _log.warning(
                "%d boxes are empty or inverted, and are left out; the first is in %s", inverted, first_inverted
            )

    def _keep(self, values: "array[float]") -> None:
        try:
            self._store.write(values)
            self._store.flush()
        except OSError as error:
            raise InputError(
                f"cannot keep the boxes of {self.path} in {tempfile.gettempdir()}: {error.strerror}; "
                "make room, or set TMPDIR"
            ) from None
        self._count += len(values) // _WIDTH
        del values[:]

    def _sort(self) -> None:
        table = np.concatenate([np.zeros((0, _WIDTH)), *self._blocks()])
        order = np.argsort(table[:, 0], kind="stable")
        self._store.seek(0)
        for start in range(0, len(order), _BLOCK):
            self._store.write(table[order[start : start + _BLOCK]].tobytes())
        counts = np.bincount(table[:, 0].astype(int), minlength=1)
        self._check_count(int(counts.max()), f"{self.path}, frame {counts.argmax()}")

    def _survey(self) -> Array | None:
        """Finds the `reach`. Gives the scores in order, or a sample of them, where they are to be replaced by ranks."""
        low, high, sample = math.inf, -math.inf, []
        for block in self._blocks():
            self.reach = np.maximum(self.reach, block[:, 5:].max(axis=0))
            low, high = min(low, block[:, 2].min()), max(high, block[:, 2].max())
            sample.append(block[:: self._count // _RANKED + 1, 2].copy())
        if not self._any_scale or (low >= 0 and high <= 1):
            return None
        if low != high:  # all are -1 where a file has none
            _log.warning("%s: the scores run from %g to %g, so each is replaced by its rank", self.path, low, high)
        return np.sort(np.concatenate(sample))

    def _blocks(self) -> Iterator[Array]:
        for start in range(0, self._count, _BLOCK):
            self._store.seek(start * _WIDTH * 8)
            yield np.frombuffer(self._store.read(_BLOCK * _WIDTH * 8)).reshape(-1, _WIDTH)

    def _frames(self) -> Iterator[Array]:
        unfinished = np.zeros((0, _WIDTH))
        for block in self._blocks():
            rows = np.concatenate([unfinished, block])
            *finished, unfinished = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
            yield from finished
        if len(unfinished):
            yield unfinished

    @staticmethod
    def _check_count(count: int, place: str) -> None:
        try:
            check_box_count(count)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None


def read_detections(path: Path, mot_class: str = "pedestrian") -> dict[int, Detections]:
    """All at once: the detections of each frame that has any."""
    return dict(DetectionsFile(path, mot_class).frames())
