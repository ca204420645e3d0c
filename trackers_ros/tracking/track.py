"""What the tracker says about one road user."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.tracking import config

STATUSES = ("tentative", "tracked", "coasting")
"""A status's index here is its constant in the messages."""
PATH_TIMES = np.linspace(0, 5, 11)
KINEMATICS = 8
VELOCITY, ACCELERATION, PATH = slice(3, 5), slice(6, 8), slice(0, 5)
"""Parts of `Track.state`, which begins with the pose as a filter's state does."""


@dataclass(frozen=True, eq=False)
class Track:
    """A road user in the vehicle frame, in SI units. Its motion is over the ground.

    `state` is (x, y, yaw, vx, vy, yaw rate, ax, ay) of the footprint's centre, with `covariance`.
    `size` is (length, width, height), and `box` (left, top, right, bottom) in raw-image pixels.
    `path` holds (x, y, yaw, vx, vy) for each of `path_times`, in seconds from now, and
    `path_covariances` the covariance of the first three.

    `velocity` less our own estimated one is the relative velocity, however wrong that estimate is. So the velocity
    shares our speed's error, and `own_speed_covariance` is the covariance of (vx, vy) with our forward speed. That of
    a place on the path is this times its time. The other covariances include the shared error.
    """

    id: int
    classification: str
    status: str
    score: float
    existence_probability: float
    standing: bool
    age: float
    time_since_seen: float
    state: Array
    covariance: Array
    size: Array
    size_deviation: Array
    box: Array
    path_times: Array
    path: Array
    path_covariances: Array
    own_speed_covariance: Array = field(default_factory=lambda: np.zeros(2))

    @property
    def position(self) -> Array:
        return self.state[:2]

    @property
    def yaw(self) -> float:
        return float(self.state[2])

    @property
    def velocity(self) -> Array:
        return self.state[VELOCITY]


def boxes_in_view(tracks: Sequence[Track]) -> Array:
    """Those that hide the still scene, from which our own motion is measured."""
    recent = (track for track in tracks if track.time_since_seen < config.HIDES_SCENE_FOR or track.status == "tracked")
    return np.array([track.box for track in recent]).reshape(-1, 4)
