"""From images and depth to the scan: what to look at and when, and how long it is remembered."""

import cmath
import math
from collections import deque
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.depth import Depth, depth_deviations
from trackers_ros.geometry.picture import Picture
from trackers_ros.obstacles.evidence import Look, PolarGrid
from trackers_ros.obstacles.parallax import triangulate
from trackers_ros.obstacles.points import Points
from trackers_ros.obstacles.scan import Scan, bearings_in_view, footprint_ranges
from trackers_ros.obstacles.standing import StandingObstacles
from trackers_ros.obstacles.views import Rectifier, View
from trackers_ros.obstacles.walls import wall_feet
from trackers_ros.parameters import Parameters
from trackers_ros.tracking.track import Track, boxes_in_view

# Lengths are in camera heights.
_VIEW_STEP, _LOOK_STEP = 0.1, 0.2  # of travel, after which a view is kept, and after which one is searched
_LOOK_PERIOD = 0.195  # s, at least
_BASELINES, _GROWTH = (0.25, 2.5), 2.5  # of the nearest view, and how many times as far each next one is
_MOST_VIEWS, _MOST_TURN = 40, 0.5  # the second in radians
_NEAREST = 2.0  # in which parallax is looked for
_HIGHEST = 0.04  # rad over the horizon; what is taller is found by its lower part
_LOOKS, _FREE_LOOKS = 12, 5  # that are remembered, and of which the free ground is
_FREE_FOR, _DEPTH_FOR = 2.0, 0.5  # s for which the ground stays free, and the last depth image stands
_BLIND = 4  # within which what has left the depth image is remembered
_ROUGH_SPEED = 0.3  # the deviation of our speed, as a share, from which on parallax gives no range
_LOOK_AHEAD = 2.5  # s of our way that are searched, even beyond the scan's range
_RESCALED = 0.1  # the share by which the camera's height may be corrected before all is forgotten
_DEPTH_WEIGHT = 0.6
_LOST = 0.25  # the deviation of a coasting track's place, as a share of its range
_SAME_RANGE = 1.3  # the ratio within which two ranges are taken for one thing's


class Scanner:
    """Gathers evidence of obstacles in the ground-fixed frame, so that it is remembered at a standstill."""

    def __init__(self, egomotion: EgoMotionEstimator, parameters: Parameters, ids: Iterator[int]) -> None:
        self._egomotion, self._rectifier, self._standing = (
            egomotion,
            Rectifier(egomotion.camera),
            StandingObstacles(ids),
        )
        self._views: deque[View] = deque(maxlen=_MOST_VIEWS)
        self._looks: deque[Look] = deque(maxlen=_LOOKS)
        self._unseen: deque[Look] = deque(maxlen=_LOOKS)
        self._walls: Look | None = None
        self._depth: Look | None = None
        self._height = math.inf
        self._looked_at = self._followed_at = -math.inf
        self._settings, self._vehicle = parameters.obstacles, parameters.vehicle

    def retune(self, parameters: Parameters) -> None:
        self._settings, self._vehicle = parameters.obstacles, parameters.vehicle

    def update(
        self, picture: Picture | None, depth: Depth | None, ego: EgoMotion, tracks: Sequence[Track], valid: bool
    ) -> tuple[Scan | None, tuple[Track, ...]]:
        """The scan, and the standing obstacles in our way. No ray is known while the output is not `valid`."""
        settings, camera = self._settings, self._egomotion.camera
        if settings.source == "none" or ego.fixed:
            return None, ()
        reach = max(1.5 * settings.max_range, _LOOK_AHEAD * abs(ego.speed))
        if abs(ego.mount.height / self._height - 1) > _RESCALED:  # what seemed to stand may have been the ground
            self._height, self._depth = ego.mount.height, None
            self._looks.clear()
            self._unseen.clear()
        if self._depth and ego.time - self._depth.time > _DEPTH_FOR:
            self._depth = None
        if depth:
            self._read_depth(depth, ego, tracks, reach)
        if picture and settings.source != "depth":
            self._read_picture(picture, depth, ego, tracks, reach)
        self._follow_obstacles(ego, tracks)
        bearings = bearings_in_view(camera, ego.mount)
        ranges = np.full(len(bearings), np.nan)
        if not valid:
            return Scan(bearings, ranges, settings.max_range), ()

        obstacles = self._standing.tracks(ego, camera)
        confirmed = [each for each in (*tracks, *obstacles) if each.status != "tentative"]
        footprints = footprint_ranges(bearings, [each for each in confirmed if not _is_lost(each)])
        guesses = footprint_ranges(bearings, [each for each in confirmed if _is_lost(each)])
        nearest = np.full(len(bearings), np.inf)
        present = [each for each in (self._walls, self._depth) if each]
        if looks := [*self._unseen, *self._looks, *present]:
            grid = PolarGrid(ego, bearings, reach)
            nearest, doubts = grid.nearest_returns(looks)
            fresh = [each for each in [*list(self._looks)[-_FREE_LOOKS:], *present] if ego.time - each.time < _FREE_FOR]
            if fresh:
                shadow = 1 / max(1 - settings.min_height / ego.mount.height, 0.5)
                free = grid.seen_free(fresh, self._nearest_ground(ego), settings.max_range, shadow)
                ranges[free & (doubts > settings.max_range)] = np.inf
            sure = (nearest <= settings.max_range) & (doubts * _SAME_RANGE > nearest)
            ranges[sure] = nearest[sure]
        ranges[(guesses <= settings.max_range) & (guesses * _SAME_RANGE < ranges)] = np.nan
        ranges = np.where((footprints <= settings.max_range) & (footprints < nearest), footprints, ranges)
        return Scan(bearings, ranges, settings.max_range), obstacles

    def _follow_obstacles(self, ego: EgoMotion, tracks: Sequence[Track]) -> None:
        """By this frame's looks, if they show enough to tell that one has gone."""
        depth, parallax = self._depth, self._looks[-1] if self._looks else None
        if self._looked_at < ego.time and ego.time - self._followed_at < _LOOK_PERIOD * 1.5:
            return
        new = [each for each in (depth, parallax, self._walls) if each and each.time == ego.time]
        if not new:
            return
        self._followed_at, camera, thorough = ego.time, self._egomotion.camera, new != [self._walls]

        lowest = self._egomotion.own_vehicle.lowest_road_row

        def hidden(point: Array) -> bool:
            seen = ego.mount.to_camera(point)
            return not thorough or camera.pixels(seen[:2] / max(seen[2], 1e-3))[1] > 0.95 * lowest

        look = Look.joined(new)
        self._standing.update(look.only(~_on_road_users(look, ego, tracks)), ego, self._vehicle, hidden)

    def _nearest_ground(self, ego: EgoMotion) -> float:
        camera, mount = self._egomotion.camera, ego.mount
        _, down = camera.rays(np.array([camera.centre_x, self._egomotion.own_vehicle.lowest_road_row])).tolist()
        dip = min(max(math.atan(down) + mount.pitch, 0.01), 1.3)
        return abs(complex(mount.x, mount.y) + cmath.rect(mount.height / math.tan(dip), mount.yaw))

    def _read_picture(
        self, picture: Picture, depth: Depth | None, ego: EgoMotion, tracks: Sequence[Track], reach: float
    ) -> None:
        egomotion, height, views = self._egomotion, ego.mount.height, self._views
        if ego.covariance[0, 0] > (_ROUGH_SPEED * max(abs(ego.speed), height)) ** 2:
            views.clear()
        eye = complex(*ego.pose.to_parent(ego.mount.position[:2]))
        moved = not views or abs(eye - complex(*views[-1].position[:2])) > _VIEW_STEP * height
        due = ego.time - self._looked_at >= _LOOK_PERIOD
        if not (moved or due):
            return
        if self._rectifier.source is not egomotion.camera:
            self._rectifier = Rectifier(egomotion.camera)
        wanted = egomotion.own_vehicle.free_pixels(egomotion.own_vehicle.mask.shape[::-1])
        if depth:
            holes = depth.holes()
            wanted = holes & cv2.resize(wanted, holes.shape[::-1], interpolation=cv2.INTER_NEAREST)
        view = self._rectifier.view(picture, ego, egomotion.corners, wanted, boxes_in_view(tracks))
        if due:
            settings, tilt = self._settings, math.sqrt(egomotion.calibration.pitch_variance)
            feet = wall_feet(view, tilt, (settings.min_height + settings.max_height) / 2)
            self._looked_at, self._walls = ego.time, None
            travelled = not self._looks or abs(eye - self._looks[-1].eye) > _LOOK_STEP * height
            if travelled and (earlier := self._earlier_views(view)):
                points = triangulate(view, earlier, max(_NEAREST * height, 2 * view.distance(earlier[0])), _HIGHEST)
                self._looks.append(Look.of(points + feet, ego, settings, reach, tracks))
            elif len(feet):
                self._walls = Look.of(feet, ego, settings, reach)
        if moved:
            views.append(view)

    def _earlier_views(self, view: View) -> list[View]:
        """Up to three, each some times as far back as the last."""
        least, most = (each * view.ego.mount.height for each in _BASELINES)
        chosen: list[View] = []
        for other in reversed(self._views):
            if abs(math.remainder(other.ego.pose.yaw - view.ego.pose.yaw, math.tau)) > _MOST_TURN or len(chosen) == 3:
                break
            if (distance := view.distance(other)) >= least:
                chosen.append(other)
                least = _GROWTH * distance
        return chosen if chosen and view.distance(chosen[0]) <= most else []

    def _read_depth(self, depth: Depth, ego: EgoMotion, tracks: Sequence[Track], reach: float) -> None:
        """A new image replaces all that it has a reading for. What has come too near for one is remembered."""
        camera, mount, boxes = self._egomotion.camera, ego.mount, boxes_in_view(tracks)
        earlier = [*self._unseen, *([self._depth] if self._depth else [])]
        kept = (each.only(_out_of_sight(each, depth, camera, ego, boxes)) for each in earlier)
        self._unseen = deque(_thinned([each for each in kept if len(each.raised)]), maxlen=_LOOKS)
        places, weights = depth.points @ mount.rotation.T + mount.position, np.full(len(depth.points), _DEPTH_WEIGHT)
        points = Points(places, depth_deviations(depth.points[:, 2]), weights, np.ones(len(places), bool))
        self._depth = Look.of(points, ego, self._settings, reach)


def _is_lost(track: Track) -> bool:
    """Whether it is unseen, and its place too vague for a return. Its rays are then not known."""
    return track.status == "coasting" and track.covariance[:2, :2].trace() > _LOST**2 * (
        track.position @ track.position
    )


def _on_road_users(look: Look, ego: EgoMotion, tracks: Sequence[Track]) -> Array:
    """Which raised places lie in or behind a confirmed track's footprint, or not much before it."""
    local = (look.raised - complex(ego.pose.x, ego.pose.y)) * cmath.rect(1, -ego.pose.yaw)
    confirmed = [each for each in tracks if each.status != "tentative"]
    return footprint_ranges(np.angle(local), confirmed, _SAME_RANGE) < _SAME_RANGE * np.abs(local)


def _out_of_sight(look: Look, depth: Depth, camera: Camera, ego: EgoMotion, boxes: Array) -> Array:
    """Which raised places are near, have no reading now, and belong to no road user."""
    local = (look.raised - complex(ego.pose.x, ego.pose.y)) * cmath.rect(1, -ego.pose.yaw)
    chosen = np.abs(local - complex(ego.mount.x, ego.mount.y)) < _BLIND * ego.mount.height
    if chosen.any():
        seen = ego.mount.to_camera(np.column_stack([local.real, local.imag, look.heights])[chosen])
        pixels = camera.pixels(seen[:, :2] / np.maximum(seen[:, 2:], 1e-3))
        columns = np.clip(pixels[:, :1], 1, camera.width - 2)
        tracked = ((columns >= boxes[:, 0]) & (columns <= boxes[:, 2])).any(axis=1)
        chosen[chosen] = (depth.at(pixels) == 0) & ~tracked & (seen[:, 2] > 0)
    return chosen


def _thinned(looks: list[Look]) -> list[Look]:
    """When there are too many, the one that holds least goes."""
    return sorted(looks, key=lambda look: len(look.raised))[-_LOOKS:]
