"""The tilt of the road that the objects stand on, against the plane that the mount implies.

An error in pitch moves every box at once. One filter for all keeps it from being taken for motion.
"""

from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.mount import Mount
from trackers_ros.tracking.motion import RISE_DEVIATION, RISE_TIME

_FAR_ROAD = 0.003  # rad
_ROLL_DEVIATION, _TILT_DRIFT = 0.015, (5e-4, 1e-3)  # rad, and rad in the first metre driven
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
        return replace(
            mount, pitch=mount.pitch + float(self._tilt[0]) + self._nod, roll=mount.roll + float(self._tilt[1])
        )

    def predict(self, duration: float, ego: EgoMotion) -> None:
        kept = np.exp(-duration / _NOD_TIME)
        self._nod *= kept
        self.nod_variance = kept**2 * self.nod_variance + (1 - kept**2) * ego.nod_deviation**2
        self._covariance = self._covariance + np.diag(_TILT_DRIFT) ** 2 * abs(ego.speed) * duration
        if ego.knows_pitch:
            # The images give the pitch against the near road, and the far road differs only a little.
            # What the objects had said of the pitch before then is now said by the mount.
            kept = np.exp(-duration / RISE_TIME) if self._pitch_was_known else 0
            self._tilt = self._tilt * (kept, 1)
            self._covariance = self._covariance * np.outer((kept, 1), (kept, 1))
            self._covariance[0, 0] += (1 - kept**2) * _FAR_ROAD**2
        self._pitch_was_known = ego.knows_pitch

    def observe_nod(self, misses: Array, variances: Array) -> float:
        """From how much lower than expected the boxes are, in rays. Gives the change in pitch."""
        weights = 1 / variances / (1 + (misses - np.median(misses)) ** 2 / variances / 4)
        self.nod_variance /= 1 + self.nod_variance * weights.sum()
        change = -self.nod_variance * float(weights @ misses)
        self._nod += change
        return change

    def absorb(self, rises: Array, variances: Array, bearings: Array, shares: Array) -> Array:
        """Take over what the tracks' rises have in common. Gives the change in (pitch, roll).

        `shares` is how much of an independent look each rise is: 1 for a new track.
        """
        effect = rise_by_tilt(bearings)
        noise = variances + RISE_DEVIATION**2
        weights = shares / noise / (1 + rises**2 / (noise + self._covariance[0, 0]) / 4)
        self._covariance = np.linalg.inv(np.linalg.inv(self._covariance) + effect.T @ (effect * weights[:, None]))
        change = self._covariance @ effect.T @ (weights * rises)
        self._tilt = self._tilt + change
        return change


def rise_by_tilt(bearings: Array) -> Array:
    """The rise that objects at `bearings` from the camera's axis seem to have, by unit of (pitch, roll)."""
    return np.stack([np.cos(bearings), -np.sin(bearings)], axis=-1)
