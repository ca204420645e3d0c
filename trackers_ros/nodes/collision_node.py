"""Tracks in, predicted collisions out; and `valid: false` whenever tracks do not come."""

import array
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2, PointField

from trackers_ros.arrays import Array
from trackers_ros.collision.obstacles import clearing_points, obstacle_points
from trackers_ros.collision.own_path import Plan
from trackers_ros.collision.predictor import CollisionPredictor
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.errors import InputError
from trackers_ros.messages.geometry import Fields, header, stamp_at, stamp_of
from trackers_ros.messages.tracks import collisions_fields, scene_from, vehicle_frame
from trackers_ros.msg import CollisionArray, TrackArray
from trackers_ros.nodes.managed import NEWEST, RELIABLE, ManagedNode
from trackers_ros.nodes.plans import plan_from
from trackers_ros.nodes.running import run
from trackers_ros.nodes.transforms import Transforms
from trackers_ros.parameters import Parameters
from trackers_ros.scene import Scene

_WATCH_PERIOD, _ALARM_PERIOD = 0.05, 0.1  # s
_PLAN_LIFE = 5.0  # s; planners repeat a plan that still holds


class CollisionNode(ManagedNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("collision_node", **options)
        self._ring = clearing_points()

    def configure(self) -> None:
        self.advertise(CollisionArray, "collisions")
        self.advertise(PointCloud2, "obstacle_cloud")
        self.advertise(PointCloud2, "obstacle_clearing")

    def activate(self) -> None:
        self._predictor, self._transforms = CollisionPredictor(self.settings), Transforms(self)
        self._published = self._alarmed = -math.inf
        self._reason = "no tracks come"
        self._new_plan: Any = None
        self._plan: Plan | None = None
        self._tracks: Any = None
        self._wake = self.when_caught_up("tracks", self._judge)
        self.listen(Path, "plan", self._on_plan, NEWEST)
        if self.relay:
            self.hear("tracks", lambda handed: self._on_scene(*handed))
        else:
            self.listen(TrackArray, "tracks", self._on_tracks, RELIABLE)
        self.expect("tracks", "TrackArray")
        self.every(_WATCH_PERIOD, self._watch)

    def retune(self, before: Parameters) -> None:
        self._predictor.retune(self.settings)

    def diagnose(self) -> tuple[str, dict[str, str]]:
        return self._reason, {"own path": "the plan" if self._plan else "our present motion"}

    def _on_plan(self, message: Any) -> None:
        self._new_plan = message

    def _on_tracks(self, message: Any) -> None:
        if self._tracks is not None:
            self.health.drops["tracks skipped while busy"] += 1
        self._tracks = message
        self._wake()

    def _judge(self) -> None:
        message, self._tracks = self._tracks, None
        if message is None:
            return
        reason = "" if message.valid else message.reason or "the tracks are not valid"
        heading = header(stamp_of(message), vehicle_frame(message))
        self._publish(replace(scene_from(message), reason=reason), heading, message.ego.odom_frame)

    def _on_scene(self, scene: Scene, stamp: Fields, trackers: Parameters) -> None:
        if not all(np.isfinite(each.path.sum() + each.path_covariances.sum()) for each in scene.tracks):
            raise InputError("a track holds NaN or infinity")
        self._publish(scene, header(stamp, trackers.base_frame_id), trackers.odom_frame_id)

    def _publish(self, scene: Scene, heading: Fields, odom_frame: str) -> None:
        plan = self._current_plan(scene.ego, heading["frame_id"], odom_frame)
        collisions, self._reason = self._predictor.update(scene.ego, scene.tracks, plan), scene.reason
        self.send("collisions", collisions_fields(collisions, heading, self._reason, plan is not None, self.settings))
        self._published = time.monotonic()
        self.done_at(scene.ego.time)
        # An empty cloud says that all is clear, so none at all is sent while the output is not valid.
        if not scene.reason and self.wanted("obstacle_clearing"):
            self.send("obstacle_clearing", _cloud(heading, self._ring))
        if not scene.reason and self.wanted("obstacle_cloud"):
            self.send("obstacle_cloud", _cloud(heading, obstacle_points(scene.tracks)))

    def _watch(self) -> None:
        now = time.monotonic()
        if now - self._published > self.settings.input_timeout and now - self._alarmed > _ALARM_PERIOD - 0.01:
            self._alarmed, self._reason = now, "no tracks come"
            heading = header(stamp_at(self.get_clock().now().nanoseconds * 1e-9), self.settings.base_frame_id)
            self.send("collisions", collisions_fields((), heading, self._reason, False, self.settings))

    def _current_plan(self, ego: EgoMotion, base_frame: str, odom_frame: str) -> Plan | None:
        if self._new_plan is not None:
            self._plan = None
            try:
                self._plan = plan_from(self._new_plan, ego, base_frame, odom_frame, self._transforms)
                self._new_plan = None
            except InputError as error:  # it is tried again, since tf may come late
                self.complain("plan", f"the plan is ignored, and our present motion is used: {error}")
        if self.silence("plan") > _PLAN_LIFE:
            self._plan = self._new_plan = None
        return self._plan


def _cloud(heading: Fields, points: Array) -> Fields:
    axes = [{"name": name, "offset": 4 * i, "datatype": PointField.FLOAT32, "count": 1} for i, name in enumerate("xyz")]
    layout = {"height": 1, "width": len(points), "fields": axes, "point_step": 12, "row_step": 12 * len(points)}
    data = array.array("B", points.astype("<f4").tobytes())
    return {"header": heading, **layout, "data": data, "is_dense": True}


def main() -> int:
    return run(CollisionNode)
