"""Our own motion from the images alone: each frame against the last keyframe. Lengths are in camera heights."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Indices, Mask
from trackers_ros.egomotion.feature_tracks import FeatureTracks, normalised
from trackers_ros.egomotion.focal_length import FocalLength
from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.egomotion.relative_pose import DISTANCE, PITCH, USUAL_INVERSE_RANGE, YAW, Fit, RelativePose, fit_pose
from trackers_ros.egomotion.road_homography import Step
from trackers_ros.egomotion.scale_sources import LONGEST_STEP, Keyframe, ScaleSources
from trackers_ros.egomotion.self_calibration import SelfCalibration
from trackers_ros.egomotion.speed_model import Limits
from trackers_ros.egomotion.travel import FEWEST_CORNERS, Travel, judge_travel
from trackers_ros.egomotion.visual_speed import VisualSpeed
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.depth import Depth
from trackers_ros.geometry.mount import Mount, body_rotation
from trackers_ros.geometry.picture import Picture, working_level

_LONGEST_GAP = 0.6  # s over which corners are still looked for
# A new keyframe is due after this distance or turn, or when this share of the corners is lost; but within these times.
_KEY_STEP, _KEY_TURN, _KEY_LOSS, _KEY_TIMES = 0.3, 0.05, 0.4, (0.07, 0.499)
_ENOUGH_SCENERY, _TRAFFIC_WEIGHT = (
    60,
    0.04,
)  # with fewer corners, those on traffic count a little: it runs along with us
_LEAST_AGREEMENT = 0.2  # of the corners; about a tenth of false matches agree with the best pose by chance
_FIXED, _STILL, _MOVED = 0.1, 0.3, 0.8  # px of flow
_COMMON_ERROR = 0.05  # px by which the flow of all corners errs alike, through interpolation
_OPTIMISM = 4  # the fit's variances are so many times too small, since neighbouring corners err together
_SHAKE, _YAW_NOISE = 0.1, 0.3  # rad/s of roll and pitch, and by which the yaw rate changes in a second
_SURE_STOP = 0.39  # s of stillness, after which creeping or a far scene would have shown
_FEWEST_KNOWN = 5
_TURNED_ROUND = 3  # times our speed, at which the scene may seem to stream the other way as we change direction
_STEP_SHARE = 0.25  # of the distance's variance, which is new in each step; the rest is shared with the last one
_DRIFT_SHARE = 0.35  # of a step's error that stays in the scale; the next step's corners undo the rest
_STANDING_NOISE = 0.05  # camera heights a second


@dataclass(frozen=True)
class VisualStep:
    """The mean yaw rate over one frame, and whether the scene showed that the camera `travels` or `stands`."""

    yaw_rate: float
    yaw_rate_variance: float
    travels: bool
    stands: bool


class VisualOdometry:
    """Corners give the rotation, the direction of travel and each step against the last. The road gives the scale,
    unless there is depth.
    """

    def __init__(self, camera: Camera, calibration: SelfCalibration, rear_axle: float, limits: Limits) -> None:
        self.calibration, self._lever = calibration, rear_axle + calibration.mount.x
        self._level = working_level(camera.width)
        self._shrink = 2**self._level
        self.speed = VisualSpeed(calibration.mount.height, limits)
        self.own_vehicle, self.focal_length = OwnVehicle(camera.width, camera.height), FocalLength(camera)
        self._features, self._limits = FeatureTracks(), limits
        self._sources = ScaleSources(
            self._features, self._shrink, self.speed, calibration, self.focal_length, self.own_vehicle, limits
        )
        self._key: Keyframe | None = None
        self._last: Image | None = None
        self._yaw_rate, self._yaw_rate_variance, self._sideslip = 0.0, _YAW_NOISE**2, 0.0
        self._still_for, self._by_road_alone = 0.0, False
        self._pending = np.zeros(3)  # the expected distance since the last usable frame, its variance, and the time

    @property
    def camera(self) -> Camera:
        return self.focal_length.camera

    @property
    def corners(self) -> tuple[Indices, Array]:
        return self._features.ids, self._features.pixels * self._shrink

    def measure(
        self, picture: Picture | None, duration: float, movers: Array, sideslip: float, depth: Depth | None
    ) -> VisualStep | None:
        """The step that ends with `picture`, or None if the images show none.

        `movers` are the boxes of road users. `sideslip` is the angle at which odometry says that we crab.
        """
        self._pending += (*self.speed.predict(duration), duration)
        grey = None if picture is None else picture.grey(self._level)
        frozen = grey is not None and self._last is not None and not cv2.norm(grey, self._last, cv2.NORM_INF)
        if picture is None or grey is None or frozen:  # a standing camera still has noise
            self.calibration.settle(duration)
            return None
        (advance, variance, duration), self._pending = self._pending.tolist(), np.zeros(3)
        (image, gain), self._last, self._sideslip = normalised(grey), grey, sideslip
        self._unoccupied = self._outside(movers, grey)
        self._free = self._unoccupied & self.own_vehicle.free_pixels(grey.shape[1::-1])
        key, step = self._key, None
        if key and duration < _LONGEST_GAP and len(self._features) >= FEWEST_CORNERS:
            key.elapsed += duration
            prior = self._predicted(key.pose, advance, variance, duration)
            self._features.follow(image, self._guesses(prior, key.mount))
            step = self._step(key, prior, picture, duration)
        if step is None:
            self._key = None
            self._forget_scale()
            self.focal_length.interrupt()
            self._yaw_rate_variance = min(self._yaw_rate_variance + _YAW_NOISE**2 * duration / 2, _YAW_NOISE**2)
            self.calibration.settle(duration)
        if self._key is None:
            self._features.start_keyframe(image, gain, self._free)
            start = RelativePose(np.eye(3), 0, 0, 0, np.zeros((6, 6)))
            self._key = Keyframe(picture, self.calibration.mount, start, depth and depth.thinned())
        return step

    def _step(self, key: Keyframe, prior: RelativePose, picture: Picture, duration: float) -> VisualStep | None:
        features, speed = self._features, self.speed
        before, after = (self._directions(each, key.mount) for each in (features.anchors, features.pixels))
        scenery = _at(self._free, features.anchors)
        if not (fitted := self._fit(before, after, scenery, prior)):
            return None
        fit, travel = fitted
        self._still_for = (self._still_for + duration) * (travel.stands and not self._by_road_alone)
        stands, rough_speed = self._still_for > _SURE_STOP, travel.rough_distance / key.elapsed
        travels = travel.travels and not speed.rules_out(rough_speed)
        tied = (features.known & fit.agrees).sum() >= _FEWEST_KNOWN
        # Ranges that were measured on a step the other way, which we were never sure of, are worthless.
        tied &= not (travels and rough_speed * speed.speed < 0 and abs(rough_speed) > _TURNED_ROUND * abs(speed.speed))
        pose, last, measured = fit.pose, key.pose, None
        if stands:
            pose = replace(pose, distance=travel.rough_distance)
            speed.observe(rough_speed, _STANDING_NOISE**2 + rough_speed**2, key.elapsed)
        elif tied and (travels or (travel.stands and speed.is_slow)):
            measured = _distance_by_corners(pose, prior, self._resolution(fit))
        elif travels and speed.is_news(rough_speed):
            # Nothing ties this step to earlier ones, so the corners start a scale of their own.
            speed.restart(rough_speed, key.elapsed)
            self._forget_scale()
            pose = replace(pose, distance=travel.rough_distance)
            pose.covariance[DISTANCE, DISTANCE] = (pose.distance / 10) ** 2

        angles = cv2.Rodrigues(np.dot(last.rotation.T, pose.rotation))[0].ravel().tolist()
        self._yaw_rate = angles[YAW] / duration
        self._yaw_rate_variance = _OPTIMISM * pose.covariance.item(YAW, YAW) / duration**2
        self.calibration.add_rotation(angles, pose.covariance.item(PITCH, PITCH), duration)
        key.pose, factor = pose, 1.0
        if self._is_due(key):
            factor = self._finish(key, replace(fit, pose=pose), picture, before, scenery, travels)
            self._key = None
        if measured and factor:
            rate = factor / duration
            speed.observe((measured[0] - last.distance) * rate, measured[1] * rate**2, duration)
        travels = travels or bool(measured) or self._by_road_alone
        return VisualStep(self._yaw_rate, self._yaw_rate_variance, travels, stands and not travels)

    def _forget_scale(self) -> None:
        self._features.forget_ranges()
        self._sources.baseline.clear()

    def _fit(self, before: Array, after: Array, scenery: Mask, prior: RelativePose) -> tuple[Fit, Travel] | None:
        features = self._features
        flows = np.linalg.norm(features.pixels - features.anchors, axis=1)
        pixel = self._shrink / self.camera.focal_x
        noise = features.noise * pixel
        traffic = ~_at(self._unoccupied, features.anchors) & (scenery.sum() < _ENOUGH_SCENERY)
        weights = scenery + _TRAFFIC_WEIGHT * traffic
        if (scenery & (flows > _MOVED)).sum() >= FEWEST_CORNERS:
            weights *= flows > _FIXED  # what stays put while the scene moves is ours, or a codec's repeated block
        if np.count_nonzero(weights) < FEWEST_CORNERS:
            return None
        fit = fit_pose(before, after, features.inverse_ranges, features.variances, weights, prior, noise)
        if fit.agrees.sum() < max(FEWEST_CORNERS, _LEAST_AGREEMENT * np.count_nonzero(weights)):
            return None
        still = (flows < _STILL) | (fit.agrees & (np.abs(fit.parallax) < _STILL * pixel))
        lost, stood = int(_at(self._free, features.lost).sum()), self._still_for > _SURE_STOP
        travel = judge_travel(fit, before, still, scenery, features.strong, lost, stood)
        if travel.stands and (scenery & ~still).sum() >= FEWEST_CORNERS:  # then it was traffic that moved
            weights = 1.0 * (scenery & still)
            fit = fit_pose(before, after, features.inverse_ranges, features.variances, weights, prior, noise)
            travel = replace(travel, rough_distance=0.0)
        return fit, travel

    def _resolution(self, fit: Fit) -> float:
        """The error of a distance that no number of corners removes. It tells in a short step in a far scene."""
        features = self._features
        rates = (features.inverse_ranges * fit.leverage)[features.known & fit.agrees]
        usual = math.sqrt(rates @ rates / len(rates)) if len(rates) else USUAL_INVERSE_RANGE
        return _COMMON_ERROR * self._shrink / self.camera.focal_x / (usual + 1e-4)

    def _is_due(self, key: Keyframe) -> bool:
        # While the scale is in doubt the step may be much longer than it seems, and the road soon out of view.
        farthest = abs(key.pose.distance) * math.exp(min(self.speed.scale.deviation, 1))
        lost = len(self._features.lost) > _KEY_LOSS * len(self._features)
        enough = farthest > _KEY_STEP or abs(key.pose.turn) > _KEY_TURN or lost
        return key.elapsed > _KEY_TIMES[not enough] or abs(key.pose.distance) > LONGEST_STEP / 3

    def _finish(self, key: Keyframe, fit: Fit, picture: Picture, before: Array, scenery: Mask, travels: bool) -> float:
        """Learn what only a whole step can tell.

        Gives the factor by which the corners' scale has grown, or 0 if they were wrong altogether.
        """
        features, pose, factor = self._features, fit.pose, 1.0
        slope = (
            self.calibration.add_travel(pose, key.mount.pitch, *self._slip(pose.turn), key.elapsed) if travels else 0
        )
        if travels and self.own_vehicle.wants_to_learn():
            self._learn_own_vehicle(key, picture)
        if not travels:
            self._sources.baseline.clear()
        sound, sharp = fit.agrees & scenery, travels and self._limits.crawls
        by_depth = self._sources.depth_step(key, fit, before, sound) if travels else None
        steps = [by_depth] if by_depth else self._sources.road_steps(key, picture, self._free, slope, sharp)
        if sharp and not by_depth:
            steps = self._sources.with_reflections(steps, key, before, sound)
        # Far corners miss a creep, and those of a camera that looks sideways can take its travel for a turn.
        clear = bool(steps) and steps[0].confirmed
        sideways = abs(math.cos(key.mount.yaw)) < 0.5
        self._by_road_alone = clear and (not travels or (sideways and steps[0].length * pose.distance < 0))
        if self._by_road_alone:
            self.speed.overrule(steps[0], key.elapsed)
            self._forget_scale()
            self.focal_length.interrupt()
            return 0.0
        if travels:
            if not (by_depth or self._sources.floor.mirrors):
                self._sources.measure_corners(before, sound, pose.distance)
            adopted = by_depth and self.speed.adopt(by_depth, pose.distance, key.elapsed)
            factor = adopted or self._measure_road(fit, steps, key.elapsed)
        features.triangulate(fit, before, travels)
        features.keep(sound & (features.inverse_ranges > -3 * np.sqrt(features.variances)))
        features.rescale(factor)
        corners = (each * self._shrink for each in (features.anchors, features.pixels, features.noise))
        if refocus := self.focal_length.add_step(pose, key.mount, factor, features.ids, *corners):
            self.calibration.refocus(refocus)
            self.speed.rescale(refocus)
            self.speed.scale.diffuse(abs(math.log(refocus)))  # the wrong lens has bent what was measured
            features.rescale(refocus)
            self._yaw_rate /= refocus
            self._sources.baseline.clear()
        elif travels:
            self._sources.baseline.add(key.picture, key.mount, pose, key.elapsed, factor)
        return factor * (refocus or 1)

    def _measure_road(self, fit: Fit, steps: list[Step], duration: float) -> float:
        pose = fit.pose
        if steps and steps[0].bank is not None:
            self.calibration.add_bank(steps[0].bank, pose.turn, duration)
        error = math.sqrt(pose.covariance.item(DISTANCE, DISTANCE) + self._resolution(fit) ** 2)
        drift = _DRIFT_SHARE * error * math.hypot(1, pose.blur) / max(abs(pose.distance), _KEY_STEP)
        return self.speed.add_road(
            pose, drift, steps, math.sqrt(self.calibration.pitch_variance), duration, self._sources.fastest
        )

    def _learn_own_vehicle(self, key: Keyframe, picture: Picture) -> None:
        centres = self.own_vehicle.centres
        directions = self._directions(centres.reshape(-1, 2) / self._shrink, key.mount)
        grounds = np.maximum(-directions[:, 2], 0)  # nothing that we see is further away than the road behind it
        least = abs(key.pose.distance) * math.exp(-min(self.speed.scale.deviation, 1))
        short = replace(key.pose, distance=min(least, 0.5))
        flows = self._seen_later(directions, grounds, short, key.mount).reshape(centres.shape) - centres
        self.own_vehicle.learn(picture.grey(self._level), flows, grounds.reshape(centres.shape[:2]), self._unoccupied)

    def _predicted(self, last: RelativePose, advance: float, variance: float, duration: float) -> RelativePose:
        """Twice as wide as it should be, so that the corners have the say."""
        pose = replace(last, rotation=last.rotation @ body_rotation(self._yaw_rate * duration, 0, 0))
        slip, slip_deviation = self._slip(pose.turn)
        turn = (self._yaw_rate_variance + _YAW_NOISE**2 * duration) * duration**2
        bearing = slip_deviation**2 + self.calibration.deviation("yaw") ** 2 + 0.01**2
        slope = self.calibration.pitch_variance + 0.005**2
        variances = [(_SHAKE * duration) ** 2] * 2 + [turn, 4 * bearing, 4 * slope, 4 * variance + 1e-8]
        return RelativePose(pose.rotation, slip, 0, last.distance + advance, np.diag(variances))

    def _slip(self, turn: float) -> tuple[float, float]:
        """How far left of straight ahead the camera travels in a step, since it is not on the rear axle; and ±."""
        speed = self.speed.speed * self.calibration.mount.height
        curvature = self._yaw_rate * speed / (speed**2 + 0.25)
        lever_deviation = math.hypot(0.5, self._lever * min(self.speed.scale.deviation, 1))
        return self._sideslip + turn / 2 + math.atan(curvature * self._lever), abs(curvature) * lever_deviation

    def _guesses(self, pose: RelativePose, mount: Mount) -> Array:
        """Where the search for each corner starts. A new one below the horizon is likeliest on the road."""
        features = self._features
        directions = self._directions(features.anchors, mount)
        on_road = -directions[:, 2] * (self.speed.scale.deviation < 0.3 and self.calibration.knows_pitch)
        nearness = np.where(features.known, features.inverse_ranges, np.maximum(USUAL_INVERSE_RANGE, on_road))
        return self._seen_later(directions, nearness, pose, mount) / self._shrink

    def _seen_later(self, directions: Array, inverse_ranges: Array, pose: RelativePose, mount: Mount) -> Array:
        rays = (directions - inverse_ranges[:, None] * pose.translation) @ (pose.rotation @ mount.rotation)
        return self.camera.pixels(rays[:, :2] / np.maximum(rays[:, 2:], 0.1))

    def _directions(self, pixels: Array, mount: Mount) -> Array:
        directions = mount.directions(self.camera.rays(pixels * self._shrink))
        return directions / np.sqrt(np.square(directions).sum(axis=1, keepdims=True))

    def _outside(self, movers: Array, image: Image) -> Image:
        free = np.full_like(image, 255)
        # The margin takes in a step's motion, and below, the shadow.
        margins = np.tile(movers[:, 2:] - movers[:, :2], 2) * (-0.02, -0.02, 0.02, 0.1)
        for left, top, right, bottom in np.maximum((movers + margins) / self._shrink, 0).astype(int):
            free[top : bottom + 1, left : right + 1] = 0
        return free


def _at(image: Image, pixels: Array) -> Mask:
    columns, rows = pixels.astype(int).T
    return image[rows, columns] > 0


def _distance_by_corners(pose: RelativePose, prior: RelativePose, resolution: float) -> tuple[float, float] | None:
    """With the prior taken out again, which came from the speed's filter; and the variance."""
    variance = pose.covariance.item(DISTANCE, DISTANCE)
    precision = 1 / variance - 1 / prior.covariance.item(DISTANCE, DISTANCE)
    if precision < 1e-6:
        return None
    return prior.distance + (pose.distance - prior.distance) / (
        variance * precision
    ), _STEP_SHARE / precision + resolution**2
