"""The tracker's use of the measurers: which frames they see, and what they have learned."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.geometry.boxes import clip
from trackers_ros.measurement import REGION_MEASURERS, MeanShift, Measurement, Picture
from trackers_ros.measurement.measurer import RegionMeasurer
from trackers_ros.tracking.box_sensor import OUTWARD

_KEPT_FOR, _MOST_KEPT = 2.0, 60  # s and frames, for detections that come late
_PIXELS_KEPT, _FEWEST_KEPT = 40_000_000, 12  # of large images, fewer
_NEVER_FOUND = 0.0, np.zeros(3), np.zeros(3)
_BORDER = 8  # px
_CATCH_UP = 3  # of the frames that passed while such detections were made, so many are looked at


class Eyes:
    """`boxes` are the tracks' at the last detections, which the measurers have learned."""

    def __init__(self, names: Sequence[str], people_by_colour: bool) -> None:
        self._people_by_colour = people_by_colour and "mean_shift" in names
        self._measurers = [REGION_MEASURERS[name]() for name in names if name in REGION_MEASURERS]
        self._frames: deque[tuple[EgoMotion, Picture]] = deque()
        self._found: dict[float, dict[int, Gaussian]] = {}
        self._people: set[int] = set()
        self._seen: dict[float, set[int]] = {}
        self._last: dict[int, tuple[float, Array, Array]] = {}
        self._looked = self._learned = -math.inf
        self.boxes: dict[int, Array] = {}

    def add(self, ego: EgoMotion, picture: Picture) -> None:
        self._frames.append((ego, picture))
        self._size = picture.width, picture.height
        most = min(max(_PIXELS_KEPT // (picture.width * picture.height), _FEWEST_KEPT), _MOST_KEPT)
        while len(self._frames) > most or self._frames[0][0].time < ego.time - _KEPT_FOR:
            oldest = self._frames.popleft()[0].time
            self._found.pop(oldest, None)
            self._seen.pop(oldest, None)

    def picture_at(self, time: float) -> Picture | None:
        return next((picture for ego, picture in reversed(self._frames) if ego.time == time), None)

    def learn(self, time: float, boxes: dict[int, Array], people: set[int]) -> None:
        picture, self._found, self._looked, self._people = self.picture_at(time), {}, time, people
        self._last, self._seen, self._learned = {}, {}, time
        self.boxes = boxes if picture and self._measurers else {}
        for measurer in self._measurers if picture else ():
            measurer.learn(picture, {key: box for key, box in boxes.items() if self._suits(measurer, key)})  # type: ignore[arg-type]
        while self._frames and self._frames[0][0].time <= time:
            self._frames.popleft()

    def unseen_before(self, time: float) -> list[EgoMotion]:
        """The frames to step through first. The newest are among them, since the next detections will be of one."""
        missed = [ego for ego, _ in self._frames if self._looked < ego.time < time] if self.boxes else []
        return missed if len(missed) <= _CATCH_UP else [missed[len(missed) // 2 - 1], *missed[1 - _CATCH_UP :]]

    def found_at(self, time: float) -> dict[int, Gaussian] | None:
        """None if that frame has yet to be looked at."""
        return self._found.get(time, {}) if time <= self._looked or not self.picture_at(time) else None

    def look(self, time: float, expected: Sequence[tuple[list[int], Gaussian]]) -> dict[int, Gaussian]:
        """`expected` are groups of tracks, each with the filters' predictions of their moves."""
        picture, self._looked = self.picture_at(time), time
        elapsed = time - self._learned
        predictions = {key: mean for keys, group in expected for key, mean in zip(keys, group.mean, strict=True)}
        steered = {key: each for group in expected for key, each in self._steered(*group, elapsed).items()}
        results: dict[int, list[Measurement]] = {}
        for measurer in self._measurers if picture else ():
            for key, each in measurer.measure(picture, steered).items():  # type: ignore[arg-type]
                results.setdefault(key, []).append(each)
        found = {key: _joined(several) for key, several in results.items()}
        self._last |= {key: (elapsed, each.mean, each.mean - predictions[key]) for key, each in found.items()}
        # What was seen of a track before it was lost is still better than nothing.
        self._found[time] = {key: steered[key] for key in self._last.keys() & steered.keys()} | found
        self._seen[time] = set(found)
        return self._found[time]

    def seen_at(self, time: float) -> set[int]:
        return self._seen.get(time, set())

    def moved_boxes(self, time: float) -> dict[int, Array]:
        """The learned boxes, as they were found at this time."""
        moved = {}
        for key, found in self._found.get(time, {}).items():
            half = (self.boxes[key][2:] - self.boxes[key][:2]) * np.exp(found.mean[2]) / 2
            box, size = np.concatenate([found.mean[:2] - half, found.mean[:2] + half]), self._size
            # What the border cut then, it may well cut still.
            cut = (self.boxes[key] - (0, 0, *size)) * OUTWARD > -_BORDER
            moved[key] = clip(np.where(cut, (0, 0, *size), box), *size)
        return moved

    def _steered(self, keys: list[int], predictions: Gaussian, elapsed: float) -> dict[int, Gaussian]:
        """The filter knows only the last detections, and little of a new track. The image's own motion goes on too."""
        steered = trusted(predictions.mean.copy(), predictions.covariance.copy())
        last = map(np.array, zip(*(self._last.get(key, _NEVER_FOUND) for key in keys), strict=True))
        kernel.run(
            "steer", elapsed, np.array([self.boxes[key] for key in keys]), *last, steered.mean, steered.covariance
        )
        return {key: steered[row] for row, key in enumerate(keys)}

    def _suits(self, measurer: RegionMeasurer, key: int) -> bool:
        """Colours are for people, unless there is nothing else."""
        if key in self._people and self._people_by_colour:
            return isinstance(measurer, MeanShift)
        return not isinstance(measurer, MeanShift) or key in self._people or len(self._measurers) == 1


def _joined(several: list[Measurement]) -> Gaussian:
    """They all look at the same pixels, so together they are no surer than the best of them."""
    if len(several) == 1:
        return trusted(several[0].mean, several[0].covariance)
    information = np.linalg.inv([each.covariance for each in several])
    mean = np.linalg.solve(
        information.sum(axis=0), sum(i @ each.mean for i, each in zip(information, several, strict=True))
    )
    return trusted(mean, min((each.covariance for each in several), key=np.linalg.det))
