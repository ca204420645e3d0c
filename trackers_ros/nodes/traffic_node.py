"""A fixed camera's tracks in, counts, speeds and events out."""

import math
import time
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.io.site_file import read_site
from trackers_ros.messages.geometry import Fields, header, stamp_at, stamp_of
from trackers_ros.messages.tracks import scene_from, vehicle_frame
from trackers_ros.messages.traffic import traffic_fields
from trackers_ros.msg import TrackArray, TrafficReport
from trackers_ros.nodes.calibration_input import CalibrationInput
from trackers_ros.nodes.managed import RELIABLE, ManagedNode
from trackers_ros.nodes.running import run
from trackers_ros.nodes.transforms import Transforms
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Scene
from trackers_ros.traffic.meter import Traffic, TrafficMeter

_PERIOD = 0.5  # s between reports in which nothing happened


class TrafficNode(ManagedNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("traffic_node", **options)

    def configure(self) -> None:
        if not self.settings.traffic.site:
            raise InputError("traffic.site is not set; give a site file with the lanes or the counting lines")
        self._site = read_site(self.settings.traffic.site)
        self.advertise(TrafficReport, "traffic")

    def activate(self) -> None:
        self._meter: TrafficMeter | None = None
        self._view: RoadView | None = None
        self._published, self._reason = -math.inf, "no tracks come"
        self._calibration = CalibrationInput(self, Transforms(self), follow_mount=False)
        self.listen(TrackArray, "tracks", self._on_tracks, RELIABLE)
        self.expect("tracks", "TrackArray")
        self.every(0.05, self._watch)

    def retune(self, before: Parameters) -> None:
        if self._meter:
            self._meter.parameters = self.settings.traffic

    def diagnose(self) -> tuple[str, dict[str, str]]:
        return self._reason, {}

    def _on_tracks(self, message: Any) -> None:
        scene, before, traffic = scene_from(message), self._reason, Traffic()
        try:
            self._reason = "" if message.valid else message.reason or "the tracks are not valid"
            traffic = self._meter_for(scene, message).update(scene.ego.time, scene.tracks, message.valid)
        except InputError as error:
            self._reason = str(error)
            self.complain("site", self._reason, grave=True)
        if traffic != Traffic() or before != self._reason or time.monotonic() - self._published > _PERIOD:
            self._publish(header(stamp_of(message), vehicle_frame(message)), traffic)
        self.done_with(message)

    def _meter_for(self, scene: Scene, message: Any) -> TrafficMeter:
        if not scene.ego.fixed:
            raise InputError("traffic is measured from a fixed camera; set mount.fixed")
        view, last = (
            RoadView(self._calibration.camera(message.image_width, message.image_height, ""), scene.ego.mount),
            self._view,
        )
        # The mount in the tracks shakes with the camera. Only a real change moves the lanes.
        moved = (
            last is None or abs(view.mount.height - last.mount.height) + abs(view.mount.pitch - last.mount.pitch) > 0.03
        )
        if self._meter is None or last is None or moved or view.camera != last.camera:
            self._meter, self._view = TrafficMeter(self._site.placed(view), self.settings.traffic), view
        return self._meter

    def _watch(self) -> None:
        if self.stopped("tracks") and (not self._reason or time.monotonic() - self._published > _PERIOD):
            self._reason, now = "no tracks come", stamp_at(self.get_clock().now().nanoseconds * 1e-9)
            self._publish(header(now, self.settings.base_frame_id), Traffic())

    def _publish(self, heading: Fields, traffic: Traffic) -> None:
        self.send(
            "traffic", traffic_fields(heading, self._reason, self._meter.current() if self._meter else (), traffic)
        )
        self._published = time.monotonic()


def main() -> int:
    return run(TrafficNode)
