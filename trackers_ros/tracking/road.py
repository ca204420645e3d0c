"""The tilt of the road that the objects stand on, against the plane that the mount implies.

An error in pitch moves every box at once. One filter for all keeps it from being taken for motion.
"""

import math

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.mount import Mount
from trackers_ros.tracking.motion import RISE_DEVIATION, RISE_TIME

_FAR_ROAD = 0.003  # rad
_ROLL_DEVIATION = 0.015  # rad
_TILT_DRIFT = np.diag([5e-4, 1e-3]) ** 2  # rad² for each metre driven
_NOD_TIME = 1.0  # s


class RoadTilt:
    """Pitch and roll that change slowly, and a quick nod on top of the pitch, all in radians.

    A `deviation` of 0 is for a camera that was surveyed, whose road is known.
    """

    def __init__(self, deviation: float) -> None:
        self._tilt, self._covariance = (
            np.zeros(2),
            np.diag([deviation, _ROLL_DEVIATION if deviation else 0]) ** 2 + 1e-12 * np.eye(2),
        )
        self._nod, self.nod_variance = 0.0, 0.0
        self._pitch_was_known = False

    @property
    def pitch_variance(self) -> float:
        return float(self._covariance[0, 0]) + self.nod_variance

    def corrected(self, mount: Mount) -> Mount:
        pitch, roll = self._tilt.tolist()
        return Mount(mount.height, mount.pitch + pitch + self._nod, mount.roll + roll, mount.yaw, mount.x, mount.y)

    def predict(self, duration: float, ego: EgoMotion) -> None:
        kept = math.exp(-duration / _NOD_TIME)
        self._nod *= kept
        self.nod_variance = kept**2 * self.nod_variance + (1 - kept**2) * ego.nod_deviation**2
        self._covariance += _TILT_DRIFT * (abs(ego.speed) * duration)
        if ego.knows_pitch:
            # The images give the pitch against the near road, and the far road differs only a little.
            # What the objects had said of the pitch before then is now said by the mount.
            kept = math.exp(-duration / RISE_TIME) if self._pitch_was_known else 0
            self._tilt[0] *= kept
            self._covariance *= ((kept**2, kept), (kept, 1))
            self._covariance[0, 0] += (1 - kept**2) * _FAR_ROAD**2
        self._pitch_was_known = ego.knows_pitch

    def observe_nod(self, rows: list[Array]) -> float:
        """From rows of how much lower than expected a box is, in rays, and its variance. Gives the change in pitch."""
        variance = np.array([self.nod_variance])
        change: float = kernel.run("observe_nod", np.concatenate(rows), variance) if rows else 0.0
        self.nod_variance = variance.item()
        self._nod += change
        return change

    def absorb(self, rises: list[Array]) -> Array:
        """Take over what the tracks' rises have in common. Gives the change in (pitch, roll)."""
        change = np.zeros(2)
        if rises:
            kernel.run("absorb_rises", RISE_DEVIATION, np.concatenate(rises), self._covariance, change)
            self._tilt += change
        return change
