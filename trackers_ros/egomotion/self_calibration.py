"""The camera's mount, learned from the direction in which it travels. Each value knows its own uncertainty."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.floor import Floor
from trackers_ros.egomotion.relative_pose import BEARING, PITCH, ROLL, SLOPE, YAW, RelativePose
from trackers_ros.estimation.point_mass import PointMass
from trackers_ros.geometry.mount import starting_mount
from trackers_ros.parameters.settings import MountParameters

# Standard deviations in radians, and of the height's logarithm: of a value that was given, and of one that was not.
_PRIORS = {"pitch": (0.03, 0.15), "roll": (0.02, 0.03), "yaw": (0.03, 0.08), "height": (0.01, 0.2)}
_LEARNED = {"pitch": 0.004, "roll": 0.008, "yaw": 0.004, "height": 0.03}
_DRIFT = 1e-4  # rad in a second, as the load or the bracket shifts
_KNOCK = 1e-5  # 1/s, at which the camera is set anew
_SUSPENSION, _SETTLING_TIME = 0.008, 0.7  # rad by which the body pitches, and s in which it settles
_HILLS, _BANK = 0.006, 0.06  # rad by which the road's slope changes in a second, and by which it is banked
_PITCH_RATE = 0.01  # rad/s, how fast the camera usually pitches
_GROSS = 1.5  # deviations
_LASTING = 0.5  # s for which the errors of successive steps are much the same


class SelfCalibration:
    """`mount` holds the usual values over the drive, but the pitch of this moment, which has `pitch_variance`.

    `pitch_correction` is the sum of those changes of the pitch that were no rotation of the camera.
    """

    def __init__(self, given: MountParameters) -> None:
        self.mount = mount = starting_mount(given)
        prior = {name: pair[getattr(given, name) is None] for name, pair in _PRIORS.items()}
        self._values = {
            name: PointMass(getattr(mount, name), prior[name], 0.5, 0.0005) for name in ("pitch", "roll", "yaw")
        }
        self._values["height"] = PointMass(math.log(mount.height), prior["height"], 3, 0.002)
        self._given = given
        self._observed = dict.fromkeys(self._values, 0.0)
        self._starts = {"pitch": 0.0, "yaw": round(mount.yaw / (math.pi / 2)) * math.pi / 2}
        self.pitch_variance, self.pitch_correction = prior["pitch"] ** 2, 0.0

    @property
    def knows_pitch(self) -> bool:
        return self.pitch_variance < 0.02**2

    def deviation(self, name: str) -> float:
        """Of a usual value: in radians, or as a share of the height."""
        return self._values[name].deviation

    def learned(self) -> dict[str, Any]:
        """The usual values that driving has made sure of, by their names under `mount`."""
        values = {name: getattr(self.mount, name) for name in _PRIORS} | {"pitch": self._values["pitch"].value}
        return {
            name: round(value, 5)
            for name, value in values.items()
            if self._observed[name] > 1 and self.deviation(name) < _LEARNED[name]
        }

    def add_rotation(self, angles: list[float], variance: float, duration: float) -> None:
        """Follow the pitch through a frame's rotation, whose own pitch has this `variance`."""
        change = angles[PITCH] * math.cos(self.mount.yaw) - angles[ROLL] * math.sin(self.mount.yaw)
        usual = (_PITCH_RATE * duration) ** 2
        # Part of it is the road's own change of slope, and on a bank, part of a turn.
        self.pitch_variance += _HILLS**2 * duration + (_BANK * angles[YAW]) ** 2 + usual * variance / (usual + variance)
        self.mount = replace(self.mount, pitch=self.mount.pitch + change * usual / (usual + variance))
        self.settle(duration)

    def settle(self, duration: float) -> None:
        """The springs bring the pitch back to the usual one, so that no error of ours can run away with it."""
        usual, kept = self._values["pitch"], math.exp(-duration / _SETTLING_TIME)
        self._shift_pitch((usual.value - self.mount.pitch) * (1 - kept))
        self.pitch_variance = self.pitch_variance * kept**2 + (1 - kept**2) * (usual.deviation**2 + _SUSPENSION**2)

    def add_travel(
        self, pose: RelativePose, start_pitch: float, slip: float, slip_deviation: float, duration: float
    ) -> float:
        """Learn from the direction of a step that began at `start_pitch`, and should have had the bearing `slip`.

        Gives by how much that pitch was too small, as a slope of the road in the step's own axes.
        """
        along = math.cos(self.mount.yaw)  # a camera that looks sideways sees the slope as roll
        deviation = math.sqrt(4 * pose.covariance[BEARING, BEARING] + slip_deviation**2 + 0.004**2)
        self._observe("yaw", self.mount.yaw - (pose.bearing - slip), deviation, duration)
        noise = 4 * pose.covariance[SLOPE, SLOPE] + 0.003**2 + (_BANK * pose.bearing) ** 2
        noise += 4 * pose.covariance[SLOPE, SLOPE] * pose.blur**2
        if abs(along) < 0.5 or noise > 0.03**2:
            return 0.0
        miss = pose.slope / along
        self._observe("pitch", start_pitch + miss, math.sqrt(noise + _SUSPENSION**2), duration)
        return self._correct_pitch(miss, noise, gate=2) * along  # a lorry can lead the fit astray

    def add_bank(self, bank: float, turn: float, duration: float) -> None:
        """`bank` is how much the road seemed to rise to the left, in a step that turned by `turn` radians."""
        if abs(along := math.cos(self.mount.yaw)) > 0.5:
            self._observe("roll", self.mount.roll - bank / along, math.hypot(0.012, 2 * turn), duration)

    def add_rough_pitches(self, pitches: Array, deviations: Array, weight: float) -> None:
        """Of the usual pitch. They only mend a gross error, since a camera is level more exactly than they can tell."""
        usual = self._values["pitch"]
        if not weight or np.median(np.abs(pitches - usual.value) / deviations) < _GROSS:
            return
        for pitch, deviation in zip(pitches.tolist(), deviations.tolist(), strict=True):
            usual.observe(pitch, deviation, weight)
        if not self._observed["pitch"]:
            self._shift_pitch(usual.value - self.mount.pitch)
            self.pitch_variance = usual.deviation**2 + _SUSPENSION**2

    def add_height(self, height: float, deviation: float, duration: float) -> None:
        """`deviation` is a share of the height."""
        self._observe("height", math.log(height), deviation, duration)

    def add_floor(self, floor: Floor, duration: float) -> None:
        """From a depth image, which shows the pitch of this moment."""
        for name in ("height", "roll"):
            if getattr(self._given, name) is None and not self._observed[name]:  # its prior is a car's
                self._values[name].reset(np.ones(len(self._values[name].points)))
        duration = max(duration, 1e-3)
        self._observe("height", math.log(floor.height), 2 * floor.deviation, duration)
        self._observe("roll", floor.roll, math.hypot(floor.deviation, _SUSPENSION), duration)
        self._observe("pitch", floor.pitch, math.hypot(floor.deviation, _SUSPENSION), duration)
        self._correct_pitch(floor.pitch - self.mount.pitch, floor.deviation**2, gate=3)  # a ramp, or a low platform

    def refocus(self, factor: float) -> None:
        """The focal length is `factor` times what it was taken to be, so the same pixels are other angles."""
        for name in ("pitch", "yaw"):
            if self._observed[name]:
                change = self._values[name].value - self._starts[name]
                self._values[name].shift(change / factor - change)
                self.mount = replace(self.mount, **{name: getattr(self.mount, name) + change / factor - change})
        if self._observed["height"]:  # odometry measures its product with the focal length
            self._values["height"].shift(-math.log(factor))
            self.mount = replace(self.mount, height=math.exp(self._values["height"].value))

    def _correct_pitch(self, miss: float, noise: float, gate: float) -> float:
        """A Kalman update of this moment's pitch, in which a `miss` beyond `gate` σ counts less. Gives the change."""
        robust = max(1, miss**2 / (self.pitch_variance + noise) / gate**2) ** 2
        gain = self.pitch_variance / (self.pitch_variance + noise * robust)
        self._shift_pitch(gain * miss)
        self.pitch_variance *= 1 - gain
        return gain * miss

    def _shift_pitch(self, change: float) -> None:
        self.mount = replace(self.mount, pitch=self.mount.pitch + change)
        self.pitch_correction += change

    def _observe(self, name: str, value: float, deviation: float, duration: float) -> None:
        values = self._values[name]
        values.diffuse(_DRIFT * math.sqrt(duration), _KNOCK * duration)
        values.observe(value, deviation, min(duration / _LASTING, 1) if self._observed[name] else 1)
        self._observed[name] += duration
        if name != "pitch":
            self.mount = replace(self.mount, **{name: math.exp(values.value) if name == "height" else values.value})
