"""Road users from the foreground's blobs. Their size on the road tells people from vehicles."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.background import Background
from trackers_ros.detection.detections import CAR, PEDESTRIAN, TRUCK, Detections
from trackers_ros.detection.lane_cars import CAR_SIZE, cars_covering
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.site import Lane

_PERSON = 0.62, 1.75  # m wide and high
_LEAST_AREA, _LEAST_PIXELS = 0.22, 14  # m² as the camera sees it, and pixels of the mask
_VEHICLE_AREA, _LORRY_AREA = 1.7, 16.0  # m²
_MOST_PEOPLE = 12  # in one blob


class BlobDetector:
    def __init__(self, view: RoadView, lanes: tuple[Lane, ...] = ()) -> None:
        """With lanes, blobs are taken for vehicles unless they are of one person's shape, and queues are split."""
        self._view, self._background, self._lanes = view, Background(), lanes
        self._walkers = 0.0 if lanes else 0.5
        """The share of people among the blobs that left no doubt."""

    def __call__(self, time: float, image: Image) -> Detections:
        mask, scale, view = self._background.foreground(time, image), self._background.scale, self._view
        corners = _bounds(outlines := _outlines(mask))
        boxes = np.hstack([corners[:, :2], corners[:, :2] + corners[:, 2:]]) * scale
        feet = view.places(np.column_stack([(boxes[:, 0] + boxes[:, 2]) / 2, boxes[:, 3]]))
        metres = scale / view.pixels_a_metre(feet)
        tall = np.abs(view.pixels(feet, _PERSON[1])[:, 1] - boxes[:, 3]) / scale
        cars = view.boxes(np.column_stack([feet + (CAR_SIZE[0] / 2, 0), np.zeros(len(feet))]), CAR_SIZE)
        rows, crowds, queues = [], np.zeros_like(mask), np.zeros_like(mask)
        for outline, box, metre, height, car in zip(
            outlines, boxes, metres, tall, cars[:, 2:] - cars[:, :2], strict=True
        ):
            moments = cv2.moments(outline)
            pixels, (across, down) = moments["m00"], (box[2:] - box[:2]) / scale
            area = pixels * metre**2
            if pixels < _LEAST_PIXELS or area < _LEAST_AREA / 4:
                continue
            solid = pixels / cv2.contourArea(cv2.convexHull(outline))
            single = across * metre < 1.2 and down > 1.4 * across and down < 1.4 * height
            vehicle = area > _VEHICLE_AREA and solid > (
                0.93 if self._walkers > 0.7 else 0.55 if self._walkers < 0.3 else 0.78
            )
            if not self._lanes and (single or (area > _VEHICLE_AREA and solid > 0.88)):
                self._walkers += 0.02 * (single - self._walkers)
            if self._lanes and (box[2:] - box[:2] > 1.25 * car).any() and (solid < 0.9 or area > _LORRY_AREA):
                cv2.drawContours(queues, [outline], 0, (1,), cv2.FILLED)
            elif vehicle or (self._walkers < 0.3 and area > _VEHICLE_AREA / 2):
                shape = [(moments[key] / pixels + 0.5) * scale for key in ("m10", "m01")]
                shape += [moments[key] / pixels * scale**2 for key in ("mu20", "mu11", "mu02")]
                rows.append([*box, min(0.4 + 0.55 * solid, 0.95), TRUCK if area > _LORRY_AREA else CAR, *shape])
            elif self._walkers >= 0.3 or (single and not self._in_lane(box)):
                cv2.drawContours(crowds, [outline], 0, (1,), cv2.FILLED)
        rows += [[*box * scale, score, PEDESTRIAN, 0, 0, 0, 0, 0] for box, score in self._people(crowds, scale)]
        for lane in self._lanes if queues.any() else ():
            rows += [[*box, 0.7, CAR, 0, 0, 0, 0, 0] for box in cars_covering(view, lane, queues & mask, scale)]
        table = np.array(rows).reshape(-1, 11)
        return Detections(table[:, :4], table[:, 4], table[:, 5].astype(int), table[:, 6:])

    def _in_lane(self, box: Array) -> bool:
        """There, what has a person's shape is more likely a piece of a grey car."""
        foot = self._view.places(np.array([(box[0] + box[2]) / 2, box[3]]))
        return any(abs(lane.locate(foot)[1]) < 0.6 * lane.width for lane in self._lanes)

    def _people(self, mask: Image, scale: int) -> list[tuple[Array, float]]:
        """Boxes of a person's size that cover the mask. A post may cut one in two, and several make one blob."""
        found = []
        blobs = _bounds(_outlines(cv2.dilate(mask, np.ones((9, 3)))))
        soles = np.column_stack([blobs[:, 0] + blobs[:, 2] / 2, blobs[:, 1] + blobs[:, 3] - 4])
        feet = self._view.places(soles * scale)
        heights = np.clip(soles[:, 1] - self._view.pixels(feet, _PERSON[1])[:, 1] / scale, 6, 400)
        widths = np.clip(_PERSON[0] * self._view.pixels_a_metre(feet) / scale, 3, 200)
        for left, top, across, down, width, height in (
            np.column_stack([blobs, widths, heights]).round().astype(int).tolist()
        ):
            margins = height // 2, height // 2, width, width
            part = cv2.copyMakeBorder(mask[top : top + down, left : left + across], *margins, cv2.BORDER_CONSTANT)
            origin = np.array([left - width, top - height // 2] * 2)
            found += [(origin + box, score) for box, score in _covering(part, width, height)]
        return found


def _outlines(mask: Image) -> Sequence[Array]:
    return cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]


def _bounds(outlines: Sequence[Array]) -> Array:
    """Rows of (left, top, width, height)."""
    return np.array([cv2.boundingRect(outline) for outline in outlines]).reshape(-1, 4)


def _covering(rest: Image, width: int, height: int) -> Iterator[tuple[Array, float]]:
    """Boxes of about this size with their scores, each where it covers most of what is left. It empties `rest`."""
    for count in range(_MOST_PEOPLE):
        least = 0.25 if count else 0.17
        if cv2.countNonZero(rest) < least * width * height:
            return
        cover = cv2.boxFilter(rest, cv2.CV_32F, (width, height), borderType=cv2.BORDER_CONSTANT)
        if (share := cv2.minMaxLoc(cover)[1]) < least:
            return
        best = cv2.findNonZero(cv2.threshold(cover, 0.97 * share, 1, cv2.THRESH_BINARY)[1]).reshape(-1, 2)
        x, y = best[((best - best.sum(axis=0) / len(best)) ** 2).sum(axis=1).argmin()].tolist()
        left, top = int(max(x - 0.62 * width, 0)), int(max(y - 0.6 * height, 0))
        own = rest[top : int(y + 0.6 * height + 1), left : int(x + 0.62 * width + 1)]
        column, row, wide, long = cv2.boundingRect(own)
        box = np.array([x - width / 2, y - height / 2, x + width / 2, y + height / 2])
        tight = np.array([left + column, top + row, left + column + wide, top + row + long])
        trust = [0.6 * (wide > 0.6 * width), 0.8 * (long > 0.8 * height)] * 2
        yield box + (tight - box) * trust, min(0.2 + 1.4 * share, 0.95)
        own[:] = 0
