"""Our speed from the images, in camera heights a second.

Corners tell how each step compares with the last, but not its length. The road tells a length, but at night or in the
rain only faintly, and among rival ones. So a Kalman filter follows the speed in the corners' scale, and a point-mass
filter gathers the evidence on that scale.
"""

import math
from collections.abc import Sequence

import numpy as np

from trackers_ros.arrays import Array, expit
from trackers_ros.egomotion.relative_pose import RelativePose
from trackers_ros.egomotion.road_homography import CLEAR, Step
from trackers_ros.egomotion.speed_model import Limits, predicted_speed, speed_filter
from trackers_ros.estimation.gaussian import trusted
from trackers_ros.estimation.kalman import kalman_update
from trackers_ros.estimation.point_mass import PointMass
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.parameters.settings import DEFAULT_HEIGHT

_SCENE_SPREAD = 0.8  # σ of the log of the usual corner's range, from scene to scene
_DRIFT, _JUMP = 0.01, 1e-3  # of the corners' scale in a camera height of travel, and the chance that it is lost there
_MOST_ODDS = 300  # that one step of the road can give, since a kerb or a lorry's side can pass for it
_SIGNALS = {0: 0.7, 1.5: 0.2, 3: 0.1}  # how significant the true step is, in σ of the noise, and how often
_ON_ROAD, _BENEATH = 0.3, 0.06  # shares of the low corners that lie on the road, and that seem to lie beneath it
_BENEATH_A_FLOOR = 0.3  # the second share, where the ground may be polished
_KERB = 0.08  # by which the ground beside the road lies higher or lower
_CORNER_WEIGHT, _MOST_CORNERS = 0.3, 4  # a corner is seen in several steps, and neighbours lie on the same thing
_CLEAR_BIAS, _FAINT_BIAS = 0.003, 0.05  # a codec drags faint things, and low corners may all lie on one kerb
_UNSEEN = 20  # camera heights without a clear road, in which the second takes over
_WALKING, _ACCELERATION = 2.0, 1.5  # m/s, and m/s² when moving off
_SUDDEN = 0.3  # of a robot's hardest acceleration, which stands for a car's 1 m/s²: it starts and stops at once
_EMERGENCY = 1.5  # times the usual hardest acceleration, which no tyre exceeds
_SURPRISE = 6  # squared deviations, beyond which a speed counts for less and less


class VisualSpeed:
    """`scale` is over the log of the factor by which the speed and the corners' ranges should be larger.

    `reach` is how far ahead the road was last measured, and `bias` the share by which all that evidence may err alike.
    """

    def __init__(self, height: float, limits: Limits) -> None:
        # A vehicle that is lower than a car also speeds up and stops over fewer metres.
        self._unit = 1 / max(height, DEFAULT_HEIGHT)
        self._hardest = limits.acceleration * (1 / height if limits.crawls else self._unit)
        if limits.crawls:
            self._unit = _SUDDEN * self._hardest
        self._beneath = _BENEATH_A_FLOOR if limits.crawls else _BENEATH
        self._filter = speed_filter(self._unit)
        self._state = trusted(np.zeros(2), np.diag([limits.speed / height / 2.5, self._unit]) ** 2)
        self.scale, self.reach = PointMass(0, _SCENE_SPREAD, 3.5, 0.005), 6.0
        self.bias, self._missed = _FAINT_BIAS, 0.0  # the second is the last innovation, in deviations

    @property
    def speed(self) -> float:
        return self._state.mean.item(0)

    @property
    def variance(self) -> float:
        """In the corners' scale."""
        return self._state.covariance.item(0)

    def in_metres(self, height: float) -> tuple[Array, Array]:
        """The speed and the acceleration, and their covariance but for the error of scale."""
        return self._state.mean * height, self._state.covariance * height**2

    def predict(self, duration: float) -> tuple[float, float]:
        """Move on. Gives the distance on the way, and its variance."""
        before, self._state = self.speed, predicted_speed(self._filter, self._state, duration, self._unit)
        return (before + self.speed) / 2 * duration, self.variance * duration**2

    def observe(self, speed: float, variance: float, duration: float) -> None:
        """The mean speed over the last `duration`."""
        row = np.array([[1, -duration / 2]])
        miss, spread = speed - row @ self._state.mean, (row @ self._state.covariance @ row.T).item() + variance
        before, self._missed = self._missed, miss.item() / math.sqrt(spread)
        excess = spread * max(self._missed**2 / _SURPRISE - 1, 0)
        if before * self._missed > _SURPRISE:  # twice to the same side is no outlier: the acceleration has changed
            change = np.array([1.5 * duration, 1])
            possible = min(excess, (self._hardest * duration) ** 2)
            self._state = trusted(
                self._state.mean, self._state.covariance + np.outer(change, change) * possible / duration**2
            )
            # What no vehicle can do is a slip of the corners' scale.
            self.scale.diffuse(math.sqrt(excess - possible) / (abs(self.speed) + _WALKING * self._unit))
        else:
            variance += excess
        self._state = kalman_update(self._state, trusted_sensor(row, np.array([[variance]])), miss)
        self._bound()

    @property
    def is_slow(self) -> bool:
        return abs(self.speed) + 2 * math.sqrt(self.variance) < _WALKING * self._unit

    def rules_out(self, rough_speed: float) -> bool:
        """Whether that is the other way, while we cannot yet have stopped."""
        return rough_speed * self.speed < 0 and self.speed**2 > 9 * self.variance and not self.is_slow

    def is_news(self, rough_speed: float) -> bool:
        """Whether travel in that direction was not to be expected, so that our speed says nothing of its scale."""
        return rough_speed * self.speed <= 0 or self.speed**2 < 4 * self.variance

    def restart(self, rough_speed: float, duration: float) -> None:
        """From the mean speed over the last `duration`."""
        change = np.array([duration / 2, 1]) * _ACCELERATION * self._unit
        self._state = trusted(
            np.array([rough_speed, 0]), np.outer(change, change) + np.diag([0.1 * rough_speed, 0]) ** 2
        )
        self.scale.reset(np.exp(-0.5 * (self.scale.points / _SCENE_SPREAD) ** 2) + 1e-4)

    def overrule(self, step: Step, duration: float) -> None:
        """The road alone has measured this step."""
        speed, deviation = step.length / duration, math.hypot(step.deviation / step.length, _FAINT_BIAS)
        if self.scale.deviation > 2 * deviation or (speed - self.speed) ** 2 > _SURPRISE * self.variance:
            self.restart(speed, duration)
        self.scale.reset(np.exp(-0.5 * (self.scale.points / deviation) ** 2) + 1e-6)
        self.observe(speed, (speed * deviation) ** 2, duration)

    def adopt(self, step: Step, distance: float, duration: float) -> float | None:
        """A sure `step` that the corners took for this `distance`. If it is news, gives the factor on their ranges."""
        factor, deviation = step.length / distance, abs(step.deviation / step.length)
        if factor <= 0 or max(self.scale.deviation, abs(math.log(factor)) / 2) < 2 * deviation + _FAINT_BIAS:
            return None
        self.restart(step.length / duration, duration)
        self.scale.reset(np.exp(-0.5 * (self.scale.points / deviation) ** 2) + 1e-9)
        return factor

    def rescale(self, factor: float) -> None:
        self._state = trusted(self._state.mean * factor, self._state.covariance * factor**2)
        self._bound()

    def add_standing(self, speed: float, deviation: float, odds: float) -> None:
        """Something passes at this `speed`, and is standing at these `odds`. The next step takes the scale up."""
        misses = (self.speed * np.exp(self.scale.points) - speed) / deviation
        self.scale.update(1 + odds * np.exp(-0.5 * misses**2))

    def add_corners(self, drops: Array, deviations: Array, distance: float) -> None:
        """`drops` are how far low corners lie below the camera, in their scale, with relative `deviations`.

        Nothing lies beneath the road, and much lies on it, so the lowest of them are one camera height down.
        """
        if not len(drops):
            return
        coarse, spread = self.scale.points[::4], np.hypot(deviations, _KERB)[:, None]
        logs = np.log(drops)[:, None] + coarse
        on_road = np.exp(-0.5 * (logs / spread) ** 2) / (spread * math.sqrt(2 * math.pi))
        above = np.exp(np.minimum(logs, 0)) * expit(-1.7 * logs / spread)
        total = np.log(_ON_ROAD * on_road + (1 - _ON_ROAD) * above + self._beneath).sum(axis=0)
        weight = _CORNER_WEIGHT * min(abs(distance), 1) * min(_MOST_CORNERS / len(drops), 1)
        self.scale.update(np.exp(np.interp(self.scale.points, coarse, total - total.max()) * weight))

    def add_road(
        self,
        pose: RelativePose,
        drift: float,
        steps: Sequence[Step],
        pitch_deviation: float,
        duration: float,
        fastest: float,
    ) -> float:
        """Weigh the road's `steps` against the corners' distance, whose relative error is `drift`.

        Gives the factor by which the corners' ranges have to grow. No speed is much above the `fastest`.
        """
        way = min(abs(pose.distance), 1)
        older, drift = min(self.scale.deviation, 1) ** 2, math.hypot(drift, _DRIFT * way)
        self.scale.diffuse(drift, _JUMP * way)
        lengths = pose.distance * np.exp(self.scale.points)
        odds: Array = np.ones(len(lengths))
        for step in steps:
            # A pitch error moves the road by the square of its distance, and so stretches it by twice that distance.
            deviation = math.hypot(step.deviation, step.length * (2 * step.reach * min(pitch_deviation, 0.02) + 0.005))
            strength = min(_likelihood_ratio(step.significance) / _likelihood_ratio(0) - 1, _MOST_ODDS)
            odds += strength / (1 + ((lengths - step.length) / deviation) ** 2 / 6) ** 3.5
            self.reach = step.reach
        clear = bool(steps) and steps[0].significance > CLEAR
        self.bias += (_CLEAR_BIAS - self.bias) / 2 if clear else (_FAINT_BIAS - self.bias) * way / _UNSEEN
        fastest = min(fastest, self._hardest * duration / (abs(pose.turn) + 1e-9))
        self.scale.update(odds / (1 + (np.abs(lengths) / (duration * fastest)) ** 8))
        change = self.scale.value
        self.scale.shift(-change)
        # What is new in the error is the step's own, and has not yet passed into the speed.
        self.rescale(math.exp(change * older / (older + drift**2)))
        return math.exp(change)

    def _bound(self) -> None:
        most = _EMERGENCY * self._hardest
        self._state.mean[1] = min(max(self._state.mean.item(1), -most), most)


def _likelihood_ratio(significance: float) -> float:
    """Of a correlation this high at the true step, against one at any other."""
    return sum(share * math.exp(signal * min(significance, 9) - signal**2 / 2) for signal, share in _SIGNALS.items())
