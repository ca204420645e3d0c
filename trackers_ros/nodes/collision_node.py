"""Tracks in, predicted collisions out; and `valid: false` whenever tracks do not come."""

import array
import math
import time
from typing import Any

from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from trackers_ros.arrays import Array
from trackers_ros.collision.obstacles import clearing_points, obstacle_points
from trackers_ros.collision.own_path import Plan
from trackers_ros.collision.predictor import CollisionPredictor
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.errors import InputError
from trackers_ros.msg import CollisionArray, TrackArray
from trackers_ros.nodes.managed import NEWEST, RELIABLE, ManagedNode, run
from trackers_ros.nodes.messages import collision_message, scene_from
from trackers_ros.nodes.plans import plan_from, transform_buffer

_WATCH_PERIOD = 0.1  # s
_PLAN_LIFE = 5.0  # s; planners repeat a plan that still holds


class CollisionNode(ManagedNode):
    groups = ("vehicle", "collision", "base_frame", "input_timeout")

    def __init__(self, **options: Any) -> None:
        super().__init__("collision_node", **options)
        self._transforms, self._ring = transform_buffer(self), clearing_points()

    def configure(self) -> None:
        self._collisions = self.advertise(CollisionArray, "collisions")
        self._cloud = self.advertise(PointCloud2, "obstacle_cloud")
        self._clearing = self.advertise(PointCloud2, "obstacle_clearing")

    def activate(self) -> None:
        self._predictor = CollisionPredictor(self.settings)
        self._published = -math.inf
        self._new_plan: Any = None
        self._plan: Plan | None = None
        self.listen(Path, "plan", self._on_plan, NEWEST)
        self.listen(TrackArray, "tracks", self._on_tracks, RELIABLE, needed=True)
        self.every(_WATCH_PERIOD, self._watch)

    def _on_plan(self, message: Any) -> None:
        self._new_plan = message

    def _on_tracks(self, message: Any) -> None:
        scene = scene_from(message)
        plan = self._current_plan(scene.ego, message.ego)
        collisions = self._predictor.update(scene.ego, scene.tracks, plan)
        self._publish(
            message.header,
            valid=message.valid,
            reason=message.reason,
            follows_plan=plan is not None,
            collisions=[collision_message(collision) for collision in collisions],
        )
        self._published = time.monotonic()
        # An empty cloud says that all is clear, so none at all is sent while we are blind.
        if message.valid and self._clearing.get_subscription_count():
            self._clearing.publish(_cloud(message.header, self._ring))
        if message.valid and self._cloud.get_subscription_count():
            self._cloud.publish(_cloud(message.header, obstacle_points(scene.tracks)))

    def _watch(self) -> None:
        if time.monotonic() - self._published > self.settings.input_timeout:
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self.settings.base_frame)
            self._publish(header, valid=False, reason="no tracks come")

    def _publish(self, header: Any, **fields: Any) -> None:
        self._collisions.publish(CollisionArray(header=header, horizon=self.settings.collision.horizon, **fields))

    def _current_plan(self, ego: EgoMotion, frames: Any) -> Plan | None:
        if self._new_plan is not None:
            self._plan = None
            try:
                self._plan, self._new_plan = plan_from(self._new_plan, ego, frames, self._transforms), None
            except InputError as error:  # it is tried again, since tf may come late
                self.complain("plan", f"the plan is ignored, and our present motion is used: {error}")
        if self.silence("plan") > _PLAN_LIFE:
            self._plan = self._new_plan = None
        return self._plan


def _cloud(header: Any, points: Array) -> Any:
    fields = [PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1) for i, name in enumerate("xyz")]
    return PointCloud2(
        header=header,
        height=1,
        width=len(points),
        fields=fields,
        point_step=12,
        row_step=12 * len(points),
        data=array.array("B", points.astype("<f4").tobytes()),
        is_dense=True,
    )


def main() -> int:
    return run(CollisionNode)
