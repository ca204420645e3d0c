"""The nodes in one process, talking over DDS, with one more that prints and records."""

import math
import os
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from ament_index_python.packages import get_package_share_directory
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Image

from trackers_ros.addresses import is_live
from trackers_ros.collision.levels import LEVELS
from trackers_ros.io.results import make_room
from trackers_ros.io.stamps import seconds
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.messages.tracks import scene_from
from trackers_ros.msg import CollisionArray, DetectionArray, TrackArray, TrafficReport
from trackers_ros.nodes.collision_node import CollisionNode
from trackers_ros.nodes.detector_node import DetectorNode
from trackers_ros.nodes.discovery import keep_to_this_machine
from trackers_ros.nodes.images import image_from
from trackers_ros.nodes.managed import RELIABLE, ManagedNode
from trackers_ros.nodes.player_node import PlayerNode
from trackers_ros.nodes.running import spin
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.nodes.traffic_node import TrafficNode
from trackers_ros.nodes.visualizer_node import VisualizerNode
from trackers_ros.parameters import Parameters
from trackers_ros.traffic.events import KINDS

_LINE_PERIOD = 0.5  # s
_DRAIN = 0.6  # s for the last frame to pass through
_LONGEST_WAIT = 0.5  # s for a frame's picture
_LEAD = 0.25  # s of the recording by which the player may run ahead of the detector's next image
_PATIENCE = 10.0  # s; the least `input_timeout` for a recording, whose time stands still while the player waits


class Reporter(ManagedNode):
    def __init__(self, video: Path, **options: Any) -> None:
        super().__init__("reporter", **options)
        self._path = video
        self._video: VideoWriter | None = None
        self._start: float | None = None
        self._printed = -math.inf
        self.traffic: Any = None
        self._levels: dict[int, int] = {}
        self.frames = 0
        self._pictured: Any = None
        self._detected = 0.0

    def activate(self) -> None:
        self.listen(TrackArray, "tracks", self._on_tracks, RELIABLE)
        self.listen(CollisionArray, "collisions", self._on_collisions, RELIABLE)
        self.listen(TrafficReport, "traffic", self._on_traffic, RELIABLE)
        self.listen(Image, "image_annotated", self._on_picture, RELIABLE)
        self.listen(DetectionArray, "detections", self._on_detections, RELIABLE)

    def is_done(self, stamp: Any, waited: float) -> bool:
        """Whether the player may go on from the frame of this stamp. So a slow machine or model only takes longer."""
        lead = seconds(stamp) - (self._detected or self._start or seconds(stamp))
        gone = self.stopped("detections") and self.active_for > self.settings.input_timeout
        detected = gone or lead < _LEAD + 1 / self.settings.detection_rate
        return detected and (self._pictured == stamp or waited > _LONGEST_WAIT)

    def close(self) -> None:
        if self._video:
            self._video.close()

    def _elapsed(self, message: Any) -> float:
        if self._start is None:
            self._start = seconds(message.header.stamp)
        return seconds(message.header.stamp) - self._start

    def _on_detections(self, message: Any) -> None:
        self._detected = seconds(message.header.stamp)

    def _on_tracks(self, message: Any) -> None:
        self.frames, elapsed = self.frames + 1, self._elapsed(message)
        if elapsed - self._printed < _LINE_PERIOD - 0.01:
            return
        self._printed, scene = elapsed, scene_from(message)
        ahead = [track for track in scene.tracks if track.status != "tentative" and track.position[0] > 0]
        nearest = [
            f"{track.classification} {track.id} at ({track.position[0]:.1f}, {track.position[1]:.1f}) m, "
            f"{np.hypot(*track.velocity):.1f} m/s"
            for track in sorted(ahead, key=lambda track: np.hypot(*track.position))[:2]
        ]
        text = " | ".join(nearest + [f"{len(ahead) - 2} more"] * (len(ahead) > 2)) or "no tracks"
        doubt = f" (not valid: {message.reason})" if message.reason else ""
        print(f"{elapsed:5.1f} s  own speed {scene.ego.speed:4.1f} m/s | {text}{doubt}", flush=True)

    def _on_collisions(self, message: Any) -> None:
        for each in message.collisions:
            if each.level > self._levels.get(each.track_id, 0):
                print(
                    f"{self._elapsed(message):5.1f} s  {LEVELS[each.level].upper()}: track {each.track_id} in "
                    f"{each.time_to_collision:.1f} s, probability {each.probability:.2f}, "
                    f"closing at {each.closing_speed:.1f} m/s",
                    flush=True,
                )
        self._levels = {each.track_id: each.level for each in message.collisions}

    def _on_traffic(self, message: Any) -> None:
        self.traffic = message
        for event in message.events:
            print(f"{self._elapsed(message):5.1f} s  {KINDS[event.kind].upper()}: track {event.track_id}", flush=True)

    def _on_picture(self, message: Any) -> None:
        self._video = self._video or VideoWriter(self._path, 10)
        self._video.write(self._elapsed(message), image_from(message))
        self._pictured = message.header.stamp


def shared_file(name: str) -> str:
    return str(Path(get_package_share_directory("trackers_ros"), "config", name))


def profile_variable() -> str:
    """The variable that names the DDS profile. Kilted renamed it."""
    prefix = "FASTRTPS" if os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy") else "FASTDDS"
    return f"{prefix}_DEFAULT_PROFILES_FILE"


def play(parameters: Parameters, video: Path) -> int:
    """Run the player's input through the nodes. Gives the number of frames that were tracked."""
    keep_to_this_machine()
    os.environ.setdefault(profile_variable(), shared_file("fastdds.xml"))
    live = is_live(parameters.player.input)
    timeout = parameters.input_timeout if live else max(parameters.input_timeout, _PATIENCE)
    values = parameters.updated({"autostart": True, "input_timeout": timeout}).as_dict()
    values["tracker.measurers"] = parameters.tracker.measurers or "none"
    options = {
        "namespace": f"demo_{os.getpid()}",
        "parameter_overrides": [
            Parameter(name, value=value) for name, value in values.items() if value not in (None, ())
        ],
    }
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    stop, threads = threading.Event(), []
    player, reporter = PlayerNode(**options), Reporter(video, **options)
    player.is_done = reporter.is_done
    try:
        stages = [TrackerNode, CollisionNode, VisualizerNode] + [DetectorNode] * (not parameters.player.scene_boxes)
        stages += [TrafficNode] * bool(parameters.traffic.site)
        nodes = [player, reporter, *(stage(**options) for stage in stages)]
        for node in nodes:
            node.start()
        make_room(video.parent, [video.name])
        print(f"The nodes run in the namespace /{options['namespace']}. Positions are (ahead, left).", flush=True)
        for node in nodes:
            threads.append(threading.Thread(target=spin, args=([node], stop.is_set)))
            threads[-1].start()
        player.finished.wait()
        time.sleep(_DRAIN)
    except KeyboardInterrupt:
        if not (live and reporter.frames):  # a live camera has no other end
            raise
    finally:
        stop.set()
        for thread in threads:
            thread.join()
        reporter.close()
        rclpy.try_shutdown()
    for each in reporter.traffic.current if reporter.traffic else ():
        if each.classification == "all":
            speed = f" at {each.mean_speed:.1f} m/s" * bool(each.count)
            print(f"line {each.line}, lane {each.lane or 'none'}: {each.count} counted{speed} in {each.observed:.0f} s")
    return reporter.frames
