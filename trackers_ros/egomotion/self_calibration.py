"""The camera's angles to the road, learned from the direction in which it travels."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from trackers_ros.egomotion.epipolar import Turn
from trackers_ros.geometry.mount import Mount

_SAMPLES = 1500
_SETTLING_TIME = 2.0  # s, in which a pitch that nothing measures returns to the usual one


class _RunningMedian:
    """The starting value counts as `weight` samples."""

    def __init__(self, start: float, weight: int) -> None:
        self.value = start
        self._samples = deque([start] * weight, maxlen=_SAMPLES)

    def add(self, sample: float) -> None:
        self._samples.append(sample)
        self.value = float(np.median(np.fromiter(self._samples, float)))


class SelfCalibration:
    """`usual` holds the medians over the drive. `mount` has the pitch of this moment instead."""

    def __init__(self, mount: Mount) -> None:
        self.mount = mount
        self._pitch, self._pitch_variance = _RunningMedian(mount.pitch, 0), 0.1**2
        self._roll, self._yaw = _RunningMedian(mount.roll, 10), _RunningMedian(mount.yaw, 2)

    @property
    def usual(self) -> Mount:
        return replace(self.mount, pitch=self._pitch.value)

    def add_turn(self, turn: Turn, duration: float) -> float:
        """Follow the pitch through one step. Gives the slope of the road in the step's own axes."""
        before = pitch = self.mount.pitch
        along = math.cos(self.mount.yaw)  # a camera that looks sideways sees the slope as roll
        self._pitch_variance += 0.006**2 * duration
        if turn.travelled and abs(along) > 0.5:
            miss = math.asin(turn.direction[2]) / along
            noise = 4 * turn.covariance[4, 4] + 0.003**2
            noise *= max(1, miss**2 / (self._pitch_variance + noise) / 4) ** 2  # a lorry can lead the fit astray
            gain = self._pitch_variance / (self._pitch_variance + noise)
            self._pitch.add(pitch + miss)
            pitch += gain * miss
            self._pitch_variance *= 1 - gain
        else:
            pitch += (self._pitch.value - pitch) * min(duration / _SETTLING_TIME, 1)
            self._pitch_variance = min(self._pitch_variance, max(0.01**2, self._pitch_variance * 0.99))
        roll_turn, pitch_turn, _ = turn.angles
        nod = pitch_turn * along - roll_turn * math.sin(self.mount.yaw)
        self.mount = replace(self.mount, pitch=float(pitch + nod))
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
