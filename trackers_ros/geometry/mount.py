"""The camera's place above the road plane."""

import logging
import math
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.parameters.settings import DEFAULT_HEIGHT, MountParameters

# Columns: the camera's right, down and forward in axes that point forward, left and up.
OPTICAL_AXES = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_SLACKS = {"height": 0.03, "pitch": 0.03, "roll": 0.03, "yaw": 0.03, "x": 0.1, "y": 0.1}  # a share, radians, metres


def body_rotation(yaw: float, pitch: float, roll: float) -> Array:
    """A body's (forward, left, up) as columns, in its parent's axes: turned about z, then its y, then its x."""
    (cos_y, cos_p, cos_r), (sin_y, sin_p, sin_r) = (map(each, (yaw, pitch, roll)) for each in (math.cos, math.sin))
    return np.array(
        [
            [cos_y * cos_p, cos_y * sin_p * sin_r - sin_y * cos_r, cos_y * sin_p * cos_r + sin_y * sin_r],
            [sin_y * cos_p, sin_y * sin_p * sin_r + cos_y * cos_r, sin_y * sin_p * cos_r - cos_y * sin_r],
            [-sin_p, cos_p * sin_r, cos_p * cos_r],
        ]
    )


@dataclass(frozen=True)
class Mount:
    """The camera in the vehicle frame, in metres and radians, with the signs of REP 103."""

    height: float
    pitch: float = 0.0
    roll: float = 0.0
    yaw: float = 0.0
    x: float = 0.0
    y: float = 0.0

    @cached_property
    def rotation(self) -> Array:
        """Turns the camera's (right, down, forward) into the vehicle's (forward, left, up)."""
        return body_rotation(self.yaw, self.pitch, self.roll) @ OPTICAL_AXES

    @property
    def position(self) -> Array:
        return np.array([self.x, self.y, self.height])

    def to_camera(self, points: Array) -> Array:
        """Points of the vehicle frame, shape (..., 3), as (right, down, forward) of the camera."""
        return (points - self.position) @ self.rotation

    def directions(self, rays: Array) -> Array:
        """Rays, shape (..., 2), in the vehicle's axes, shape (..., 3)."""
        return rays @ self.rotation[:, :2].T + self.rotation[:, 2]


def merge_mounts(preferred: MountParameters, fallback: MountParameters) -> MountParameters:
    """What `preferred` sets, and the rest from `fallback`."""
    chosen = {name: value for name, value in asdict(preferred).items() if value is not None}
    return MountParameters(**(asdict(fallback) | chosen))


def warn_of_overrides(preferred: MountParameters, overridden: MountParameters) -> None:
    """Where both give a value, and differ by enough to matter."""
    for name, slack in _SLACKS.items():
        ours, theirs = getattr(preferred, name), getattr(overridden, name)
        if None not in (ours, theirs) and abs(ours - theirs) > slack * (theirs if name == "height" else 1):
            logging.getLogger(__name__).warning(
                "mount.%s is %g, which overrides the %.3g of the camera file or tf; if that is right, leave it unset",
                *(name, ours, theirs),
            )


def starting_mount(given: MountParameters) -> Mount:
    """The mount that is assumed until more is learned."""
    if given.height is None:
        logging.getLogger(__name__).warning(
            "mount.height is not set, so the camera is taken to be %g m above the road; "
            "speeds and distances scale with it",
            DEFAULT_HEIGHT,
        )
    angles_and_place = (value or 0.0 for value in (given.pitch, given.roll, given.yaw, given.x, given.y))
    return Mount(given.height or DEFAULT_HEIGHT, *angles_and_place)
