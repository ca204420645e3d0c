"""The measurers at work: the frames that they see, where they search, and what they have found."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, diagonal, trusted
from trackers_ros.estimation.kalman import kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.boxes import clip
from trackers_ros.measurement import REGION_MEASURERS, MeanShift, Measurement, Picture
from trackers_ros.measurement.measurer import RegionMeasurer
from trackers_ros.tracking import config
from trackers_ros.tracking.visual.displacement import DISPLACEMENT, SCALE

_NEVER_FOUND = 0.0, np.zeros(len(DISPLACEMENT)), np.zeros(len(DISPLACEMENT))


class ImageSearch:
    """`boxes` are the tracks' at the last detections, by their ids. Those are what the measurers have learned."""

    def __init__(self, names: Sequence[str], people_by_colour: bool) -> None:
        self._people_by_colour = people_by_colour and "mean_shift" in names
        self._measurers = [REGION_MEASURERS[name]() for name in names if name in REGION_MEASURERS]
        self._frames: deque[tuple[EgoMotion, Picture]] = deque()
        self._displacements: dict[float, dict[int, Gaussian]] = {}
        self._found: dict[float, set[int]] = {}
        self._last: dict[int, tuple[float, Array, Array]] = {}
        self._searched = self._learned = -math.inf
        self.boxes: dict[int, Array] = {}

    def add(self, ego: EgoMotion, picture: Picture) -> None:
        self._frames.append((ego, picture))
        self._size, (fewest, most) = (picture.width, picture.height), config.FRAMES_KEPT
        most = min(max(config.PIXELS_KEPT // (picture.width * picture.height), fewest), most)
        while len(self._frames) > most or self._frames[0][0].time < ego.time - config.FRAMES_KEPT_FOR:
            oldest = self._frames.popleft()[0].time
            self._displacements.pop(oldest, None)
            self._found.pop(oldest, None)

    def picture_at(self, time: float) -> Picture | None:
        return next((picture for ego, picture in reversed(self._frames) if ego.time == time), None)

    def learn(self, time: float, picture: Picture, boxes: dict[int, Array], people: set[int]) -> None:
        self._displacements, self._found, self._last, self._searched, self._learned = {}, {}, {}, time, time
        self.boxes = boxes if self._measurers else {}
        for measurer in self._measurers:
            measurer.learn(picture, {key: box for key, box in boxes.items() if self._suits(measurer, key in people)})
        while self._frames and self._frames[0][0].time <= time:
            self._frames.popleft()

    def unsearched_before(self, time: float) -> list[EgoMotion]:
        """The frames to step through first. The newest are among them, since the next detections will be of one."""
        missed = [ego for ego, _ in self._frames if self._searched < ego.time < time] if self.boxes else []
        most = config.CATCH_UP_FRAMES
        return missed if len(missed) <= most else [missed[len(missed) // 2 - 1], *missed[1 - most :]]

    def displacements(self, time: float, expected: Sequence[tuple[list[int], Gaussian]]) -> dict[int, Gaussian]:
        """Of the tracks at this time. `expected` are groups of ids with the filters' predictions for them."""
        if time <= self._searched or not (picture := self.picture_at(time)):
            return self._displacements.get(time, {})
        self._searched, elapsed = time, time - self._learned
        predictions = {key: mean for keys, group in expected for key, mean in zip(keys, group.mean, strict=True)}
        priors = {key: each for group in expected for key, each in self._priors(*group, elapsed).items()}
        results: dict[int, list[Measurement]] = {}
        for measurer in self._measurers:
            for key, each in measurer.measure(picture, priors).items():
                results.setdefault(key, []).append(each)
        found = {key: _fused(several) for key, several in results.items()}
        self._last |= {key: (elapsed, each.mean, each.mean - predictions[key]) for key, each in found.items()}
        # What was seen of a track before it was lost is still better than nothing.
        self._displacements[time] = {key: priors[key] for key in self._last.keys() & priors.keys()} | found
        self._found[time] = set(found)
        return self._displacements[time]

    def found_at(self, time: float) -> set[int]:
        return self._found.get(time, set())

    def found_boxes(self, time: float) -> dict[int, Array]:
        """Those of `boxes_at` that a measurer found in that very frame."""
        return {key: box for key, box in self.boxes_at(time).items() if key in self.found_at(time)}

    def boxes_at(self, time: float) -> dict[int, Array]:
        """The learned boxes, as they were displaced at this time."""
        if not (moves := self._displacements.get(time)):
            return {}
        learned, means = np.array([self.boxes[key] for key in moves]), np.array([each.mean for each in moves.values()])
        halves = (learned[:, 2:] - learned[:, :2]) * np.exp(means[:, SCALE:]) / 2
        boxes = np.hstack([means[:, :SCALE] - halves, means[:, :SCALE] + halves])
        return dict(zip(moves, clip(boxes, *self._size), strict=True))

    def _priors(self, keys: list[int], predictions: Gaussian, elapsed: float) -> dict[int, Gaussian]:
        """Where to search: between the filter's prediction and where the image's own motion leads.

        The filter knows only the last detections, and little of a new track.
        """
        boxes = np.array([self.boxes[key] for key in keys])
        then, places, leads = map(np.array, zip(*(self._last.get(key, _NEVER_FOUND) for key in keys), strict=True))
        then, step = then[:, None], elapsed - then[:, None]
        starts = np.column_stack([(boxes[:, :2] + boxes[:, 2:]) / 2, np.zeros(len(keys))])
        onward = np.where(then, places + (places - starts) * step / np.maximum(then, 1e-9), starts)
        side = np.maximum((boxes[:, 2:] - boxes[:, :2]).max(axis=1), 1)
        units = np.column_stack([side, side, np.full(len(keys), config.SCALE_SPEED)])
        covariance = predictions.covariance * (step[..., None] / elapsed) ** 2
        prior = trusted(predictions.mean + leads, covariance + diagonal((leads * step / np.maximum(then, step)) ** 2))
        noise = diagonal((units * step * np.where(then, config.IMAGE_SWERVE, config.IMAGE_SPEED)) ** 2)
        prior = kalman_update(prior, trusted_sensor(np.eye(len(DISPLACEMENT)), noise), onward - prior.mean)
        return {key: prior[row] for row, key in enumerate(keys)}

    def _suits(self, measurer: RegionMeasurer, person: bool) -> bool:
        """Colours are for people, unless there is nothing else."""
        if person and self._people_by_colour:
            return isinstance(measurer, MeanShift)
        return not isinstance(measurer, MeanShift) or person or len(self._measurers) == 1


def _fused(several: list[Measurement]) -> Gaussian:
    """They all look at the same pixels, so together they are no surer than the best of them."""
    if len(several) == 1:
        return trusted(several[0].mean, several[0].covariance)
    information = np.linalg.inv([each.covariance for each in several])
    pull = sum(weight @ each.mean for weight, each in zip(information, several, strict=True))
    return trusted(
        np.linalg.solve(information.sum(axis=0), pull), min((each.covariance for each in several), key=np.linalg.det)
    )
