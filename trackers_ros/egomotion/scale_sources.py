"""What tells a step's length in camera heights: the road, low corners, depth, and a polished floor."""

import math
from dataclasses import dataclass, replace

import numpy as np

from trackers_ros.arrays import Array, Image, Mask
from trackers_ros.egomotion.depth_step import step_by_depth
from trackers_ros.egomotion.feature_tracks import FeatureTracks
from trackers_ros.egomotion.focal_length import FocalLength
from trackers_ros.egomotion.mirror import PolishedFloor, mirrored_scale
from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.egomotion.relative_pose import Fit, RelativePose
from trackers_ros.egomotion.road_baseline import RoadBaseline
from trackers_ros.egomotion.road_homography import Step, find_steps
from trackers_ros.egomotion.self_calibration import SelfCalibration
from trackers_ros.egomotion.speed_model import CAR, Limits
from trackers_ros.egomotion.visual_speed import VisualSpeed
from trackers_ros.geometry.depth import Depth
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.picture import Picture

_FASTEST_REVERSE = 8  # m/s
_KNOWN_HEIGHT = 0.1  # a deviation, as a share; with more, the limit of our speed says nothing in camera heights
LONGEST_STEP = 4  # beyond it, two frames hardly share any road
_LEAST_DIP, _ROAD_SLOPE, _ROAD_BANK = 0.06, 0.005, 0.02  # rad below the horizon, and by which the ground is uneven


@dataclass(eq=False)
class Keyframe:
    """`pose` is that of the last frame, `elapsed` seconds later."""

    picture: Picture
    mount: Mount
    pose: RelativePose
    depth: Depth | None
    elapsed: float = 0.0


class ScaleSources:
    """`shrink` is how many of the image's pixels make one of the `features`."""

    def __init__(
        self,
        features: FeatureTracks,
        shrink: int,
        speed: VisualSpeed,
        calibration: SelfCalibration,
        focal_length: FocalLength,
        own_vehicle: OwnVehicle,
        limits: Limits,
    ) -> None:
        self._features, self._shrink, self._speed, self._limits = features, shrink, speed, limits
        self._calibration, self._focal_length, self._own_vehicle = calibration, focal_length, own_vehicle
        self.baseline, self.floor = RoadBaseline(limits.crawls), PolishedFloor()

    def measure_corners(self, directions: Array, sound: Mask, distance: float) -> None:
        features, dips = self._features, -directions[:, 2]
        low = sound & (dips > _LEAST_DIP) & (features.inverse_ranges > 5 * np.sqrt(features.variances))
        dips, nearness = dips[low], features.inverse_ranges[low]
        tilt = self._calibration.pitch_variance + _ROAD_SLOPE**2 + (_ROAD_BANK * directions[low, 1]) ** 2
        self._speed.add_corners(
            dips / nearness, np.sqrt(features.variances[low] / nearness**2 + tilt / dips**2), distance
        )

    def depth_step(self, key: Keyframe, fit: Fit, before: Array, sound: Mask) -> Step | None:
        if not key.depth:
            return None
        depths = key.depth.at(self._features.anchors * self._shrink)
        return step_by_depth(fit, before, depths, sound, replace(key.mount, height=self._calibration.mount.height))

    def with_reflections(self, steps: list[Step], key: Keyframe, before: Array, sound: Mask) -> list[Step]:
        corners = before[sound], self._features.inverse_ranges[sound], np.sqrt(self._features.variances[sound])
        scale = mirrored_scale(
            key.picture, self._focal_length.camera, key.mount, *corners, math.sqrt(self._calibration.pitch_variance)
        )
        steps = self.floor.amended(steps, key.pose.distance, scale, key.elapsed)
        self._speed.scale.diffuse(self.floor.doubt)  # what made us sure of it will have been reflections
        return steps

    @property
    def fastest(self) -> float:
        """In camera heights a second."""
        known = self._calibration.deviation("height") < _KNOWN_HEIGHT
        return (self._limits.speed if known else max(self._limits.speed, CAR.speed)) / self._calibration.mount.height

    def road_steps(self, key: Keyframe, picture: Picture, free: Image, slope: float, sharp: bool) -> list[Step]:
        way = self.baseline.to(
            picture, key.picture, key.mount, key.pose, key.elapsed, slope, self._speed.scale.deviation
        )
        reverse = min(_FASTEST_REVERSE / self._calibration.mount.height, self.fastest)
        span = max(-reverse * way.duration, -1), min(self.fastest * way.duration, LONGEST_STEP)
        steps = find_steps(
            self._focal_length.camera, way.before, way.after, free, self._own_vehicle.lowest_road_row, span, sharp
        )
        return [replace(each, length=each.length * way.share, deviation=each.deviation * way.share) for each in steps]
