"""The camera's angles to the road, learned from the direction in which it travels."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from trackers_ros.arrays import quantile
from trackers_ros.egomotion.epipolar import Turn
from trackers_ros.geometry.mount import starting_mount
from trackers_ros.parameters.settings import MountParameters

_SAMPLES, _ENOUGH = 1500, 20
_GOOD_DIRECTION = 0.01  # rad
_PITCH_RATE = 0.01  # rad/s, how fast the camera usually pitches
_SETTLING_TIME = 1.0  # s, in which a pitch that nothing measures returns to the usual one


class _RunningMedian:
    """The starting value counts as `weight` samples."""

    def __init__(self, start: float, weight: int) -> None:
        self.value, self.count = start, 0
        self._samples, self._weight = np.full(_SAMPLES, float(start)), weight

    def add(self, sample: float) -> None:
        self._samples[(self._weight + self.count) % _SAMPLES] = sample
        self.count += 1
        self.value = quantile(self._samples[: self._weight + self.count], 0.5)

    @property
    def measured(self) -> float:
        """The median without the starting value."""
        end = self._weight + self.count
        return quantile(self._samples[self._weight if end <= _SAMPLES else 0 : end], 0.5)


class SelfCalibration:
    """`mount` holds the medians over the drive, but the pitch of this moment."""

    def __init__(self, given: MountParameters) -> None:
        self.mount = mount = starting_mount(given)
        self._pitch, self._pitch_variance = _RunningMedian(mount.pitch, 0), 0.1**2
        self._roll, self._yaw = _RunningMedian(mount.roll, 6), _RunningMedian(mount.yaw, 2)
        self._height = _RunningMedian(mount.height, 3 if given.height is None else 30)

    @property
    def knows_pitch(self) -> bool:
        return self._pitch_variance < 0.02**2

    def learned(self) -> dict[str, Any]:
        """The medians that rest on enough driving, by their names under `mount`."""
        medians = {"height": self._height, "pitch": self._pitch, "roll": self._roll, "yaw": self._yaw}
        return {name: round(median.measured, 5) for name, median in medians.items() if median.count >= _ENOUGH}

    def add_turn(self, turn: Turn, duration: float) -> float:
        """Follow the pitch through one step. Gives the slope of the road in the step's own axes."""
        before = pitch = self.mount.pitch
        along = math.cos(self.mount.yaw)  # a camera that looks sideways sees the slope as roll
        self._pitch_variance += 0.006**2 * duration
        if turn.travelled and abs(along) > 0.5 and turn.covariance[4, 4] < (2 * _GOOD_DIRECTION) ** 2:
            miss = math.asin(turn.direction[2]) / along
            noise = 4 * turn.covariance[4, 4] + 0.003**2 + (5e-5 / (turn.parallax or 1)) ** 2
            noise *= max(1, miss**2 / (self._pitch_variance + noise) / 4) ** 2  # a lorry can lead the fit astray
            gain = self._pitch_variance / (self._pitch_variance + noise)
            if noise < (2 * _GOOD_DIRECTION) ** 2:
                self._pitch.add(pitch + miss)
            pitch += gain * miss
            self._pitch_variance *= 1 - gain
        else:
            pitch += (self._pitch.value - pitch) * min(duration / _SETTLING_TIME, 1)
            self._pitch_variance = min(self._pitch_variance, 0.01**2 if self._pitch.count else 0.1**2)
        roll_turn, pitch_turn, _ = turn.angles
        change = pitch_turn * along - roll_turn * math.sin(self.mount.yaw)
        change /= 1 + turn.covariance[1, 1] / (_PITCH_RATE * duration) ** 2
        self.mount = replace(self.mount, pitch=float(pitch + change))
        return (pitch - before) * along

    def add_straight_travel(self, bearing: float) -> None:
        """`bearing` is how far left of the vehicle's x, as now believed, the travel went."""
        self._yaw.add(self.mount.yaw - bearing)
        self.mount = replace(self.mount, yaw=self._yaw.value)

    def add_bank(self, bank: float) -> None:
        """`bank` is how much the road seemed to rise to the left."""
        if abs(math.cos(self.mount.yaw)) > 0.5:
            self._roll.add(self.mount.roll - bank / math.cos(self.mount.yaw))
            self.mount = replace(self.mount, roll=self._roll.value)

    def add_scale(self, ratio: float) -> None:
        """`ratio` is the odometry's speed over the one that the road gave."""
        if 0.1 < ratio < 10:
            self._height.add(self.mount.height * ratio)
            self.mount = replace(self.mount, height=self._height.value)
