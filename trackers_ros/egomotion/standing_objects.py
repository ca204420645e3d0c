"""Our speed by the vehicles that we pass. Their usual size gives their range, and many beside our way are parked."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.camera import Camera

_BASELINE = 0.6  # s between the two looks at a vehicle
_ASIDE = 2.2  # m from our line; what is nearer to it is likelier to lead us than to stand
_EDGE_NOISE, _SIZE_ERROR = 1.5, 0.12  # px, and the share by which a vehicle's height differs from its class's
_SPEEDS, _MOST_ODDS = 12.0, 4.0  # m/s, the spread of speeds at which movers pass; and a bound, as they pass in convoys


@dataclass(frozen=True, eq=False)
class _Look:
    """`offset` is from the camera, in the ground-fixed frame's axes, and `noise` that of its length; both in metres."""

    time: float
    offset: Array
    noise: float


class StandingObjects:
    """Each vehicle is asked once, since it would only repeat the error of its size."""

    def __init__(self) -> None:
        self._looks: dict[int, _Look | None] = {}

    def speeds(
        self, ego: EgoMotion, camera: Camera, vehicles: Mapping[int, tuple[Array, float]]
    ) -> Iterator[tuple[float, float, float]]:
        """Of `vehicles`, which are boxes and heights in metres by id: our speed if one stands, its σ, and the odds."""
        self._looks = {id_: look for id_, look in self._looks.items() if id_ in vehicles}
        for id_, (box, height) in vehicles.items():
            first = self._looks.get(id_)
            if id_ in self._looks and (first is None or ego.time - first.time < _BASELINE):
                continue
            if min(*box[:2], camera.width - box[2], camera.height - box[3], box[3] - box[1]) < 3 * _EDGE_NOISE:
                continue
            top, foot = camera.rays(np.array([[(box[0] + box[2]) / 2, row] for row in box[1::2]]))
            place = ego.mount.directions(foot)[:2] * height / (foot[1] - top[1])
            look = _Look(ego.time, ego.pose.rotation @ place, math.hypot(*place) * _EDGE_NOISE / (box[3] - box[1]))
            self._looks[id_] = None if first else look
            if first and abs(place[1]) > _ASIDE:
                duration = ego.time - first.time
                speed, sideways = ((first.offset - look.offset) @ ego.pose.rotation / duration).tolist()
                deviation = math.hypot(_SIZE_ERROR * speed, math.hypot(first.noise, look.noise) / duration)
                if speed > 3 * deviation and abs(sideways) < speed / 3:
                    yield speed, deviation, min(_SPEEDS / deviation, _MOST_ODDS)
